"""What a reduction takes and gives: LPs with one matrix, and the answers to them.

Every array has a leading batch axis. Its length is 1 if the LPs share the array, or are only one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import Floats, Indices, States
from gpusimplex._model.basis import State
from gpusimplex._model.status import Status
from gpusimplex._presolve.entries import Entries, Mask

# As int8, so that the arrays that are made of them are too.
AT_LOWER, BASIC, AT_UPPER, AT_ZERO = np.array(list(State), np.int8)

# A sum that is this small a share of its terms is a zero that round-off has spoilt.
CANCELLED = 1e-13


@dataclass(frozen=True)
class Lps:
    """Minimise ``c @ x`` subject to the bounds, none of which cross."""

    A: Entries
    c: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats

    @property
    def vectors(self) -> dict[str, Floats]:
        return {name: value for name, value in vars(self).items() if name != "A"}

    def take_lps(self, lps: Indices) -> Lps:
        varying = {name: value[lps] for name, value in self.vectors.items() if len(value) > 1}
        return Lps(self.A, **(self.vectors | varying))

    def take_rows(self, rows: Indices) -> Lps:
        lower, upper = self.row_lower.take(rows, axis=1), self.row_upper.take(rows, axis=1)
        return Lps(self.A.take_rows(rows), self.c, lower, upper, self.lower, self.upper)

    def take_columns(self, columns: Indices) -> Lps:
        c, lower, upper = (part.take(columns, axis=1) for part in (self.c, self.lower, self.upper))
        return Lps(self.A.take_columns(columns), c, self.row_lower, self.row_upper, lower, upper)

    def less_activity(self, activity: Floats) -> Lps:
        """With a constant part of each row's activity moved into its bounds."""
        lower, upper = difference(self.row_lower, activity), difference(self.row_upper, activity)
        return replace(self, row_lower=lower, row_upper=upper)

    def pricing(self, columns: Indices) -> Callable[[Answers], Floats]:
        """What gives these columns' reduced costs. It holds nothing of the other columns."""
        costs, block = self.c.take(columns, axis=1), self.A.T.take_rows(columns)
        return lambda answers: costs * answers.y_is_duals - block.times(answers.y)

    def equalities(self) -> Mask:
        """The rows that are equalities in every LP."""
        return in_all(self.row_lower == self.row_upper)


@dataclass(frozen=True)
class Answers:
    """Unproved claims. What a status does not come with is NaN.

    A ray is undone as a solution is, with the constants left out. So `x` holds the ray of an
    unbounded LP, and `y` that of an infeasible one.
    """

    status: States
    x: Floats
    y: Floats
    columns: States
    rows: States

    @property
    def x_is_point(self) -> Mask:
        is_point: Mask = self.status[:, None] != Status.UNBOUNDED.value
        return is_point

    @property
    def y_is_duals(self) -> Mask:
        is_duals: Mask = self.status[:, None] != Status.INFEASIBLE.value
        return is_duals

    def with_rows(self, kept: Indices, count: int) -> Answers:
        """For `count` rows, of which those that were not `kept` are basic."""
        y, rows = _spread(self.y, kept, count, 0.0), _spread(self.rows, kept, count, BASIC)
        return Answers(self.status, self.x, y, self.columns, rows)

    def with_columns(self, kept: Indices, count: int) -> Answers:
        """For `count` columns, of which those that were not `kept` are zero."""
        x, columns = _spread(self.x, kept, count, 0.0), _spread(self.columns, kept, count, AT_ZERO)
        return Answers(self.status, x, self.y, columns, self.rows)


class Starts(NamedTuple):
    """Bases to start from. They may be singular or miscounted, since an engine repairs that."""

    columns: States
    rows: States

    def take_rows(self, rows: Indices) -> Starts:
        return Starts(self.columns, self.rows.take(rows, axis=1))

    def take_columns(self, columns: Indices) -> Starts:
        return Starts(self.columns.take(columns, axis=1), self.rows)


class Reduced(NamedTuple):
    """Smaller LPs, with the way back for answers and the way there for starts.

    Both ways may overwrite what they are given. `carry` inverts what `undo` does to a basis.
    """

    lps: Lps
    undo: Callable[[Answers], Answers]
    carry: Callable[[Starts], Starts]


def standing(sides: States) -> States:
    """The states of variables that are on their lower bound (1), on their upper (-1), or basic."""
    states: States = BASIC - sides
    return states


def sides_of(states: States) -> States:
    """The inverse of `standing`. A variable that stands on no bound has 0."""
    sides: States = np.subtract(states == AT_LOWER, states == AT_UPPER, dtype=np.int8)
    return sides


def in_all(holds: Mask) -> Mask:
    """Where it holds in every LP."""
    return np.asarray(holds.all(axis=0))


def least_of(values: Floats) -> Floats:
    """The least over the LPs."""
    return np.asarray(values.min(axis=0))


def most_of(values: Floats) -> Floats:
    """The greatest over the LPs."""
    return np.asarray(values.max(axis=0))


def difference(values: Floats, less: Floats) -> Floats:
    """With no round-off in place of zero, which in a smaller LP could be all that there is."""
    rest = values - less
    rest[np.abs(rest) < CANCELLED * np.abs(values)] = 0
    return rest


def all_but(removed: Indices, count: int) -> Indices:
    is_kept = np.ones(count, np.bool_)
    is_kept[removed] = False
    return is_kept.nonzero()[0]


def with_values(array: Floats, places: Indices, values: Floats) -> Floats:
    """A copy with `values` at `places`, which varies from LP to LP if either does."""
    changed = np.empty((max(len(array), len(values)), array.shape[1]))
    changed[:] = array
    changed[:, places] = values
    return changed


def _spread(values: NDArray[Any], places: Indices, count: int, fill: Any) -> NDArray[Any]:
    spread = np.full((len(values), count), fill, values.dtype)
    spread[:, places] = values
    return spread


class Runs:
    """Entries that are sorted by row or by column, as one run for each."""

    def __init__(self, keys: Indices) -> None:
        is_first = np.diff(keys, prepend=-1) != 0
        (self._starts,) = is_first.nonzero()
        self.keys: Indices = keys[self._starts]
        self._of_entries = is_first.cumsum() - 1

    def to_entries(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each LP, each run's value for every one of its entries."""
        return np.asarray(values.take(self._of_entries, axis=1))

    def greatest(self, values: Floats) -> tuple[Floats, Mask]:
        """For each LP, the greatest value of each run, and the one entry that it is taken from."""
        greatest = np.maximum.reduceat(values, self._starts, axis=1)
        places = np.arange(values.shape[1])
        last = np.maximum.reduceat((values == self.to_entries(greatest)) * places, self._starts, 1)
        return greatest, places == self.to_entries(last)
