"""Which device holds a matrix, and how the matrix of a Problem gets to a GPU."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from gpusimplex._device.numpy_device import NumpyDevice
from gpusimplex._device.protocol import Array, Device, no_pause
from gpusimplex._device.sparse_sweeps import SparseSweeps
from gpusimplex._device.sweeps import Sweeps
from gpusimplex._model.arrays import Matrix, is_on_gpu
from gpusimplex._model.gpu_matrix import GpuMatrix
from gpusimplex._model.matrices import are_equal, as_dense
from gpusimplex._model.problem import (
    Problem,
    matrix_of,
    replaced,
    resident_matrix,
    shape_of,
)
from gpusimplex._model.sparse import SparseMatrix

if TYPE_CHECKING:
    from gpusimplex._device.gpu import Gpu


def device_for(gpu: Gpu | None) -> Device:
    """A new device of the protocol on `gpu`, or on the CPU."""
    if gpu is None:
        return NumpyDevice()
    from gpusimplex._device.cupy_device import CupyDevice

    return CupyDevice(gpu)


def gpu_of(matrix: Array) -> Gpu | None:
    """The GPU that holds `matrix`, if any."""
    if not is_on_gpu(matrix):
        return None
    from gpusimplex._device.gpu import open_gpu

    return open_gpu(matrix.device.id)


def device_of(matrix: Array, pause: Callable[[], None] = no_pause) -> Device:
    """A new device of the protocol where `matrix` is."""
    device = device_for(gpu_of(matrix))
    device.pause = pause
    return device


def sweeps_of(matrix: Array, pause: Callable[[], None] = no_pause) -> Sweeps:
    """The passes over a matrix of any kind, made where it is."""
    if isinstance(matrix, SparseMatrix):
        return SparseSweeps(matrix)
    return device_of(matrix, pause).sweeps(matrix)


def shareable(matrix: Array) -> Array:
    """A new matrix of either device in the form that a Problem takes over with no copy."""
    if is_on_gpu(matrix):
        return GpuMatrix(matrix)
    matrix.flags.writeable = False
    return matrix


def placed(problem: Problem, gpu: Gpu | None, memory_limit: int | None = None) -> Problem:
    """`problem` with its matrix on `gpu`, or on the host. One that is there already is not moved.

    A GPU holds only dense matrices, and `memory_limit` bounds the dense form of a sparse one.
    """
    if gpu_of(resident_matrix(problem)) is gpu:
        return problem
    host = matrix_of(problem)
    if gpu is None:
        return replaced(problem, A=host)
    with gpu.activate():
        return replaced(problem, A=GpuMatrix(gpu.put(as_dense(host, memory_limit)), host))


class GpuCopy:
    """Places problem after problem whose matrices are the same, or only gain rows and columns.

    No entry crosses the bus twice. The copy is in the precision that `storage` names.
    """

    def __init__(self, storage: str = "float64") -> None:
        self._storage = storage
        self._matrix: GpuMatrix | None = None

    def drop_unless_of(self, problem: Problem) -> None:
        """Before placing a problem whose matrix may be another one altogether."""
        if self._matrix and not are_equal(self._matrix.on_host(), matrix_of(problem)):
            self._matrix = None

    def placed(self, problem: Problem, gpu: Gpu | None, memory_limit: int | None) -> Problem:
        """As the function of that name. A solve on the CPU leaves the copy where it is."""
        if gpu is None or gpu_of(resident_matrix(problem)) is gpu:
            return problem
        host = matrix_of(problem)
        if self._matrix is None or gpu_of(self._matrix.array) is not gpu:
            with gpu.activate():
                self._matrix = GpuMatrix(gpu.put(self._stored(as_dense(host, memory_limit))), host)
        height, width = self._matrix.shape
        if shape_of(problem) != (height, width):
            dense = as_dense(host, memory_limit)
            for axis, piece in ((1, dense[:height, width:]), (0, dense[height:])):
                if piece.shape[axis]:
                    self._matrix = self._matrix.joined(self._stored(piece), axis)
        self._matrix = GpuMatrix(self._matrix.array, host)
        return replaced(problem, A=self._matrix)

    def _stored(self, matrix: Matrix) -> Matrix:
        with np.errstate(under="ignore"):
            return matrix.astype(self._storage, copy=False)
