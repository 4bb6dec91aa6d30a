"""Sparse LU, with at most one row eta for each pivot (Forrest and Tomlin 1972).

The spike and the row that shares its place on the diagonal both go last. That row alone then lies
under the diagonal, and the rows above it clear it:

    x x x x        x x x s        No other row changes, so U gains nothing but the spike, and the
    . x x x   ->   . x x s        multipliers make up one row eta. But the pivots are U's own
    . . x x        . . x s        diagonal whatever its size, so nothing bounds the multipliers.
    . . . x        . x x s
"""

from __future__ import annotations

from gpusimplex._basis.factors.etas import RowEtas
from gpusimplex._basis.factors.product import LARGE_GROWTH
from gpusimplex._basis.factors.sparse import eliminate_entry
from gpusimplex._basis.factors.sparse_upper import SparseSpikedLU
from gpusimplex._model.arrays import Floats


class ForrestTomlin(SparseSpikedLU[RowEtas]):
    eta_file = RowEtas

    def _update(self, row: int, slot: int, pivot_column: Floats) -> bool:
        return super()._update(row, slot, pivot_column) or self._growth > LARGE_GROWTH

    def _absorb(self, column: int, spike: Floats) -> None:
        upper, rows, columns = self.upper, self.upper.pivot_rows, self.upper.pivot_columns
        upper.replace_column(column, spike)
        first = columns.index(column)
        row = rows.pop(first)
        del columns[first]

        line = upper.take_row(row)
        multipliers = {
            source: eliminate_entry(line, upper.rows[source], place)
            for source, place in zip(rows[first:], columns[first:], strict=True)
            if place in line
        }
        self.etas.append(row, multipliers)
        self._growth = max(map(abs, multipliers.values()), default=0.0)
        upper.put_row(row, line, column)
        rows.append(row)
        columns.append(column)
