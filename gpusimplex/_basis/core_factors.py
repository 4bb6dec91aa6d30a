"""The cheapest way to take up a basis that may need few pivots or none: an LU of its core alone.

The core is the basic columns of A in the tight rows. The factors never change. Each pivot adds one
term to a correction instead, which is the explicit inverse's rank-one update left unapplied:

    B^-1 = (first B)^-1 - etas.T @ rows
"""

from __future__ import annotations

import numpy as np

from gpusimplex._basis.protocol import Representation, SingularBasisError, require_accuracy
from gpusimplex._device.block_lu import BlockLU
from gpusimplex._model.arrays import Floats


class CoreFactors(Representation):
    """For the CPU. It is no choice of its own: "auto" replaces it when the pivots mount up."""

    @classmethod
    def bytes_needed(cls, rows: int, columns: int) -> int:
        return 8 * min(rows, columns) * (rows + 2 * min(rows, columns))

    def _factorize(self) -> None:
        constraints = self.constraints
        self._tight = self.tight_rows()
        self._slack_rows, self._loose = self.basic_slacks()
        (self._structural_rows,) = (self.basic < constraints.columns).nonzero()
        columns = self.basic[self._structural_rows]
        core = constraints.queue_block(self._tight, columns)
        try:
            self._factorize_core(core, is_hasty=self.statistics.rebuilds == 1)
        except SingularBasisError:  # It may be the haste that is at fault, and not the basis.
            self._factorize_core(core, is_hasty=False)
        self._loose_block: Floats = constraints.queue_block(self._loose, columns)
        self._etas = self._rows = np.empty((0, constraints.rows))
        self.statistics.fill = max(self.statistics.fill, core.size + self._loose_block.size)

    def _factorize_core(self, core: Floats, *, is_hasty: bool) -> None:
        device = self.constraints.device
        try:
            self._core = BlockLU(core, lambda: device.pause(), is_hasty=is_hasty)
        except np.linalg.LinAlgError:
            raise SingularBasisError from None
        require_accuracy(len(core), lambda probe: self._core.solve(core @ probe))

    def solve(self, vector: Floats) -> Floats:
        structural = self._core.solve(vector[self._tight])
        solution = np.empty(len(vector))
        solution[self._structural_rows] = structural
        solution[self._slack_rows] = self._loose_block @ structural - vector[self._loose]
        solution -= (self._rows @ vector) @ self._etas
        return solution

    def solve_transposed(self, vector: Floats) -> Floats:
        slack_part = vector[self._slack_rows]
        structural_part = vector[self._structural_rows] + slack_part @ self._loose_block
        y = np.empty(len(vector))
        y[self._tight], y[self._loose] = self._core.solve_transposed(structural_part), -slack_part
        y -= (self._etas @ vector) @ self._rows
        return y

    def _replace(self, row: int, slot: int, pivot_row: Floats, pivot_column: Floats) -> None:
        eta = pivot_column / pivot_column[row]
        eta[row] -= 1.0 / pivot_column[row]
        self._etas = np.vstack([self._etas, eta])
        self._rows = np.vstack([self._rows, self.inverse_row(row, pivot_row)])
        self.statistics.etas += 1
