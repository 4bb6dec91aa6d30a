"""A large LP is solved again on the partial tableau of its old basis, to the same answer."""

import itertools
import time
import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import gpusimplex as gs
from bench import workloads
from gpusimplex._crash import choice, warm_start
from gpusimplex._crash.partial_tableau import PartialTableau
from gpusimplex._simplex import factorization
from gpusimplex._solve import route, single
from tests.support import dense
from tests.support.families import rescaled, seeds, whole_numbers
from tests.support.hard import HARD
from tests.support.reference import assert_certified, assert_solved

FAMILIES = {
    "boxed": lambda: gs.Problem(*workloads.mixed(401, 703)),
    "equalities": lambda: dense.standard_form(350, 901),
    "free and maximised": lambda: dense.inequality_form(901, 350),
    "single precision": lambda: replace(lp := solved("boxed")[0], A=lp.A.astype(np.float32)),
    "odd units": lambda: rescaled(solved("boxed")[0], np.random.default_rng(0)),
}


@cache
def solved(family):
    problem = FAMILIES[family]()
    return problem, gs.solve(problem).basis


def nudges(shape, share=0.03, seed=0):
    rng = np.random.default_rng(seed)
    return 1 + 0.01 * rng.standard_normal(shape) * (rng.random(shape) < share)


def with_other_costs(problem):
    return replace(problem, c=problem.c * nudges(len(problem.c)))


def with_other_rows(problem):
    factors = nudges(len(problem.A))
    lower, upper = problem.row_lower * factors, problem.row_upper * factors
    return replace(problem, row_lower=lower, row_upper=upper)


def with_other_entries(problem):
    return replace(problem, A=(problem.A * nudges(problem.A.shape, 0.003)).astype(problem.A.dtype))


def moved():
    """An LP, and a start that is some pivots from its optimum."""
    problem, start = solved("boxed")
    return replace(problem, c=problem.c * nudges(len(problem.c), share=0.3)), start


def solve_and_measure(problem, start, **options):
    tracemalloc.start()
    try:
        return gs.solve(problem, start, **options), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def assert_only_partial_tableaus(problem, calls):
    assert all(call.shape[0] == len(problem.A) and call.shape < problem.A.shape for call in calls)


@pytest.fixture
def any_size(monkeypatch):
    """Give a partial tableau to LPs however small, and to starts however far."""
    monkeypatch.setattr(route, "_LEAST_CRASH_WORK", 1e4 + 1)
    monkeypatch.setattr(factorization, "LARGE_CORE", 1)
    monkeypatch.setattr(choice, "_LEAST_TABLEAU_ENTRIES", 0)
    monkeypatch.setattr(choice, "_LEAST_DENSITY", 0)
    monkeypatch.setattr(choice, "_WARM_TRIAL", 50)
    monkeypatch.setattr(warm_start, "_MOST_INFEASIBILITIES", np.inf)


@pytest.fixture
def slow_growth(monkeypatch):
    """Add only the columns that must join, so that it takes many rounds."""
    monkeypatch.setattr(warm_start, "_columns_for", lambda infeasibilities: infeasibilities)


@pytest.mark.parametrize("change", [with_other_costs, with_other_rows, with_other_entries])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_small_change_never_takes_the_whole_lp_to_an_engine(family, change, calls):
    problem, start = solved(family)
    problem = change(problem)
    cold = gs.solve(problem)
    calls.clear()
    result = gs.solve(problem, start)
    assert_certified(problem, result)
    assert result.objective == pytest.approx(cold.objective, rel=1e-10)
    assert result.iterations == sum(call.pivots for call in calls)
    assert_only_partial_tableaus(problem, calls)


def test_an_optimal_start_needs_no_engine(calls):
    problem, start = solved("boxed")
    calls.clear()
    result = gs.solve(problem, start)
    assert_certified(problem, result)
    assert (result.basis, result.iterations, calls) == (start, 0, [])


def test_the_answer_has_all_its_digits():
    result = gs.solve(*moved())
    assert result.iterations > 0
    assert max(result.residuals.primal, result.residuals.dual) < 1e-12


def test_columns_that_were_missed_join_in_later_rounds(slow_growth, calls):
    problem, start = moved()
    calls.clear()
    assert_certified(problem, gs.solve(problem, start))
    widths = [call.shape[1] for call in calls]
    assert len(widths) > 1
    assert widths == sorted(set(widths))
    assert_only_partial_tableaus(problem, calls)


