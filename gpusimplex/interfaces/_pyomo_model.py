"""A Pyomo model as an LP.

Pyomo's own compiler calls a constraint with no variable left in it infeasible unless it holds to
the last bit. Here every such verdict is left to the solver and its tolerance.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InvalidConstraintError, InvalidExpressionError
from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.block import BlockData
from pyomo.network import Port
from pyomo.repn import util
from pyomo.repn.linear import LinearRepnVisitor

from gpusimplex.interfaces._sparse_model import Entries, SparseModel, bounds_of

_ORDER = util.FileDeterminism_to_SortComponents(util.FileDeterminism.ORDERED)
_UNDERSTOOD = {
    *(pyo.Block, pyo.Constraint, pyo.Var, pyo.Param, pyo.Expression, pyo.Set, pyo.RangeSet),
    *(pyo.Objective, pyo.Suffix, pyo.ExternalFunction, Port),
}


class Compiled(NamedTuple):
    """The LP, with what is behind each of its rows and its first columns."""

    lp: SparseModel
    constraints: list[Any]
    variables: list[Any]
    has_objective: bool


class _Row(NamedTuple):
    constraint: Any
    body: Any
    bounds: tuple[float, float]


def compile_model(model: Any, keep_fixed: bool = False) -> Compiled:
    """Fixed variables become constants, or with `keep_fixed`, columns wherever they are linear."""
    _refuse_unknown_components(model)
    variables: dict[int, Any] = {}
    with PauseGC():  # The walk makes a great many small objects.
        objective = _objective(model)
        rows = list(_rows(model))
        walk = _walker(variables)
        costs = _linear(walk(0 if objective is None else objective.expr), objective)
        sums = [_linear(walk(row.body), row.constraint) for row in rows]
        if keep_fixed:
            with _unfixed(fixed_variables(model)):
                whole = list(map(_walker(variables), (row.body for row in rows)))
            sums = [
                old if new.nonlinear is not None else new
                for old, new in zip(sums, whole, strict=True)
            ]
    used = {key for each in (costs, *sums) for key in each.linear}
    columns = sorted((variables[key] for key in variables if key in used), key=lambda v: v.fixed)
    needed = [pair for pair in zip(rows, sums, strict=True) if not _always_holds(*pair)]
    maximize = objective is not None and objective.sense == pyo.maximize
    return Compiled(
        _sparse_model(costs, maximize, needed, columns),
        [row.constraint for row, _ in needed],
        [variable for variable in columns if not variable.fixed],
        objective is not None,
    )


def fixed_variables(model: Any) -> list[Any]:
    return [variable for variable in model.component_data_objects(pyo.Var) if variable.fixed]


def _sparse_model(
    costs: Any, maximize: bool, rows: list[tuple[_Row, Any]], variables: list[Any]
) -> SparseModel:
    places = {id(variable): column for column, variable in enumerate(variables)}
    bounds = list(map(_column_bounds, variables))
    columns: list[int] = []
    counts, values, row_bounds = [], [], []
    for row, terms in rows:
        linear, constant = terms.linear, float(terms.constant)
        if not linear:  # As a fixed column, the constant shows the solver the row's size.
            places[id(row.constraint)] = len(places)
            bounds.append((constant, constant))
            linear, constant = {id(row.constraint): 1.0}, 0.0
        counts.append(len(linear))
        columns += map(places.__getitem__, linear)
        values += linear.values()
        row_bounds.append((row.bounds[0] - constant, row.bounds[1] - constant))
    entry_rows = np.repeat(np.arange(len(counts)), np.array(counts, np.intp))
    return SparseModel(
        c=np.array([costs.linear.get(key, 0.0) for key in places], float),
        entries=Entries(entry_rows, np.array(columns, np.intp), np.array(values, float)),
        row_bounds=bounds_of(row_bounds),
        bounds=bounds_of(bounds),
        row_keys=[id(row.constraint) for row, _ in rows],
        column_keys=list(places),
        maximize=maximize,
        offset=float(costs.constant),
    )


def _column_bounds(variable: Any) -> Any:
    if variable.fixed:
        return variable.value, variable.value
    if not variable.is_continuous():
        raise IncompatibleModelError(
            f"variable {variable.name!r} is integer, but gpusimplex solves only continuous "
            "LPs; TransformationFactory('core.relax_integer_vars') gives the relaxation"
        )
    return variable.bounds


def _always_holds(row: _Row, terms: Any) -> bool:
    lower, upper = row.bounds
    if not terms.linear:
        return lower <= float(terms.constant) <= upper
    return (lower, upper) == (-np.inf, np.inf)


def _rows(model: Any) -> Iterator[_Row]:
    for constraint in model.component_data_objects(pyo.Constraint, active=True, sort=_ORDER):
        _ = constraint.expr  # One that is kept as a template is built by this.
        lower, body, upper = constraint.to_bounded_expression()
        lower = -np.inf if lower is None else float(pyo.value(lower))
        upper = np.inf if upper is None else float(pyo.value(upper))
        yield _Row(constraint, body, (lower, upper))


def _objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True, sort=_ORDER))
    if len(objectives) > 1:
        names = ", ".join(objective.name for objective in objectives)
        raise IncompatibleModelError(f"only one objective may be active, not all of {names}")
    return objectives[0] if objectives else None


def _walker(variables: dict[int, Any]) -> Any:
    """A function from an expression to its terms. It adds the variables it meets, by their id."""
    return LinearRepnVisitor({}, var_recorder=util.VarRecorder(variables, _ORDER)).walk_expression


def _linear(terms: Any, owner: Any) -> Any:
    if terms.nonlinear is not None:
        is_row = owner.ctype is pyo.Constraint
        error = InvalidConstraintError if is_row else InvalidExpressionError
        raise error(f"{owner.name!r} has nonlinear terms, but gpusimplex solves only LPs")
    return terms


@contextlib.contextmanager
def _unfixed(variables: list[Any]) -> Iterator[None]:
    try:
        for variable in variables:
            variable.fixed = False
        yield
    finally:
        for variable in variables:
            variable.fixed = True


def _refuse_unknown_components(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise IncompatibleModelError(
            "gpusimplex solves the models of pyomo.environ, such as a ConcreteModel, "
            "and not those of pyomo.kernel"
        )
    _, unknown = util.categorize_valid_components(model, active=True, valid=set(_UNDERSTOOD))
    for kind, components in unknown.items():
        raise ValueError(
            f"{components[0].name!r} is an active {kind.__name__}, but gpusimplex solves only LPs"
        )
