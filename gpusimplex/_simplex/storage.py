"""The `storage` option: the precision in which the host engine keeps A while it pivots."""

from __future__ import annotations

import numpy as np

from gpusimplex._device.placement import shareable, sweeps_of
from gpusimplex._model.arrays import entry, first, is_on_gpu
from gpusimplex._model.memory import require_dense_fits
from gpusimplex._model.options import Options
from gpusimplex._model.problem import Problem, matrix_of, replaced, resident_matrix, shape_of

_LARGEST_SINGLE = float(np.finfo(np.float32).max)


def is_rounded(problem: Problem, options: Options) -> bool:
    """Whether the engine pivots on a rounded copy of A, and has to finish on A itself."""
    return options.storage == "float32" and resident_matrix(problem).dtype != np.float32


def as_stored(problem: Problem, options: Options) -> Problem:
    """The same LP, converted now if that loses nothing. Raises ValueError if A does not fit."""
    if not is_rounded(problem, options):
        return converted(problem, options)
    if sweeps_of(resident_matrix(problem)).largest_entry(np.inf) > _LARGEST_SINGLE:
        place = first(np.abs(problem.A) > _LARGEST_SINGLE)
        raise ValueError(
            f"{entry('A', place)} is {problem.A[place]}, which is too large for storage='float32'"
        )
    return problem


def converted(problem: Problem, options: Options) -> Problem:
    """With A converted where it is. It must have passed `as_stored`."""
    matrix = resident_matrix(problem)
    if matrix.dtype == options.storage:
        return problem
    if is_on_gpu(matrix):
        with matrix.device:
            return replaced(problem, A=shareable(matrix.astype(options.storage)))
    if options.storage == "float64" and isinstance(matrix, np.ndarray):
        require_dense_fits(shape_of(problem), options.memory_limit)
    with np.errstate(under="ignore"):
        return replaced(problem, A=matrix_of(problem).astype(options.storage))
