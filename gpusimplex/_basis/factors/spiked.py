"""What the four LU updates share:  B = L E U,  where L stays as it is and E gathers etas.

When column a enters, its *spike* (L E)^-1 a takes the leaving column's place in U. The methods
differ only in how they make U triangular again. They do so by exchanges and eliminations, so the
size of its determinant must change by just the simplex pivot, which is a free check of the update.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sized
from typing import Generic, Protocol, TypeVar

import numpy as np

from gpusimplex._basis.factors.factor import Factor
from gpusimplex._basis.factors.product import Product
from gpusimplex._model.arrays import Floats

# Stands in for a diagonal entry that has cancelled, so that solves are defined until the rebuild.
VANISHED = 1e-16

# The determinant and the pivot agree to this share unless digits have been lost.
_AGREEMENT = 1e-10


class Etas(Factor, Sized, Protocol):
    """A factor that is a file of etas."""


class Triangle(Factor, Protocol):
    def diagonal(self) -> Floats: ...


_Etas = TypeVar("_Etas", bound=Etas)
_Triangle = TypeVar("_Triangle", bound=Triangle)


class SpikedLU(Product, Generic[_Etas, _Triangle]):
    lower: Factor
    etas: _Etas
    upper: _Triangle

    @abstractmethod
    def _absorb(self, column: int, spike: Floats) -> None:
        """Put the spike in a column of `upper`, and restore the triangle by adding to `etas`."""

    def _adopt(self, lower: Factor, etas: _Etas, upper: _Triangle) -> None:
        self.lower, self.etas, self.upper = lower, etas, upper
        self.factors = [lower, etas, upper]
        self._log_determinant = self._measure_determinant()
        self._last_spike: tuple[int, Floats] | None = None

    def tableau_column(self, slot: int) -> Floats:
        return self.upper.solve(self._spike(slot).copy())

    def _spike(self, slot: int) -> Floats:
        """It is half way to the tableau's column, so the update finds it already made."""
        if self._last_spike is None or self._last_spike[0] != slot:
            column = self.constraints.column(self.nonbasic[slot])
            self._last_spike = slot, self.etas.solve(self.lower.solve(column))
        return self._last_spike[1]

    def _update(self, row: int, slot: int, pivot_column: Floats) -> bool:
        etas_before = len(self.etas)
        self._absorb(row, self._spike(slot))
        self.statistics.etas += len(self.etas) - etas_before
        self._last_spike = None

        expected = self._log_determinant + math.log(abs(pivot_column[row]))
        self._log_determinant = self._measure_determinant()
        return not abs(self._log_determinant - expected) <= _AGREEMENT

    def _measure_determinant(self) -> float:
        return float(np.log(np.abs(self.upper.diagonal())).sum())
