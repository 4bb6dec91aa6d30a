"""Sparse Bartels-Golub, with the singletons rotated out of the bump first (Reid 1982).

A column with one entry in the bump can be the pivot at its top left, and a row with one can be the
pivot at its bottom right. Either leaves a smaller bump, at no cost in arithmetic or fill, and with
no regard for the pivot's size. If permutations alone can restore the triangle, no eta is made.
"""

from __future__ import annotations

from collections.abc import Iterable

from gpusimplex._basis.factors.sparse import Line
from gpusimplex._basis.sparse_bartels_golub import Bump, Pivots, SparseBartelsGolub


class Reid(SparseBartelsGolub):
    def _triangulate(self, bump: Bump) -> Pivots:
        # Turned about its other diagonal, a bump is still upper Hessenberg, and rows are columns.
        leading, bump = _rotate_columns_out(bump, self.upper.columns)
        trailing, turned = _rotate_columns_out(_turned(bump), self.upper.rows)
        late, bump = _rotate_columns_out(_turned(turned), self.upper.columns)
        last = [(row, column) for column, row in reversed(trailing)]
        return leading + late + super()._triangulate(bump) + last


def _turned(bump: Bump) -> Bump:
    return Bump(bump.columns[::-1], bump.rows[::-1])


def _rotate_columns_out(bump: Bump, columns: list[Line]) -> tuple[Pivots, Bump]:
    """The column singletons, in the order in which they leave, and the bump that remains."""
    singletons: Pivots = []
    rest, kept = Bump(bump.rows[:1], []), set(bump.rows[:1])
    # Rotating one out can only make singletons to its right, so one pass finds them all.
    for row, column in zip(bump.rows[1:], bump.columns, strict=False):
        if kept.isdisjoint(columns[column]):
            singletons.append((row, column))
        else:
            kept.add(row)
            rest.rows.append(row)
            rest.columns.append(column)
    rest.columns.append(bump.columns[-1])

    # The last column has no entry under the diagonal. When it goes, its neighbour is the last.
    while len(rest.rows) > 1 and _is_only(rest.rows[-1], kept, columns[rest.columns[-1]]):
        kept.remove(rest.rows[-1])
        singletons.append((rest.rows.pop(), rest.columns.pop()))
    return singletons, rest


def _is_only(row: int, rows: set[int], column: Iterable[int]) -> bool:
    return rows.intersection(column) == {row}
