"""The explicit inverse, with the rank-one update

    B^-1  -=  outer(eta, B^-1[row]),    eta = (T[:, slot] - e_row) / pivot.

Only the columns of the tight rows are kept, so it is never larger than A, and neither a solve nor
pricing does any work for a row whose slack is basic.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._basis.explicit import Explicit, TightColumns, squared_column_lengths
from gpusimplex._device.delayed import DelayedStack, best_depth
from gpusimplex._device.protocol import Array
from gpusimplex._model.arrays import Floats, Indices

_LEAST_WIDTH = 256  # Narrower matrix products run far below full speed.


class Inverse(Explicit):
    """Each method queues all its work on the device, and then downloads once."""

    @classmethod
    def bytes_needed(cls, rows: int, columns: int) -> int:
        return 8 * min(rows, columns) * (3 * rows + 2 * min(rows, columns))

    def _adopt(self, inverse: TightColumns) -> None:
        device, rows = self.constraints.device, self.constraints.rows
        capacity = min(rows, self.constraints.columns)
        depth = best_depth(capacity, rows) if device.delays_updates else 1
        self._tight = inverse.tight.copy()
        self._columns = DelayedStack(device, inverse.columns, capacity, depth)
        self._count_fill()

    def tight_columns(self) -> TightColumns:
        return TightColumns(self._tight, self._columns.settled())

    def _replace(self, row: int, slot: int, pivot_row: Floats, pivot_column: Floats) -> None:
        entering, leaving = (
            variable - self.constraints.columns
            for variable in (self.nonbasic[slot], self.basic[row])
        )
        if entering >= 0:
            place = int((self._tight == entering).argmax())
            self._columns.remove(place)
            self._tight[place] = self._tight[-1]
            self._tight = self._tight[:-1]

        # The row is cleared and written anew, so that a large pivot cancels nothing.
        eta = pivot_column / pivot_column[row]
        eta[row] = -1.0 / pivot_column[row]
        device_eta = self.constraints.device.upload(eta)
        multipliers = self._columns.column(row)
        self._columns.clear_column(row)
        self._columns.subtract_outer(multipliers, device_eta)

        if leaving >= 0:
            self._columns.push(device_eta)
            self._tight = np.append(self._tight, leaving)
            self._count_fill()

    def _count_fill(self) -> None:
        self.statistics.fill = max(self.statistics.fill, len(self._tight) * len(self.basic))

    def solve(self, vector: Floats) -> Floats:
        (tight_part,) = self.constraints.device.download(self._queue_solve(vector))
        return self._solution(tight_part, vector)

    def solve_transposed(self, vector: Floats) -> Floats:
        device = self.constraints.device
        rows, loose = self.basic_slacks()
        y = np.empty(len(vector))
        y[self._tight] = device.download(self._columns.matvec(device.upload(vector)))[0]
        y[loose] = -vector[rows]
        return y

    def combine_columns(self, slots: Indices, weights: Floats) -> Floats:
        device = self.constraints.device
        vector = self.constraints.queue_times(self.nonbasic[slots], weights)
        tight_part = self._columns.vecmat(vector.take(device.upload(self._tight)))
        return self._solution(*device.download(tight_part, vector))

    def column_and_products(self, row: int, slot: int, pivot_row: Floats) -> tuple[Floats, Floats]:
        column, edge = (
            self.constraints.column(self.nonbasic[slot]),
            self.inverse_row(row, pivot_row),
        )
        solved = self.constraints.device.download(
            self._queue_solve(column), self._queue_solve(edge)
        )
        return self._solution(solved[0], column), self._solution(solved[1], edge)

    def _queue_solve(self, vector: Floats) -> Array:
        return self._columns.vecmat(self.constraints.device.upload(vector[self._tight]))

    def _solution(self, tight_part: Floats, vector: Floats) -> Floats:
        """Add what the unit columns of B^-1 give."""
        rows, loose = self.basic_slacks()
        tight_part[rows] -= vector[loose]
        return tight_part

    def tableau_row(self, row: int) -> Floats:
        return self._over_slots(*self.constraints.device.download(*self._queue_row(row)))

    def combine_rows(self, rows: Indices, weights: Floats) -> Floats:
        vector = np.zeros(len(self.basic))
        vector[rows] = weights
        return self._over_slots(*self.constraints.device.download(*self._queue_rows(vector)))

    def row_and_products(self, row: int, slot: int, pivot_column: Floats) -> tuple[Floats, Floats]:
        parts = self.constraints.device.download(
            *self._queue_row(row), *self._queue_rows(pivot_column)
        )
        products = self._over_slots(*parts[2:])
        products[slot] += 1.0
        return self._over_slots(*parts[:2]), products

    def _queue_row(self, row: int) -> tuple[Array, Array]:
        return self._queue_price(self._columns.column(row), np.array([row]), np.ones(1))

    def _queue_rows(self, vector: Floats) -> tuple[Array, Array]:
        (rows,) = vector.nonzero()
        multipliers = self._columns.matvec(self.constraints.device.upload(vector))
        return self._queue_price(multipliers, rows, vector[rows])

    def _queue_price(self, tight_y: Array, rows: Indices, weights: Floats) -> tuple[Array, Array]:
        """``y @ A`` and ``y[tight]``, for ``y = weights @ B^-1[rows]``."""
        device = self.constraints.device
        owners = self.basic[rows] - self.constraints.columns
        slack = owners >= 0
        y = device.xp.concatenate([tight_y, device.upload(-weights[slack])])
        priced_rows = np.concatenate([self._tight, owners[slack]])
        return self.constraints.queue_price(priced_rows, y), tight_y

    def _over_slots(self, priced: Floats, tight_y: Floats) -> Floats:
        everything = np.concatenate([priced, np.empty(len(self.basic))])
        everything[len(priced) + self._tight] = -tight_y
        return everything[self.nonbasic]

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
