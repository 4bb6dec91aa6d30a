"""Sparse LU, with single-entry etas from the Hessenberg bump (Reid 1982, after Bartels and Golub).

The *bump* is the square on U's diagonal that runs from the spike's column down to its last nonzero.
With the spike moved to the bump's last column it is upper Hessenberg, and only there is anything
eliminated: between neighbouring rows, with the larger entry as the pivot, and never for a zero.
"""

from __future__ import annotations

from typing import NamedTuple

from gpusimplex._basis.factors.etas import SingleEtas
from gpusimplex._basis.factors.sparse import eliminate_entry
from gpusimplex._basis.factors.sparse_upper import SparseSpikedLU
from gpusimplex._model.arrays import Floats


class Bump(NamedTuple):
    """An upper Hessenberg block. ``rows[k + 1]`` has a nonzero in ``columns[k]``."""

    rows: list[int]
    columns: list[int]


Pivots = list[tuple[int, int]]  # Rows and columns, down the diagonal.


class SparseBartelsGolub(SparseSpikedLU[SingleEtas]):
    eta_file = SingleEtas

    def _absorb(self, column: int, spike: Floats) -> None:
        self.upper.replace_column(column, spike)
        rows, columns = self.upper.pivot_rows, self.upper.pivot_columns
        first, last = columns.index(column), len(rows) - 1
        spike_rows = self.upper.columns[column]
        while last > first and rows[last] not in spike_rows:
            last -= 1
        span = slice(first, last + 1)
        bump = Bump(rows[span], [*columns[first + 1 : last + 1], column])
        rows[span], columns[span] = zip(*self._triangulate(bump), strict=True)

    def _triangulate(self, bump: Bump) -> Pivots:
        """Carry down whichever of each two rows was not the pivot."""
        upper, pivots = self.upper, []
        carried_row = bump.rows[0]
        carried = upper.take_row(carried_row)
        for row, column in zip(bump.rows[1:], bump.columns, strict=False):
            if column in carried:
                if abs(carried[column]) > abs(upper.rows[row][column]):
                    upper.put_row(carried_row, carried, column)
                    row, carried_row, carried = carried_row, row, upper.take_row(row)
                multiplier = eliminate_entry(carried, upper.rows[row], column)
                self.etas.append(carried_row, row, multiplier)
            pivots.append((row, column))
        upper.put_row(carried_row, carried, bump.columns[-1])
        return [*pivots, (carried_row, bump.columns[-1])]
