"""A start may stand on bounds so far out that round-off there hides the answer."""

import numpy as np
import pytest

import gpusimplex as gs
from tests.support.reference import assert_certified

FAR = 1e16
CORNER = [gs.State.AT_UPPER, gs.State.AT_UPPER]


def test_a_contradiction_is_not_lost_in_a_corner(solve):
    problem = gs.Problem([-1, -1], [[1, -1], [1, -1]], [5, -np.inf], [np.inf, 3], -FAR, FAR)
    result = solve(problem, start=gs.Basis(CORNER, [gs.State.BASIC] * 2))
    assert result.status is gs.Status.INFEASIBLE
    assert_certified(problem, result)


def test_the_objective_keeps_its_digits(solve):
    problem = gs.Problem([3, -3], [[1, -1]], row_lower=1, lower=-FAR, upper=FAR)
    start = gs.Basis([gs.State.BASIC, gs.State.AT_LOWER], [gs.State.AT_LOWER])
    result = solve(problem, start=start)
    assert result.objective == 3
    assert_certified(problem, result)


def test_an_optimum_that_needs_a_remote_bound_is_kept(solve):
    problem = gs.Problem([-1, -1], [[1, -1]], row_upper=3, lower=-FAR, upper=FAR)
    start = gs.Basis(CORNER, [gs.State.BASIC])
    result = solve(problem, start=start, iteration_limit=0)
    assert (result.status, result.objective, result.basis) == (gs.Status.OPTIMAL, -2 * FAR, start)


@pytest.mark.parametrize("engine", ["host", "fused"])
def test_a_solver_comes_back_from_a_corner(engine):
    solver = gs.Solver(gs.Problem([-1, -1], [[1, -1]], lower=-FAR, upper=FAR), engine=engine)
    assert solver.solve().objective == -2 * FAR
    solver.set_costs([3, -3])
    solver.set_row_bounds(row_lower=1)
    assert solver.solve().objective == 3
    assert solver.solve().iterations == 0


def test_a_working_set_does_not_rest_on_remote_bounds():
    rng = np.random.default_rng(0)
    A, duals = rng.integers(-3, 4, (40, 4000)), rng.integers(-3, 4, 40)
    sides = rng.integers(1, 9, 40)
    problem = gs.Problem(duals @ A, A, sides, sides, upper=FAR)
    start = gs.Basis(np.where(np.arange(4000) % 500, 0, gs.State.AT_UPPER), np.ones(40))
    assert gs.solve(problem, start=start).objective == pytest.approx(duals @ sides)
