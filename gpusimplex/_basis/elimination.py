"""Gauss-Jordan elimination on the host, which finds out the dependent columns of a basis.

Only the *core* of a basis can be singular: its structural columns, in the *tight* rows, which are
those whose slack is not basic.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gpusimplex._device.delayed import DelayedMatrix, best_depth
from gpusimplex._device.matrix import Constraints
from gpusimplex._device.numpy_device import NumpyDevice
from gpusimplex._model.arrays import Floats, Indices

# A column is dependent if no more than this share of it is left once the others are taken out.
# Each further repair of one basis is harsher, and the last leaves only slacks.
_DEPENDENT = (1e-10, 1e-7, 1e-4, np.inf)


def _eliminate(
    block: Floats, threshold: float, pause: Callable[[], None]
) -> tuple[list[int], list[int]]:
    """Pivot on each column in turn, at its largest entry among the rows that are left.

    Returns the rows and the columns of the pivots, and overwrites the block.
    """
    sizes = np.maximum(block.max(axis=0, initial=0.0), -block.min(axis=0, initial=0.0))
    matrix = DelayedMatrix(NumpyDevice(), block, best_depth(*block.shape))
    unused = np.ones(len(block))
    rows: list[int] = []
    columns: list[int] = []
    for column in sizes.nonzero()[0].tolist():
        if len(rows) == len(block):
            break
        pause()
        entries = matrix.column(column)
        candidates = np.abs(entries) * unused
        row = int(candidates.argmax())
        if candidates[row] > threshold * sizes[column]:
            matrix.pivot(row, column, matrix.row(row), entries)
            unused[row] = 0.0
            rows.append(row)
            columns.append(column)
    return rows, columns


def independent_basis(
    constraints: Constraints, wanted: Indices, severity: int = 0, speck: float = 0.0
) -> Indices:
    """A basis of as many `wanted` variables as are independent, with slacks for the rest.

    Entries up to `speck` are taken for zeros.
    """
    columns = wanted[wanted < constraints.columns]
    slacks = constraints.columns + np.arange(constraints.rows)
    tight = np.setdiff1d(slacks, wanted) - constraints.columns
    core = constraints.block(tight, columns)
    if speck:
        core[np.abs(core) <= speck] = 0.0
    # A row in small units is no less independent for that.
    largest = np.abs(core).max(axis=1, initial=0.0, keepdims=True)
    np.divide(core, largest, out=core, where=largest > 0)
    threshold = _DEPENDENT[min(severity, len(_DEPENDENT) - 1)]
    pivot_rows, pivot_columns = _eliminate(core, threshold, constraints.device.pause)
    return np.concatenate([columns[pivot_columns], np.delete(slacks, tight[pivot_rows])])


def repair(constraints: Constraints, basic: Indices, nonbasic: Indices, severity: int) -> None:
    """Swap dependent columns for slacks, in place. All other variables keep their places."""
    sound = independent_basis(constraints, basic, severity)
    rows, slots = ~np.isin(basic, sound), np.isin(nonbasic, sound)
    basic[rows], nonbasic[slots] = nonbasic[slots], basic[rows]
