"""Passes over a matrix that is kept without its zeros."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gpusimplex._device.compensated import split_products
from gpusimplex._device.sweeps import Entries, Sweeps
from gpusimplex._model.arrays import Floats, Indices, row_blocks
from gpusimplex._model.sparse import SparseMatrix

# Exact products take a dozen temporaries, so they are made this many at a time.
_BLOCK_TERMS = 1 << 16


class SparseSweeps(Sweeps):
    def __init__(self, matrix: SparseMatrix) -> None:
        self._matrix = matrix

    @cached_property
    def _magnitudes(self) -> SparseMatrix:
        return abs(self._matrix)

    def times(self, x: Floats) -> Floats:
        return self._matrix @ x

    def combine(self, y: Floats) -> Floats:
        return y @ self._matrix

    def magnitudes_times(self, x: Floats) -> Floats:
        return self._magnitudes @ x

    def combine_magnitudes(self, y: Floats) -> Floats:
        return y @ self._magnitudes

    def count_above(self, size: float) -> tuple[Floats, Floats]:
        counted = self._magnitudes.with_values((self._magnitudes.values > size).astype(float))
        return counted.row_counts().astype(float), counted.column_counts().astype(float)

    def count_nonzeros(self) -> int:
        return self._matrix.nonzeros

    def entries(self, rows: Indices, columns: Indices) -> Iterator[Entries]:
        part = self._matrix.take_rows(rows).take_columns(columns)
        yield Entries(rows[part.entry_rows()], columns[part.indices], part.values)

    def split_sums(
        self, rows: Indices, columns: Indices, weights: Floats, terms: Floats, axis: int
    ) -> tuple[Floats, Floats]:
        part = self._matrix.take_rows(rows).take_columns(columns)
        places, (high, low) = (part.entry_rows(), part.indices), np.zeros((2, len(terms)))
        for block in row_blocks(part.values, max(_BLOCK_TERMS, len(terms))):
            sums, values = places[1 - axis][block], part.values[block].astype(float, copy=False)
            pieces = split_products(values, weights[places[axis][block]], terms[sums])
            for total, piece in zip((high, low), pieces, strict=True):
                total += np.bincount(sums, piece, len(terms))
        return high, low

    def largest_entry(self, ceiling: float) -> float:
        return min(ceiling, float(self._magnitudes.values.max(initial=0.0)))
