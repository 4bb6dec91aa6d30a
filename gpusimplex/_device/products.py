"""Some rows or columns of a device's matrix: their copy, and their weighted sum in float64.

Indices are on the host, so choosing between a gather and a full pass never waits for the device.
"""

from __future__ import annotations

from gpusimplex._device.protocol import Array, Device
from gpusimplex._model.arrays import Indices

# A gathered row is read, written and read again, so gathering pays below this share of the rows.
_FEW_ROWS = 0.4

# A gathered column wastes most of each cache line that it touches.
_FEW_COLUMNS = 0.08


def combine_rows(device: Device, matrix: Array, rows: Indices, weights: Array) -> Array:
    """``weights @ matrix[rows]``, for rows that differ."""
    xp, places = device.xp, device.upload(rows)
    if len(rows) > _FEW_ROWS * len(matrix) and matrix.dtype == xp.float64:
        return device.vecmat(_spread(device, weights, places, len(matrix)), matrix)
    total = xp.zeros(matrix.shape[1])
    for block in blocks(device, len(rows), matrix.shape[1]):
        gathered = matrix.take(places[block], axis=0)
        total += device.vecmat(weights[block], gathered.astype(xp.float64, copy=False))
    return total


def combine_columns(device: Device, matrix: Array, columns: Indices, weights: Array) -> Array:
    """``matrix[:, columns] @ weights``, for columns that differ."""
    xp, places = device.xp, device.upload(columns)
    if len(columns) <= max(1, _FEW_COLUMNS * matrix.shape[1]):
        return device.matvec(matrix.take(places, axis=1).astype(xp.float64, copy=False), weights)
    vector = _spread(device, weights, places, matrix.shape[1])
    if matrix.dtype == xp.float64:
        return device.matvec(matrix, vector)
    total = xp.empty(len(matrix))
    for block in blocks(device, *matrix.shape):
        total[block] = device.matvec(matrix[block].astype(xp.float64), vector)
    return total


def submatrix(device: Device, matrix: Array, rows: Indices, columns: Indices) -> Array:
    """A copy of these rows and columns, in rising order, or `matrix` itself if they are all."""
    if matrix.shape == (len(rows), len(columns)):
        return matrix
    if not matrix.flags.c_contiguous and matrix.flags.f_contiguous:
        return submatrix(device, matrix.T, columns, rows).T
    if len(columns) == matrix.shape[1]:
        return matrix.take(device.upload(rows), axis=0)
    if len(rows) == len(matrix):
        return matrix.take(device.upload(columns), axis=1)
    down, across = device.upload(rows), device.upload(columns)
    part = device.xp.empty((len(rows), len(columns)), matrix.dtype)
    for block in blocks(device, len(rows), matrix.shape[1]):
        part[block] = matrix.take(down[block], axis=0).take(across, axis=1)
    return part


def download_numbers(device: Device, *numbers: Array) -> list[float]:
    """Results of sums and other reductions, for one wait. They divide by zero as NumPy's do."""
    return [vector[0] for vector in device.download(*(number.reshape(1) for number in numbers))]


def blocks(device: Device, rows: int, columns: int) -> list[slice]:
    """Slices that cover the rows of a matrix in pieces small enough to copy."""
    height = max(1, device.block_entries // max(1, columns))
    return [slice(top, top + height) for top in range(0, rows, height)]


def _spread(device: Device, values: Array, places: Array, length: int) -> Array:
    vector = device.xp.zeros(length)
    vector[places] = values
    return vector
