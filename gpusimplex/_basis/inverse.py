"""The explicit inverse, with the rank-one update

    B^-1  -=  outer(eta, B^-1[row]),    eta = (T[:, slot] - e_row) / pivot.

Only the columns of the tight rows are kept, so it is never larger than A, and neither a solve nor
pricing does any work for a row whose slack is basic.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._basis.explicit import Explicit, TightColumns, squared_column_lengths
from gpusimplex._basis.protocol import Look
from gpusimplex._device.pivoting import inverse_columns
from gpusimplex._device.pivoting.protocol import (
    NO_RENEWAL,
    Combination,
    Renewal,
    RightSide,
    nonzeros,
)
from gpusimplex._model.arrays import Floats, Indices

_LEAST_WIDTH = 256  # Narrower matrix products run far below full speed.


class Inverse(Explicit):
    """The device holds the tight rows' columns, and the host adds what the unit columns give."""

    @classmethod
    def bytes_needed(cls, rows: int, columns: int) -> int:
        return 8 * min(rows, columns) * (3 * rows + 2 * min(rows, columns))

    def _adopt(self, inverse: TightColumns) -> None:
        self._tight = inverse.tight.copy()
        self._columns = inverse_columns(self.constraints, inverse.columns)
        self._count_fill()

    def tight_columns(self) -> TightColumns:
        return TightColumns(self._tight, self._columns.settled())

    def _replace(self, row: int, slot: int, pivot_row: Floats, pivot_column: Floats) -> None:
        renewal = self._follow_slacks(self.nonbasic.item(slot), self.basic.item(row))
        # The row is cleared and written anew, so that a large pivot cancels nothing.
        eta = pivot_column / pivot_column[row]
        eta[row] = -1.0 / pivot_column[row]
        self._columns.update(row, eta, self.inverse_row(row, pivot_row)[self._tight], renewal)

    def _follow_slacks(self, entering: int, leaving: int) -> Renewal:
        """A slack that enters gives up its column, and one that leaves gets one.

        A new column starts as zeros: its one entry was in the pivot's row, which is cleared.
        """
        tight, first_slack = self._tight, self.constraints.columns
        if entering < first_slack:
            if leaving < first_slack:
                return NO_RENEWAL
            self._tight = np.append(tight, leaving - first_slack)
            self._count_fill()
            return Renewal(len(tight))
        place = int((tight == entering - first_slack).argmax())
        if leaving >= first_slack:
            tight[place] = leaving - first_slack
            return Renewal(place)
        tight[place], self._tight = tight[-1], tight[:-1]
        return Renewal(place, source=len(tight) - 1)

    def _count_fill(self) -> None:
        self.statistics.fill = max(self.statistics.fill, len(self._tight) * len(self.basic))

    def solve(self, vector: Floats) -> Floats:
        return self._solve(vector)[0]

    def solve_transposed(self, vector: Floats) -> Floats:
        rows, loose = self.basic_slacks()
        y = np.empty(len(vector))
        y[self._tight], y[loose] = self._columns.solve_transposed(vector), -vector[rows]
        return y

    def tableau_column(self, slot: int) -> Floats:
        return self._solve(self.nonbasic.item(slot))[0]

    def combine_columns(self, slots: Indices, weights: Floats) -> Floats:
        return self._solve(Combination(self.nonbasic[slots], weights))[0]

    def look_at_column(
        self, row: int, slot: int, pivot_row: Floats | None, also: Combination | None
    ) -> Look:
        sides: list[RightSide] = [self.nonbasic.item(slot)]
        if pivot_row is not None:
            sides.append(self.inverse_row(row, pivot_row))
        if also is not None:
            sides.append(Combination(self.nonbasic[also.places], also.weights))
        solved = self._solve(*sides)
        products = None if pivot_row is None else solved[1]
        return Look(solved[0], products, None if also is None else solved[-1])

    def _solve(self, *sides: RightSide) -> list[Floats]:
        (rows, loose), solutions = self.basic_slacks(), []
        for vector, solution in self._columns.solve(self._tight, sides):
            solution[rows] -= vector[loose]
            solutions.append(solution)
        return solutions

    def combine_rows(self, rows: Indices, weights: Floats) -> Floats:
        return self._price(Combination(rows, weights))[0]

    def look_at_row(
        self, row: int, slot: int, pivot_column: Floats | None, also: Combination | None
    ) -> Look:
        combinations = [Combination(np.array([row]), np.ones(1))]
        if pivot_column is not None:
            combinations.append(nonzeros(pivot_column))
        if also is not None:
            combinations.append(also)
        priced, products = self._price(*combinations), None
        if pivot_column is not None:
            products = priced[1]
            products[slot] += 1.0
        return Look(priced[0], products, None if also is None else priced[-1])

    def _price(self, *combinations: Combination) -> list[Floats]:
        """Each combination of the tableau's rows."""
        lines = []
        for priced, tight_y in self._columns.price(self._tight, self.basic, combinations):
            everything = np.concatenate([priced, np.empty(len(self.basic))])
            everything[len(priced) + self._tight] = -tight_y
            lines.append(everything[self.nonbasic])
        return lines

    def row_weights(self) -> Floats:
        lengths = squared_column_lengths(self.constraints.device, self._columns.settled())
        return lengths + self._unit_entries()

    def has_cheap_weights(self, *, dual: bool) -> bool:
        return dual

    def column_weights(self) -> Floats:
        device, inverse = self.constraints.device, self.tight_columns()
        weights = np.ones(len(self.nonbasic))
        # The tableau is formed a few columns at a time, since it may not fit.
        width = max(_LEAST_WIDTH, device.block_entries // max(1, len(self.basic)))
        for start in range(0, len(weights), width):
            part = self._multiply_out(inverse, self.nonbasic[start : start + width])
            weights[start : start + width] += squared_column_lengths(device, part)
        return weights
