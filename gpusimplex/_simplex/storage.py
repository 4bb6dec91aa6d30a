"""The `storage` option: the precision in which the host engine keeps A."""

from __future__ import annotations

import contextlib

import numpy as np

from gpusimplex._model.arrays import entry, first, is_on_gpu
from gpusimplex._model.gpu_matrix import GpuMatrix, require_finite_on_gpu
from gpusimplex._model.memory import require_dense_fits
from gpusimplex._model.options import Options
from gpusimplex._model.problem import Problem, matrix_of, replaced, resident_matrix, shape_of


def as_stored(problem: Problem, options: Options) -> Problem:
    """The LP that is solved and verified. Under "float32", a float64 A is rounded where it is."""
    matrix = resident_matrix(problem)
    if matrix.dtype == options.storage:
        return problem
    if is_on_gpu(matrix):
        with matrix.device, contextlib.suppress(ValueError):  # The host will name the entry.
            require_finite_on_gpu("A", stored := matrix.astype(options.storage))
            return replaced(problem, A=GpuMatrix(stored))
    elif options.storage == "float64" and isinstance(matrix, np.ndarray):
        require_dense_fits(shape_of(problem), options.memory_limit)
    try:
        with np.errstate(over="raise", under="ignore"):
            return replaced(problem, A=matrix_of(problem).astype(options.storage))
    except FloatingPointError:
        place = first(np.abs(problem.A) > np.finfo(np.float32).max)
        raise ValueError(
            f"{entry('A', place)} is {problem.A[place]}, which is too large for storage='float32'"
        ) from None
