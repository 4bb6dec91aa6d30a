"""The plug-in for PuLP 3 and 4: ``problem.solve(GpuSimplex())``.

Importing it makes the name "GPUSIMPLEX" known to `pulp.getSolver`.
"""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np
import pulp

from gpusimplex._model.options import parse_options
from gpusimplex._model.result import Result
from gpusimplex._model.status import Status
from gpusimplex.interfaces._sparse_model import (
    Entries,
    Solved,
    SparseModel,
    bounds_of,
    has_point,
    solve_model,
    summary,
)

__all__ = ["GpuSimplex"]

_IS_PULP_4 = hasattr(pulp.LpSolver, "buildStats")

# The ends of the names of PuLP 3's `LpStatus...`, and the members of PuLP 4's `LpSolveStatus`.
_STATUSES = {
    Status.OPTIMAL: ("Optimal", "Optimal"),
    Status.INFEASIBLE: ("Infeasible", "Infeasible"),
    Status.UNBOUNDED: ("Unbounded", "Unbounded"),
    Status.ITERATION_LIMIT: ("NotSolved", "IterationLimit"),
    Status.TIME_LIMIT: ("NotSolved", "TimeLimit"),
    Status.NUMERICAL_ERROR: ("Undefined", "NumericalError"),
}

# PuLP's other solvers take these for their files, programs and integer searches. We have none.
_IGNORED = (
    *("keepFiles", "path", "logPath", "timeMode", "presolve"),
    *("gapRel", "gapAbs", "maxNodes", "cuts", "strong"),
)


class GpuSimplex(pulp.LpSolver):  # type: ignore[misc]
    """Takes PuLP's usual arguments, and the options of `gpusimplex.solve`.

    ``mip=False`` solves the relaxation of an integer model, which is otherwise refused. A re-solve
    starts from the last basis unless ``warmStart=False``. ``problem.solverModel.result`` is the
    `Result`, in the order of the problem's variables and constraints.
    """

    name = "GPUSIMPLEX"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        warmStart: bool = True,
        **options: Any,
    ) -> None:
        options = {name: value for name, value in options.items() if name not in _IGNORED}
        if options.pop("options", None):
            raise TypeError("give options as keywords, as in GpuSimplex(pricing='devex')")
        parse_options({"time_limit": timeLimit} | options)
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, warmStart=warmStart, **options)

    def available(self) -> bool:
        return True

    def copy(self) -> GpuSimplex:
        return copy.deepcopy(self)

    def actualSolve(self, lp: pulp.LpProblem) -> Any:
        """Fill in the values and duals. Gives a status in PuLP 3, and statistics in PuLP 4."""
        began = pulp.apis.core.clocks() if _IS_PULP_4 else None
        if self.mip:
            _refuse_discrete(lp)
        options = {"time_limit": self.timeLimit, **self.optionsDict}
        last = getattr(lp, "solverModel", None) if options.pop("warmStart", False) else None
        variables, constraints = lp.variables(), _constraints(lp)
        model = _model(lp, variables, constraints)
        lp.solverModel = solve_model(model, options, last if isinstance(last, Solved) else None)
        result = lp.solverModel.result
        if self.msg:
            print(summary(result))

        _fill(result, variables, constraints)
        name = _STATUSES[result.status][_IS_PULP_4]
        if _IS_PULP_4:
            return self.buildStats(lp, pulp.LpSolveStatus[name], has_point(result), start=began)
        is_unproved = has_point(result) and result.status is not Status.OPTIMAL
        status = getattr(pulp, f"LpStatus{name}")
        lp.assignStatus(status, pulp.LpSolutionIntegerFeasible if is_unproved else None)
        return status


# `getSolver` and `listSolvers` read this list. PuLP chose its default when it was imported.
pulp.apis._all_solvers.append(GpuSimplex)


def _refuse_discrete(lp: pulp.LpProblem) -> None:
    if lp.isMIP():
        integer = next(variable for variable in lp.variables() if variable.cat == pulp.LpInteger)
        cause = f"variable {integer.name!r} is integer"
    elif lp.has_sos() if _IS_PULP_4 else lp.sos1 or lp.sos2:
        cause = "the model has special ordered sets"
    else:
        return
    raise pulp.PulpSolverError(
        f"{cause}, but gpusimplex solves only continuous LPs; "
        "GpuSimplex(mip=False) solves the relaxation"
    )


def _constraints(lp: pulp.LpProblem) -> list[Any]:
    """Early releases of PuLP 3 have a dict in place of the method."""
    return list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())


def _model(lp: pulp.LpProblem, variables: list[Any], constraints: list[Any]) -> SparseModel:
    # Variables cannot be keys, since `==` makes a constraint, and their names need not differ.
    places = {hash(variable): column for column, variable in enumerate(variables)}
    costs = np.zeros(len(variables))
    objective = lp.objective  # `LpProblem.solve` fills in an absent one, but `resolve` does not.
    for variable, cost in () if objective is None else objective.items():
        costs[places[hash(variable)]] = cost
    counts, columns, values = [], [], []
    for constraint in constraints:
        terms = constraint.items()
        counts.append(len(terms))
        columns += [places[hash(variable)] for variable, _ in terms]
        values += [value for _, value in terms]
    rows = np.repeat(np.arange(len(counts)), np.array(counts, np.intp))
    return SparseModel(
        c=costs,
        entries=Entries(rows, np.array(columns, np.intp), np.array(values, float)),
        row_bounds=bounds_of([(row.getLb(), row.getUb()) for row in constraints]),
        bounds=bounds_of([(variable.lowBound, variable.upBound) for variable in variables]),
        row_keys=[constraint.name or row for row, constraint in enumerate(constraints)],
        column_keys=[variable.name for variable in variables],
        maximize=lp.sense == pulp.LpMaximize,
        offset=0.0 if objective is None else objective.constant,
    )


def _fill(result: Result, variables: list[Any], constraints: list[Any]) -> None:
    """A slack is the right-hand side less the activity, as PuLP's default solver has it."""
    blank = 0.0 if has_point(result) else math.nan
    sides = np.array([-constraint.constant for constraint in constraints], float)
    for owners, attribute, values in (
        (variables, "varValue", result.x),
        (variables, "dj", result.reduced_costs),
        (constraints, "slack", sides - result.row_activity),
        (constraints, "pi", result.row_duals),
    ):
        for owner, value in zip(owners, (values + blank).tolist(), strict=True):
            setattr(owner, attribute, None if math.isnan(value) else value)
            # PuLP 4 ignores None for all but varValue, and would keep the last solve's number.
            if math.isnan(value) and getattr(owner, attribute) is not None:
                setattr(owner, attribute, value)
