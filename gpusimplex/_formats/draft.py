"""A model while its text is being read: sparse, so that its size is known before it is dense."""

from __future__ import annotations

import math
from array import array

import numpy as np
from numpy.typing import NDArray

from gpusimplex._formats.faults import Malformed, quoted, refusals_as_faults
from gpusimplex._model.arrays import Floats, first
from gpusimplex._model.memory import require_dense_fits
from gpusimplex._model.problem import Problem

# The costs, and the entries of rows that are dropped, go to two spare rows below the matrix.
OBJECTIVE = -1
DROPPED = -2

# Where a format cannot give one row both of its bounds, we write the row twice. The second has
# this suffix and the upper bound. Any solver reads an equivalent LP, and we join the two again.
UPPER_HALF = "~upper"

_NAMES_SHOWN = 3
_ENTRIES_AT_ONCE = 1 << 18  # NumPy widens the indices of a scatter, so it is fed in pieces.


class Draft:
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
        self.warnings: list[str] = []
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

    def set_bounds(self, column: int, lower: float | None, upper: float | None) -> None:
        """Set those of a column's bounds that are given."""
        if lower is not None:
            self.lower[column] = lower
        if upper is not None:
            self.upper[column] = upper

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

    def negative_uppers(self) -> list[int]:
        """Columns with a negative upper bound and no lower one, on which formats disagree."""
        return [j for j, upper in self.upper.items() if upper < 0 and j not in self.lower]

    def listed(self, columns: list[int]) -> str:
        """Some columns for a message: ``columns 'a', 'b', 'c' and 7 more``."""
        names = list(self.columns)
        shown = ", ".join(quoted(names[column]) for column in columns[:_NAMES_SHOWN])
        rest = len(columns) - _NAMES_SHOWN
        return f"column{'s' * (len(columns) > 1)} {shown}" + f" and {rest:,} more" * (rest > 0)

    def to_problem(self, relax: bool, memory_limit: int | None) -> Problem:
        """The dense LP, if there is room for it."""
        if self.integers and not relax:
            raise Malformed(
                f"{self.listed(list(self.integers))} must be integer, which is not supported; "
                "to solve the LP relaxation, pass relax=True or --relax",
                min(self.integers.values()),
            )
        with refusals_as_faults():
            require_dense_fits((len(self.row_names), len(self.columns)), memory_limit)
            table = self._dense()
            kept = self._join_halves(table)
            table.flags.writeable = False
            return Problem(
                table[OBJECTIVE],
                table[: len(kept)],
                [self.row_lower[row] for row in kept],
                [self.row_upper[row] for row in kept],
                self._bounds(self.lower, 0.0),
                self._bounds(self.upper, math.inf),
                self.maximize,
                self.offset,
                [self.row_names[row] for row in kept],
                self.columns,
            )

    def _dense(self) -> Floats:
        table = np.zeros((len(self.row_names) - DROPPED, len(self.columns)))
        rows, columns, values = map(np.asarray, (self._rows, self._columns, self._values))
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
            column = self.listed([first(~np.isfinite(table))[1]])
            raise Malformed(f"repeated entries of {column} add up to infinity") from None
        return table

    def _join_halves(self, table: Floats) -> list[int]:
        """Undo `UPPER_HALF`, moving the other rows up in place, and give the rows that remain."""
        kept: list[int] = []
        for row, name in enumerate(self.row_names):
            if (
                kept
                and name == self.row_names[kept[-1]] + UPPER_HALF
                and (self.row_lower[row], self.row_upper[kept[-1]]) == (-math.inf, math.inf)
                and np.array_equal(table[row], table[len(kept) - 1])
            ):
                self.row_upper[kept[-1]] = self.row_upper[row]
                continue
            if len(kept) < row:
                table[len(kept)] = table[row]
            kept.append(row)
        return kept

    def _bounds(self, given: dict[int, float], default: float) -> Floats:
        bounds = np.full(len(self.columns), default)
        bounds[list(given)] = list(given.values())
        return bounds
