"""Piecewise-linear CVXPY models reach an engine as their small duals."""

import cvxpy as cp
import numpy as np
import pytest

from gpusimplex.interfaces.cvxpy import GpuSimplex

SAMPLES, FEATURES = 800, 4

LOSSES = {
    "abs": lambda errors: cp.sum(cp.abs(errors)),
    "maximum": lambda errors: cp.sum(cp.maximum(0.9 * errors, -0.1 * errors)),
    "pos": lambda errors: cp.sum(cp.pos(errors) + 2 * cp.neg(errors)),
    "max-abs": lambda errors: cp.max(cp.abs(errors)),
}


@pytest.mark.parametrize("bounds", [None, [-1, 1]], ids=["free", "boxed"])
@pytest.mark.parametrize("loss", LOSSES)
def test_a_fit_and_its_re_solve_have_a_row_for_each_weight(loss, bounds, engine_shapes):
    X = np.random.default_rng(0).standard_normal((SAMPLES, FEATURES + 1))
    weights = cp.Variable(FEATURES, bounds=bounds)
    problem = cp.Problem(cp.Minimize(LOSSES[loss](X[:, 1:] @ weights - X.sum(axis=1))))
    optimum = problem.solve(solver=GpuSimplex())
    assert problem.solve(solver=GpuSimplex()) == pytest.approx(optimum)
    assert problem.solver_stats.num_iters == 0
    assert max(rows for rows, _ in engine_shapes()) <= FEATURES + 1
    assert problem.solve(solver=cp.CLARABEL) == pytest.approx(optimum, rel=1e-6)
