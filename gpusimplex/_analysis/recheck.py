"""Make sure that an optimum belongs to the problem that it is given with."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusimplex._model.basis import check_start
from gpusimplex._model.options import Options
from gpusimplex._model.problem import Problem, shape_of
from gpusimplex._model.result import Result
from gpusimplex._model.status import Status
from gpusimplex._verify.scaling import natural_scaling
from gpusimplex._verify.verification import Claim, verify

# The solve may have measured in slightly other units, and must not be overruled for that.
_LEEWAY = 10.0


def rechecked(problem: Problem, result: Result) -> Result:
    """`result`, with its numbers worked out again from `problem`."""
    rows, columns = shape_of(problem)
    if (len(result.row_duals), len(result.x)) != (rows, columns):
        raise ValueError(
            f"result has {len(result.row_duals)} rows and {len(result.x)} columns, "
            f"but problem has {rows} and {columns}"
        )
    check_start(result.basis, rows, columns, name="result.basis")
    states = np.concatenate([result.basis.columns, result.basis.rows])
    duals = -result.row_duals if problem.maximize else result.row_duals
    claim, options = Claim(Status.OPTIMAL, states, result.x, duals), _tolerances_of(result)
    units = natural_scaling(problem.A)
    checked = verify(problem, claim, units, options, result.iterations, result.device)
    if checked.status is not Status.OPTIMAL:
        raise ValueError(
            "result is not an optimum of this problem; solve the problem as it now stands"
        )
    return checked


def _tolerances_of(result: Result) -> Options:
    """A result does not record its tolerances, but its residuals show if they were loose."""
    usual, residuals = Options(), result.residuals
    return replace(
        usual,
        primal_tolerance=_LEEWAY * max(usual.primal_tolerance, residuals.primal, residuals.gap),
        dual_tolerance=_LEEWAY * max(usual.dual_tolerance, residuals.dual),
    )
