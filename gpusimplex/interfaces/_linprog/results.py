"""Our results with SciPy's fields, signs and status codes."""

from __future__ import annotations

from typing import Any

import numpy as np

from gpusimplex._model.arrays import Floats
from gpusimplex._model.basis import holding_bounds
from gpusimplex._model.result import BatchResult, Result
from gpusimplex._model.status import Status
from gpusimplex.interfaces._linprog.arguments import GeneralForm
from gpusimplex.interfaces._linprog.scipy_types import Record, record_type

_ENDINGS = {
    Status.OPTIMAL: (0, "Optimization terminated successfully."),
    Status.INFEASIBLE: (2, "The problem is infeasible."),
    Status.UNBOUNDED: (3, "The problem is unbounded."),
    Status.ITERATION_LIMIT: (1, "Iteration limit reached."),
    Status.TIME_LIMIT: (1, "Time limit reached."),
    Status.NUMERICAL_ERROR: (4, "Numerical difficulties encountered."),
    Status.INTERRUPTED: (1, "The batch was interrupted."),
    Status.INVALID: (4, "Invalid input for linprog: a value is inf, nan, or None."),
}

_NUMBERS = ("fun", "x", "slack", "con", "ineqlin", "eqlin", "lower", "upper", "below", "above")

# SciPy reports these for an LP too.
_UNUSED = {"crossover_nit": 0, "mip_node_count": 0, "mip_dual_bound": 0.0, "mip_gap": 0.0}


def single_result(form: GeneralForm, result: Result) -> Record:
    """Every number is None unless the LP is optimal."""
    status, message = _ENDINGS[result.status]
    numbers = dict.fromkeys(_NUMBERS) if status else _numbers(form, result)
    return _laid_out(numbers, status, message, result)


def batch_result(form: GeneralForm, results: BatchResult) -> Record:
    """Every field has a leading axis, and an LP's numbers are NaN unless it is optimal."""
    codes, messages = zip(*(_ENDINGS[status] for status in Status), strict=True)
    status = np.array(codes)[results.status]
    with np.errstate(invalid="ignore"):  # Bad data may subtract infinities.
        numbers = _numbers(form, results)
    failed = np.flatnonzero(status)
    for array in numbers.values():
        array[failed] = np.nan
    return _laid_out(numbers, status, np.array(messages, object)[results.status], results)


def snapshot(
    form: GeneralForm, x: Floats, iterations: int, phase: int, *, is_optimal: bool
) -> Record:
    """What a callback is given."""
    room = form.arrays["row_upper"] - form.arrays["A"] @ x
    return record_type()(
        message=_ENDINGS[Status.OPTIMAL][1] if is_optimal else "",
        success=is_optimal,
        status=0,
        fun=float(form.arrays["c"] @ x),
        x=x,
        nit=iterations,
        slack=room[: form.inequalities],
        con=room[form.inequalities :],
        phase=phase,
        complete=is_optimal,
    )


def _numbers(form: GeneralForm, result: Result | BatchResult) -> dict[str, Any]:
    lower, upper, split = form.arrays["lower"], form.arrays["upper"], form.inequalities
    room = form.arrays["row_upper"] - result.row_activity
    slopes = result.reduced_costs
    on_lower, on_upper = holding_bounds(result.basis.columns, slopes, lower, upper)
    return {
        "fun": result.objective,
        "x": result.x,
        "slack": room[..., :split],
        "con": room[..., split:],
        "ineqlin": result.row_duals[..., :split],
        "eqlin": result.row_duals[..., split:],
        "lower": np.where(on_lower, slopes, 0.0),
        "upper": np.where(on_upper, slopes, 0.0),
        "below": result.x - lower,
        "above": upper - result.x,
    }


def _laid_out(
    numbers: dict[str, Any], status: Any, message: Any, result: Result | BatchResult
) -> Record:
    record = record_type()
    return record(
        message=message,
        success=status == 0,
        status=status,
        fun=numbers["fun"],
        x=numbers["x"],
        nit=result.iterations,
        slack=numbers["slack"],
        con=numbers["con"],
        lower=record(residual=numbers["below"], marginals=numbers["lower"]),
        upper=record(residual=numbers["above"], marginals=numbers["upper"]),
        eqlin=record(residual=numbers["con"], marginals=numbers["eqlin"]),
        ineqlin=record(residual=numbers["slack"], marginals=numbers["ineqlin"]),
        basis=result.basis,
        **_UNUSED,
    )
