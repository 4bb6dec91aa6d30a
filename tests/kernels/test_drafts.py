"""A draft in single precision changes how soon the engine answers, and never what."""

import numpy as np
import pytest

import gpusimplex as gs
from bench import workloads
from gpusimplex._fused import cpu
from gpusimplex._kernels.cpu import usable_builds
from gpusimplex._model.run import Run
from gpusimplex._model.status import VERDICTS
from tests.support.families import member, planted, rescaled, stack, whole_number_batch
from tests.support.launches import launch_alone, numbers_of
from tests.support.reference import assert_solved

# On either side of each width that a draft pads to.
SHAPES = [(24, 65), (33, 47), (48, 64), (71, 25)]


@pytest.fixture(autouse=True, params=list(usable_builds()))
def build(request, monkeypatch):
    monkeypatch.setattr(cpu, "compiled_engine", lambda: usable_builds()[request.param])
    return usable_builds()[request.param]


def undrafted(batch, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cpu, "_suits_drafts", lambda inputs, run: False)
        return launch_alone(batch, **options)


def assert_same_answers(batch, **options):
    drafted, exact = launch_alone(batch, **options), undrafted(batch, **options)
    assert np.isin(drafted.status, VERDICTS).all()
    assert np.array_equal(drafted.status, exact.status)
    np.testing.assert_allclose(drafted.objective, exact.objective, rtol=1e-10, atol=1e-10)
    return drafted, exact


@pytest.mark.parametrize("method", ["auto", "primal", "dual"])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_every_kind_of_lp_gets_its_verdict(shape, method):
    batch = whole_number_batch(60, *shape, seed=1)
    drafted, exact = assert_same_answers(batch, method=method)
    assert numbers_of(drafted) != numbers_of(exact)  # Or there was no draft.
    for index in range(0, 60, 20):
        assert_solved(member(batch, index), drafted[index])


@pytest.mark.parametrize("family", [workloads.mixed, workloads.packing])
def test_the_answer_has_all_the_digits_of_double_precision(family):
    drafted, exact = assert_same_answers(family(50, 70, 40)._asdict())
    assert np.array_equal(drafted.basis.columns, exact.basis.columns)
    for name in ("x", "row_duals"):
        expected = getattr(exact, name)
        assert np.abs(getattr(drafted, name) - expected).max() < 1e-11 * np.abs(expected).max()


@pytest.mark.parametrize("degeneracy", [0.0, 0.5])
@pytest.mark.parametrize("condition", [1e3, 1e5, 1e7])
def test_an_lp_that_needs_more_digits_is_finished_with_them(condition, degeneracy):
    known = [planted(seed, 40, 50, condition, degeneracy) for seed in range(20)]
    results = launch_alone(stack([case.problem for case in known]))
    expected = [case.answer.objective for case in known]
    np.testing.assert_allclose(results.objective, expected, rtol=1e-9, atol=1e-9)


def test_costs_that_tie_in_single_precision_are_told_apart():
    lp = workloads.packing(40, 25)
    tiebreaks = 1e-8 * np.random.default_rng(0).choice([-1, 1], 25)
    costs = np.r_[lp.c, lp.c * (1 + tiebreaks)]
    twins = {"c": costs, "A": np.c_[lp.A, lp.A], "row_lower": lp.row_lower}
    twins |= {"row_upper": lp.row_upper, "lower": 0.0, "upper": np.inf}
    x = launch_alone(twins, dual_tolerance=1e-10)[0].x.reshape(2, 25)
    assert x.any()
    assert not x[(tiebreaks < 0).astype(int), np.arange(25)].any()


def test_rows_that_are_dependent_never_make_a_singular_basis():
    rng, lps = np.random.default_rng(0), []
    for _ in range(40):
        A = rng.standard_normal((40, 25)) @ rng.standard_normal((25, 50))
        activity = A @ rng.random(50)
        lps.append(gs.Problem(rng.standard_normal(50), A, activity, activity, upper=1.0))
    drafted, _ = assert_same_answers(stack(lps))
    assert ((drafted.basis.columns == gs.State.BASIC).sum(axis=1) == 25).all()


@pytest.mark.parametrize("decades", [3, 8, 40])
def test_units_beyond_the_range_of_single_precision_do_no_harm(decades):
    rng = np.random.default_rng(decades)
    lps = [planted(seed, 40, 50).problem for seed in range(10)]
    lps = [rescaled(lp, rng, min(decades, 8), exactly=True) for lp in lps]
    batch = stack(lps)
    batch["c"] = batch["c"] * 10.0**-decades
    drafted, exact = launch_alone(batch), undrafted(batch)
    assert (drafted.status == gs.Status.OPTIMAL).all()
    np.testing.assert_allclose(drafted.objective, exact.objective, rtol=1e-9)


