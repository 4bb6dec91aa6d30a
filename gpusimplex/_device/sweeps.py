"""Passes over all of A: the one way in which scaling and verification reach a matrix.

Vectors are on the host and in float64, wherever the matrix is and however it is stored.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpusimplex._model.arrays import Floats, Indices

# Products of two factors and an entry must stay far from overflow.
_LARGEST_FACTOR = 2.0**200


class Balance(NamedTuple):
    """Of the rows, or of the columns: their factors, and how many of their entries count."""

    factors: Floats
    counts: Floats


class Entries(NamedTuple):
    """Some nonzeros of a matrix, with their places."""

    rows: Indices
    columns: Indices
    values: Floats


class Sweeps(ABC):
    """A kind of matrix supplies eight passes. The last two are overridden only for speed."""

    @abstractmethod
    def times(self, x: Floats) -> Floats:
        """``A @ x``."""

    @abstractmethod
    def combine(self, y: Floats) -> Floats:
        """``y @ A``."""

    @abstractmethod
    def magnitudes_times(self, x: Floats) -> Floats:
        """``|A| @ x``."""

    @abstractmethod
    def combine_magnitudes(self, y: Floats) -> Floats:
        """``y @ |A|``."""

    @abstractmethod
    def count_above(self, size: float) -> tuple[Floats, Floats]:
        """How many magnitudes exceed `size`, in each row and in each column."""

    @abstractmethod
    def count_nonzeros(self) -> int:
        """In the whole matrix."""

    @abstractmethod
    def largest_entry(self, ceiling: float) -> float:
        """The largest magnitude, or `ceiling` if that is less."""

    @abstractmethod
    def entries(self, rows: Indices, columns: Indices) -> Iterator[Entries]:
        """The nonzeros where these rows and columns meet, in pieces. Both lists must rise."""

    @abstractmethod
    def split_sums(
        self, rows: Indices, columns: Indices, weights: Floats, terms: Floats, axis: int
    ) -> tuple[Floats, Floats]:
        """The high and the low part of each weighted sum along `axis` of ``A[rows][:, columns]``.

        `terms` is the total magnitude of each sum, as `compensated.split_products` needs it.
        """

    def compensated_times(self, x: Floats, rows: Indices, less: Floats | float) -> Floats:
        """``A[rows] @ x - less``, right to the last digit of the result."""
        used, terms = np.flatnonzero(x), self.magnitudes_times(np.abs(x))
        high, low = self.split_sums(rows, used, x[used], terms[rows], axis=1)
        return (high - less) + low

    def compensated_combine(self, y: Floats, columns: Indices, less: Floats | float) -> Floats:
        """``y @ A[:, columns] - less``, likewise."""
        used, terms = np.flatnonzero(y), self.combine_magnitudes(np.abs(y))
        high, low = self.split_sums(used, columns, y[used], terms[columns], axis=0)
        return (high - less) + low

    def both_products(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """``A @ x`` and ``y @ A``."""
        return self.times(x), self.combine(y)

    def balance_rows(self, rows: Balance, columns: Balance, negligible: float) -> Floats:
        """Set the rows' factors to suit the columns', and return ``rows.factors @ |A|``.

        Unless `negligible` is negative, entries up to it are first taken off both full counts.
        """
        if negligible >= 0:
            rows.counts[:], columns.counts[:] = self.count_above(negligible)
        rows.factors[:] = balancing(rows.counts, self.magnitudes_times(columns.factors))
        return self.combine_magnitudes(rows.factors)


def balancing(counts: Floats, sums: Floats) -> Floats:
    """The factors that bring each mean to 1, and leave an empty row or column alone."""
    means = np.where(counts, sums / np.maximum(counts, 1), 1.0)
    factors: Floats = 1 / np.minimum(np.maximum(means, 1 / _LARGEST_FACTOR), _LARGEST_FACTOR)
    return factors
