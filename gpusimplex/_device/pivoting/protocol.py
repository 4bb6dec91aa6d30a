"""What the tableau and the inverse ask of a device at each pivot.

Indices and vectors are on the host, as arguments and as results.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

from gpusimplex._device.protocol import Array
from gpusimplex._model.arrays import Floats, Indices

# A look reads a line of the tableau, the products of its edge, and one combination of lines.
MOST_LINES = 3


class Combination(NamedTuple):
    """A weighted sum of rows, or of columns. No place comes twice."""

    places: Indices
    weights: Floats


def nonzeros(weights: Floats) -> Combination:
    """The combination that has a weight for every line."""
    (places,) = weights.nonzero()
    return Combination(places, weights[places])


Line = Any  # A vector that has been asked for, and that `DelayedMatrices.read` gives.


class DelayedMatrix(Protocol):
    """A matrix whose rank-one updates wait, so that one matrix product can apply many:

        matrix = stored - lefts.T @ rights

    One update alone is bound by memory, and many together by arithmetic, which is ten times faster.
    Meanwhile a row or column costs one thin product.
    """

    def row(self, row: int) -> Line:
        """``matrix[row]``."""

    def column(self, column: int) -> Line:
        """``matrix[:, column]``."""

    def combine_rows(self, rows: Indices, weights: Floats) -> Line:
        """``weights @ matrix[rows]``."""

    def combine_columns(self, columns: Indices, weights: Floats) -> Line:
        """``matrix[:, columns] @ weights``."""

    def pivot(self, row: int, column: int, pivot_row: Floats, pivot_column: Floats) -> None:
        """The Gauss-Jordan exchange of a row's variable for a column's."""

    def subtract_symmetric(self, u: Floats, h: Floats) -> None:
        """``matrix -= outer(u, h) + outer(h, u)``. The depth must be even."""

    def settled(self) -> Array:
        """The matrix itself, on the device, with every update applied."""


class DelayedMatrices(Protocol):
    """A group of delayed matrices, whose lines are read together."""

    def add(self, stored: Array, depth: int) -> DelayedMatrix:
        """Take over `stored`, and apply its updates `depth` at a time."""

    def read(self, *lines: Line | None) -> Sequence[Any]:
        """The lines as vectors, for one wait. None stays None."""


# A variable's column of W, a combination of such columns, or any vector.
RightSide = int | Combination | Floats


class Renewal(NamedTuple):
    """A column of the inverse that starts anew: as the one at `source`, or else as zeros."""

    place: int
    source: int = -1


NO_RENEWAL = Renewal(-1)


class InverseColumns(Protocol):
    """The columns of B^-1 that belong to the `tight` rows, in that order: M = B^-1[:, tight]."""

    def solve(self, tight: Indices, sides: Sequence[RightSide]) -> Iterable[tuple[Floats, Floats]]:
        """For each right side v, both v and ``M @ v[tight]``, for one wait."""

    def solve_transposed(self, vector: Floats) -> Floats:
        """``vector @ M``."""

    def price(
        self, tight: Indices, basic: Indices, combinations: Sequence[Combination]
    ) -> Iterable[tuple[Floats, Floats]]:
        """For each combination y of rows of B^-1, ``y @ scaled A`` and y[tight], for one wait."""

    def update(self, row: int, eta: Floats, multipliers: Floats, renewal: Renewal) -> None:
        """Renew a column, clear `row`, and then ``M -= outer(eta, multipliers)``.

        From here on there are as many columns as multipliers.
        """

    def settled(self) -> Array:
        """M transposed, on the device, with every update applied."""


def exchange_term(
    row: int, column: int, pivot_row: Floats, pivot_column: Floats
) -> tuple[Floats, Floats]:
    """The left and the right of the rank-one term that a Gauss-Jordan exchange subtracts.

    The row and the column are to be cleared first, so that a large pivot cancels nothing.
    """
    reciprocal = 1.0 / pivot_column.item(row)
    left, right = pivot_column.copy(), pivot_row * reciprocal
    left[row], right[column] = -1.0, reciprocal
    return left, right
