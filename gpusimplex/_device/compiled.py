"""The NumPy device's passes that read A from memory once, where NumPy would take several.

They are in `_kernels/cpu/sweeps.hpp`. Without the compiled module, NumPy's serve.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusimplex._device.dense_sweeps import DenseSweeps
from gpusimplex._device.sweeps import Balance
from gpusimplex._kernels.cpu import CompiledEngine, compiled_engine
from gpusimplex._model.arrays import Floats, Indices, Matrix, row_blocks

# With no temporaries to keep in the cache, a piece need only be short enough to wait for.
_ENTRIES_IN_PLACE = 1 << 20


class CompiledSweeps(DenseSweeps):
    def both_products(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if not (engine := compiled_engine()):
            return super().both_products(x, y)
        x, y = np.ascontiguousarray(x, np.float64), np.ascontiguousarray(y, np.float64)
        assert (len(y), len(x)) == self._matrix.shape
        activities, combined = np.empty(len(y)), np.zeros(len(x))
        for part, rows in _pieces(self._matrix):
            engine.both_products(*_raw(rows, *rows.shape, x, y[part], activities[part], combined))
        return activities, combined

    def balance_rows(self, rows: Balance, columns: Balance, negligible: float) -> Floats:
        if not (engine := compiled_engine()):
            return super().balance_rows(rows, columns, negligible)
        sums = np.zeros(self._matrix.shape[1])
        for part, piece in _pieces(self._matrix):
            self._device.pause()
            own = rows.factors[part], rows.counts[part]
            engine.balance_rows(*_raw(piece, *piece.shape, negligible, *own, *columns, sums))
        return sums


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
