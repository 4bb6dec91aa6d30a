"""Gauss-Jordan elimination on the device, which finds out the dependent columns of a basis.

Only the *core* of a basis can be singular: its structural columns, in the *tight* rows, which are
those whose slack is not basic.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._device.matrix import Constraints
from gpusimplex._device.pivoting import delayed_matrices
from gpusimplex._device.pivoting.delayed import best_depth
from gpusimplex._device.protocol import Array, Device
from gpusimplex._model.arrays import Indices

# A column is dependent if no more than this share of it is left once the others are taken out.
# Each further repair of one basis is harsher, and the last leaves only slacks.
_DEPENDENT = (1e-10, 1e-7, 1e-4, np.inf)


def _eliminate(device: Device, block: Array, threshold: float) -> tuple[list[int], list[int]]:
    """Pivot on each column in turn, at its largest entry among the rows that are left.

    Returns the rows and the columns of the pivots, and overwrites the block.
    """
    if not block.size:
        return [], []
    # A row in small units is no less independent for that.
    (largest,) = device.download(abs(block).max(axis=1))
    block /= device.upload(np.where(largest > 0, largest, 1.0)).reshape(len(block), 1)
    (sizes,) = device.download(abs(block).max(axis=0))
    matrices = delayed_matrices(device, max(block.shape))
    matrix = matrices.add(block, best_depth(*block.shape))
    unused = np.ones(len(block))
    rows: list[int] = []
    columns: list[int] = []
    for column in sizes.nonzero()[0].tolist():
        if len(rows) == len(block):
            break
        device.pause()
        (entries,) = matrices.read(matrix.column(column))
        candidates = np.abs(entries) * unused
        row = int(candidates.argmax())
        if candidates[row] > threshold * sizes[column]:
            matrix.pivot(row, column, matrices.read(matrix.row(row))[0], entries)
            unused[row] = 0.0
            rows.append(row)
            columns.append(column)
    return rows, columns


def independent_basis(
    constraints: Constraints, wanted: Indices, severity: int = 0, negligible: float = 0.0
) -> Indices:
    """A basis of as many `wanted` variables as are independent, with slacks for the rest.

    Entries up to `negligible` are taken for zeros.
    """
    columns = wanted[wanted < constraints.columns]
    slacks = constraints.columns + np.arange(constraints.rows)
    tight = np.setdiff1d(slacks, wanted) - constraints.columns
    core = constraints.queue_block(tight, columns)
    if negligible:
        core *= abs(core) > negligible
    threshold = _DEPENDENT[min(severity, len(_DEPENDENT) - 1)]
    pivot_rows, pivot_columns = _eliminate(constraints.device, core, threshold)
    return np.concatenate([columns[pivot_columns], np.delete(slacks, tight[pivot_rows])])


def repair(constraints: Constraints, basic: Indices, nonbasic: Indices, severity: int) -> None:
    """Swap dependent columns for slacks, in place. All other variables keep their places."""
    sound = independent_basis(constraints, basic, severity)
    rows, slots = ~np.isin(basic, sound), np.isin(nonbasic, sound)
    basic[rows], nonbasic[slots] = nonbasic[slots], basic[rows]
