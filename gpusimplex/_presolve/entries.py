"""A matrix as presolve works on it: a list of its nonzeros, in no order.

Rows and columns are then alike, so a transpose is free and no step has to sort.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import Floats, Indices
from gpusimplex._model.matrices import AnyMatrix, as_sparse, is_full
from gpusimplex._model.sparse import SparseMatrix
from gpusimplex._verify.scaling import NEGLIGIBLE_ENTRY

Mask = NDArray[np.bool_]

# A batch's products are made this many terms at a time, so that the temporaries stay in cache.
_BLOCK_TERMS = 1 << 16

_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class Entries:
    """``A[rows[k], columns[k]] = values[k]``. No place comes twice, and no value is zero."""

    rows: Indices
    columns: Indices
    values: Floats
    shape: tuple[int, int]

    @staticmethod
    def of(matrix: AnyMatrix) -> Entries:
        """Without those that are only round-off, which a reduction would take at their word."""
        sparse = as_sparse(matrix)
        columns, sizes = sparse.indices.astype(np.intp), np.abs(sparse.values)
        entries = Entries(sparse.entry_rows(), columns, sparse.values, sparse.shape)
        is_negligible = sizes <= NEGLIGIBLE_ENTRY * min(1.0, sizes.max(initial=0.0))
        return entries.select(~is_negligible) if is_negligible.any() else entries

    def as_matrix(self) -> AnyMatrix:
        """In the form that suits an engine."""
        if not is_full(len(self.values), self.shape):
            return SparseMatrix.from_entries(self.rows, self.columns, self.values, self.shape)
        dense = np.zeros(self.shape)
        dense.reshape(-1)[self.rows * self.shape[1] + self.columns] = self.values
        dense.flags.writeable = False  # So that a problem shares it.
        return dense

    @cached_property
    def row_counts(self) -> Indices:
        return np.bincount(self.rows, minlength=self.shape[0])

    @cached_property
    def column_counts(self) -> Indices:
        return np.bincount(self.columns, minlength=self.shape[1])

    @property
    def T(self) -> Entries:
        return Entries(self.columns, self.rows, self.values, (self.shape[1], self.shape[0]))

    def select(self, chosen: Mask | Indices) -> Entries:
        """The matrix of the same shape that has only these entries."""
        places = chosen.nonzero()[0] if chosen.dtype == np.bool_ else chosen
        return Entries(self.rows[places], self.columns[places], self.values[places], self.shape)

    def take_rows(self, rows: Indices) -> Entries:
        """``A[rows]``, where no row is named twice."""
        numbers = np.full(self.shape[0], -1)
        numbers[rows] = np.arange(len(rows))
        renumbered = numbers[self.rows]
        (kept,) = (renumbered >= 0).nonzero()
        shape = (len(rows), self.shape[1])
        return Entries(renumbered[kept], self.columns[kept], self.values[kept], shape)

    def take_columns(self, columns: Indices) -> Entries:
        """``A[:, columns]``, where no column is named twice."""
        return self.T.take_rows(columns).T

    def row_sums(self, terms: Floats) -> Floats:
        """From one term for each entry."""
        return np.bincount(self.rows, terms, self.shape[0]).astype(np.float64, copy=False)

    def times(self, vectors: Floats) -> Floats:
        """``A @ vector`` for each vector along the leading axis."""
        if len(vectors) == 1:
            return self.row_sums(self.values * vectors[0][self.columns])[None]
        height, length = self.shape[0], 1 + _BLOCK_TERMS // max(1, len(self.values))
        places = (height * np.arange(min(length, len(vectors)))[:, None] + self.rows).ravel()
        products = np.empty((len(vectors), height))
        for first in range(0, len(vectors), length):
            terms = self.values * vectors[first : first + length].take(self.columns, axis=1)
            sums = np.bincount(places[: terms.size], terms.ravel(), len(terms) * height)
            products[first : first + length] = sums.reshape(len(terms), height)
        return products


def joined(shape: tuple[int, int], *parts: Entries) -> Entries:
    """The entries of all the parts, in one matrix."""
    lists = ((part.rows, part.columns, part.values) for part in parts)
    rows, columns, values = map(np.concatenate, zip(*lists, strict=True))
    return Entries(rows, columns, values, shape)


def one_of_each(groups: Indices, size: int, order: Indices) -> Indices:
    """The place of one member of each group: that which comes first in `order`."""
    ranks = np.full(size, len(order))
    np.minimum.at(ranks, groups[order], np.arange(len(order)))
    return order.take(ranks[ranks < len(order)])


def scrambled(count: int) -> Floats:
    """Distinct numbers from 0 to 1, far from sorted and the same each time."""
    return np.arange(count, dtype=np.float64) * _GOLDEN_RATIO % 1
