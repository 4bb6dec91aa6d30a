"""One factor of B, and the measure of work by which a rebuild is timed.

Work is counted, never clocked, so the same input always gives the same pivots. Its unit is the
*step*: one multiplication and addition in the interpreter.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from gpusimplex._model.arrays import Floats, Indices, largest

# A call to NumPy takes as long as this many steps, and then passes this many entries in each.
_STEPS_PER_CALL, _ENTRIES_PER_STEP = 15, 40

# An entry under this share of its vector's largest is round-off, and keeping it would only be fill.
_ROUND_OFF = 1e-15


class Factor(Protocol):
    """A matrix F that is cheap to solve with. Both solves may overwrite their argument."""

    @property
    def size(self) -> int:
        """The numbers held."""

    @property
    def work(self) -> int:
        """The steps of one solve."""

    def solve(self, vector: Floats) -> Floats:
        """``F^-1 @ vector``."""

    def solve_transposed(self, vector: Floats) -> Floats:
        """``vector @ F^-1``."""


def numpy_work(calls: int, entries: int) -> int:
    return _STEPS_PER_CALL * calls + entries // _ENTRIES_PER_STEP


def significant(vector: Floats) -> Indices:
    """The places of the entries that are more than round-off."""
    return (np.abs(vector) > _ROUND_OFF * largest(vector)).nonzero()[0]