def test_a_new_ray_is_found_in_the_partial_tableau(calls):
    problem, start = solved("boxed")
    problem = dense.made_unbounded(problem)
    start = gs.Basis(np.r_[start.columns, gs.State.AT_ZERO, gs.State.AT_ZERO], start.rows)
    # The new columns cancel, so with one of them basic the other is the ray.
    first = gs.solve(replace(problem, c=np.r_[problem.c[:-2], 0, 0]), start)
    calls.clear()
    result = gs.solve(problem, first.basis)
    assert result.status is gs.Status.UNBOUNDED
    assert_certified(problem, result)
    assert_only_partial_tableaus(problem, calls)


def test_a_new_contradiction_is_proved_of_the_whole_lp(calls):
    problem, start = solved("equalities")
    rows = np.r_[problem.row_lower, problem.row_lower[:2].sum() + 0.1]
    problem = gs.Problem(problem.c, np.r_[problem.A, [problem.A[:2].sum(axis=0)]], rows, rows)
    calls.clear()
    result = gs.solve(problem, gs.Basis(start.columns, np.r_[start.rows, gs.State.BASIC]))
    assert result.status is gs.Status.INFEASIBLE
    assert_certified(problem, result)
    assert_only_partial_tableaus(problem, calls)


def test_a_far_start_goes_to_an_engine_whole(calls):
    problem, start = solved("boxed")
    problem = replace(problem, c=-problem.c)
    calls.clear()
    assert_certified(problem, gs.solve(problem, start))
    assert calls[0].shape == problem.A.shape


def test_a_singular_start_is_repaired():
    problem, start = solved("boxed")
    first, second = np.flatnonzero(start.columns == gs.State.BASIC)[:2]
    A = problem.A.copy()
    A[:, second] = A[:, first]
    problem = replace(problem, A=A)
    assert_certified(problem, gs.solve(problem, start))


def test_a_claim_that_fails_verification_goes_to_an_engine_whole(monkeypatch, calls):
    problem, start = moved()
    monkeypatch.setattr(PartialTableau, "of_outsiders", lambda self, gains: np.zeros_like(gains))
    monkeypatch.setattr(warm_start, "_columns_for", lambda infeasibilities: 1)
    calls.clear()
    assert_certified(problem, gs.solve(problem, start))
    assert calls[0].shape[1] == 1
    assert problem.A.shape in [call.shape for call in calls]


def test_a_short_iteration_limit_keeps_its_progress():
    problem, start = moved()
    needed = gs.solve(problem, start, iteration_limit=150).iterations
    assert gs.solve(problem, start, iteration_limit=needed).status is gs.Status.OPTIMAL
    objectives = []
    for limit in (0, needed // 2, needed - 1):
        result = gs.solve(problem, start, iteration_limit=limit)
        assert (result.status, result.iterations) == (gs.Status.ITERATION_LIMIT, limit)
        assert_certified(problem, gs.solve(problem, result.basis))
        objectives.append(result.objective)
    assert objectives[0] > objectives[1] > objectives[2]


def test_a_series_of_single_pivots_comes_to_an_end():
    problem, start = solved("equalities")
    problem = with_other_rows(with_other_costs(problem))
    for _ in range(200):
        result = gs.solve(problem, start, iteration_limit=1)
        if result.status is not gs.Status.ITERATION_LIMIT:
            break
        start = result.basis
    assert_certified(problem, result)


def test_the_iteration_limit_counts_the_partial_tableaus_pivots_too(monkeypatch, calls):
    problem, start = moved()
    monkeypatch.setattr(choice, "_WARM_TRIAL", 0.01)
    monkeypatch.setattr(choice, "_LEAST_INTERIOR_WORK", np.inf)
    calls.clear()
    result = gs.solve(problem, start, iteration_limit=6)
    assert (result.status, result.iterations) == (gs.Status.ITERATION_LIMIT, 6)
    assert [call.pivots for call in calls] == [4, 2]


def test_the_time_limit_stops_any_stage(monkeypatch):
    problem, start = moved()
    ticks = itertools.count()
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: float(next(ticks)))
        gs.solve(problem, start, time_limit=1e9)
        limits = np.linspace(0, 0.9 * next(ticks), 6)
        stopped = [gs.solve(problem, start, time_limit=limit) for limit in limits]
    for result in stopped:
        assert result.status is gs.Status.TIME_LIMIT
        assert_certified(problem, gs.solve(problem, result.basis))


