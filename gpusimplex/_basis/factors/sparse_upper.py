"""A sparse U that can be changed, and the start that the three sparse LU updates make from it."""

from __future__ import annotations

from collections.abc import Iterable
from operator import getitem
from typing import TypeVar

import numpy as np

from gpusimplex._basis.factors.factor import significant
from gpusimplex._basis.factors.markowitz import SparseLU
from gpusimplex._basis.factors.sparse import Line
from gpusimplex._basis.factors.spiked import VANISHED, Etas, SpikedLU
from gpusimplex._model.arrays import Floats

_STEPS_PER_LINE, _STEPS_PER_ENTRY = 20, 4  # To make the dicts.

# An entry is in two dicts, with Python objects for its value and its places.
_BYTES_PER_ENTRY, _BYTES_PER_LINE = 400, 2000

_Etas = TypeVar("_Etas", bound=Etas)


class SparseUpper:
    """Held both by rows and by columns, so that either solve skips the zeros of its vector.

    No entry ever moves. The k-th of the diagonal is in ``pivot_rows[k]`` and ``pivot_columns[k]``.
    """

    def __init__(self, factors: SparseLU) -> None:
        self.pivot_rows, self.pivot_columns = factors.pivot_rows, factors.pivot_columns
        self.rows, self.columns = factors.upper.lines(len(self.pivot_rows), factors.pause)
        self.size = len(factors.upper.values)

    @property
    def work(self) -> int:
        return self.size + len(self.rows)

    def diagonal(self) -> Floats:
        rows = map(self.rows.__getitem__, self.pivot_rows)
        return np.fromiter(map(getitem, rows, self.pivot_columns), np.float64)

    def solve(self, vector: Floats) -> Floats:
        pivots = zip(reversed(self.pivot_columns), reversed(self.pivot_rows), strict=True)
        return _substitute(self.columns, pivots, vector)

    def solve_transposed(self, vector: Floats) -> Floats:
        pivots = zip(self.pivot_rows, self.pivot_columns, strict=True)
        return _substitute(self.rows, pivots, vector)

    def replace_column(self, column: int, spike: Floats) -> None:
        places = significant(spike)
        line = dict(zip(places.tolist(), spike[places].tolist(), strict=True))
        for row in self.columns[column]:
            del self.rows[row][column]
        for row, entry in line.items():
            self.rows[row][column] = entry
        self.size += len(line) - len(self.columns[column])
        self.columns[column] = line

    def take_row(self, row: int) -> Line:
        """Lift a row out, so that work on it need not be mirrored in the columns."""
        line, self.rows[row] = self.rows[row], {}
        for column in line:
            del self.columns[column][row]
        self.size -= len(line)
        return line

    def put_row(self, row: int, line: Line, pivot_column: int) -> None:
        line.setdefault(pivot_column, VANISHED)
        self.rows[row] = line
        for column, entry in line.items():
            self.columns[column][row] = entry
        self.size += len(line)


class SparseSpikedLU(SpikedLU[_Etas, SparseUpper]):
    eta_file: type[_Etas]

    @classmethod
    def bytes_needed(cls, rows: int, columns: int) -> int:
        """If every entry fills in."""
        structural = min(rows, columns)
        entries = rows * structural - structural**2 // 2
        return _BYTES_PER_ENTRY * entries + _BYTES_PER_LINE * rows

    def _decompose(self) -> int:
        factors = SparseLU(self)
        self._adopt(factors.lower, self.eta_file(), SparseUpper(factors))
        return factors.work + _STEPS_PER_LINE * len(self.basic) + _STEPS_PER_ENTRY * self.upper.size


def _substitute(lines: list[Line], pivots: Iterable[tuple[int, int]], vector: Floats) -> Floats:
    """Each pivot names a line, whose unknown it finds, and the equation that it finds it from."""
    rest, solution = vector.tolist(), [0.0] * len(vector)
    for unknown, equation in pivots:
        if value := rest[equation]:
            line = lines[unknown]
            solution[unknown] = value = value / line[equation]
            for other, entry in line.items():
                rest[other] -= entry * value
    return np.fromiter(solution, np.float64, len(solution))
