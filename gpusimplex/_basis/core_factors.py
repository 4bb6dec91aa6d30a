"""The cheapest way to take up a basis that may need few pivots or none: an LU of its core alone.

The core is the basic columns of A in the tight rows. The factors never change. Each pivot adds one
term to a correction instead, which is the explicit inverse's rank-one update left unapplied:

    B^-1 = (I - etas.T @ rows) @ (first B)^-1
"""

from __future__ import annotations

import copy

import numpy as np

from gpusimplex._basis.protocol import Representation, SingularBasisError, require_accuracy
from gpusimplex._device.block_lu import BlockLU, moves_to_front
from gpusimplex._model.arrays import Floats, Indices


class CoreFactors(Representation):
    """For the CPU. It is no choice of its own: "auto" replaces it when the pivots mount up."""

    error: float  # Of a solve with the first B, relative to its result.

    @classmethod
    def bytes_needed(cls, rows: int, columns: int) -> int:
        return 8 * min(rows, columns) * (rows + 2 * min(rows, columns))

    def _factorize(self) -> None:
        try:
            self._factorize_core(is_hasty=self.statistics.rebuilds == 1)
        except SingularBasisError:  # It may be the haste that is at fault, and not the basis.
            self._factorize_core(is_hasty=False)
        self._etas = self._rows = np.empty((0, self.constraints.rows))

    def _factorize_core(self, *, is_hasty: bool) -> None:
        core, device = self._gather(), self.constraints.device

        def round_trip(probe: Floats) -> Floats:
            product = core @ probe  # While there is a core: the factors take its place.
            self._core = BlockLU(core, lambda: device.pause(), is_hasty=is_hasty, overwrite=True)
            return self._core.solve(product)

        try:
            self.error = require_accuracy(len(core), round_trip)
        except np.linalg.LinAlgError:
            raise SingularBasisError from None

    def _gather(self) -> Floats:
        """Copy the basic columns of A, bring their tight rows to the top, and return those."""
        constraints = self.constraints
        (self._structural_rows,) = (self.basic < constraints.columns).nonzero()
        block = constraints.whole_columns(self.basic[self._structural_rows])
        self.statistics.fill = max(self.statistics.fill, block.size)
        order, size = np.arange(constraints.rows), len(self._structural_rows)
        targets, sources = moves_to_front(self.tight_rows().tolist())
        block[targets], order[targets] = block[sources], sources
        self._tight, self._loose, self._loose_block = order[:size], order[size:], block[size:]
        row_of = np.empty(constraints.columns + constraints.rows, np.intp)
        row_of[self.basic] = np.arange(constraints.rows)
        self._slack_rows = row_of[constraints.columns + self._loose]
        return block[:size]

    def growth(self) -> float:
        return super().growth() if self.age else self._core.growth()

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
