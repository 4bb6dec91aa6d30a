"""All that the simplex loops know of a basis.

With W = [scaled A, -I] and W z = 0, the basis is B = W[:, basic], and the tableau is

    T = B^-1 W[:, nonbasic],    so that    z[basic] = -T z[nonbasic].

A *row* is a place in `basic`, and a *slot* is a place in `nonbasic`. A representation supplies
four methods: `_factorize`, `solve`, `solve_transposed` and `_replace`. The rest follow from those,
and are overridden only for speed. Vectors are on the host; arguments are never changed, and results
are the caller's to change.

A pivot looks at the basis twice: for one line of the tableau, and after the ratio test for the
other, with all else that it needs. The inverse and the tableau wait for the device once in a look.
"""

from __future__ import annotations

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpusimplex._basis.elimination import repair
from gpusimplex._device.matrix import Constraints
from gpusimplex._device.pivoting.protocol import Combination, nonzeros
from gpusimplex._model.arrays import Floats, Indices, largest

# Factors that bring a vector back no closer than this are of no use, even with refinement.
_USELESS = 1e-4

# A singular matrix passes one probe in some ten thousand, but hardly ever as closely as this.
_CONVINCING = 1e-10

# One round-off over another is often a simple fraction. A probe's entries crowd around this
# number, which is as far from those as can be.
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class SingularBasisError(ArithmeticError):
    """Raised by `_factorize`, to have the basis repaired."""


def probes_of(size: int) -> Floats:
    """Two vectors that are as good as random, and the same each time."""
    probes: Floats = _GOLDEN_RATIO * np.cos(np.arange(2 * size) ** 2.0)
    return probes.reshape(2, size)


def require_accuracy(probes: Floats, round_trips: Iterator[Floats]) -> float:
    """Catch a matrix that is singular only to round-off, which no factorisation reports.

    A round trip multiplies a probe by the matrix, and solves for it again. Returns their error.
    """
    worst = 0.0
    for probe, returned in zip(probes, round_trips, strict=True):
        if not (error := largest(returned - probe) / _GOLDEN_RATIO) <= _USELESS:
            raise SingularBasisError
        if (worst := max(worst, error)) <= _CONVINCING:
            break
    return worst


@dataclass
class Statistics:
    """How a representation has fared since it was made."""

    rebuilds: int = 0
    updates: int = 0
    etas: int = 0  # Elementary matrices made by updates.
    fill: int = 0  # The most numbers held at one time.
    worst_residual: float = 0.0  # The largest relative error that a check found in a solve.


class Look(NamedTuple):
    """A pivot's second look at the tableau. What was not asked for is None."""

    line: Floats
    products: Floats | None  # Of the pivot's edge with every edge.
    combined: Floats | None  # A combination of the lines that run the same way as `line`.


