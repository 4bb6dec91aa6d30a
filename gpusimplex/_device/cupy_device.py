"""The device protocol on a GPU: cuBLAS for products."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusimplex._device.cupy_factors import CupyCholesky, CupyLU
from gpusimplex._device.dense_sweeps import DenseSweeps
from gpusimplex._device.gpu import Gpu
from gpusimplex._device.products import blocks
from gpusimplex._device.protocol import LU, Array, Factors, no_pause
from gpusimplex._device.sweeps import Sweeps
from gpusimplex._model.arrays import Floats


class CupyDevice:
    """cuBLAS and kernels ignore strides, so whatever reaches them is made contiguous here."""

    block_entries = 1 << 22  # Long enough to hide the launches that fill it.

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self.gpu: Gpu | None = gpu
        self.name = gpu.name
        self.xp = gpu.cupy
        self.pause: Callable[[], None] = no_pause

    def activate(self) -> AbstractContextManager[object]:
        return self._gpu.activate()

    def allowed_bytes(self, limit: int | None, wanted: int) -> int:
        return min(wanted, self._gpu.free_bytes(), wanted if limit is None else limit)

    def upload(self, array: NDArray[Any], /) -> Array:
        return self._gpu.put(array)

    def download(self, *vectors: Array) -> Sequence[Floats]:
        if len(vectors) == 1:
            return [vectors[0].get()]
        joined, ends = self.xp.concatenate(vectors).get(), accumulate(map(len, vectors), initial=0)
        return [joined[start:end] for start, end in pairwise(ends)]

    def matvec(self, matrix: Array, vector: Array, /) -> Array:
        return self._gemv("N", matrix, vector, matrix.shape[0])

    def vecmat(self, vector: Array, matrix: Array, /) -> Array:
        return self._gemv("T", matrix, vector, matrix.shape[1])

    def _gemv(self, transpose: str, matrix: Array, vector: Array, length: int) -> Array:
        if not matrix.size:  # cuBLAS would refuse it, or leave the product unwritten.
            return self.xp.zeros(length, matrix.dtype)
        product = self.xp.empty(length, matrix.dtype)
        self._gpu.cublas.gemv(
            transpose, 1.0, matrix, self.xp.ascontiguousarray(vector), 0.0, product
        )
        return product

    def sweeps(self, matrix: Array) -> Sweeps:
        return DenseSweeps(self, matrix)

    def take_block(self, matrix: Array, rows: Array, columns: Array, out: Array) -> None:
        for part in blocks(self, len(rows), matrix.shape[1]):
            self.pause()
            out[part] = matrix.take(rows[part], axis=0).take(columns, axis=1)

    def subtract_product(self, matrix: Array, lefts: Array, rights: Array) -> None:
        if not (matrix.size and len(lefts)):
            return
        lefts, rights = self.xp.ascontiguousarray(lefts), self.xp.ascontiguousarray(rights)
        self._gpu.cublas.gemm("T", "N", lefts, rights, out=matrix, alpha=-1.0, beta=1.0)

    def invert(self, matrix: Array) -> Array:
        try:
            return self.xp.linalg.inv(matrix)
        except np.linalg.LinAlgError:  # Only if the caller has asked CuPy to raise it.
            return self.xp.full(matrix.shape, np.nan)

    def lu(self, matrix: Array, *, is_hasty: bool) -> LU:
        self.pause()
        return CupyLU(matrix)

    def row_products(self, rows: Array) -> Array:
        # With no `out`, CuPy would make one in Fortran order, and copy `rows` to suit it.
        products = self.xp.zeros((len(rows), len(rows)), rows.dtype)
        return self._gpu.cublas.syrk("N", rows, out=products, lower=True)

    def cholesky(self, matrix: Array) -> Factors:
        self.pause()
        return CupyCholesky(matrix)
