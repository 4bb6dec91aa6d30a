"""Dense LU, with the spike removed by row interchanges (Bartels and Golub 1969).

The leaving column is dropped from U, those after it move up, and the spike goes last. That leaves
one entry under the diagonal in each column that moved:

    x x x x        x x x s        Each is eliminated between its row and the one above, with the
    . x x x   ->   . x x s        larger of the two as the pivot. So no multiplier exceeds 1, and
    . . x x        . x x s        the update is as stable as partial pivoting.
    . . . x        . . x s
"""

from __future__ import annotations

import numpy as np

from gpusimplex._basis.factors import dense
from gpusimplex._basis.factors.etas import SingleEtas, cells
from gpusimplex._basis.factors.factor import numpy_work
from gpusimplex._basis.factors.spiked import VANISHED, SpikedLU
from gpusimplex._model.arrays import Floats, Indices

_ASSEMBLY_PASSES = 10  # Over a matrix the size of B, to gather it and lay out its factors.


class DenseLower:
    """L, which is the identity but in the tight rows."""

    def __init__(self, matrix: Floats, rows: Indices) -> None:
        self._matrix, self._rows = matrix, rows
        self.size = len(rows) * (len(rows) - 1) // 2
        self.work = dense.substitution_work(len(rows))

    def solve(self, vector: Floats) -> Floats:
        vector[self._rows] = dense.substitute_forward(self._matrix, vector[self._rows])
        return vector

    def solve_transposed(self, vector: Floats) -> Floats:
        vector[self._rows] = dense.substitute_backward(self._matrix.T, vector[self._rows])
        return vector


class DenseUpper:
    """U in pivot order: ``matrix[i, j]`` is in ``pivot_rows[i]`` and ``pivot_columns[j]``."""

    def __init__(self, matrix: Floats, pivot_rows: Indices, pivot_columns: Indices) -> None:
        self.matrix, self.pivot_rows, self.pivot_columns = matrix, pivot_rows, pivot_columns
        self.size = len(matrix) * (len(matrix) + 1) // 2
        self.work = dense.substitution_work(len(matrix))

    def diagonal(self) -> Floats:
        return self.matrix.diagonal()

    def solve(self, vector: Floats) -> Floats:
        vector[self.pivot_columns] = dense.substitute_backward(self.matrix, vector[self.pivot_rows])
        return vector

    def solve_transposed(self, vector: Floats) -> Floats:
        ordered = vector[self.pivot_columns]
        vector[self.pivot_rows] = dense.substitute_forward(self.matrix.T, ordered)
        return vector


class BartelsGolub(SpikedLU[SingleEtas, DenseUpper]):
    @classmethod
    def bytes_needed(cls, rows: int, columns: int) -> int:
        """The old factors and the new, and the copies of B's columns that these are made from."""
        return 8 * rows * (3 * rows + 6 * min(rows, columns))

    def _decompose(self) -> int:
        """Slacks come first, as they need no elimination."""
        constraints, tight = self.constraints, self.tight_rows()
        slacks, loose = self.basic_slacks()
        (structural,) = (self.basic < constraints.columns).nonzero()
        core = constraints.block(tight, self.basic[structural])
        tight = tight[dense.factorize_densely(core, constraints.device.pause)]

        upper, count = np.zeros((constraints.rows, constraints.rows)), len(slacks)
        np.fill_diagonal(upper, -1.0)
        upper[:count, count:] = constraints.block(loose, self.basic[structural])
        upper[count:, count:] = np.triu(core)
        core -= upper[count:, count:]
        np.fill_diagonal(core, 1.0)

        order = np.concatenate([loose, tight]), np.concatenate([slacks, structural])
        self._adopt(DenseLower(core, tight), SingleEtas(), DenseUpper(upper, *order))
        return dense.factorization_work(len(core)) + numpy_work(0, _ASSEMBLY_PASSES * upper.size)

    def _absorb(self, column: int, spike: Floats) -> None:
        matrix, columns = self.upper.matrix, self.upper.pivot_columns
        first = int((columns == column).argmax())
        matrix[:, first:-1] = matrix[:, first + 1 :]
        matrix[:, -1] = spike[self.upper.pivot_rows]
        columns[first:] = np.append(columns[first + 1 :], column)
        self._eliminate_subdiagonal(first)

    def _eliminate_subdiagonal(self, first: int) -> None:
        """Carry down whichever of each two rows was not the pivot."""
        matrix, rows = self.upper.matrix, self.upper.pivot_rows[first:].tolist()
        carried_row, carried = rows[0], matrix[first].copy()
        entries, order = cells(carried), []
        for k, row in enumerate(rows[1:], first):
            pivot_line, entry, below = matrix[k + 1], entries[k], matrix.item(k + 1, k)
            if abs(entry) > abs(below):
                matrix[k], carried[:] = carried, pivot_line
                row, carried_row, entry, below = carried_row, row, below, entry
            else:
                matrix[k] = pivot_line
            order.append(row)
            if entry:
                carried -= entry / below * matrix[k]
                entries[k] = 0.0
                self.etas.append(carried_row, row, entry / below)
        carried[-1] = carried[-1] or VANISHED
        matrix[-1] = carried
        self.upper.pivot_rows[first:] = [*order, carried_row]
