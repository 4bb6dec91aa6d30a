import gc
import weakref

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common import util as errors
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

import gpusimplex.interfaces.pyomo  # noqa: F401

LENIENT = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


def workshop(sign=1):
    """max 3x + 5y - z + 10. By hand: (3, 1, 0), where wood is worth 2 and labour 1."""
    model = pyo.ConcreteModel()
    model.x, model.y, model.z = (pyo.Var(domain=pyo.NonNegativeReals) for _ in range(3))
    model.batches = pyo.Var(domain=pyo.Integers)
    model.batches.fix(2)
    model.stock = pyo.Param(initialize=4, mutable=True)
    profit = 3 * model.x + 5 * model.y - model.z + 5 * model.batches
    model.profit = pyo.Objective(expr=sign * profit, sense=-sign)
    model.wood = pyo.Constraint(expr=model.x + model.y + model.z <= model.stock)
    model.labour = pyo.Constraint(expr=(-4, model.batches - model.x - 3 * model.y, 1e17))
    model.least = pyo.Constraint(expr=model.x >= 1)
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


def solve(model, **config):
    return SolverFactory("gpusimplex").solve(model, **config)


@pytest.mark.parametrize("factory", [SolverFactory, pyo.SolverFactory], ids=["new", "old"])
@pytest.mark.parametrize("sign", [1, -1], ids=["maximise", "minimise"])
def test_values_and_duals_are_loaded_with_the_signs_that_highs_gives(factory, sign):
    ours, theirs = workshop(sign), workshop(sign)
    solver = factory("gpusimplex")
    assert solver.available()
    pyo.assert_optimal_termination(solver.solve(ours))
    theirs.batches.domain = pyo.Reals  # It gives no duals otherwise.
    factory("highs").solve(theirs)
    for model in (ours, theirs):
        variables, constraints = (
            [model.x, model.y, model.z],
            [model.wood, model.labour, model.least],
        )
        assert [each.value for each in variables] == pytest.approx([3, 1, 0])
        assert [sign * model.rc[each] for each in variables] == pytest.approx([0, 0, -3])
        assert [sign * model.dual[each] for each in constraints] == pytest.approx([2, -1, 0])


def test_a_solution_that_is_not_loaded_can_be_read_and_loaded_later():
    model = workshop()
    results = solve(model, load_solutions=False)
    assert (results.incumbent_objective, results.objective_bound) == pytest.approx((24, 24))
    assert model.x.value is None
    loader = results.solution_loader
    assert list(loader.get_vars([model.y, model.batches]).values()) == pytest.approx([1, 2])
    assert loader.get_duals([model.wood]) == {model.wood: pytest.approx(2)}
    loader.load_solution()
    assert (model.x.value, model.x.stale) == (pytest.approx(3), False)


def test_the_old_interface_loads_a_solution_later_too():
    model = workshop()
    results = pyo.SolverFactory("gpusimplex").solve(model, load_solutions=False)
    model.solutions.load_from(results)
    assert (model.x.value, model.dual[model.wood]) == pytest.approx((3, 2))


@pytest.mark.parametrize(
    ("edit", "condition"),
    [
        (lambda model: model.stock.set_value(0.5), TerminationCondition.provenInfeasible),
        (lambda model: model.x.fix(0), TerminationCondition.provenInfeasible),
        (lambda model: model.y.setub(-1), TerminationCondition.provenInfeasible),
        (
            lambda model: setattr(model.z, "domain", pyo.Reals) or model.labour.deactivate(),
            TerminationCondition.unbounded,
        ),
    ],
    ids=["rows", "constant row", "crossed bounds", "unbounded"],
)
def test_a_model_with_no_optimum_is_reported_or_raised_as_configured(edit, condition):
    model = workshop()
    edit(model)
    results = solve(model, **LENIENT)
    assert (results.termination_condition, results.incumbent_objective) == (condition, None)
    with pytest.raises(errors.NoSolutionError):
        results.solution_loader.get_vars()
    with pytest.raises(errors.NoDualsError):
        results.solution_loader.get_duals()
    with pytest.raises(errors.NoOptimalSolutionError):
        solve(model)
    with pytest.raises(errors.NoFeasibleSolutionError):
        solve(model, raise_exception_on_nonoptimal_result=False)


def test_limits_are_reported_and_a_feasible_point_is_loaded_without_old_duals():
    model = workshop()
    stopped = solve(model, time_limit=0, **LENIENT)
    assert stopped.termination_condition == TerminationCondition.maxTimeLimit
    solve(model)
    options = {"iteration_limit": 1, "method": "primal", "engine": "host"}
    results = solve(model, solver_options=options, raise_exception_on_nonoptimal_result=False)
    assert results.termination_condition == TerminationCondition.iterationLimit
    assert (results.solution_status, results.objective_bound) == (SolutionStatus.feasible, None)
    assert results.incumbent_objective == pytest.approx(pyo.value(model.profit))
    assert not model.dual


def test_a_model_may_lack_an_objective_constraints_or_variables():
    model = workshop()
    model.profit.deactivate()
    assert solve(model).incumbent_objective is None
    assert model.x.value >= 1
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(3, 4))
    model.cost = pyo.Objective(expr=model.x + 1)
    assert solve(model).incumbent_objective == 4
    model.x.fix(3.5)
    assert solve(model).incumbent_objective == 4.5


def test_a_re_solve_is_warm_unless_told_otherwise_and_keeps_no_model_alive():
    model, solver = workshop(), SolverFactory("gpusimplex")
    solver.solve(model)
    model.stock = 4.5
    model.paint = pyo.Constraint(expr=2 * model.x + model.y <= 20)
    for warm in (True, False):
        result = solver.solve(model, warm_start=warm).extra_info.result
        assert (result.objective, result.iterations == 0) == (pytest.approx(25), warm)
    alive = weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None


def test_options_reach_the_solver_through_the_old_interface(capsys):
    solver = pyo.SolverFactory("gpusimplex")
    solver.options["pricing"] = "bland"
    solver.solve(workshop(), tee=True)
    assert "host engine on cpu" in capsys.readouterr().out
    with pytest.raises(ValueError, match="dense form of a 2 x 3 matrix"):
        solver.solve(workshop(), options={"memory_limit": 40})


def test_integer_nonlinear_and_many_objective_models_are_refused():
    model = workshop()
    model.batches.unfix()
    with pytest.raises(errors.IncompatibleModelError, match="'batches' is integer"):
        solve(model)
    model = workshop()
    model.waste = pyo.Objective(expr=model.z)
    with pytest.raises(errors.IncompatibleModelError, match="profit, waste"):
        solve(model)
    model = workshop()
    model.curve = pyo.Constraint(expr=model.x * model.y <= 1)
    with pytest.raises(ValueError, match=r"curve.*nonlinear"):
        solve(model)


def test_a_constraint_with_no_variable_left_has_a_dual_of_zero():
    model = workshop()
    model.spare = pyo.Constraint(expr=model.batches <= 5)
    solve(model)
    assert (model.dual[model.spare], model.dual[model.wood]) == (0, pytest.approx(2))


def test_timing_is_reported_on_request(capsys):
    pyo.SolverFactory("gpusimplex").solve(workshop(), report_timing=True)
    assert "solve" in capsys.readouterr().out