def test_wild_numbers_in_one_lp_leave_no_trace_in_the_next():
    clean = whole_number_batch(120, 33, 47, seed=3)
    wild, rng = {name: array.copy() for name, array in clean.items()}, np.random.default_rng(3)
    for index in range(0, 120, 2):
        entries = wild[rng.choice(list(wild))][index].reshape(-1)
        values = rng.choice([np.nan, np.inf, 1e39, -1e30, 1e19, 1e9, 1e-42, 5e-324], 2)
        entries[rng.integers(entries.size, size=2)] = values
    spoilt, expected = launch_alone(wild, threads=1), launch_alone(clean, threads=1)
    assert spoilt.x[1::2].tobytes() == expected.x[1::2].tobytes()
    assert np.array_equal(spoilt.status[1::2], expected.status[1::2])


@pytest.mark.parametrize("spread", [0.0, 0.1, 1.0, 10.0])
def test_neighbours_near_and_far_get_the_same_bits_on_any_number_of_threads(spread):
    case = workloads.many_costs(33, 70, 512)
    batch = case._replace(c=case.c[0] + spread * (case.c - case.c[0]))._asdict()
    batch["c"][100, 3] = 1e30  # Too large for a draft, between neighbours that have one.
    one, many = (launch_alone(batch, threads=threads) for threads in (1, 5))
    assert numbers_of(one) == numbers_of(many)
    np.testing.assert_allclose(one.objective, undrafted(batch).objective, rtol=1e-10)


@pytest.mark.parametrize("family", [workloads.mixed, workloads.packing])
def test_a_limit_cuts_the_same_path_short(family):
    lp = family(50, 70)._asdict()
    whole = launch_alone(lp)[0]
    assert launch_alone(lp, iteration_limit=whole.iterations)[0].x.tobytes() == whole.x.tobytes()
    stopped = launch_alone(lp, iteration_limit=whole.iterations - 5)[0]
    assert (stopped.status, stopped.iterations) == (gs.Status.ITERATION_LIMIT, whole.iterations - 5)
    assert np.isfinite(stopped.x).all() == (family is workloads.packing)
    resumed = launch_alone(lp, stopped.basis)[0]
    assert resumed.objective == pytest.approx(whole.objective, rel=1e-12)
    assert resumed.iterations < 15


def test_a_draft_is_left_out_where_it_does_not_fit(build):
    batch = workloads.mixed(50, 70, 4)._asdict()
    tight = launch_alone(batch, memory_limit=build.workspace_bytes(50, 70))
    assert numbers_of(tight) == numbers_of(undrafted(batch))


def test_a_draft_leaves_room_for_an_input_that_is_converted(build):
    batch = workloads.mixed(50, 70, 4)._asdict()
    batch["A"] = batch["A"].astype(np.float32)
    limit = build.workspace_bytes(50, 70) + build.draft_bytes(50, 70)
    assert numbers_of(launch_alone(batch, memory_limit=limit)) == numbers_of(undrafted(batch))


def test_a_time_limit_within_a_draft_keeps_the_point_so_far(monkeypatch):
    rng = np.random.default_rng(0)
    A, limits = rng.standard_normal((100, 110)) + 0.2, 1e6 * (1 + rng.random(100))
    problem = gs.Problem(-rng.random(110), A, row_upper=limits)
    monkeypatch.setattr(Run, "seconds_left", lambda run: 1e-9)  # It stops at its first look.
    result = gs.solve(problem, engine="fused")
    assert result.status is gs.Status.TIME_LIMIT
    assert result.objective < 0
    assert (A @ result.x <= limits * (1 + 1e-12)).all()


def test_a_draft_does_not_wander_among_nearly_parallel_rows():
    rng = np.random.default_rng(0)
    costs, A = -1 - 1e-3 * rng.random((8, 500)), 1 + 1e-3 * rng.standard_normal((8, 400, 500))
    batch = {"c": costs, "A": A, "row_lower": -np.inf, "row_upper": 1, "lower": 0, "upper": np.inf}
    drafted, exact = assert_same_answers(batch)
    assert drafted.iterations.sum() < 1.9 * exact.iterations.sum()
