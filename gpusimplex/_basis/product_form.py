"""The product form of the inverse (Dantzig and Orchard-Hays 1954).

A pivot multiplies B on the right by the identity with T[:, slot] in the pivot's column, so it adds
that one column eta to a file, and nothing that is already there ever changes. Reinversion starts a
new, short file: the columns of a sparse L and U, each as an eta.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._basis.factors.etas import ColumnEtas
from gpusimplex._basis.factors.factor import numpy_work, significant
from gpusimplex._basis.factors.markowitz import SparseLU
from gpusimplex._basis.factors.product import LARGE_GROWTH, Product
from gpusimplex._model.arrays import Floats, Indices, largest

_CALLS_PER_ETA = 6  # To file one.

# Reinversion holds B's entries in dicts, and a full file is some times their number.
_BYTES_PER_ENTRY, _BYTES_PER_LINE = 300, 2000


class ProductForm(Product):
    etas: ColumnEtas  # One for each pivot since the reinversion.

    @classmethod
    def bytes_needed(cls, rows: int, columns: int) -> int:
        """If every entry fills in."""
        return rows * (_BYTES_PER_ENTRY * min(rows, columns) + _BYTES_PER_LINE)

    def _decompose(self) -> int:
        factors = SparseLU(self)
        diagonal = _Diagonal(factors)
        upper = _upper_etas(factors, diagonal)
        self.etas = ColumnEtas()
        self.factors = [factors.lower, upper, diagonal, self.etas]
        return factors.work + numpy_work(_CALLS_PER_ETA * len(upper), 0) + upper.work

    def _update(self, row: int, slot: int, pivot_column: Floats) -> bool:
        places, pivot = significant(pivot_column), pivot_column.item(row)
        others = places[places != row]
        self.etas.append_arrays(row, others, pivot_column[others], pivot)
        self.statistics.etas += 1
        return max(1.0, largest(pivot_column)) > LARGE_GROWTH * min(1.0, abs(pivot))


class _Diagonal:
    """The pivots of a reinversion, one in each row and column. Slacks need no eta but this."""

    def __init__(self, factors: SparseLU) -> None:
        self.size = len(factors.pivot_rows)
        self.work = numpy_work(2, self.size)
        self.rows: Indices = np.empty(self.size, np.intp)  # By column, like the values.
        self.rows[factors.pivot_columns] = factors.pivot_rows
        pivots = factors.upper.where(factors.upper.rows == self.rows[factors.upper.columns])
        self.values = np.empty(self.size)
        self.values[pivots.columns] = pivots.values

    def solve(self, vector: Floats) -> Floats:
        return vector[self.rows] / self.values

    def solve_transposed(self, vector: Floats) -> Floats:
        vector[self.rows] = vector / self.values
        return vector


def _upper_etas(factors: SparseLU, diagonal: _Diagonal) -> ColumnEtas:
    """The columns of U, last first, each divided by its pivot."""
    above = factors.upper.where(factors.upper.rows != diagonal.rows[factors.upper.columns])
    rows, columns, values = above.where(above.columns.argsort(kind="stable"))
    values /= diagonal.values[columns]
    starts = columns.searchsorted(np.arange(diagonal.size + 1)).tolist()
    etas = ColumnEtas()
    for row, column in zip(factors.pivot_rows[::-1], factors.pivot_columns[::-1], strict=True):
        if starts[column] < starts[column + 1]:
            part = slice(starts[column], starts[column + 1])
            etas.append_arrays(row, rows[part], values[part])
    return etas
