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
from gpusimplex._device.block_lu import BlockLU
from gpusimplex._model.arrays import Floats, Indices


class CoreFactors(Representation):
    """For the CPU. It is no choice of its own: "auto" replaces it when the pivots mount up."""

    error: float  # Of a solve with the first B, relative to its result.

    @classmethod
    def bytes_needed(cls, rows: int, columns: int) -> int:
        return 8 * min(rows, columns) * (rows + 2 * min(rows, columns))

    def _factorize(self) -> None:
        self._etas = self._rows = np.empty((0, self.constraints.rows))
        self._tight = self.tight_rows()
        self._slack_rows, self._loose = self.basic_slacks()
        (self._structural_rows,) = (self.basic < self.constraints.columns).nonzero()
        if self.statistics.rebuilds == 1:
            with contextlib.suppress(SingularBasisError):  # It may be the haste that is at fault.
                return self._factorize_core(is_hasty=True)
        return self._factorize_core(is_hasty=False)

    def _factorize_core(self, *, is_hasty: bool) -> None:
        constraints, device = self.constraints, self.constraints.device
        columns = self.basic[self._structural_rows]
        core = constraints.queue_block(self._tight, columns)
        probes = probes_of(len(core))
        products = [core @ probe for probe in probes]  # Before the factors take the core's place.
        try:
            factors = BlockLU(core, lambda: device.pause(), is_hasty=is_hasty, overwrite=True)
        except np.linalg.LinAlgError:
            raise SingularBasisError from None
        self.error = require_accuracy(probes, map(factors.solve, products))
        self._core = factors
        self._loose_block: Floats = constraints.queue_block(self._loose, columns)
        self.statistics.fill = max(self.statistics.fill, core.size + self._loose_block.size)

    def growth(self) -> float:
        return self._core.growth()

    def solve(self, vector: Floats) -> Floats:
        """``B^-1 @ vector``, or the same for each column of a matrix."""
        structural = self._core.solve(vector[self._tight])
        solution = np.empty(vector.shape)
        solution[self._structural_rows] = structural
        solution[self._slack_rows] = self._loose_block @ structural - vector[self._loose]
        if len(self._etas):
            solution -= self._etas.T @ (self._rows @ solution)
        return solution

    def solve_transposed(self, vector: Floats) -> Floats:
        vector = vector - (self._etas @ vector) @ self._rows
        slack_part = vector[self._slack_rows]
        structural_part = vector[self._structural_rows] + slack_part @ self._loose_block
        y = np.empty(len(vector))
        y[self._tight], y[self._loose] = self._core.solve_transposed(structural_part), -slack_part
        return y

    def exchanged(self, rows: Indices, entering: Indices, columns: Floats) -> CoreFactors:
        """Another basis, after many pivots at once on these `columns` of the tableau."""
        other = copy.copy(self)
        other._correct(rows, columns)
        other.basic = self.basic.copy()
        other.basic[rows] = entering
        other.nonbasic = np.delete(np.arange(len(self.basic) + len(self.nonbasic)), other.basic)
        other.age += len(rows)
        return other

    def _replace(self, row: int, slot: int, pivot_row: Floats, pivot_column: Floats) -> None:
        self._correct(np.array([row]), pivot_column[:, None])
        self.statistics.etas += 1

    def _correct(self, rows: Indices, columns: Floats) -> None:
        """Add the terms that put these columns of the tableau in these rows."""
        units = np.arange(len(columns)) == rows[:, None]
        etas = np.linalg.inv(columns[rows].T) @ (columns.T - units)
        self._rows = np.vstack([self._rows, units - self._etas[:, rows].T @ self._rows])
        self._etas = np.vstack([self._etas, etas])
