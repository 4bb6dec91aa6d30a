"""The kernel's rare steps for the edge of the tolerance, on the emulator, which sees any race."""

import numpy as np
import pytest

import gpusimplex as gs
from tests.support.rule import assert_follows_the_rule, planted_conflict

WIDTHS = pytest.mark.parametrize("columns", [6, 270], ids=["one warp", "several"])


def padded(problem, columns):
    """With more columns, fixed at zero."""
    more = (0, columns - len(problem.c))
    c, lower, upper = (np.pad(v, more) for v in (problem.c, problem.lower, problem.upper))
    A = np.pad(problem.A, ((0, 0), more))
    return gs.Problem(c, A, problem.row_lower, problem.row_upper, lower, upper)


@WIDTHS
@pytest.mark.parametrize("is_inside", [True, False], ids=["inside", "outside"])
def test_a_conflict_at_the_edge_is_settled_in_the_kernel(machine, columns, is_inside):
    problem = padded(planted_conflict(1, 1, is_inside=is_inside), columns)
    result = gs.solve(problem, device="cuda", engine="fused")
    assert result.status is (gs.Status.OPTIMAL if is_inside else gs.Status.INFEASIBLE)
    assert result.rerouted == 0
    assert_follows_the_rule(problem, result)


@WIDTHS
def test_large_numbers_are_summed_again_in_the_kernel(machine, columns):
    problem = padded(gs.Problem([1e12, 1e12 + 1], [[1, 1]], 3e12, 3e12, upper=2e12), columns)
    result = gs.solve(problem, device="cuda", engine="fused")
    assert (result.x[:2].tolist(), result.rerouted) == ([2e12, 1e12], 0)


@WIDTHS
def test_a_ray_that_ignores_an_entry_is_left_to_the_host_engine(machine, columns):
    problem = padded(gs.Problem([-1, 0], [[1e-17, 1]], row_upper=1), columns)
    result = gs.solve(problem, device="cuda", engine="fused")
    assert "ignoring A[0, 0] = 1e-17" in result.message
