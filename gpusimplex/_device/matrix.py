"""The constraints as the simplex method sees them:  W z = 0,  with  W = [scaled A, -I].

The device holds the caller's A as it is, and the scale factors are applied to vectors instead.
So A is uploaded once, never copied on the CPU, and keeps the precision that it is stored in.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._device.products import combine_columns, combine_rows
from gpusimplex._device.protocol import Array, Device
from gpusimplex._model.arrays import Floats, Indices, Matrix


class Constraints:
    """W on a device. Variable j < n is column j, and variable n + i is the slack of row i."""

    def __init__(
        self, device: Device, matrix: Matrix, row_factors: Floats, column_factors: Floats
    ) -> None:
        self.device = device
        self.rows, self.columns = matrix.shape
        self._host_matrix = matrix
        self._row_factors, self._column_factors = row_factors, column_factors
        self._matrix = device.upload(matrix)
        self._device_row_factors = device.upload(row_factors)
        self._device_column_factors = device.upload(column_factors)
        self._host_costs = np.zeros(self.columns)
        self._costs = device.xp.zeros(self.columns)

    # From the host's own A: no transfer and no wait.

    def column(self, variable: int) -> Floats:
        """``W[:, variable]``."""
        if variable < self.columns:
            factors = self._row_factors * self._column_factors[variable]
            scaled: Floats = self._host_matrix[:, variable] * factors
            return scaled
        column = np.zeros(self.rows)
        column[variable - self.columns] = -1.0
        return column

    def times_and_price(self, z: Floats, y: Floats) -> tuple[Floats, Floats]:
        """``W @ z`` and ``y @ W``, in one pass."""
        x = z[: self.columns] * self._column_factors
        sweeps = self.device.sweeps(self._matrix)
        activities, prices = sweeps.both_products(x, y * self._row_factors)
        residuals = activities * self._row_factors - z[self.columns :]
        return residuals, np.concatenate([prices * self._column_factors, -y])

    def block(self, rows: Indices, variables: Indices) -> Floats:
        """``W[rows][:, variables]``."""
        structural = variables < self.columns
        columns = variables[structural]
        block = np.zeros((len(rows), len(variables)))
        factors = np.outer(self._row_factors[rows], self._column_factors[columns])
        block[:, structural] = self._host_matrix[np.ix_(rows, columns)] * factors
        block[self._slack_entries(rows, variables)] = -1.0
        return block

    # Computed on the device, for one wait each.

    def times(self, variables: Indices, amounts: Floats) -> Floats:
        """``W[:, variables] @ amounts``."""
        return self.device.download(self.queue_times(variables, amounts))[0]

    def price(self, y: Floats) -> Floats:
        """``y @ W``, with no work on a multiplier that is zero."""
        return np.concatenate([self.device.download(self._queue_sparse_price(y))[0], -y])

    def reduced_costs(self, costs: Floats, y: Floats) -> Floats:
        """``costs - y @ W``. The costs stay on the device for as long as they do not change."""
        if not np.array_equal(costs[: self.columns], self._host_costs):
            self._host_costs = costs[: self.columns].copy()
            self._costs = self.device.upload(self._host_costs)
        (structural,) = self.device.download(self._costs - self._queue_sparse_price(y))
        return np.concatenate([structural, costs[self.columns :] + y])

    # Left on the device, for more work there.

    def queue_times(self, variables: Indices, amounts: Floats) -> Array:
        """``W[:, variables] @ amounts``."""
        device = self.device
        slack = variables >= self.columns
        moving = ~slack & (amounts != 0)
        columns = variables[moving]
        weights = device.upload(amounts[moving] * self._column_factors[columns])
        total = combine_columns(device, self._matrix, columns, weights) * self._device_row_factors
        slacks = np.zeros(self.rows)
        slacks[variables[slack] - self.columns] = amounts[slack]
        return total - device.upload(slacks)

    def queue_price(self, rows: Indices, multipliers: Array) -> Array:
        """``multipliers @ scaled A[rows]``."""
        weights = multipliers * self.device.upload(self._row_factors[rows])
        return combine_rows(self.device, self._matrix, rows, weights) * self._device_column_factors

    def queue_block(self, rows: Indices, variables: Indices) -> Array:
        """``W[rows][:, variables]``."""
        device = self.device
        block = (device.xp.empty if self.columns else device.xp.zeros)((len(rows), len(variables)))
        if self.columns:
            # A slack is gathered as any column, and then scaled to nothing.
            columns = np.minimum(variables, self.columns - 1)
            device.take_block(self._matrix, device.upload(rows), device.upload(columns), block)
            column_factors = self._column_factors[columns] * (variables < self.columns)
            for factors in (self._row_factors[rows, None], column_factors):
                if (factors != 1).any():
                    block *= device.upload(factors.ravel()).reshape(factors.shape)
        down, across = self._slack_entries(rows, variables)
        block[device.upload(down), device.upload(across)] = -1.0
        return block

    def _queue_sparse_price(self, y: Floats) -> Array:
        (rows,) = y.nonzero()
        return self.queue_price(rows, self.device.upload(y[rows]))

    def _slack_entries(self, rows: Indices, variables: Indices) -> tuple[Indices, Indices]:
        """Where the block of `rows` and `variables` holds the -1 of a slack."""
        place_of = np.full(self.columns + self.rows, -1)
        place_of[self.columns + rows] = np.arange(len(rows))
        (across,) = (place_of[variables] >= 0).nonzero()
        return place_of[variables[across]], across
