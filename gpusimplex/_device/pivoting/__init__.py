"""What a pivot does to the inverse or the tableau: in NumPy, or in a few kernels on a GPU.

A pivot looks at the device twice, with the host's ratio test between. On a GPU a look is one upload
at most, some launches and one download, all through buffers that are made once. An update waits on
the host, and goes up with the next look.
"""

from __future__ import annotations

from gpusimplex._device.matrix import Constraints
from gpusimplex._device.pivoting.delayed import HostDelayedMatrices
from gpusimplex._device.pivoting.inverse import HostInverseColumns
from gpusimplex._device.pivoting.protocol import DelayedMatrices, InverseColumns
from gpusimplex._device.protocol import Array, Device


def delayed_matrices(device: Device, longest: int) -> DelayedMatrices:
    """An empty group, for matrices with no side longer than `longest`."""
    if device.gpu is None:
        return HostDelayedMatrices(device)
    from gpusimplex._device.pivoting.cuda_delayed import CudaDelayedMatrices

    return CudaDelayedMatrices(device.gpu, longest)


def inverse_columns(constraints: Constraints, columns: Array) -> InverseColumns:
    """A copy of `columns`, with room for as many as a basis of `constraints` can have."""
    device = constraints.device
    room = device.xp.zeros((min(constraints.rows, constraints.columns), constraints.rows))
    room[: len(columns)] = columns
    if device.gpu is None:
        return HostInverseColumns(constraints, room, len(columns))
    from gpusimplex._device.pivoting.cuda_inverse import CudaInverseColumns

    return CudaInverseColumns(device.gpu, constraints, room, len(columns))
