"""Two judges that share no code with the solver: HiGHS, and a plain check of certificates."""

import math
from typing import NamedTuple

import highspy
import numpy as np
import pytest

from bench.peers.highs import load_highs
from gpusimplex import State, Status

# Ten times the solver's own tolerance, so that only a real fault trips it.
TOLERANCE = 1e-6

# The share of a sum's terms that two orders of summation may disagree by.
ROUND_OFF = 1e-11

# Standing on a bound this far out would cost the answer its digits, so a variable need not.
DISTANT = 1e8


class Answer(NamedTuple):
    status: Status
    objective: float = math.nan


def solve_with_highs(problem):
    """The verdict of HiGHS, and the objective in the problem's own sense."""
    sense = -1 if problem.maximize else 1
    if (problem.lower > problem.upper).any() or (problem.row_lower > problem.row_upper).any():
        return Answer(Status.INFEASIBLE)
    if not problem.c.size:
        feasible = (problem.row_lower <= 0).all() and (problem.row_upper >= 0).all()
        return Answer(Status.OPTIMAL, problem.offset) if feasible else Answer(Status.INFEASIBLE)

    status, objective = _run_highs(problem, sense * problem.c)
    if status == highspy.HighsModelStatus.kOptimal:
        return Answer(Status.OPTIMAL, sense * objective + problem.offset)
    # HiGHS may leave open which of the two it is. With no costs it cannot be unbounded.
    feasibility, _ = _run_highs(problem, np.zeros_like(problem.c))
    if feasibility == highspy.HighsModelStatus.kInfeasible:
        return Answer(Status.INFEASIBLE)
    assert feasibility == highspy.HighsModelStatus.kOptimal, f"HiGHS ended with {feasibility}"
    return Answer(Status.UNBOUNDED)


def _run_highs(problem, costs):
    # Pyomo may have left it with another number of threads, and HiGHS would then refuse to run.
    highspy.Highs.resetGlobalScheduler(True)
    highs = load_highs(problem)
    highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
    highs.run()
    return highs.getModelStatus(), highs.getObjectiveValue()


def assert_agrees(result, answer, tolerance=1e-7):
    """The same status as `answer`, and the same objective to `tolerance`."""
    assert result.status == answer.status, f"{result!r}, not {answer.status.name}: {result.message}"
    wanted = pytest.approx(answer.objective, rel=tolerance, abs=tolerance, nan_ok=True)
    assert result.objective == wanted, f"objective {result.objective!r}, not {answer.objective!r}"


def assert_solved(problem, result, answer=None):
    """`result` proves its verdict, which is `answer` or, by default, that of HiGHS."""
    assert_agrees(result, answer or solve_with_highs(problem))
    assert_certified(problem, result)


def assert_certified(problem, result):
    """`result` is a verdict, and its point, duals, basis or ray prove it."""
    checks = {
        Status.OPTIMAL: _assert_optimal_vertex,
        Status.INFEASIBLE: _assert_infeasible,
        Status.UNBOUNDED: _assert_unbounded,
    }
    assert result.status in checks, f"{result!r}: {result.message}"
    checks[result.status](problem, result)


def _bounds(problem):
    return np.r_[problem.lower, problem.row_lower], np.r_[problem.upper, problem.row_upper]


def _extend(problem, x):
    """Columns and then row activities, each with the size of the terms that made it."""
    A = problem.A.astype(float)
    return np.r_[x, A @ x], np.r_[abs(x), abs(A) @ abs(x)]


def _price(problem, costs, y):
    """Reduced costs and then row multipliers, each with the size of the terms that made it."""
    A = problem.A.astype(float)
    return np.r_[costs - y @ A, y], np.r_[abs(costs) + abs(y) @ abs(A), abs(y)]


def _assert_within(what, errors, allowed):
    wrong = np.flatnonzero(~(errors <= allowed))
    assert not wrong.size, f"{what}: entries {wrong[:5]} by {errors[wrong[:5]]}"


