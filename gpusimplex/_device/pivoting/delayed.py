"""Delayed matrices in NumPy:  matrix = stored - lefts.T @ rights."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpusimplex._device.pivoting.protocol import Line, exchange_term
from gpusimplex._device.products import combine_columns, combine_rows
from gpusimplex._device.protocol import Device
from gpusimplex._model.arrays import Floats, Indices

# Applying the updates costs about this many times as much, for each entry, as reading a factor.
_PASS_COST = 10.0

_LEAST_DEPTH = 8  # Below this the calls cost more than the arithmetic.


def best_depth(rows: int, columns: int) -> int:
    """How many updates to gather, so that the thin products cost as much as applying them."""
    return max(_LEAST_DEPTH, round(math.sqrt(_PASS_COST * rows * columns / max(1, rows + columns))))


class HostDelayedMatrices:
    """A line is computed as soon as it is asked for, so reading it is no work."""

    def __init__(self, device: Device) -> None:
        self._device = device

    def add(self, stored: Floats, depth: int) -> HostDelayedMatrix:
        return HostDelayedMatrix(self._device, stored, depth)

    def read(self, *lines: Line | None) -> Sequence[Any]:
        return lines


class HostDelayedMatrix:
    def __init__(self, device: Device, stored: Floats, depth: int) -> None:
        self._device = device
        self._stored = stored
        self._lefts = np.zeros((depth, stored.shape[0]))
        self._rights = np.zeros((depth, stored.shape[1]))
        self._waiting = 0

    def row(self, row: int) -> Line:
        waiting = self._waiting
        return self._stored[row] - self._lefts[:waiting, row].dot(self._rights[:waiting])

    def column(self, column: int) -> Line:
        waiting = self._waiting
        return self._stored[:, column] - self._rights[:waiting, column].dot(self._lefts[:waiting])

    def combine_rows(self, rows: Indices, weights: Floats) -> Line:
        device, waiting = self._device, self._waiting
        thin = combine_columns(device, self._lefts[:waiting], rows, weights)
        return combine_rows(device, self._stored, rows, weights) - thin.dot(self._rights[:waiting])

    def combine_columns(self, columns: Indices, weights: Floats) -> Line:
        device, waiting = self._device, self._waiting
        thin = combine_columns(device, self._rights[:waiting], columns, weights)
        pending = thin.dot(self._lefts[:waiting])
        return combine_columns(device, self._stored, columns, weights) - pending

    def pivot(self, row: int, column: int, pivot_row: Floats, pivot_column: Floats) -> None:
        self.clear_row(row)
        self.clear_column(column)
        self.subtract_outer(*exchange_term(row, column, pivot_row, pivot_column))

    def subtract_symmetric(self, u: Floats, h: Floats) -> None:
        self.subtract_outer(u, h)
        self.subtract_outer(h, u)

    def subtract_outer(self, left: Floats, right: Floats) -> None:
        """``matrix -= outer(left, right)``."""
        self._lefts[self._waiting, : len(left)] = left
        self._rights[self._waiting] = right
        self._waiting += 1
        if self._waiting == len(self._lefts):
            self.settled()

    def clear_row(self, row: int) -> None:
        self._stored[row] = 0.0
        self._lefts[:, row] = 0.0

    def clear_column(self, column: int) -> None:
        self._stored[:, column] = 0.0
        self._rights[:, column] = 0.0

    def settled(self) -> Floats:
        waiting, self._waiting = self._waiting, 0
        lefts = self._lefts[:waiting, : len(self._stored)]
        self._device.subtract_product(self._stored, lefts, self._rights[:waiting])
        return self._stored


class DelayedStack(HostDelayedMatrix):
    """A delayed matrix whose rows come and go: it is the first `height` rows of its `room`."""

    def __init__(self, device: Device, room: Floats, height: int) -> None:
        super().__init__(device, room, best_depth(*room.shape))
        self._room = room
        self.resize(height)

    def resize(self, height: int) -> None:
        """A row that this adds holds junk until it is cleared."""
        self._stored = self._room[:height]

    def copy_row(self, source: int, target: int) -> None:
        self._room[target] = self._room[source]
        self._lefts[:, target] = self._lefts[:, source]

    def column(self, column: int) -> Line:
        return self._stored[:, column] - self._pending(self._rights[: self._waiting, column])

    def matvec(self, vector: Floats) -> Line:
        return self._stored.dot(vector) - self._pending(self._rights[: self._waiting].dot(vector))

    def vecmat(self, vector: Floats) -> Line:
        product, waiting = vector.dot(self._stored), self._waiting
        if waiting:
            product -= (self._lefts[:waiting, : len(vector)] @ vector).dot(self._rights[:waiting])
        return product

    def _pending(self, thin: Floats) -> Line:
        return thin @ self._lefts[: self._waiting, : len(self._stored)]
