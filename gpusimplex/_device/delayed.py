"""A matrix whose rank-one updates wait, so that one matrix product can apply many:

    matrix = stored - lefts.T @ rights

One update alone is bound by memory, and many together by arithmetic, which is ten times faster.
Meanwhile a row or column costs one thin product.
"""

from __future__ import annotations

import math

from gpusimplex._device.products import combine_columns, combine_rows
from gpusimplex._device.protocol import Array, Device
from gpusimplex._model.arrays import Floats, Indices

# Applying the updates costs about this many times as much, for each entry, as reading a factor.
_PASS_COST = 10.0

_LEAST_DEPTH = 8  # Below this the calls cost more than the arithmetic.


def best_depth(rows: int, columns: int) -> int:
    """How many updates to gather, so that the thin products cost as much as applying them."""
    return max(_LEAST_DEPTH, round(math.sqrt(_PASS_COST * rows * columns / max(1, rows + columns))))


class DelayedMatrix:
    """With a `depth` of 1, each update is applied at once. Arguments and results are on the
    device, except for indices and in `pivot`.
    """

    def __init__(self, device: Device, stored: Array, depth: int) -> None:
        self._device = device
        self._stored = stored
        self._lefts = device.xp.zeros((depth, stored.shape[0]))
        self._rights = device.xp.zeros((depth, stored.shape[1]))
        self._waiting = 0

    def row(self, row: int) -> Array:
        waiting = self._waiting
        pending = self._device.vecmat(self._lefts[:waiting, row], self._rights[:waiting])
        return self._stored[row] - pending

    def column(self, column: int) -> Array:
        waiting = self._waiting
        pending = self._device.vecmat(self._rights[:waiting, column], self._lefts[:waiting])
        return self._stored[:, column] - pending

    def combine_rows(self, rows: Indices, weights: Array) -> Array:
        """``weights @ matrix[rows]``."""
        device, waiting = self._device, self._waiting
        thin = combine_columns(device, self._lefts[:waiting], rows, weights)
        pending = device.vecmat(thin, self._rights[:waiting])
        return combine_rows(device, self._stored, rows, weights) - pending

    def combine_columns(self, columns: Indices, weights: Array) -> Array:
        """``matrix[:, columns] @ weights``."""
        device, waiting = self._device, self._waiting
        thin = combine_columns(device, self._rights[:waiting], columns, weights)
        pending = device.vecmat(thin, self._lefts[:waiting])
        return combine_columns(device, self._stored, columns, weights) - pending

    def subtract_outer(self, left: Array, right: Array) -> None:
        """``matrix -= outer(left, right)``."""
        self._lefts[self._waiting] = left
        self._rights[self._waiting] = right
        self._waiting += 1
        if self._waiting == len(self._lefts):
            self.settled()

    def pivot(self, row: int, column: int, pivot_row: Floats, pivot_column: Floats) -> None:
        """The Gauss-Jordan exchange of a row's variable for a column's.

        The row and the column are cleared and written anew, so a large pivot cancels nothing.
        """
        reciprocal = 1.0 / pivot_column.item(row)
        left, right = pivot_column.copy(), pivot_row * reciprocal
        left[row], right[column] = -1.0, reciprocal
        self._stored[row] = 0.0
        self._lefts[:, row] = 0.0
        self.clear_column(column)
        self.subtract_outer(self._device.upload(left), self._device.upload(right))

    def clear_column(self, column: int) -> None:
        self._stored[:, column] = 0.0
        self._rights[:, column] = 0.0

    def settled(self) -> Array:
        """The matrix itself, with every update applied."""
        waiting, self._waiting = self._waiting, 0
        lefts = self._lefts[:waiting, : len(self._stored)]
        self._device.subtract_product(self._stored, lefts, self._rights[:waiting])
        return self._stored


class DelayedStack(DelayedMatrix):
    """A delayed matrix whose rows come and go, within room that was set aside for them."""

    def __init__(self, device: Device, rows: Array, capacity: int, depth: int) -> None:
        self._room = device.xp.zeros((capacity, rows.shape[1]))
        self._room[: len(rows)] = rows
        super().__init__(device, self._room, depth)
        self._stored = self._room[: len(rows)]

    def column(self, column: int) -> Array:
        if not self._waiting:
            return self._stored[:, column].copy()
        return self._stored[:, column] - self._pending(self._rights[: self._waiting, column])

    def matvec(self, vector: Array) -> Array:
        device = self._device
        thin = device.matvec(self._rights[: self._waiting], vector)
        return device.matvec(self._stored, vector) - self._pending(thin)

    def vecmat(self, vector: Array) -> Array:
        device, waiting = self._device, self._waiting
        product = device.vecmat(vector, self._stored)
        if waiting:
            thin = device.matvec(self._lefts[:waiting], self._padded(vector))
            product -= device.vecmat(thin, self._rights[:waiting])
        return product

    def subtract_outer(self, left: Array, right: Array) -> None:
        super().subtract_outer(self._padded(left), right)

    def push(self, row: Array) -> None:
        height = len(self._stored)
        self._room[height] = row
        self._lefts[:, height] = 0.0
        self._stored = self._room[: height + 1]

    def remove(self, row: int) -> None:
        """The last row takes its place."""
        last = len(self._stored) - 1
        self._room[row] = self._room[last]
        self._lefts[:, row] = self._lefts[:, last]
        self._stored = self._room[:last]

    def _pending(self, thin: Array) -> Array:
        return self._device.vecmat(thin, self._lefts[: self._waiting])[: len(self._stored)]

    def _padded(self, vector: Array) -> Array:
        padded = self._device.xp.zeros(len(self._room))
        padded[: len(vector)] = vector
        return padded