def _assert_feasible(problem, result):
    lower, upper = _bounds(problem)
    values, terms = _extend(problem, result.x)
    allowed = TOLERANCE + ROUND_OFF * terms
    _assert_within("bounds are missed", np.maximum(lower - values, values - upper), allowed)
    reported = np.r_[result.x, result.row_activity]
    _assert_within("row_activity is not A @ x", abs(reported - values), allowed)
    return values, allowed


def _assert_optimal_vertex(problem, result):
    lower, upper = _bounds(problem)
    values, allowed = _assert_feasible(problem, result)
    states = np.r_[result.basis.columns, result.basis.rows]
    _assert_regular_basis(problem, result.basis)
    places = np.select(
        [states == State.BASIC, states == State.AT_LOWER, states == State.AT_UPPER],
        [values, lower, upper],
    )
    _assert_within("nonbasic variables are off their bounds", abs(values - places), allowed)
    at_zero = states == State.AT_ZERO
    room = np.minimum(-lower, upper)[at_zero]
    assert (room >= DISTANT).all(), "AT_ZERO on a variable with a bound to stand on"

    duals, terms = _price(problem, problem.c, result.row_duals)
    allowed = TOLERANCE + ROUND_OFF * terms
    reported = np.r_[result.reduced_costs, result.row_duals]
    _assert_within("reduced_costs is not c - y @ A", abs(reported - duals), allowed)
    slopes = -duals if problem.maximize else duals
    gains = np.maximum(slopes * (states != State.AT_LOWER), -slopes * (states != State.AT_UPPER))
    movable = (lower < upper) | (states == State.BASIC)
    _assert_within("duals have the wrong sign", gains * movable, allowed)

    error = abs(result.objective - problem.offset - problem.c @ result.x)
    size = abs(problem.c) @ abs(result.x) + abs(problem.offset)
    assert error <= ROUND_OFF * size, f"objective is not c @ x + offset, by {error}"


def _assert_regular_basis(problem, basis):
    block = problem.A[np.ix_(basis.rows != State.BASIC, basis.columns == State.BASIC)]
    assert block.shape[0] == block.shape[1], "the basis does not have one variable for each row"
    if block.size:
        block = block.astype(float)
        assert block.any(axis=0).all(), "the basis has an empty column"
        assert block.any(axis=1).all(), "the basis has an empty row"
        for axis in (0, 1) * 8:  # Rank is judged in units that favour no row or column.
            block /= np.linalg.norm(block, axis=axis, keepdims=True)
        assert np.linalg.cond(block) < 1e15, "the basis is singular"


def _assert_straight(ray, terms, forbidden):
    allowed = 1e-8 * terms + ROUND_OFF * terms.max()
    _assert_within("the ray strays", abs(ray) * forbidden, allowed)


def _assert_infeasible(problem, result):
    lower, upper = _bounds(problem)
    assert math.isnan(result.objective)
    if result.dual_ray is None:
        assert (lower > upper).any(), "no dual ray, and no bounds cross"
        return
    ray, terms = _price(problem, np.zeros_like(problem.c), result.dual_ray)
    bounds = np.where(ray > 0, lower, upper)
    _assert_straight(ray, terms, np.isinf(bounds))
    counted = np.isfinite(bounds) & (abs(ray) > 1e-14 * terms)
    assert ray[counted] @ bounds[counted] > 0, "the combined row can be met"


def _assert_unbounded(problem, result):
    lower, upper = _bounds(problem)
    _assert_feasible(problem, result)
    ray, terms = _extend(problem, result.primal_ray)
    _assert_straight(ray, terms, np.isfinite(np.where(ray > 0, upper, lower)))
    slope = problem.c @ result.primal_ray
    assert slope > 0 if problem.maximize else slope < 0, "the ray does not improve the objective"
