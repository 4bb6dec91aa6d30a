"""Which device holds a matrix."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from gpusimplex._device.numpy_device import NumpyDevice
from gpusimplex._device.protocol import Array, Device, no_pause
from gpusimplex._device.sparse_sweeps import SparseSweeps
from gpusimplex._device.sweeps import Sweeps
from gpusimplex._model.arrays import is_on_gpu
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
