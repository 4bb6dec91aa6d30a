import gc
import weakref

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel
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


def verdict(model):
    return solve(model, **LENIENT).extra_info.result.status.name


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
@pytest.mark.parametrize(
    "row",
    [
        lambda m, total: m.p + m.q == total,
        lambda m, total: m.p + m.q - m.total == 0,
        lambda m, total: m.p + m.q + m.y <= m.total,
        lambda m, total: m.one * (m.p + m.q) == total,
    ],
    ids=["a side", "a balance", "a free variable too", "a product"],
)
@pytest.mark.parametrize(("total", "wanted"), [(0.3, "OPTIMAL"), (0.299, "INFEASIBLE")])
def test_fixed_variables_get_the_solvers_tolerance_in_any_units(row, unit, total, wanted):
    model = pyo.ConcreteModel()
    values = {"p": 0.1 * unit, "q": 0.2 * unit * (1 + 2**-52), "total": total * unit, "one": 1}
    for name, value in values.items():
        model.add_component(name, pyo.Var(initialize=value))
        model.component(name).fix()
    model.y = pyo.Var(bounds=(0, None))
    model.cost, model.row = (
        pyo.Objective(expr=model.y),
        pyo.Constraint(expr=row(model, total * unit)),
    )
    assert verdict(model) == wanted
    assert all(model.component(name).fixed for name in values)


def test_a_model_stays_optimal_when_it_is_fixed_at_its_own_optimum():
    rng = np.random.default_rng(0)
    for _ in range(20):
        A = rng.uniform(1, 9, (4, 8)).round(2)
        b = (A @ rng.uniform(0, 1, 8)).round(2)
        model = pyo.ConcreteModel()
        model.x, model.y = pyo.Var(range(8), bounds=(0, None)), pyo.Var()
        model.rows = pyo.ConstraintList()
        for row, side in zip(A.tolist(), b.tolist(), strict=True):
            model.rows.add(sum(entry * model.x[j] for j, entry in enumerate(row)) == side)
        model.link = pyo.Constraint(expr=model.y >= model.x[0] + 1)
        model.cost = pyo.Objective(expr=sum(model.x.values()) + model.y)
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        first = solve(model).incumbent_objective
        model.x.fix()
        assert solve(model).incumbent_objective == pytest.approx(first)
        assert model.dual[model.link] == pytest.approx(-1)  # Pyomo has it as x + 1 - y <= 0.


@pytest.mark.parametrize("factory", [SolverFactory, pyo.SolverFactory], ids=["new", "old"])
def test_a_kernel_model_is_refused_in_a_sentence(factory):
    model = pyomo.kernel.block()
    model.x = pyomo.kernel.variable(lb=1)
    model.cost = pyomo.kernel.objective(model.x)
    with pytest.raises(errors.IncompatibleModelError, match=r"not those of pyomo\.kernel"):
        factory("gpusimplex").solve(model)


def test_a_component_that_no_lp_has_is_refused():
    model = workshop()
    model.pair = pyo.Var([0, 1], bounds=(0, 1))
    model.either = pyo.SOSConstraint(var=model.pair, sos=1)
    with pytest.raises(ValueError, match="'either' is an active SOSConstraint"):
        solve(model)


def test_constraints_that_are_kept_as_templates_are_read(monkeypatch):
    monkeypatch.setattr("pyomo.core.base.constraint.TEMPLATIZE_CONSTRAINTS", True)
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2])
    model.least = pyo.Constraint([1, 2], rule=lambda model, k: 2 * model.x[k] >= k)
    model.cost = pyo.Objective(expr=model.x[1] + model.x[2])
    assert hasattr(model.least[1], "template_expr")
    assert solve(model).incumbent_objective == pytest.approx(1.5)