def test_ctrl_c_between_rounds_keeps_the_basis_so_far(monkeypatch, calls):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    problem, start = moved()
    calls.clear()
    with monkeypatch.context() as patch:
        patch.setattr(PartialTableau, "solution", interrupt)
        result = gs.solve(problem, start)
    assert (result.status, result.iterations) == (gs.Status.INTERRUPTED, calls[0].pivots)
    assert gs.solve(problem, result.basis).iterations < result.iterations


def test_ctrl_c_in_the_engine_ends_the_solve(monkeypatch):
    problem, start = moved()
    solve, stages = single._solve_stage, itertools.count()

    def interrupted(role, lp, run, start):
        next(stages)
        short = replace(run, options=replace(run.options, iteration_limit=2))
        return replace(solve(role, lp, short, start), status=gs.Status.INTERRUPTED)

    monkeypatch.setattr(single, "_solve_stage", interrupted)
    result = gs.solve(problem, start)
    assert (result.status, result.iterations, next(stages)) == (gs.Status.INTERRUPTED, 2, 1)


def test_the_partial_tableau_stays_within_the_memory_limit(calls):
    problem, start = moved()
    limit = 6_000_000
    calls.clear()
    result, peak = solve_and_measure(problem, start, memory_limit=limit)
    assert_certified(problem, result)
    assert_only_partial_tableaus(problem, calls)
    assert peak < limit


def test_a_singular_start_is_repaired_within_the_memory_limit():
    problem, start = solved("free and maximised")
    A = problem.A.copy()
    A[:, 0] = A[:, 1]
    problem, limit = replace(problem, A=A), 6_000_000
    result, peak = solve_and_measure(problem, start, memory_limit=limit)
    assert_certified(problem, result)
    assert peak < limit


def test_a_tall_lp_is_left_to_its_sample(calls):
    problem = dense.inequality_form(4000, 160)
    start, problem = gs.solve(problem).basis, with_other_costs(problem)
    calls.clear()
    assert_certified(problem, gs.solve(problem, start))
    assert max(call.shape[0] for call in calls) < 2000


def test_a_contradiction_is_not_lost_in_the_round_off_of_a_distant_bound(any_size):
    """The last two rows hold the same sum to at least 2e-5, and to at most 0."""
    same, far = [-1, -1, 1, -1], 1e9
    rows, columns = 2.0 ** np.array([7, -13, 4, 4, -7]), 2.0 ** np.array([7, 11, 0, -3])
    A = rows[:, None] * [same, [3, -4, -2, 8], [3, -4, 6, -4], same, same] * columns
    lower, upper = [-4096, 3 / 512, -far, 3.2e-4, -far], [far, 3 / 512, far, far, 0]
    problem = gs.Problem(0, A, lower, upper, -far, far)
    start = gs.Basis([1, 1, 3, 3], [1, 0, 1, 1, 2])
    assert gs.solve(problem, start).status is gs.Status.INFEASIBLE


def test_ctrl_c_holds_even_on_a_distant_bound(any_size, monkeypatch):
    problem = gs.Problem([-1, 0], [[1, -1], [1, 1]], [0, 0], [0, np.inf], upper=[1e12, np.inf])
    state, solve = gs.State, single._solve_stage
    start = gs.Basis([state.AT_LOWER, state.BASIC], [state.AT_LOWER, state.BASIC])
    statuses = [gs.Status.OPTIMAL, gs.Status.INTERRUPTED]
    monkeypatch.setattr(
        single, "_solve_stage", lambda *given: replace(solve(*given), status=statuses.pop())
    )
    assert gs.solve(problem, start).status is gs.Status.INTERRUPTED


def nearby_basis(problem, seed):
    """Where the simplex method stands halfway, or at the end under other costs."""
    if seed % 2:
        pivots = gs.solve(problem, method="dual").iterations
        return gs.solve(problem, method="dual", iteration_limit=pivots // 2).basis
    costs = np.random.default_rng(seed).permutation(problem.c.copy())
    return gs.solve(replace(problem, c=costs), method="primal").basis


@pytest.mark.parametrize("family", HARD)
def test_hard_lps_survive_a_partial_tableau(family, any_size):
    for seed in seeds(4):
        problem, answer = HARD[family](seed)
        assert_solved(problem, gs.solve(problem, nearby_basis(problem, seed)), answer)


@pytest.mark.parametrize("shape", [(30, 6), (6, 40), (12, 12)])
def test_ties_zeros_and_every_kind_of_bound_survive_many_rounds(shape, any_size, slow_growth):
    for seed in seeds(30):
        problem = whole_numbers(seed, *shape)
        assert_solved(problem, gs.solve(problem, nearby_basis(problem, seed)))
