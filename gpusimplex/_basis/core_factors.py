"""The cheapest way to take up a basis that may need few pivots or none: an LU of its core alone.

The core is the basic columns of A in the tight rows. The factors never change. Each pivot adds one
term to a correction instead, which is the explicit inverse's rank-one update left unapplied:

    B^-1 = (I - etas.T @ rows) @ (first B)^-1
"""

from __future__ import annotations

import contextlib
import copy

import numpy as np

from gpusimplex._basis.protocol import (
    Representation,
    SingularBasisError,
    probes_of,
    require_accuracy,
)
from gpusimplex._device.protocol import Array
from gpusimplex._model.arrays import Floats, Indices


class CoreFactors(Representation):
    """It is no choice of its own: "auto" replaces it when the pivots mount up."""

    error: float  # Of a solve with the first B, relative to its result.

    @classmethod
    def bytes_needed(cls, rows: int, columns: int) -> int:
        return 8 * min(rows, columns) * (rows + 2 * min(rows, columns))

    def _factorize(self) -> None:
        self._etas = self._rows = self.constraints.device.xp.empty((0, self.constraints.rows))
        if self.statistics.rebuilds == 1:
            with contextlib.suppress(SingularBasisError):  # It may be the haste that is at fault.
                return self._factorize_core(is_hasty=True)
        return self._factorize_core(is_hasty=False)

    def _factorize_core(self, *, is_hasty: bool) -> None:
        constraints, device = self.constraints, self.constraints.device
        tight, (slack_rows, loose) = self.tight_rows(), self.basic_slacks()
        (structural_rows,) = (self.basic < constraints.columns).nonzero()
        columns = self.basic[structural_rows]
        core = constraints.queue_block(tight, columns)
        probes = probes_of(len(core))
        # Before the factors take the core's place.
        products = [device.matvec(core, device.upload(probe)) for probe in probes]
        try:
            factors = device.lu(core, is_hasty=is_hasty)
        except np.linalg.LinAlgError:
            raise SingularBasisError from None
        round_trips = (device.download(factors.solve(product))[0] for product in products)
        self.error = require_accuracy(probes, round_trips)
        self._core, self._loose_block = factors, constraints.queue_block(loose, columns)
        self._tight, self._loose, self._structural_rows, self._slack_rows = map(
            device.upload, (tight, loose, structural_rows, slack_rows)
        )
        self.statistics.fill = max(self.statistics.fill, core.size + self._loose_block.size)

    def growth(self) -> float:
        return self._core.growth()

    def solve(self, vector: Floats) -> Floats:
        device = self.constraints.device
        return device.download(self.queue_solve(device.upload(vector)))[0]

    def queue_solve(self, right_side: Array) -> Array:
        """``B^-1 @ right_side`` on the device, for a vector or a matrix."""
        structural = self._core.solve(right_side[self._tight])
        solution = self.constraints.device.xp.empty(right_side.shape)
        solution[self._structural_rows] = structural
        solution[self._slack_rows] = self._loose_block @ structural - right_side[self._loose]
        if len(self._etas):
            solution -= self._etas.T @ (self._rows @ solution)
        return solution

    def solve_transposed(self, vector: Floats) -> Floats:
        device = self.constraints.device
        given = device.upload(vector)
        if len(self._etas):
            given = given - (self._etas @ given) @ self._rows
        slack_part = given[self._slack_rows]
        structural_part = given[self._structural_rows] + slack_part @ self._loose_block
        y = device.xp.empty(len(vector))
        y[self._tight], y[self._loose] = self._core.solve_transposed(structural_part), -slack_part
        return device.download(y)[0]

    def exchanged(self, rows: Indices, entering: Indices, columns: Array) -> CoreFactors:
        """Another basis, after many pivots at once on these `columns` of the tableau."""
        other = copy.copy(self)
        other._correct(rows, columns)
        other.basic = self.basic.copy()
        other.basic[rows] = entering
        other.nonbasic = np.delete(np.arange(len(self.basic) + len(self.nonbasic)), other.basic)
        other.age += len(rows)
        return other

    def _replace(self, row: int, slot: int, pivot_row: Floats, pivot_column: Floats) -> None:
        self._correct(np.array([row]), self.constraints.device.upload(pivot_column)[:, None])
        self.statistics.etas += 1

    def _correct(self, rows: Indices, columns: Array) -> None:
        """Add the terms that put these columns of the tableau in these rows."""
        device = self.constraints.device
        places, units = device.upload(rows), device.xp.zeros((len(rows), len(columns)))
        units[device.upload(np.arange(len(rows))), places] = 1.0
        etas = device.invert(columns[places].T) @ (columns.T - units)
        units -= self._etas[:, places].T @ self._rows
        self._rows = device.xp.concatenate([self._rows, units])
        self._etas = device.xp.concatenate([self._etas, etas])
