"""The `storage` option: the precision in which the host engine keeps A."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusimplex._model.arrays import entry, first
from gpusimplex._model.memory import require_dense_fits
from gpusimplex._model.options import Options
from gpusimplex._model.problem import Problem, shape_of


def as_stored(problem: Problem, options: Options) -> Problem:
    """The LP that is solved and verified. Under "float32", a float64 A is rounded."""
    if problem.A.dtype == options.storage:
        return problem
    if options.storage == "float64":
        require_dense_fits(shape_of(problem), options.memory_limit)
    try:
        with np.errstate(over="raise", under="ignore"):
            matrix = problem.A.astype(options.storage)
    except FloatingPointError:
        place = first(np.abs(problem.A) > np.finfo(np.float32).max)
        raise ValueError(
            f"{entry('A', place)} is {problem.A[place]}, which is too large for storage='float32'"
        ) from None
    matrix.flags.writeable = False  # So that the problem shares it.
    return replace(problem, A=matrix)
