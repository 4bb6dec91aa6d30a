"""Rows whose variables are all fixed at an optimum hold only to round-off, and that must do.

`test_pyomo.py` has the same for Pyomo.
"""

import cvxpy as cp
import numpy as np
import pulp
import pytest

from gpusimplex.interfaces import cvxpy as for_cvxpy
from gpusimplex.interfaces import pulp as for_pulp


@pytest.fixture(params=range(5))
def equations(request):
    rng = np.random.default_rng(request.param)
    A = rng.uniform(1, 9, (4, 8)).round(2)
    return A, (A @ rng.uniform(0, 1, 8)).round(2)


def test_a_pulp_model_stays_optimal_when_it_is_fixed_at_its_own_optimum(equations):
    model = pulp.LpProblem("fixed")
    x, y = [model.add_variable(f"x{j}", lowBound=0) for j in range(8)], model.add_variable("y")
    model += pulp.lpSum(x) + y
    model += y >= x[0] + 1
    for row, side in zip(*map(np.ndarray.tolist, equations), strict=True):
        model += pulp.lpDot(row, x) == side
    model.solve(for_pulp.GpuSimplex(msg=False))
    optimum = model.objective.value()
    for variable in x:
        variable.fixValue()
    assert model.solve(for_pulp.GpuSimplex(msg=False)) == pulp.LpStatusOptimal
    assert model.objective.value() == pytest.approx(optimum)


def test_so_does_a_cvxpy_model_however_it_is_fixed(equations):
    def optimum(x, *more):
        (A, b), y = equations, cp.Variable()
        problem = cp.Problem(cp.Minimize(cp.sum(x) + y), [A @ x == b, y >= x[0] + 1, *more])
        return problem.solve(solver=for_cvxpy.GpuSimplex())

    x = cp.Variable(8, nonneg=True)
    wanted, point = pytest.approx(optimum(x)), x.value
    assert optimum(x, x == point) == wanted
    assert optimum(cp.Parameter(8, value=point)) == wanted
    assert optimum(cp.Variable(8, bounds=[point, point])) == wanted
