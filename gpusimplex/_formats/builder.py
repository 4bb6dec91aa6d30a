"""A model while its text is being read: a list of entries, and its rows and columns by name."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusimplex._formats.errors import Malformed, quoted, refusals_as_malformed
from gpusimplex._model.arrays import INFINITE_BOUND, Floats, first
from gpusimplex._model.matrices import AnyMatrix, is_full
from gpusimplex._model.memory import require_dense_fits
from gpusimplex._model.problem import Problem
from gpusimplex._model.sparse import SparseMatrix

# The costs, and the entries of rows that are dropped, go to two spare rows below the matrix.
OBJECTIVE = -1
DROPPED = -2

# Where a format cannot give one row both of its bounds, we write the row twice. The second has
# this suffix and the upper bound. Any solver reads an equivalent LP, and we join the two again.
UPPER_HALF = "~upper"

CUTS_ARE_ROWS = "are read as ordinary rows, while some solvers leave cuts out of the LP"

_NAMES_SHOWN = 3
_ENTRIES_AT_ONCE = 1 << 18  # NumPy widens the indices of a scatter, so it is fed in pieces.

# Only a dense matrix can hold -0.0. To read back every bit is worth 8 MB, and no more.
_MOST_ENTRIES_FOR_A_SIGN = 10**6


class ModelBuilder:
    """What a reader has found so far. Bounds are kept only where the file gives them."""

    def __init__(self) -> None:
        self.maximize = False
        self.offset = 0.0
        self.row_names: list[str] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.columns: dict[str, int] = {}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integers: dict[int, int] = {}  # Each such column, and the line that made it one.
        self.bound_lines: dict[int, int] = {}  # Each column with a bound, and that bound's line.
        self._first_in_bounds: list[str] = []
        self._warnings: dict[str, tuple[int, str]] = {}
        self._repeats: Counter[str] = Counter()
        self._rows, self._columns, self._values = array("i"), array("i"), array("d")

    def add_row(self, name: str, lower: float, upper: float) -> int:
        """Append a row, and give its index."""
        self.row_names.append(name)
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        return len(self.row_names) - 1

    def column(self, name: str) -> int:
        """The index of a column, which is appended when it is first met."""
        return self.columns.setdefault(name, len(self.columns))

    def set_bounds(self, name: str, lower: float | None, upper: float | None, line: int) -> int:
        """Set those of a column's bounds that are given, and give its index."""
        if name not in self.columns:
            self._first_in_bounds.append(name)
        column = self.column(name)
        for side, bounds, value in (("lower", self.lower, lower), ("upper", self.upper, upper)):
            if value is None:
                continue
            if (earlier := bounds.get(column, value)) != value and abs(earlier) < INFINITE_BOUND:
                self.warn(
                    line,
                    f"column {quoted(name)} gets the {side} bound {value:g} after {earlier:g};",
                    "the later one is used, while some readers keep the first",
                )
            bounds[column] = value
        self.bound_lines[column] = line
        return column

    def add_entry(self, row: int, column: int, value: float) -> None:
        """Add to one coefficient."""
        self._rows.append(row)
        self._columns.append(column)
        self._values.append(value)

    def add_entries(
        self, rows: NDArray[np.intc], columns: NDArray[np.intc], values: Floats
    ) -> None:
        """Add to many coefficients."""
        self._rows.frombytes(rows.tobytes())
        self._columns.frombytes(columns.tobytes())
        self._values.frombytes(values.tobytes())

    def places(self) -> tuple[NDArray[np.intc], NDArray[np.intc]]:
        """The row and the column of each entry."""
        return np.asarray(self._rows), np.asarray(self._columns)

    def negate_costs(self) -> None:
        """Of the entries so far."""
        np.asarray(self._values)[self.places()[0] == OBJECTIVE] *= -1

    def only_in_bounds(self) -> list[tuple[str, int]]:
        """The name and the line of each column that has bounds and no entry."""
        if not self._first_in_bounds:
            return []
        uses = np.bincount(self.places()[1], minlength=len(self.columns))
        columns = ((name, self.columns[name]) for name in self._first_in_bounds)
        return [(name, self.bound_lines[column]) for name, column in columns if not uses[column]]

    def only_above(self, below: float = math.inf) -> list[int]:
        """Columns with an upper bound under `below` and no lower one, on which writers disagree."""
        return [j for j, upper in self.upper.items() if upper < below and j not in self.lower]

    def warn(self, line: int, subject: str, cause: str) -> None:
        """Each cause is reported once, with its first subject."""
        self._warnings.setdefault(cause, (line, subject))
        self._repeats[cause] += 1

    def warnings(self) -> Iterator[str]:
        """In the order of their lines."""
        for cause, (line, subject) in sorted(self._warnings.items(), key=lambda item: item[1]):
            more = self._repeats[cause] - 1
            yield f"line {line}: {subject} {cause}" + f" (and {more:,} more like it)" * (more > 0)

    def listed(self, columns: list[int]) -> str:
        """Some columns for a message: ``columns 'a', 'b', 'c' and 7 more``."""
        names = list(self.columns)
        shown = ", ".join(quoted(names[column]) for column in columns[:_NAMES_SHOWN])
        rest = len(columns) - _NAMES_SHOWN
        return f"column{'s' * (len(columns) > 1)} {shown}" + f" and {rest:,} more" * (rest > 0)

    def to_problem(self, relax: bool, memory_limit: int | None) -> Problem:
        """The LP. Its matrix is sparse unless the entries fill it."""
        if self.integers and not relax:
            raise Malformed(
                f"{self.listed(list(self.integers))} must be integer, which is not supported; "
                "to solve the LP relaxation, pass relax=True or --relax",
                min(self.integers.values()),
            )
        with refusals_as_malformed():
            costs, table = self._summed(memory_limit)
            kept = self._join_halves(table)
            return Problem(
                costs,
                _rows_of(table, kept),
                [self.row_lower[row] for row in kept],
                [self.row_upper[row] for row in kept],
                self._bounds(self.lower, 0.0),
                self._bounds(self.upper, math.inf),
                self.maximize,
                self.offset,
                [self.row_names[row] for row in kept],
                self.columns,
            )

    def _summed(self, memory_limit: int | None) -> tuple[Floats, AnyMatrix]:
        """The costs, and the matrix with the spare rows below it, in the form that suits it."""
        rows, columns, values = map(np.asarray, (self._rows, self._columns, self._values))
        height, width = len(self.row_names), len(self.columns)
        shape, in_matrix = (height - DROPPED, width), rows >= 0
        if is_full(int(in_matrix.sum()), (height, width)) or (
            height * width <= _MOST_ENTRIES_FOR_A_SIGN
            and np.signbit(values[in_matrix & (values == 0)]).any()
        ):
            require_dense_fits((height, width), memory_limit)
            table = self._dense(rows, columns, values, shape)
            return table[OBJECTIVE], table
        is_cost = rows == OBJECTIVE
        costs = self._dense(rows[is_cost], columns[is_cost], values[is_cost], (1, width))[0]
        matrix = SparseMatrix.from_entries(rows % shape[0], columns, values, shape)
        if len(overflowed := matrix.indices[np.isinf(matrix.values)]):
            raise self._overflow(int(overflowed[0]))
        return costs, matrix

    def _dense(
        self, rows: NDArray[Any], columns: NDArray[Any], values: Floats, shape: tuple[int, int]
    ) -> Floats:
        table = np.zeros(shape)
        pieces = [slice(k, k + _ENTRIES_AT_ONCE) for k in range(0, len(values), _ENTRIES_AT_ONCE)]
        # Sums start from -0.0, the one number whose addition leaves every bit as it was.
        for piece in pieces:
            table[rows[piece], columns[piece]] = -0.0
        try:
            with np.errstate(over="raise"):
                for piece in pieces:
                    places = rows[piece].astype(np.intp) * table.shape[1] + columns[piece]
                    np.add.at(table.reshape(-1), places, values[piece])
        except FloatingPointError:
            raise self._overflow(first(~np.isfinite(table))[1]) from None
        return table

    def _overflow(self, column: int) -> Malformed:
        return Malformed(f"repeated entries of {self.listed([column])} add up to infinity")

    def _join_halves(self, table: AnyMatrix) -> list[int]:
        """Undo `UPPER_HALF`, and give the rows that remain."""
        kept: list[int] = []
        for row, name in enumerate(self.row_names):
            if (
                kept
                and name == self.row_names[kept[-1]] + UPPER_HALF
                and (self.row_lower[row], self.row_upper[kept[-1]]) == (-math.inf, math.inf)
                and _are_equal(table, row, kept[-1])
            ):
                self.row_upper[kept[-1]] = self.row_upper[row]
            else:
                kept.append(row)
        return kept

    def _bounds(self, given: dict[int, float], default: float) -> Floats:
        bounds = np.full(len(self.columns), default)
        bounds[list(given)] = list(given.values())
        return bounds


def _are_equal(table: AnyMatrix, row: int, other: int) -> bool:
    if isinstance(table, SparseMatrix):
        ours, theirs = table.row(row), table.row(other)
        return np.array_equal(ours[0], theirs[0]) and np.array_equal(ours[1], theirs[1])
    return np.array_equal(table[row], table[other])


def _rows_of(table: AnyMatrix, kept: list[int]) -> AnyMatrix:
    """A dense table's rows are moved up in place, since a copy might not fit."""
    if isinstance(table, SparseMatrix):
        return table.take_rows(np.array(kept, np.intp))
    for place, row in enumerate(kept):
        if place < row:
            table[place] = table[row]
    table.flags.writeable = False
    return table[: len(kept)]
