"""For PuLP 3 and 4 alike. `make test-pulp4` runs it with nothing but NumPy and PuLP installed."""

import math

import pulp
import pytest

from gpusimplex.interfaces.pulp import GpuSimplex

IS_PULP_4 = int(pulp.__version__.split(".")[0]) >= 4


def solved(problem, **arguments):
    """The status's name, and whether there is a solution, from either version's report."""
    report = problem.solve(GpuSimplex(msg=False, **arguments))
    if IS_PULP_4:
        return report.status.name, report.has_solution
    assert report == problem.status
    return pulp.LpStatus[report], problem.sol_status > 0


def workshop(sign=1):
    """max 3x + 5y - z + 10. By hand: (3, 1, 0), where wood is worth 2 and labour 1."""
    problem = pulp.LpProblem("workshop", pulp.LpMaximize if sign > 0 else pulp.LpMinimize)
    x, y, z = (problem.add_variable(name, lowBound=0) for name in "xyz")
    problem += sign * (3 * x + 5 * y - z + 10)
    problem += x + y + z <= 4, "wood"
    problem += -x - 3 * y >= -6, "labour"
    problem += 2 * x + y <= 20, "paint"
    problem += x >= 1
    return problem, (x, y, z)


def is_blank(value):
    return value is None or math.isnan(value)


@pytest.mark.parametrize("sign", [1, -1], ids=["maximise", "minimise"])
def test_values_slacks_and_duals_that_are_derivatives_in_either_sense(sign):
    problem, variables = workshop(sign)
    assert solved(problem) == ("Optimal", True)
    assert pulp.value(problem.objective) == pytest.approx(sign * 24)
    assert problem.solverModel.result.objective == pytest.approx(sign * 24)
    assert [each.varValue for each in variables] == pytest.approx([3, 1, 0])
    assert [sign * each.dj for each in variables] == pytest.approx([0, 0, -3])
    assert [sign * each.pi for each in problem.constraints()] == pytest.approx([2, -1, 0, 0])
    assert [each.slack for each in problem.constraints()] == pytest.approx([0, 0, 13, -2])


def test_arguments_meant_for_other_solvers_are_accepted():
    usual = {"keepFiles": False, "gapRel": 0.01, "logPath": None, "options": [], "threads": 1}
    assert solved(workshop()[0], **usual) == ("Optimal", True)
    with pytest.raises(TypeError, match="as keywords"):
        GpuSimplex(options=["dualSimplex"])


def test_a_model_with_no_objective_is_solved_directly():
    problem = pulp.LpProblem("any")
    x = problem.add_variable("x", upBound=2)
    problem += 2 * x >= 4
    GpuSimplex(msg=False).actualSolve(problem)
    assert x.varValue == 2


def test_free_variables_equalities_and_a_bound_written_as_a_constraint():
    problem = pulp.LpProblem()
    x, y = problem.add_variable("x"), problem.add_variable("y", upBound=9)
    problem += x + 2 * y
    problem += x - y == 1
    problem += y >= -4
    assert solved(problem) == ("Optimal", True)
    assert (x.varValue, y.varValue, y.dj) == pytest.approx((-3, -4, 0))
    assert [each.pi for each in problem.constraints()] == pytest.approx([1, 3])


def test_a_model_may_lack_an_objective_or_constraints():
    problem = pulp.LpProblem()
    x = problem.add_variable("x")
    problem += 2 * x == 5
    assert (solved(problem), x.varValue) == (("Optimal", True), 2.5)
    problem = pulp.LpProblem()
    x = problem.add_variable("x", 3, 4)
    problem += x
    assert (solved(problem), x.varValue) == (("Optimal", True), 3)


def test_an_infeasible_re_solve_leaves_no_number_of_the_last_one():
    problem, (x, y, _) = workshop()
    solved(problem)
    problem += x + y >= 5
    assert solved(problem) == ("Infeasible", False)
    assert x.varValue is None
    assert all(is_blank(each.pi) and is_blank(each.slack) for each in problem.constraints())


def test_an_unbounded_model_has_no_solution():
    problem, (x, _, z) = workshop()
    z.lowBound = None
    problem += problem.add_variable("spare") + z <= 0
    x.upBound = 1
    assert solved(problem) == ("Unbounded", False)
    assert x.varValue is None


@pytest.mark.parametrize(
    ("limit", "name"), [({"iteration_limit": 0}, "IterationLimit"), ({"timeLimit": 0}, "TimeLimit")]
)
def test_a_limit_is_never_reported_as_optimal(limit, name):
    problem, _ = workshop()
    assert solved(problem, **limit)[0] == (name if IS_PULP_4 else "Not Solved")
    assert solved(problem) == ("Optimal", True)


def test_a_feasible_point_at_a_limit_is_reported():
    problem, _ = workshop()
    assert solved(problem, iteration_limit=1, method="primal", engine="host")[1]
    assert problem.valid(1e-9)
    assert pulp.value(problem.objective) < 24


def test_a_re_solve_is_warm_after_the_model_has_grown_unless_told_otherwise():
    problem, (x, y, _) = workshop()
    solved(problem)
    problem += x + 2 * y + problem.add_variable("a", lowBound=0) <= 50
    for warm in (True, False):
        solved(problem, warmStart=warm)
        assert (problem.solverModel.result.iterations == 0) == warm
        assert pulp.value(problem.objective) == pytest.approx(24)


def test_resolve_sees_a_change():
    problem, (x, _, _) = workshop()
    solved(problem)
    x.upBound = 1.5
    problem.resolve()
    assert pulp.value(problem.objective) == pytest.approx(22)


def test_an_integer_model_is_refused_unless_its_relaxation_is_asked_for():
    problem, (_, y, _) = workshop()
    y.cat = pulp.LpInteger
    with pytest.raises(pulp.PulpSolverError, match=r"'y' is integer.*mip=False"):
        solved(problem)
    assert solved(problem, mip=False) == ("Optimal", True)


def test_options_reach_the_solver_and_survive_a_copy(capsys):
    problem, _ = workshop()
    problem.solve(GpuSimplex(pricing="bland").copy())
    assert "host engine on cpu" in capsys.readouterr().out
    with pytest.raises(ValueError, match="dense form of a 3 x 3 matrix"):
        solved(problem, memory_limit=50)
    with pytest.raises(TypeError, match="no option 'pricng'"):
        GpuSimplex(pricng="bland")


def test_the_name_is_known_to_pulp_but_is_not_its_default():
    solver = pulp.getSolver("GPUSIMPLEX", msg=False, timeLimit=9, pricing="devex")
    stored = pulp.getSolverFromDict(solver.toDict())
    assert (stored.timeLimit, stored.optionsDict["pricing"]) == (9, "devex")
    problem, _ = workshop()
    problem.solve(stored)
    assert problem.solverModel.result.objective == 24
    assert "GPUSIMPLEX" in pulp.listSolvers()
    assert not isinstance(pulp.LpSolverDefault, GpuSimplex)
