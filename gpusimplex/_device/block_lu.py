"""Factors of a dense matrix on the host, at the speed of matrix products.

NumPy offers no LU, and its `inv` does four times the work and cannot be interrupted. Here the rows
are halved again and again, so that most of the work is in a few large products:

    matrix[:, order] = [P  Q] = [P  0] @ [I  X],    and so on within P and S.
                       [R  T]   [R  S]   [0  I]

The smallest pieces, the *panels*, are inverted, once each row has found a large entry to pivot on.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np

from gpusimplex._model.arrays import Floats, Indices, largest

# Taller panels make faster products, and slower inverses and searches for their pivots.
_PANEL = 48

# A product is made this many rows at a time, which bounds its memory and the wait for a pause.
_STRIP = 384

# Searching is slow, so in haste a panel keeps its own columns if no multiplier is above this.
_LARGEST_MULTIPLIER = 60.0

# A larger one names a column to swap in. A dense panel seldom needs a second such swap.
_MOST_SWAPS = 2


class BlockLU:
    """Raises LinAlgError for a matrix that is singular outright, but not for one that nearly is.

    `is_hasty` halves the time, and gives up about two digits. With `overwrite`, the factors take
    the place of `matrix`.
    """

    def __init__(
        self, matrix: Floats, pause: Callable[[], None], *, is_hasty: bool, overwrite: bool = False
    ) -> None:
        self._pause, self._is_hasty = pause, is_hasty
        self._steps = list(_steps(0, len(matrix)))
        self._order = np.arange(len(matrix))
        # Each R and X stands in its place, and on the diagonal stand the inverses of the panels.
        self._factors = factors = matrix if overwrite else matrix.copy()
        # To factorize is to take each step of a solve with the columns that are still to come.
        with _unbuffered():
            for target, source in self._steps:
                pause()
                if target == source:
                    self._pivot(target)
                else:
                    rest = factors[:, source.stop :]
                    rest[target] -= factors[target, source] @ rest[source]

    def growth(self) -> float:
        """The largest entry of the panels' inverses, which a tiny pivot makes huge."""
        return max(largest(self._factors[a, b]) for a, b in self._steps if a == b)

    def solve(self, right_side: Floats) -> Floats:
        """``inverse @ right_side``, for a vector or a matrix."""
        factors, x = self._factors, right_side.copy()
        for target, source in self._steps:
            self._pause()
            if target == source:
                x[target] = factors[target, source] @ x[source]
            else:
                x[target] -= factors[target, source] @ x[source]
        solution = np.empty_like(x)
        solution[self._order] = x
        return solution

    def solve_transposed(self, vector: Floats) -> Floats:
        """``vector @ inverse``."""
        factors, y = self._factors, vector[self._order]
        for target, source in reversed(self._steps):
            if target == source:
                y[source] = y[target] @ factors[target, source]
            else:
                y[source] -= y[target] @ factors[target, source]
        return y

    def _pivot(self, panel: slice) -> None:
        rows = self._factors[panel, panel.start :].copy()
        if not (self._is_hasty and self._pivot_in_haste(panel, rows)):
            self._move_columns(panel.start, rows, *_moves_to_front(_choose_pivots(rows)))
            if not np.isfinite(self._divide(panel, rows)).all():
                raise np.linalg.LinAlgError

    def _pivot_in_haste(self, panel: slice, rows: Floats) -> bool:
        """Whether the columns that stand first would do, after a swap or two."""
        with contextlib.suppress(np.linalg.LinAlgError):
            for _ in range(1 + _MOST_SWAPS):
                sizes = np.abs(self._divide(panel, rows))
                if sizes.max(initial=0.0) <= _LARGEST_MULTIPLIER:
                    return True
                pair = np.add(np.unravel_index(sizes.argmax(), sizes.shape), (0, len(rows)))
                self._move_columns(panel.start, rows, pair, pair[::-1])
        return False

    def _move_columns(self, top: int, rows: Floats, targets: Indices, sources: Indices) -> None:
        rows[:, targets] = rows[:, sources]
        self._factors[:, top + targets] = self._factors[:, top + sources]
        self._order[top + targets] = self._order[top + sources]

    def _divide(self, panel: slice, rows: Floats) -> Floats:
        """Pivot on the block that stands first in `rows`, and return the multipliers."""
        self._factors[panel, panel] = inverse = np.linalg.inv(rows[:, : len(rows)])
        multipliers = self._factors[panel, panel.stop :]
        np.matmul(inverse, rows[:, len(rows) :], out=multipliers)
        return multipliers


@contextlib.contextmanager
def _unbuffered() -> Iterator[None]:
    """NumPy would copy the short rows of a submatrix through a buffer, in twice the time."""
    usual = np.setbufsize(16)
    try:
        yield
    finally:
        np.setbufsize(usual)


def _steps(top: int, bottom: int) -> Iterator[tuple[slice, slice]]:
    """A solve, as the rows that each step changes and those that it reads: for a panel, its own."""
    if bottom - top <= _PANEL:
        yield slice(top, bottom), slice(top, bottom)
        return
    middle = top + _PANEL * math.ceil((bottom - top) / (2 * _PANEL))
    upper, lower = slice(top, middle), slice(middle, bottom)
    for source, target in ((upper, lower), (lower, upper)):
        yield from _steps(source.start, source.stop)
        for start in range(target.start, target.stop, _STRIP):
            yield slice(start, min(start + _STRIP, target.stop)), source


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
    """The fewest moves, as targets and sources, that put these places first, in any order."""
    outside = [pivot for pivot in pivots if pivot >= len(pivots)]
    vacant = sorted(set(range(len(pivots))) - set(pivots))
    return np.array(vacant + outside, np.intp), np.array(outside + vacant, np.intp)
