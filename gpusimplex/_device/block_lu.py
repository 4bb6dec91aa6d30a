"""LU factors of a dense matrix on the host, at the speed of matrix products.

NumPy offers no LU, and its `inv` does four times the work and cannot be interrupted. Here rows are
taken a panel at a time, and each pivots on its largest entry:

    matrix[:, order] = L @ U,    L block lower triangular, U block upper triangular with I blocks.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gpusimplex._model.arrays import Floats, Indices, largest

# Taller panels make faster products, and slower searches for their pivots.
_PANEL = 64

# Searching is slow, so in haste a panel keeps its own columns if no multiplier is above this.
_LARGEST_MULTIPLIER = 1000.0


class BlockLU:
    """Raises LinAlgError for a matrix that is singular outright, but not for one that nearly is.

    `is_hasty` halves the time, and gives up about three digits.
    """

    def __init__(self, matrix: Floats, pause: Callable[[], None], *, is_hasty: bool) -> None:
        size, self._pause, self._is_hasty = len(matrix), pause, is_hasty
        self._panels = [slice(top, min(size, top + _PANEL)) for top in range(0, size, _PANEL)]
        self._order = np.arange(size)
        # Both factors share it, with the inverses of L's diagonal blocks in the place of those.
        self._factors = matrix.copy()
        for panel in self._panels:
            pause()
            self._eliminate(panel)

    def _eliminate(self, panel: slice) -> None:
        """Crout's order: finish the panel's rows of U, and then its columns of L."""
        factors, top, bottom = self._factors, panel.start, panel.stop
        rows = factors[panel, top:] - factors[panel, :top] @ factors[:top, top:]
        if not (self._is_hasty and self._divide(panel, rows) <= _LARGEST_MULTIPLIER):
            targets, sources = _moves_to_front(_choose_pivots(rows))
            rows[:, targets] = rows[:, sources]
            factors[:, top + targets] = factors[:, top + sources]
            self._order[top + targets] = self._order[top + sources]
            if not self._divide(panel, rows) < np.inf:
                raise np.linalg.LinAlgError
        factors[bottom:, panel] -= factors[bottom:, :top] @ factors[:top, panel]

    def _divide(self, panel: slice, rows: Floats) -> float:
        """Pivot on the block that stands first in `rows`, and return the largest multiplier."""
        try:
            inverse = np.linalg.inv(rows[:, : len(rows)])
        except np.linalg.LinAlgError:
            return np.inf
        multipliers = inverse @ rows[:, len(rows) :]
        self._factors[panel, panel], self._factors[panel, panel.stop :] = inverse, multipliers
        return largest(multipliers)

    def solve(self, right_side: Floats) -> Floats:
        """``inverse @ right_side``, for a vector or a matrix."""
        factors, x = self._factors, right_side.copy()
        for panel in self._panels:
            self._pause()
            known = factors[panel, : panel.start] @ x[: panel.start]
            x[panel] = factors[panel, panel] @ (x[panel] - known)
        for panel in reversed(self._panels):
            self._pause()
            x[panel] -= factors[panel, panel.stop :] @ x[panel.stop :]
        solution = np.empty_like(x)
        solution[self._order] = x
        return solution

    def solve_transposed(self, vector: Floats) -> Floats:
        """``vector @ inverse``."""
        factors, y = self._factors, vector[self._order]
        for panel in self._panels:
            y[panel.stop :] -= y[panel] @ factors[panel, panel.stop :]
        for panel in reversed(self._panels):
            y[panel] = y[panel] @ factors[panel, panel]
            y[: panel.start] -= y[panel] @ factors[panel, : panel.start]
        return y


def _choose_pivots(rows: Floats) -> list[int]:
    """The column of each row's largest entry, once the rows before it have been taken out."""
    height, width = rows.shape
    reduced, multipliers = np.empty((height, width)), np.empty((height, height))
    pivots = []
    for index in range(height):
        known = reduced[:index]
        row = rows[index] - multipliers[index, :index].dot(known)
        pivot = int(np.abs(row).argmax())
        if pivot in pivots or not row[pivot]:  # All that is left of the row is round-off.
            raise np.linalg.LinAlgError
        np.divide(row, row[pivot], out=reduced[index])
        multipliers[:, index] = rows[:, pivot] - multipliers[:, :index].dot(known[:, pivot])
        pivots.append(pivot)
    return pivots


def _moves_to_front(pivots: list[int]) -> tuple[Indices, Indices]:
    """The fewest moves, as targets and sources, that make these the first columns, in any order."""
    outside = [pivot for pivot in pivots if pivot >= len(pivots)]
    vacant = sorted(set(range(len(pivots))) - set(pivots))
    return np.array(vacant + outside, np.intp), np.array(outside + vacant, np.intp)
