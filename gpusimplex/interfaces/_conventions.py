"""The conventions that other tools expect of a solver, where they differ from our own."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import INFINITE_BOUND
from gpusimplex._model.basis import Basis
from gpusimplex._model.problem import Problem
from gpusimplex._model.result import Result
from gpusimplex._model.status import Status
from gpusimplex._solve.single import check_and_solve

# A Python float would be rounded to the type of the array that it is compared with.
_INFINITE = np.float64(INFINITE_BOUND)


def solve_or_stop(
    problem: Problem,
    start: Basis | None,
    options: Mapping[str, Any],
    callback: Callable[[Any], None] | None = None,
) -> Result:
    """Ctrl-C is raised, since a loop written for another solver would not look for its status."""
    result = check_and_solve(problem, start, options, callback)
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    return result


def attainable(lower: NDArray[Any], upper: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """A lower bound of infinity is an error to `Problem`, but elsewhere merely infeasible."""
    beyond = (lower >= _INFINITE) | (upper <= -_INFINITE)
    if not beyond.any():
        return lower, upper
    return np.where(beyond, 1.0, lower), np.where(beyond, 0.0, upper)
