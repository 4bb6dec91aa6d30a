"""Passes over the host's A that read it from memory once, where NumPy would take several.

Each has a compiled form in `_kernels/cpu/sweeps.hpp`, and does without it if there is none.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpusimplex._kernels.cpu import CompiledEngine, compiled_engine
from gpusimplex._model.arrays import Floats, Indices, Matrix, row_blocks

# Products of two factors and an entry must stay far from overflow.
_LARGEST_FACTOR = 2.0**200

# With no temporaries to keep in the cache, a piece need only be short enough to wait for.
_ENTRIES_IN_PLACE = 1 << 20


class Balance(NamedTuple):
    """Of the rows, or of the columns: their factors, and how many of their entries count."""

    factors: Floats
    counts: Floats


def both_products(matrix: Matrix, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """``matrix @ x`` and ``y @ matrix``, in float64."""
    x, y = np.ascontiguousarray(x, np.float64), np.ascontiguousarray(y, np.float64)
    assert (len(y), len(x)) == matrix.shape
    activities, combined = np.empty(len(y)), np.zeros(len(x))
    for part, rows in _pieces(matrix):
        if engine := compiled_engine():
            engine.both_products(*_raw(rows, *rows.shape, x, y[part], activities[part], combined))
        else:
            activities[part] = rows.dot(x)
            combined += y[part].dot(rows)
    return activities, combined


def balance_rows(
    matrix: Matrix, rows: Balance, columns: Balance, speck: float, pause: Callable[[], None]
) -> Floats:
    """Set the rows' factors to suit the columns', and return each column's magnitudes under them.

    First, entries no larger than `speck` are taken off both counts.
    """
    sums = np.zeros(matrix.shape[1])
    for part, piece in _pieces(matrix):
        pause()
        factors, counts = rows.factors[part], rows.counts[part]
        if engine := compiled_engine():
            engine.balance_rows(*_raw(piece, *piece.shape, speck, factors, counts, *columns, sums))
            continue
        magnitudes = np.abs(piece)
        if magnitudes.min(initial=np.inf) <= speck:
            specks = magnitudes <= speck
            counts -= specks.sum(axis=1)
            columns.counts[:] -= specks.sum(axis=0)
        factors[:] = balancing(counts, magnitudes.dot(columns.factors))
        sums += factors.dot(magnitudes)
    return sums


def balancing(counts: Floats, sums: Floats) -> Floats:
    """The factors that bring each mean to 1, and leave an empty row or column alone."""
    means = np.where(counts, sums / np.maximum(counts, 1), 1.0)
    factors: Floats = 1 / np.minimum(np.maximum(means, 1 / _LARGEST_FACTOR), _LARGEST_FACTOR)
    return factors


def take_block(
    matrix: Matrix, rows: Indices, columns: Indices, out: Floats, pause: Callable[[], None]
) -> None:
    """``out[:] = matrix[rows][:, columns]``, for rows that differ. No index is checked."""
    rows, columns = np.ascontiguousarray(rows, np.intp), np.ascontiguousarray(columns, np.intp)
    assert (len(rows), len(columns)) == out.shape
    engine, stride = _engine_for(matrix) and _engine_for(out), matrix.shape[1]
    for part in _parts(matrix, len(rows)):
        pause()
        piece = out[part]
        if engine:
            engine.take_block(*_raw(matrix, stride, rows[part], columns, piece, *piece.shape))
        else:
            chosen = matrix.take(rows[part], axis=0).astype(np.float64, copy=False)
            # In its default mode, `take` checks each index and fills a buffer: twice the time.
            chosen.take(columns, axis=1, out=piece, mode="clip")


def _engine_for(array: Matrix) -> CompiledEngine | None:
    """The compiled module, if it can read `array` in place."""
    return compiled_engine() if array.dtype == np.float64 and array.flags.c_contiguous else None


def _parts(matrix: Matrix, height: int) -> list[slice]:
    if _engine_for(matrix):
        return row_blocks(matrix[:height], _ENTRIES_IN_PLACE)
    return row_blocks(matrix[:height])


def _pieces(matrix: Matrix) -> Iterator[tuple[slice, Floats]]:
    for part in _parts(matrix, len(matrix)):
        yield part, np.ascontiguousarray(matrix[part], np.float64)


def _raw(*arguments: NDArray[Any] | float) -> list[float]:
    """With addresses in the place of arrays, which the caller must keep alive."""
    return [value.ctypes.data if isinstance(value, np.ndarray) else value for value in arguments]
