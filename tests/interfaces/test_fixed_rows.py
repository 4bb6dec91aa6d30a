"""A row with nothing left to choose in it gets the solver's tolerance. Pyomo's tests have more."""

import cvxpy as cp
import numpy as np
import pulp
import pytest

from gpusimplex.interfaces import cvxpy as for_cvxpy
from gpusimplex.interfaces import pulp as for_pulp

near_or_far = pytest.mark.parametrize(
    ("total", "wanted"), [(0.3, "optimal"), (0.3001, "infeasible")]
)


@near_or_far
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


@near_or_far
@pytest.mark.parametrize("fixed_by", ["bounds", "constants"])
def test_in_pulp(fixed_by, total, wanted):
    problem, terms = pulp.LpProblem(), [0.1, 0.2]
    if fixed_by == "bounds":
        terms = [problem.add_variable(f"x{k}", value, value) for k, value in enumerate(terms)]
    problem += problem.add_variable("y", 0)
    problem += pulp.lpSum(terms) == total
    problem.solve(for_pulp.GpuSimplex(msg=False))
    assert problem.solverModel.result.status.name.lower() == wanted


def first_stages(size):
    """Equations whose solutions, of about this size, no float holds exactly."""
    rng = np.random.default_rng(0)
    for A in rng.uniform(1, 9, (4, 4, 8)).round(2):
        yield A, size * (A @ rng.random(8)).round(2)


def statuses(problem, parameter, values):
    """The same from single solves and from a batch."""
    found = for_cvxpy.solve_batch(problem, {parameter: values}).status.tolist()
    for parameter.value, status in zip(values, found, strict=True):
        problem.solve(solver="GPUSIMPLEX")
        assert problem.status == status
    return found


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_a_cvxpy_model_stays_feasible_when_fixed_at_its_own_optimum(size):
    x, more, fixed = cp.Variable(8), cp.Variable(8, nonneg=True), cp.Parameter(8)
    for A, b in first_stages(size):
        cp.Problem(cp.Minimize(cp.sum(x)), [A @ x == b, x >= 0]).solve(solver="GPUSIMPLEX")
        values = [x.value, x.value + size]
        for constraints in (
            [A @ x == b, x >= 0, x == fixed],
            [A @ cp.Variable(8, bounds=[fixed, fixed]) == b],
            [A @ fixed == b],
            [A @ (fixed + more) == b],
        ):
            problem = cp.Problem(cp.Minimize(cp.sum(more)), constraints)
            assert statuses(problem, fixed, values) == ["optimal", "infeasible"]


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_a_pulp_model_stays_feasible_when_fixed_at_its_own_optimum(size):
    solver = for_pulp.GpuSimplex(msg=False, warmStart=False)
    for A, b in first_stages(size):
        problem = pulp.LpProblem()
        x = [problem.add_variable(f"x{column}", 0) for column in range(8)]
        problem += pulp.lpSum(x)
        for row, side in zip(A.tolist(), b.tolist(), strict=True):
            problem += pulp.lpDot(row, x) == side
        problem.solve(solver)
        for variable in x:
            variable.lowBound = variable.upBound = variable.varValue
        problem.solve(solver)
        assert problem.solverModel.result.status.name == "OPTIMAL"


def test_only_round_off_is_dropped_from_a_difference_of_parameters():
    x, pair = cp.Variable(nonneg=True), cp.Parameter(2)
    problem = cp.Problem(cp.Minimize(x), [2 * x + pair[0] == pair[1]])
    values = [[0.1 + 0.2, 0.3], [2e-20, 1e-20], [1e15 + 1, 1e15]]
    assert statuses(problem, pair, values) == ["optimal", "infeasible", "infeasible"]
