"""A row with nothing left to choose in it gets the solver's tolerance. Pyomo's tests have more."""

import cvxpy as cp
import pulp
import pytest

from gpusimplex.interfaces import cvxpy as for_cvxpy
from gpusimplex.interfaces import pulp as for_pulp

pytestmark = pytest.mark.parametrize(
    ("total", "wanted"), [(0.3, "optimal"), (0.3001, "infeasible")]
)


@pytest.mark.parametrize("fixed_by", ["constraints", "bounds", "parameters"])
def test_in_cvxpy(fixed_by, total, wanted):
    y, values = cp.Variable(nonneg=True), [0.1, 0.2]
    if fixed_by == "parameters":
        terms = [cp.Parameter(value=value) for value in values]
    else:
        terms = [cp.Variable(bounds=[v, v] if fixed_by == "bounds" else None) for v in values]
    fixing = [t == v for t, v in zip(terms, values, strict=True) if fixed_by == "constraints"]
    problem = cp.Problem(cp.Minimize(y), [terms[0] + terms[1] == total, *fixing])
    problem.solve(solver=for_cvxpy.GpuSimplex())
    assert problem.status == wanted


@pytest.mark.parametrize("fixed_by", ["bounds", "constants"])
def test_in_pulp(fixed_by, total, wanted):
    problem, terms = pulp.LpProblem(), [0.1, 0.2]
    if fixed_by == "bounds":
        terms = [problem.add_variable(f"x{k}", value, value) for k, value in enumerate(terms)]
    problem += problem.add_variable("y", 0)
    problem += pulp.lpSum(terms) == total
    problem.solve(for_pulp.GpuSimplex(msg=False))
    assert problem.solverModel.result.status.name.lower() == wanted
