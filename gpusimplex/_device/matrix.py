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
        self._row_factors, self.column_factors = row_factors, column_factors
        self.matrix = device.upload(matrix)
        self.device_row_factors = device.upload(row_factors)
        self._device_column_factors = device.upload(column_factors)
        self._host_costs = np.zeros(self.columns)
        self._costs = device.xp.zeros(self.columns)

    def split(
        self, variables: Indices, amounts: Floats, slack_part: Floats
    ) -> tuple[Indices, Floats]:
        """The columns and weights, and in a vector of zeros the `slack_part`, that make

        W[:, variables] @ amounts = row_factors * (A[:, columns] @ weights) + slack_part
        """
        slack = variables >= self.columns
        slack_part[variables[slack] - self.columns] = -amounts[slack]
        moving = ~slack & (amounts != 0)
        columns = variables[moving]
        return columns, amounts[moving] * self.column_factors[columns]

    # Computed on the device, and brought to the host.

    def column(self, variable: int) -> Floats:
        """``W[:, variable]``."""
        if variable < self.columns:
            factors = self.device_row_factors * self.column_factors.item(variable)
            return self.device.download(self.matrix[:, variable] * factors)[0]
        column = np.zeros(self.rows)
        column[variable - self.columns] = -1.0
        return column

    def times_and_price(self, z: Floats, y: Floats) -> tuple[Floats, Floats]:
        """``W @ z`` and ``y @ W``, in one pass."""
        x = z[: self.columns] * self.column_factors
        sweeps = self.device.sweeps(self.matrix)
        activities, prices = sweeps.both_products(x, y * self._row_factors)
        residuals = activities * self._row_factors - z[self.columns :]
        return residuals, np.concatenate([prices * self.column_factors, -y])

    def block(self, rows: Indices, variables: Indices) -> Floats:
        """``W[rows][:, variables]``."""
        return self.device.download(self.queue_block(rows, variables))[0]

    def times(self, variables: Indices, amounts: Floats) -> Floats:
        """``W[:, variables] @ amounts``."""
        device, slack_part = self.device, np.zeros(self.rows)
        columns, weights = self.split(variables, amounts, slack_part)
        (total,) = device.download(
            combine_columns(device, self.matrix, columns, device.upload(weights))
        )
        return total * self._row_factors + slack_part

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

    def compensated_residuals(self, z: Floats) -> Floats:
        """``W @ z``, with nothing lost to cancellation."""
        x, activities = z[: self.columns] * self.column_factors, z[self.columns :]
        residuals = self.device.sweeps(self.matrix).compensated_times(
            x, np.arange(self.rows), activities / self._row_factors
        )
        return residuals * self._row_factors

    def compensated_reduced_costs(self, costs: Floats, y: Floats) -> Floats:
        """``costs - y @ W``, likewise."""
        given = costs[: self.columns] / self.column_factors
        excess = self.device.sweeps(self.matrix).compensated_combine(
            y * self._row_factors, np.arange(self.columns), given
        )
        return np.concatenate([-excess * self.column_factors, costs[self.columns :] + y])

    # Left on the device, for more work there.

    def queue_price(self, rows: Indices, multipliers: Array) -> Array:
        """``multipliers @ scaled A[rows]``."""
        weights = multipliers * self.device.upload(self._row_factors[rows])
        return combine_rows(self.device, self.matrix, rows, weights) * self._device_column_factors

    def queue_block(self, rows: Indices, variables: Indices) -> Array:
        """``W[rows][:, variables]``."""
        device = self.device
        block = (device.xp.empty if self.columns else device.xp.zeros)((len(rows), len(variables)))
        if self.columns:
            # A slack is gathered as any column, and then scaled to nothing.
            columns = np.minimum(variables, self.columns - 1)
            device.take_block(self.matrix, device.upload(rows), device.upload(columns), block)
            column_factors = self.column_factors[columns] * (variables < self.columns)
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
