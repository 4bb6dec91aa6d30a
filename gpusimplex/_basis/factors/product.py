"""A basis that is kept as a product of factors, and the rule for when to start it afresh.

The factors live on the host, where a solve is a long chain of small dependent steps. Pricing stays
on the device. Each update makes solves dearer and less accurate, and either can wear a product out:

* Cost. The mean work of a pivot, with the last rebuild shared out, falls for as long as the next
  pivot costs less than that mean. The time to rebuild is when it no longer does.
* Accuracy. A known vector is multiplied by B and solved for, to see how close it comes back.
"""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from gpusimplex._basis.factors.factor import Factor, numpy_work
from gpusimplex._basis.protocol import Representation, probes_of, require_accuracy
from gpusimplex._model.arrays import Floats, Indices, largest

_SOLVES_PER_PIVOT = 3  # A row, a column, and the products for steepest edge.

# The loops compute their values anew after a rebuild. With our own checks, it comes to this much.
_REFRESH_SOLVES, _REFRESH_PASSES, _REFRESH_CALLS = 8, 7, 500

# A check costs about half a pivot.
_CHECK_INTERVAL = 32

# An eta that magnifies or shrinks a vector may cost as many digits. This much calls for a check.
LARGE_GROWTH = 1e4

# The factors have drifted if they err by this much, and by this many times their error when fresh.
_DRIFT, _DRIFT_BEYOND_FRESH = 1e-10, 30.0


class Product(Representation):
    """``B = factors[0] @ factors[1] @ ...``"""

    factors: list[Factor]

    @abstractmethod
    def _decompose(self) -> int:
        """Set `factors` from `basic`, and return the work that it took."""

    @abstractmethod
    def _update(self, row: int, slot: int, pivot_column: Floats) -> bool:
        """Follow a pivot, count its etas, and say whether there is cause to check the result."""

    def solve(self, vector: Floats) -> Floats:
        vector = np.array(vector, np.float64)
        for factor in self.factors:
            self.constraints.device.pause()  # A factor that has filled in is slow to walk.
            vector = factor.solve(vector)
        return vector

    def solve_transposed(self, vector: Floats) -> Floats:
        vector = np.array(vector, np.float64)
        for factor in reversed(self.factors):
            self.constraints.device.pause()
            vector = factor.solve_transposed(vector)
        return vector

    def worn(self) -> bool:
        return self._is_worn

    def _factorize(self) -> None:
        work, constraints = self._decompose(), self.constraints
        # Slacks cannot make a basis singular, and their errors are in the units of their rows.
        (structural,) = (self.basic < constraints.columns).nonzero()
        probes = probes_of(len(structural))
        require_accuracy(probes, (self._round_trip(structural, probe) for probe in probes))
        self._allowed_error = max(_DRIFT, _DRIFT_BEYOND_FRESH * self._check())
        passes = _REFRESH_PASSES * constraints.rows * constraints.columns
        refresh = _REFRESH_SOLVES * self._solve_work() + numpy_work(_REFRESH_CALLS, passes)
        self._work_spent = work + refresh
        self._is_worn = self._is_suspect = False
        self._note_fill()

    def _replace(self, row: int, slot: int, pivot_row: Floats, pivot_column: Floats) -> None:
        self._is_suspect = self._update(row, slot, pivot_column)

    def exchange(self, row: int, slot: int, pivot_row: Floats, pivot_column: Floats) -> None:
        super().exchange(row, slot, pivot_row, pivot_column)
        self._note_fill()
        if self._is_worn:
            return
        pivot_work = _SOLVES_PER_PIVOT * self._solve_work()
        self._work_spent += pivot_work
        is_dear = pivot_work * self.age > self._work_spent
        # Factors are at their worst just before they go, so they are measured then as well.
        if is_dear or self._is_suspect or self.age % _CHECK_INTERVAL == 0:
            has_drifted = not self._check() <= self._allowed_error
            self._is_worn = is_dear or has_drifted

    def _solve_work(self) -> int:
        return sum(factor.work for factor in self.factors)

    def _round_trip(self, rows: Indices, values: Floats) -> Floats:
        return self.solve(self.constraints.times(self.basic[rows], values))[rows]

    def _check(self) -> float:
        """The error in a solve whose answer is known."""
        rows = np.arange(len(self.basic))
        known = np.cos(rows)
        error = largest(self._round_trip(rows, known) - known)
        self.statistics.worst_residual = max(self.statistics.worst_residual, error)
        return error

    def _note_fill(self) -> None:
        size = sum(factor.size for factor in self.factors)
        self.statistics.fill = max(self.statistics.fill, size)