class Representation(ABC):
    """One way to keep a basis. It can be used once `rebuild` has been called."""

    def __init__(self, constraints: Constraints, basic: Indices, nonbasic: Indices) -> None:
        self.constraints = constraints
        self.basic, self.nonbasic = basic, nonbasic
        self.statistics = Statistics()
        self.age = 0  # Updates since the last rebuild.

    @abstractmethod
    def _factorize(self) -> None:
        """Start afresh from `basic`, in its order, or raise `SingularBasisError`."""

    @abstractmethod
    def solve(self, vector: Floats) -> Floats:
        """``B^-1 @ vector``."""

    @abstractmethod
    def solve_transposed(self, vector: Floats) -> Floats:
        """``vector @ B^-1``."""

    @abstractmethod
    def _replace(self, row: int, slot: int, pivot_row: Floats, pivot_column: Floats) -> None:
        """Put the column of ``nonbasic[slot]`` in `row` of B. The two lists have yet to change."""

    @classmethod
    def bytes_needed(cls, rows: int, columns: int) -> int:
        """The most memory that it takes: by default the basis and two factors."""
        return 3 * 8 * rows * rows

    def worn(self) -> bool:
        """Whether cost or accuracy asks for a rebuild. It is asked after every update."""
        return False

    def growth(self) -> float:
        """Roughly how many times larger than its right side a solution can be, after a rebuild."""
        return largest(self.solve(np.cos(np.arange(len(self.basic)))))

    def basis_matrix(self) -> Floats:
        """B, on the host."""
        return self.constraints.block(np.arange(self.constraints.rows), self.basic)

    def rebuild(self) -> bool:
        """Factorize anew, and say whether slacks had to replace dependent columns."""
        self.statistics.rebuilds += 1
        self.age = 0
        repairs = 0
        while True:
            with contextlib.suppress(SingularBasisError):  # A handler would keep the factors alive.
                self._factorize()
                return repairs > 0
            repair(self.constraints, self.basic, self.nonbasic, severity=repairs)
            repairs += 1

    def exchange(self, row: int, slot: int, pivot_row: Floats, pivot_column: Floats) -> None:
        """Swap the variables of `row` and `slot`, given that row and column of the tableau."""
        self._replace(row, slot, pivot_row, pivot_column)
        self.basic[row], self.nonbasic[slot] = self.nonbasic[slot], self.basic[row]
        self.age += 1
        self.statistics.updates += 1

    def grow(self, constraints: Constraints) -> None:
        """Follow a matrix that has gained columns, which are nonbasic, or rows, which are basic."""
        more_rows = constraints.rows > self.constraints.rows
        self._renumber(constraints)
        if more_rows:
            self.rebuild()

    def _renumber(self, constraints: Constraints) -> None:
        rows, columns = self.constraints.rows, self.constraints.columns
        basic, nonbasic = (
            np.where(variables < columns, variables, variables + constraints.columns - columns)
            for variables in (self.basic, self.nonbasic)
        )
        self.basic = np.append(basic, constraints.columns + np.arange(rows, constraints.rows))
        self.nonbasic = np.append(nonbasic, np.arange(columns, constraints.columns))
        self.constraints = constraints

    def tableau_row(self, row: int) -> Floats:
        """``T[row]``."""
        return self.combine_rows(np.array([row]), np.ones(1))

    def tableau_column(self, slot: int) -> Floats:
        """``T[:, slot]``."""
        return self.solve(self.constraints.column(self.nonbasic[slot]))

    def combine_rows(self, rows: Indices, weights: Floats) -> Floats:
        """``weights @ T[rows]``."""
        vector = np.zeros(len(self.basic))
        vector[rows] = weights
        return self.constraints.price(self.solve_transposed(vector))[self.nonbasic]

    def combine_columns(self, slots: Indices, weights: Floats) -> Floats:
        """``T[:, slots] @ weights``."""
        return self.solve(self.constraints.times(self.nonbasic[slots], weights))

    # Steepest edge. The edges of the dual method are the rows of B^-1, and those of the primal
    # method are the columns of [T; I]. Weights are their squared lengths, and products are the dot
    # products of the pivot's edge with them all.

    def look_at_column(
        self, row: int, slot: int, pivot_row: Floats | None, also: Combination | None
    ) -> Look:
        """The dual method's second look: ``T[:, slot]``, and given `pivot_row`, its products."""
        combined = None if also is None else self.combine_columns(*also)
        column = self.tableau_column(slot)
        products = None if pivot_row is None else self.solve(self.inverse_row(row, pivot_row))
        return Look(column, products, combined)

    def look_at_row(
        self, row: int, slot: int, pivot_column: Floats | None, also: Combination | None
    ) -> Look:
        """The primal method's second look: ``T[row]``, and given `pivot_column`, its products."""
        combined = None if also is None else self.combine_rows(*also)
        products = None
        if pivot_column is not None:
            products = self.combine_rows(*nonzeros(pivot_column))
            products[slot] += 1.0
        return Look(self.tableau_row(row), products, combined)

    def row_weights(self) -> Floats:
        weights = np.ones(len(self.basic))
        if not self.is_slack_basis():
            for row in range(len(weights)):
                self.constraints.device.pause()
                edge = self.solve_transposed(np.eye(1, len(weights), row)[0])
                weights[row] = edge @ edge
        return weights

    def column_weights(self) -> Floats:
        weights = np.ones(len(self.nonbasic))
        for slot in range(len(weights)):
            self.constraints.device.pause()
            column = self.tableau_column(slot)
            weights[slot] += column @ column
        return weights

    def has_cheap_weights(self, *, dual: bool) -> bool:
        """Whether a method's exact weights cost no more than a few pivots."""
        return dual and self.is_slack_basis()

    def is_slack_basis(self) -> bool:
        return bool((self.basic >= self.constraints.columns).all())

    def tight_rows(self) -> Indices:
        """The rows of A whose slacks are not basic, in the order of their slots."""
        rows: Indices = self.nonbasic - self.constraints.columns
        return rows.compress(rows >= 0)

    def basic_slacks(self) -> tuple[Indices, Indices]:
        """The rows of the basis that hold slacks, and the rows of A that those belong to."""
        (rows,) = (self.basic >= self.constraints.columns).nonzero()
        return rows, self.basic[rows] - self.constraints.columns

    def inverse_row(self, row: int, pivot_row: Floats) -> Floats:
        """``B^-1[row]``, which is the slacks' part of the tableau's row."""
        everything = np.zeros(len(self.basic) + len(self.nonbasic))
        everything[self.nonbasic] = pivot_row
        everything[self.basic[row]] = 1.0
        return -everything[self.constraints.columns :]
