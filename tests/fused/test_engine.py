"""The compiled engine, in each build that this processor can run."""

import numpy as np
import pytest

import gpusimplex as gs
from bench import workloads
from gpusimplex._fused import cpu
from gpusimplex._kernels.cpu import usable_builds
from gpusimplex._model.basis import trusted_basis
from gpusimplex._model.status import VERDICTS
from tests.support.families import member, whole_number_batch
from tests.support.launches import launch_alone, numbers_of
from tests.support.reference import assert_agrees, assert_certified, assert_solved, solve_with_highs

# Around each vector width and tile, and with nothing at all on either side.
SHAPES = [(0, 0), (0, 3), (3, 0), (1, 1), (2, 17), (7, 9), (8, 8), (13, 5), (3, 70), (67, 6)]


@pytest.fixture(autouse=True, params=list(usable_builds()))
def build(request, monkeypatch):
    monkeypatch.setattr(cpu, "compiled_engine", lambda: usable_builds()[request.param])


@pytest.mark.parametrize("method", ["auto", "primal", "dual"])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_it_settles_every_kind_of_lp_by_itself(shape, method):
    batch = whole_number_batch(300, *shape, seed=1)
    results = launch_alone(batch, method=method)
    assert np.isin(results.status, VERDICTS).all()
    for index in range(0, 300, 30):
        assert_solved(member(batch, index), results[index])


@pytest.mark.parametrize(
    "case",
    [
        workloads.mixed(64, 128),
        workloads.packing(70, 65),
        workloads.game(40),
        workloads.basis_pursuit(20, 50),
        workloads.quantile(4, 900),
        workloads.minimax(100, 12),
        workloads.cvar(60, 15),
    ],
    ids=lambda case: str(case.A.shape),
)
def test_it_settles_each_dense_family_by_itself(case):
    assert_solved(gs.Problem(*case), launch_alone(case._asdict())[0])


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_any_codes_at_all_are_a_safe_start(shape):
    batch, rng = whole_number_batch(200, *shape, seed=2), np.random.default_rng(0)
    start = gs.Basis(rng.integers(0, 4, (200, shape[1])), rng.integers(0, 4, (200, shape[0])))
    cold, warm = launch_alone(batch), launch_alone(batch, start)
    assert np.array_equal(warm.status, cold.status)
    np.testing.assert_allclose(warm.objective, cold.objective, rtol=1e-9, atol=1e-9)


def test_an_optimal_basis_needs_no_pivot():
    batch = workloads.mixed(9, 14, 100)._asdict()
    assert not launch_alone(batch, launch_alone(batch).basis).iterations.any()


@pytest.mark.parametrize("family", [workloads.mixed, workloads.packing])
def test_stopping_and_going_on_reaches_the_same_optimum(family):
    batch = family(12, 19, 40)._asdict()
    results = launch_alone(batch, iteration_limit=2)
    assert (results.status == gs.Status.ITERATION_LIMIT).all()
    assert (results.iterations == 2).all()
    for _ in range(40):
        results = launch_alone(batch, trusted_basis(**vars(results.basis)), iteration_limit=2)
    np.testing.assert_allclose(results.objective, launch_alone(batch).objective, rtol=1e-10)


def test_a_limit_reports_the_point_only_if_it_is_feasible():
    packing, mixed = workloads.packing(12, 19), workloads.mixed(12, 19)
    feasible = launch_alone(packing._asdict(), iteration_limit=2)[0]
    assert (packing.A @ feasible.x <= packing.row_upper + 1e-9).all()
    assert feasible.objective == pytest.approx(-feasible.x.sum())
    assert np.isnan(launch_alone(mixed._asdict(), iteration_limit=2).x).all()


@pytest.mark.parametrize("shape", [(20, 40), (40, 80)], ids=str)
def test_a_neighbours_basis_saves_pivots_where_it_is_close(shape):
    shared = workloads.many_costs(*shape, 1024)
    apart = shared._replace(A=np.tile(shared.A, (1024, 1, 1)))
    warm, cold = launch_alone(shared._asdict()), launch_alone(apart._asdict())
    np.testing.assert_allclose(warm.objective, cold.objective, rtol=1e-11)
    assert warm.iterations.sum() < 0.6 * cold.iterations.sum()


def test_wild_numbers_in_one_lp_leave_no_trace_in_the_next():
    clean = whole_number_batch(600, 5, 7, seed=3)
    wild, rng = {name: array.copy() for name, array in clean.items()}, np.random.default_rng(3)
    for index in range(0, 600, 2):
        entries = wild[rng.choice(list(wild))][index].reshape(-1)
        values = rng.choice([np.nan, np.inf, -np.inf, 1.7e308, -1e300, 1e19, 5e-324], 3)
        entries[rng.integers(entries.size, size=3)] = values
    spoilt, expected = launch_alone(wild, threads=1), launch_alone(clean, threads=1)
    assert spoilt.x[1::2].tobytes() == expected.x[1::2].tobytes()
    assert np.array_equal(spoilt.status[1::2], expected.status[1::2])


def test_the_false_verdicts_of_a_crippled_ratio_test_are_refuted():
    batch = whole_number_batch(300, 5, 6, seed=4)
    crippled, sound = launch_alone(batch, pivot_tolerance=0.9), launch_alone(batch)
    refuted = crippled.status == gs.Status.NUMERICAL_ERROR
    assert refuted.sum() > 30
    assert np.array_equal(crippled.status[~refuted], sound.status[~refuted])
    assert np.isnan(crippled.x[refuted]).all()


def test_distant_bounds_hide_no_infeasibility():
    lp = gs.Problem([0, 0], [[1, -1], [1, -1]], [5, -np.inf], [np.inf, 3], -1e16, 1e16)
    result = gs.solve(lp, engine="fused")
    assert (result.status, result.rerouted) == (gs.Status.INFEASIBLE, 0)


def test_a_distant_bound_that_binds_is_met_and_kept_in_a_start():
    lp = gs.Problem([1, 2], [[1, -1]], row_lower=1, upper=3e9, maximize=True)
    result = gs.solve(lp, engine="fused")
    assert result.x.tolist() == [3e9, 3e9 - 1]
    assert_certified(lp, result)
    assert gs.solve(lp, result.basis, engine="fused").iterations == 0


def test_without_scaling_it_agrees_with_highs():
    batch = whole_number_batch(30, 6, 8, seed=5)
    batch["A"] = batch["A"] * 2.0 ** np.arange(8)
    for index, result in enumerate(launch_alone(batch, scaling=False)):
        assert_agrees(result, solve_with_highs(member(batch, index)))


@pytest.mark.parametrize("case", [workloads.mixed(9, 14, 900), workloads.many_costs(9, 14, 900)])
def test_the_number_of_threads_changes_no_bit(case):
    one, many = (launch_alone(case._asdict(), threads=threads) for threads in (1, 5))
    assert numbers_of(one) == numbers_of(many)
