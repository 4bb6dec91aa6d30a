"""Large LPs that share a matrix go on from each other's factors, while that saves work."""

import itertools
import time
import tracemalloc

import numpy as np
import pytest
import scipy.sparse

import gpusimplex as gs
from bench.workloads import mixed, packing
from gpusimplex._simplex.engine import HostEngine
from gpusimplex._simplex.factorization import Factorization
from gpusimplex._solve import route
from tests.support.reference import assert_solved

HOST = {"engine": "host", "device": "cpu"}


@pytest.fixture
def all_large(monkeypatch):
    monkeypatch.setattr(route, "_MOST_REFACTORIZED_WORK", 0)


@pytest.fixture
def factorizations(monkeypatch):
    made, make = [], Factorization.__init__
    monkeypatch.setattr(Factorization, "__init__", lambda *given: made.append(make(*given)))
    return made


def drifting(case, steps):
    """Each LP's costs are the last one's, changed by about its step's share."""
    noise = np.random.default_rng(0).standard_normal((len(steps), len(case.c)))
    return case._replace(c=case.c * np.cumprod(1 + np.c_[steps] * noise, axis=0))


def alone(case, **options):
    return [gs.solve(gs.Problem(c, *case[1:]), **options) for c in case.c]


def assert_all_solved(case, results):
    for c, result in zip(case.c, results, strict=True):
        assert_solved(gs.Problem(c, *case[1:]), result)


def test_by_default_only_the_first_of_some_large_lps_needs_a_crash(factorizations):
    case = drifting(mixed(700, 800), [0, 1e-3, 1e-3, 1e-3])
    cold = alone(case, device="cpu")
    factorizations.clear()
    gs.solve(gs.Problem(case.c[0], *case[1:]), device="cpu")
    of_one_crash = len(factorizations)
    results = gs.solve_batch(*case, device="cpu")
    assert len(factorizations) == 2 * of_one_crash + 1
    assert results.objective == pytest.approx([result.objective for result in cold], rel=1e-9)
    assert results.iterations[1:].max() < results.iterations[0] / 2


@pytest.mark.parametrize("varying", ["c", "row_upper"])
def test_near_neighbours_share_one_factorization(all_large, factorizations, varying):
    case = mixed(40, 70)
    noise = np.random.default_rng(0).uniform(0, 0.1, (8, len(getattr(case, varying))))
    case = case._replace(**{varying: getattr(case, varying) + noise})
    results = gs.solve_batch(*case, **HOST)
    assert len(factorizations) == 2  # Of the slack basis, and of the first optimum.
    assert 0 < results.iterations[1:].max() < results.iterations[0] / 2
    for index, result in enumerate(results):
        own = case._replace(**{varying: getattr(case, varying)[index]})
        assert_solved(gs.Problem(*own), result)


def test_unrelated_lps_waste_no_pivot_and_one_factorization(all_large, factorizations):
    case = mixed(40, 120)._replace(c=np.random.default_rng(0).standard_normal((6, 120)), upper=5)
    results = gs.solve_batch(*case, **HOST)
    assert len(factorizations) == 6 + 1
    assert results.iterations.tolist() == [result.iterations for result in alone(case, **HOST)]
    assert_all_solved(case, results)


def test_following_begins_again_once_two_optima_are_close(all_large):
    case = drifting(mixed(40, 120)._replace(upper=5), [0, 0, 9, 0, 0, 0])
    results = gs.solve_batch(*case, **HOST)
    assert (results.iterations > 0).tolist() == [True, False, True, True, False, False]
    assert_all_solved(case, results)


def test_a_start_that_runs_out_of_pivots_is_given_up_and_counted(all_large, monkeypatch):
    monkeypatch.setattr("gpusimplex._solve.neighbours._cold_work", lambda *_: 25)
    monkeypatch.setattr("gpusimplex._simplex.monitor._PIVOTS_PER_INFEASIBILITY", 0)
    case = drifting(packing(60, 60), [0, 0.1, 0.1, 0.1])
    results = gs.solve_batch(*case, **HOST)
    cold = [result.iterations for result in alone(case, **HOST)]
    assert (results.iterations - cold).tolist() == [0, 25, 0, 0]
    assert_all_solved(case, results)


@pytest.mark.parametrize("times", [0.5, 1.3, 2.2])
def test_following_costs_no_lp_its_iteration_limit(all_large, times):
    case = drifting(packing(40, 40), [0, 0.1, 0.1, 0.1])
    limit = int(times * alone(case, **HOST)[0].iterations)
    results = gs.solve_batch(*case, iteration_limit=limit, **HOST)
    assert results.iterations.max() <= limit
    wanted = [result.status for result in alone(case, iteration_limit=limit, **HOST)]
    assert results.status.tolist() == wanted


def test_lps_with_no_optimum_do_not_break_the_chain(all_large):
    case = mixed(40, 70)
    lower, upper = np.zeros((7, 70)), np.tile(case.upper, (7, 1))
    upper[1], lower[3, 0], lower[5, 0] = 0, np.nan, 1e9
    upper[5, 0] = 1
    results = gs.solve_batch(*case._replace(lower=lower, upper=upper), **HOST)
    S = gs.Status
    assert results.status[1::2].tolist() == [S.INFEASIBLE, S.INVALID, S.INFEASIBLE]
    assert results.objective[::2] == pytest.approx([results.objective[0]] * 4, rel=1e-9)
    assert results.iterations[4] == results.iterations[6] == 0


def test_an_lp_whose_factors_do_not_fit_is_solved_cold(all_large, monkeypatch):
    def run_out(*_):
        raise MemoryError

    monkeypatch.setattr(HostEngine, "change", run_out)
    case = drifting(mixed(40, 70), [0, 0, 0, 0])
    results = gs.solve_batch(*case, **HOST)
    assert (results.iterations > 0).tolist() == [True, False, True, True]
    assert_all_solved(case, results)


def test_a_sparse_matrix_that_presolve_takes_apart_is_never_made_dense():
    A = scipy.sparse.eye(3000, format="csr")
    tracemalloc.start()
    results = gs.solve_batch(-np.ones((4, 3000)), A, row_upper=2, device="cpu")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert results.objective.tolist() == [-6000] * 4
    assert peak < 8 * 3000**2 / 4


def test_a_callers_start_comes_before_a_neighbour(all_large):
    case = drifting(mixed(40, 70), [0, 0.3, 0.3])
    first = gs.solve_batch(*case, **HOST)
    assert gs.solve_batch(*case, start=first.basis, **HOST).iterations.tolist() == [0, 0, 0]


def test_no_clock_changes_an_answer(all_large, monkeypatch):
    case = drifting(mixed(40, 70), [0, 0.01, 3, 0.01, 0.01, 0.3])
    first = gs.solve_batch(*case, **HOST)
    ticks = itertools.count()
    for clock in ("monotonic", "perf_counter", "process_time"):
        monkeypatch.setattr(time, clock, lambda: next(ticks) ** 1.5 / 1e6)
    second = gs.solve_batch(*case, **HOST)
    assert first.x.tobytes() == second.x.tobytes()
    assert first.iterations.tolist() == second.iterations.tolist()


def test_ctrl_c_while_factors_take_in_an_lp_keeps_the_earlier_answers(all_large, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(HostEngine, "change", interrupt)
    results = gs.solve_batch(*drifting(mixed(40, 70), [0, 0, 0, 0]), **HOST)
    assert results.status.tolist() == [gs.Status.OPTIMAL] * 2 + [gs.Status.INTERRUPTED] * 2
