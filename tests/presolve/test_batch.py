"""LPs with one matrix through presolve, by the public calls."""

from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from bench.applications.workloads import battery, deviations
from gpusimplex import State, Status
from gpusimplex._presolve import batch
from gpusimplex._solve.payoff import Payoff
from tests.support.batches import assert_identical
from tests.support.families import ARRAYS, check_seeds
from tests.support.reducible import presolve, reducible_batch
from tests.support.reference import assert_solved

modes = pytest.mark.parametrize("mode", ["primal", "dual"])

ROWS, COLUMNS = ("row_lower", "row_upper"), ("lower", "upper")


def storage(count=6):
    return battery(24, count)._asdict()


def member(arrays, index, maximize=False):
    varying = {
        name: arrays[name][index] for name in ARRAYS if name != "A" and arrays[name].ndim > 1
    }
    return gs.Problem(**arrays | varying, maximize=maximize)


def assert_all_solved(arrays, results):
    for index, result in enumerate(results):
        assert_solved(member(arrays, index), result)


@pytest.fixture
def blocks_of_four(monkeypatch):
    monkeypatch.setattr(Payoff, "block_length", lambda *_: 4)


@modes
@pytest.mark.parametrize("varying", [("c",), ROWS, ("c", *ROWS, *COLUMNS)], ids="+".join)
def test_every_verdict_is_undone_with_its_proof_and_needs_no_second_solve(
    mode, varying, monkeypatch
):
    verdicts, verify = set(), batch.verify_on_cpu

    def watched(inputs, claims, run):
        verify(inputs, claims, run)
        verdicts.update(claims.arrays["status"].tolist())

    def check(seed):
        arrays, maximize = reducible_batch(seed, 5, varying), np.arange(5) % 3 == seed % 4
        with presolve(mode):
            results = gs.solve_batch(**arrays, maximize=maximize)
        for index, result in enumerate(results):
            assert_solved(member(arrays, index, bool(maximize[index])), result)
        for again in ("off", mode):
            with presolve(again):
                warm = gs.solve_batch(**arrays, maximize=maximize, start=results.basis)
            assert not warm.iterations[results.status == Status.OPTIMAL].any()

    monkeypatch.setattr(batch, "verify_on_cpu", watched)
    check_seeds(25, check)
    assert verdicts == {Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED}


def test_many_regressions_are_solved_through_their_small_duals(engine_shapes):
    arrays = deviations(200, 5, 40)._asdict()
    results = gs.solve_batch(**arrays)
    assert engine_shapes() == [(5, 200)]
    assert_solved(member(arrays, 39), results[39])


@modes
def test_bad_data_and_crossed_bounds_spoil_only_their_own_lps(mode, blocks_of_four):
    arrays = storage(9)
    arrays["lower"] = np.tile(arrays["lower"], (9, 1))
    arrays["c"][1, 3], arrays["lower"][6, 0], arrays["lower"][8, 2] = np.nan, 2, np.inf
    with presolve("off"):
        wanted = gs.solve_batch(**arrays)
    with presolve(mode):
        results = gs.solve_batch(**arrays)
    assert np.flatnonzero(results.status).tolist() == [1, 6, 8]
    assert results.message.tolist() == wanted.message.tolist()
    np.testing.assert_allclose(results.objective, wanted.objective)


def test_claims_that_fail_are_solved_again_as_given(monkeypatch, engine_shapes):
    def spoilt(results):
        answers = answers_of(results)
        return replace(answers, x=answers.x + np.isin(range(6), [1, 4])[:, None])

    arrays, answers_of = storage(), batch._answers_of
    monkeypatch.setattr(batch, "_answers_of", spoilt)
    with presolve("primal"):
        results = gs.solve_batch(**arrays)
    assert engine_shapes() == [(23, 48), (24, 72)]
    assert_all_solved(arrays, results)


@modes
@pytest.mark.parametrize(
    ("limit", "status"),
    [({"iteration_limit": 3}, Status.ITERATION_LIMIT), ({"time_limit": 0}, Status.TIME_LIMIT)],
)
def test_a_limit_gives_bases_of_the_callers_lps(mode, limit, status):
    arrays = storage()
    with presolve(mode):
        results = gs.solve_batch(**arrays, **limit)
    assert set(results.status) == {status}
    assert set(results.iterations) == {limit.get("iteration_limit", 0)}
    assert ((np.c_[results.basis.columns, results.basis.rows] == State.BASIC).sum(1) == 24).all()
    assert_all_solved(arrays, gs.solve_batch(**arrays, start=results.basis))


@pytest.mark.parametrize("step", ["_answers_of", "verify_on_cpu"])
def test_ctrl_c_keeps_the_blocks_that_were_done(step, monkeypatch, blocks_of_four):
    def once(*arguments):
        monkeypatch.setattr(batch, step, interrupt)
        return original(*arguments)

    def interrupt(*_):
        raise KeyboardInterrupt

    original = getattr(batch, step)
    monkeypatch.setattr(batch, step, once)
    with presolve("primal"):
        results = gs.solve_batch(**storage(12))
    assert results.status.tolist() == [Status.OPTIMAL] * 4 + [Status.INTERRUPTED] * 8


def test_progress_rises_to_the_count_over_the_blocks(blocks_of_four, monkeypatch):
    seen = []
    monkeypatch.setattr("gpusimplex._solve.progress._Bar.show", lambda _, done: seen.append(done))
    with presolve("primal"):
        gs.solve_batch(**storage(10), progress=True)
    assert (seen, seen[-1]) == (sorted(seen), 10)


def test_only_the_outputs_that_are_asked_for_are_kept():
    with presolve("dual"):
        whole, some = gs.solve_batch(**storage()), gs.solve_batch(**storage(), outputs=["x"])
    assert (some.basis, some.row_duals) == (None, None)
    assert np.array_equal(some.x, whole.x)


def test_a_patched_matrix_is_solved_as_given(engine_shapes):
    arrays = storage()
    patched = gs.Patched(arrays["A"], (0, 0), np.linspace(-1, -0.5, 6))
    with presolve("primal"):
        assert not gs.solve_batch(**arrays | {"A": patched}).status.any()
    assert engine_shapes() == [(24, 72)]


def test_threads_change_no_answer():
    arrays = storage(300)
    with presolve("primal"):
        assert_identical(gs.solve_batch(**arrays, threads=3), gs.solve_batch(**arrays, threads=1))


def test_the_callers_arrays_are_left_as_they_were():
    arrays, start = storage(), gs.solve_batch(**storage()).basis
    for array in (*arrays.values(), start.columns, start.rows):
        array.flags.writeable = False
    with presolve("dual"):
        assert_all_solved(arrays, gs.solve_batch(**arrays, start=start))
