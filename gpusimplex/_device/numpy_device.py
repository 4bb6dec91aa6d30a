"""The device that every machine has."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gpusimplex._device import compiled
from gpusimplex._device.block_cholesky import BlockCholesky, lower_products
from gpusimplex._device.block_lu import BlockLU
from gpusimplex._device.protocol import LU, Array, Factors, no_pause
from gpusimplex._device.sweeps import Sweeps
from gpusimplex._model import memory
from gpusimplex._model.arrays import Floats

if TYPE_CHECKING:
    from gpusimplex._device.gpu import Gpu

# NumPy cannot add a product to a matrix in place, so it goes through a tile that stays in cache.
_TILE_ENTRIES = 1 << 17
_TILE_COLUMNS = 1 << 12

# BLAS repacks both factors for each tile, which a long product repays only in larger tiles.
_LONG_PRODUCT = 256
_LONG_TILE_ENTRIES = 1 << 19

# From this order on, our own LU is as quick as LAPACK, and it can be stopped half way.
_LEAST_FOR_BLOCKS = 700


class NumpyDevice:
    """Arrays stay where they are, so a transfer costs nothing."""

    name = "cpu"
    gpu: Gpu | None = None
    xp: Any = np
    block_entries = 1 << 16

    def __init__(self) -> None:
        self.pause: Callable[[], None] = no_pause

    # NumPy's own functions, since a Python call around each would be a tenth of a pivot's time.
    upload: Any = staticmethod(np.asarray)
    matvec: Any = staticmethod(np.dot)
    vecmat: Any = staticmethod(np.dot)

    def activate(self) -> contextlib.AbstractContextManager[object]:
        return contextlib.nullcontext()

    def allowed_bytes(self, limit: int | None, wanted: int) -> int:
        return memory.allowed_bytes(limit, wanted)

    def download(self, *vectors: Array) -> Sequence[Floats]:
        return vectors

    def sweeps(self, matrix: Array) -> Sweeps:
        return compiled.CompiledSweeps(self, matrix)

    def take_block(self, matrix: Array, rows: Array, columns: Array, out: Array) -> None:
        compiled.take_block(matrix, rows, columns, out, self.pause)

    def subtract_product(self, matrix: Array, lefts: Array, rights: Array) -> None:
        if not (matrix.size and len(lefts)):
            return
        rows, columns = matrix.shape
        entries = _LONG_TILE_ENTRIES if len(lefts) > _LONG_PRODUCT else _TILE_ENTRIES
        width = min(columns, max(_TILE_COLUMNS, entries // rows))
        height = min(rows, entries // width)
        scratch = np.empty(height * width)
        for top in range(0, rows, height):
            left = lefts[:, top : top + height].T
            for start in range(0, columns, width):
                self.pause()
                tile = matrix[top : top + height, start : start + width]
                product = scratch[: tile.size].reshape(tile.shape)
                tile -= np.matmul(left, rights[:, start : start + width], out=product)

    def invert(self, matrix: Array) -> Array:
        try:
            if len(matrix) < _LEAST_FOR_BLOCKS:
                return np.linalg.inv(matrix)
            return BlockLU(matrix, self.pause, is_hasty=False).solve(np.eye(len(matrix)))
        except np.linalg.LinAlgError:
            return np.full_like(matrix, np.nan)

    def lu(self, matrix: Array, *, is_hasty: bool) -> LU:
        # The factors may outlive the solve whose `pause` this now is.
        return BlockLU(matrix, lambda: self.pause(), is_hasty=is_hasty, overwrite=True)

    def row_products(self, rows: Array) -> Array:
        return lower_products(rows, self.pause)

    def cholesky(self, matrix: Array) -> Factors:
        return BlockCholesky(matrix, self.pause)
