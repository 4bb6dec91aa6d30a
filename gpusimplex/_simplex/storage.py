"""The `storage` option: the precision in which the host engine keeps A while it pivots."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gpusimplex._device.placement import placed, shareable, sweeps_of
from gpusimplex._model.arrays import entry, first, is_on_gpu
from gpusimplex._model.gpu_matrix import GpuMatrix
from gpusimplex._model.memory import require_dense_fits
from gpusimplex._model.options import Options
from gpusimplex._model.problem import (
    Problem,
    kept_matrix,
    matrix_of,
    replaced,
    resident_matrix,
    shape_of,
)

if TYPE_CHECKING:
    from gpusimplex._device.gpu import Gpu

_LARGEST_SINGLE = float(np.finfo(np.float32).max)


def unrounded(problem: Problem, options: Options) -> Problem | None:
    """The caller's own LP, if the engine pivots on a rounded copy and has to finish on that."""
    matrix = kept_matrix(problem)
    if isinstance(matrix, GpuMatrix) and matrix.is_rounded:
        return replaced(problem, A=matrix.on_host())
    is_rounded = options.storage == "float32" and resident_matrix(problem).dtype != np.float32
    return problem if is_rounded else None


def stored_on(problem: Problem, options: Options, gpu: Gpu | None) -> Problem:
    """`placed`, for many solves to share. Only the rounded copy of A is sent to a GPU."""
    if gpu is None or is_on_gpu(resident_matrix(problem)) or not unrounded(problem, options):
        return placed(problem, gpu, options.memory_limit)
    rounded = placed(converted(problem, options), gpu, options.memory_limit)
    return replaced(problem, A=GpuMatrix(resident_matrix(rounded), matrix_of(problem)))


def as_stored(problem: Problem, options: Options) -> Problem:
    """The same LP, converted now if that loses nothing. Raises ValueError if A does not fit."""
    if options.storage == "float64" or resident_matrix(problem).dtype == np.float32:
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
