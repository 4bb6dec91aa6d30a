"""The tableau, or dictionary: T = B^-1 N itself, with its updates delayed.

A pivot reads one row and one column and touches nothing of size m x n; some dozens of pivots are
then applied by one matrix product. B^-1 is there too, as the slacks' columns of T, negated.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._basis.explicit import Explicit, TightColumns, squared_column_lengths
from gpusimplex._basis.gram import Gram
from gpusimplex._basis.protocol import Look
from gpusimplex._device.matrix import Constraints
from gpusimplex._device.pivoting import delayed_matrices
from gpusimplex._device.pivoting.delayed import best_depth
from gpusimplex._device.pivoting.protocol import Combination, Line, nonzeros
from gpusimplex._device.products import blocks
from gpusimplex._model.arrays import Floats, Indices


class Tableau(Explicit):
    def __init__(self, constraints: Constraints, basic: Indices, nonbasic: Indices) -> None:
        super().__init__(constraints, basic, nonbasic)
        self._prepare()

    def _renumber(self, constraints: Constraints) -> None:
        super()._renumber(constraints)
        self._prepare()

    def _prepare(self) -> None:
        """Make what outlasts a rebuild, and depends only on the shape."""
        device, rows, columns = self.constraints.device, len(self.basic), len(self.nonbasic)
        self._matrices = delayed_matrices(device, max(rows, columns))
        self._row_gram = Gram(device, self._matrices, rows, columns)
        self._column_gram = Gram(device, self._matrices, columns, rows)

    @classmethod
    def bytes_needed(cls, rows: int, columns: int) -> int:
        shorter = min(rows, columns)
        return 8 * (rows * columns + shorter * (rows + columns)) + Gram.bytes_needed(rows, columns)

    def _adopt(self, inverse: TightColumns) -> None:
        vars(self).pop("_tableau", None)  # Two at once might not fit.
        stored = self._multiply_out(inverse, self.nonbasic)
        self._tableau = self._matrices.add(stored, best_depth(*stored.shape))
        self._is_slack_slot = (self.nonbasic >= self.constraints.columns).astype(np.float64)
        self.statistics.fill = max(self.statistics.fill, stored.size)

    def tight_columns(self) -> TightColumns:
        slots, tight = self._slack_slots()
        columns = self._tableau.settled().take(self.constraints.device.upload(slots), axis=1)
        return TightColumns(tight, -columns.T)

    def _slack_slots(self) -> tuple[Indices, Indices]:
        """The slots that hold slacks, and the rows of A that those belong to."""
        (slots,) = self._is_slack_slot.nonzero()
        return slots, self.nonbasic[slots] - self.constraints.columns

    def _replace(self, row: int, slot: int, pivot_row: Floats, pivot_column: Floats) -> None:
        self._tableau.pivot(row, slot, pivot_row, pivot_column)
        self._is_slack_slot[slot] = self.basic[row] >= self.constraints.columns
        self._row_gram.update(row, pivot_column, sign=1.0)
        self._column_gram.update(slot, pivot_row, sign=-1.0)

    def tableau_row(self, row: int) -> Floats:
        return self._read(self._tableau.row(row))

    def tableau_column(self, slot: int) -> Floats:
        return self._read(self._tableau.column(slot))

    def combine_rows(self, rows: Indices, weights: Floats) -> Floats:
        return self._read(self._tableau.combine_rows(rows, weights))

    def combine_columns(self, slots: Indices, weights: Floats) -> Floats:
        return self._read(self._tableau.combine_columns(slots, weights))

    def _read(self, line: Line) -> Floats:
        vector: Floats = self._matrices.read(line)[0]
        return vector

    def solve(self, vector: Floats) -> Floats:
        (slots, tight), (rows, loose) = self._slack_slots(), self.basic_slacks()
        solution = self.combine_columns(slots, -vector[tight])
        solution[rows] -= vector[loose]
        return solution

    def solve_transposed(self, vector: Floats) -> Floats:
        (slots, tight), (rows, loose) = self._slack_slots(), self.basic_slacks()
        (used,) = vector.nonzero()
        y = np.empty(len(vector))
        y[tight] = -self.combine_rows(used, vector[used])[slots]
        y[loose] = -vector[rows]
        return y

    def look_at_column(
        self, row: int, slot: int, pivot_row: Floats | None, also: Combination | None
    ) -> Look:
        tableau, gram = self._tableau, self._row_gram
        column = tableau.column(slot)
        combined = None if also is None else tableau.combine_columns(*also)
        if pivot_row is None:
            return Look(*self._matrices.read(column, None, combined))
        if gram.is_missed and gram.is_due(int(self._is_slack_slot.sum())):
            gram.build(self.tight_columns().columns, self.basic >= self.constraints.columns)
        edge = pivot_row * self._is_slack_slot
        own = float(self.basic[row] >= self.constraints.columns)
        return gram.look_up(row, edge.dot(edge) + own, column, combined) or self._with_own_part(
            column, tableau.combine_columns(*nonzeros(edge)), combined, row, own
        )

    def look_at_row(
        self, row: int, slot: int, pivot_column: Floats | None, also: Combination | None
    ) -> Look:
        tableau, gram = self._tableau, self._column_gram
        pivot_row = tableau.row(row)
        combined = None if also is None else tableau.combine_rows(*also)
        if pivot_column is None:
            return Look(*self._matrices.read(pivot_row, None, combined))
        if gram.is_missed and gram.is_due(len(self.basic)):
            gram.build(tableau.settled(), np.ones(len(self.nonbasic), bool))
        weight = pivot_column.dot(pivot_column) + 1.0
        return gram.look_up(slot, weight, pivot_row, combined) or self._with_own_part(
            pivot_row, tableau.combine_rows(*nonzeros(pivot_column)), combined, slot, 1.0
        )

    def _with_own_part(
        self, line: Line, products: Line, combined: Line | None, edge: int, own: float
    ) -> Look:
        """Read the lines, and add to an edge's weight the unit entry that is not in T."""
        line, products, combined = self._matrices.read(line, products, combined)
        products[edge] += own
        return Look(line, products, combined)

    def row_weights(self) -> Floats:
        device, tableau = self.constraints.device, self._tableau.settled()
        lengths, mask = device.xp.zeros(len(tableau)), device.upload(self._is_slack_slot)
        if not self.is_slack_basis():
            for block in blocks(device, *tableau.shape):
                lengths[block] = device.matvec(tableau[block] * tableau[block], mask)
        return device.download(lengths)[0] + self._unit_entries()

    def column_weights(self) -> Floats:
        return 1.0 + squared_column_lengths(self.constraints.device, self._tableau.settled())

    def has_cheap_weights(self, *, dual: bool) -> bool:
        return True
