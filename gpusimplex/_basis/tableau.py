"""The tableau, or dictionary: T = B^-1 N itself, with its updates delayed.

A pivot reads one row and one column and touches nothing of size m x n; some dozens of pivots are
then applied by one matrix product. B^-1 is there too, as the slacks' columns of T, negated.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._basis.explicit import Explicit, TightColumns, squared_column_lengths
from gpusimplex._basis.gram import Gram
from gpusimplex._device.delayed import DelayedMatrix, best_depth
from gpusimplex._device.matrix import Constraints
from gpusimplex._device.products import blocks
from gpusimplex._device.protocol import Array
from gpusimplex._model.arrays import Floats, Indices


class Tableau(Explicit):
    def __init__(self, constraints: Constraints, basic: Indices, nonbasic: Indices) -> None:
        super().__init__(constraints, basic, nonbasic)
        self._forget_grams()

    def grow(self, constraints: Constraints) -> None:
        super().grow(constraints)
        self._forget_grams()

    def _forget_grams(self) -> None:
        device, rows, columns = self.constraints.device, len(self.basic), len(self.nonbasic)
        self._row_gram, self._column_gram = Gram(device, rows, columns), Gram(device, columns, rows)

    @classmethod
    def bytes_needed(cls, rows: int, columns: int) -> int:
        shorter = min(rows, columns)
        return 8 * (rows * columns + shorter * (rows + columns)) + Gram.bytes_needed(rows, columns)

    def _adopt(self, inverse: TightColumns) -> None:
        vars(self).pop("_tableau", None)  # Two at once might not fit.
        stored = self._multiply_out(inverse, self.nonbasic)
        self._tableau = DelayedMatrix(self.constraints.device, stored, best_depth(*stored.shape))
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
        return self.constraints.device.download(self._tableau.row(row))[0]

    def tableau_column(self, slot: int) -> Floats:
        return self.constraints.device.download(self._tableau.column(slot))[0]

    def combine_rows(self, rows: Indices, weights: Floats) -> Floats:
        device = self.constraints.device
        return device.download(self._tableau.combine_rows(rows, device.upload(weights)))[0]

    def combine_columns(self, slots: Indices, weights: Floats) -> Floats:
        device = self.constraints.device
        return device.download(self._tableau.combine_columns(slots, device.upload(weights)))[0]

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

    def column_and_products(self, row: int, slot: int, pivot_row: Floats) -> tuple[Floats, Floats]:
        device, gram = self.constraints.device, self._row_gram
        edge = pivot_row * self._is_slack_slot
        own = float(self.basic[row] >= self.constraints.columns)
        if gram.is_missed and gram.is_due(int(self._is_slack_slot.sum())):
            gram.build(self.tight_columns().columns, self.basic >= self.constraints.columns)
        column = self._tableau.column(slot)
        if found := gram.look_up(row, edge.dot(edge) + own, column):
            return found
        (slots,) = edge.nonzero()
        products = self._tableau.combine_columns(slots, device.upload(edge[slots]))
        return self._with_own_part(column, products, row, own)

    def row_and_products(self, row: int, slot: int, pivot_column: Floats) -> tuple[Floats, Floats]:
        device, gram = self.constraints.device, self._column_gram
        if gram.is_missed and gram.is_due(len(self.basic)):
            gram.build(self._tableau.settled(), np.ones(len(self.nonbasic), bool))
        pivot_row = self._tableau.row(row)
        if found := gram.look_up(slot, pivot_column.dot(pivot_column) + 1.0, pivot_row):
            return found
        (rows,) = pivot_column.nonzero()
        products = self._tableau.combine_rows(rows, device.upload(pivot_column[rows]))
        return self._with_own_part(pivot_row, products, slot, 1.0)

    def _with_own_part(
        self, line: Array, products: Array, index: int, own: float
    ) -> tuple[Floats, Floats]:
        """Add to an edge's weight the unit entry that is not in T."""
        host_line, host_products = self.constraints.device.download(line, products)
        host_products[index] += own
        return host_line, host_products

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
