"""Sparse LU:  B = L U,  with U upper triangular once its rows and columns are in pivot order.

Basic slacks are pivots as they stand. In the rest, a pivot in a row of r entries and a column of c
makes at most (r - 1)(c - 1) new ones, so the least such product is sought (Markowitz 1957) among
entries that are large enough. Singletons, which make none, therefore go first. What is left when
even the shortest column is crowded is factorized as a dense matrix.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpusimplex._basis.factors.dense import factorization_work, factorize_densely
from gpusimplex._basis.factors.etas import ColumnEtas
from gpusimplex._basis.factors.factor import numpy_work
from gpusimplex._basis.factors.sparse import CANCELLED, Entries, Line, joined
from gpusimplex._basis.protocol import Representation, SingularBasisError
from gpusimplex._device.matrix import Constraints
from gpusimplex._device.products import blocks
from gpusimplex._model.arrays import Indices

# A pivot is at least this share of its column's largest entry, so no multiplier is above 10.
_THRESHOLD = 0.1

# A column is crowded if it has more entries than this, and more than this share of all it could.
# NumPy then eliminates it sooner than the interpreter, and little sparsity is left to lose.
_CROWDED_COUNT, _CROWDED_SHARE = 8, 0.3

# What it costs to find a pivot and retire its lines, to file an entry, and to change one.
_STEPS_PER_PIVOT, _STEPS_PER_ENTRY, _STEPS_PER_CHANGE = 150, 10, 4

_GATHER_PASSES = 12  # Picking an entry out of A, scaling and testing it, as plain passes.

_RETIRED = np.iinfo(np.intp).max  # The count of a line that is no candidate.


class SparseLU:
    """The factors of a basis. Rows are those of W, and columns are places in `basic`."""

    def __init__(self, basis: Representation) -> None:
        constraints, basic, tight = basis.constraints, basis.basic, np.sort(basis.tight_rows())
        slacks, loose = basis.basic_slacks()
        (structural,) = (basic < constraints.columns).nonzero()
        entries = _entries(constraints, basic, structural)
        in_core = np.isin(entries.rows, tight, kind="table")

        self.lower = ColumnEtas()
        self.pivot_rows: list[int] = loose.tolist()
        self.pivot_columns: list[int] = slacks.tolist()
        self.work = numpy_work(0, _GATHER_PASSES * len(basic) * len(structural))
        self.pause: Callable[[], None] = constraints.device.pause

        core = _Core(tight, structural, entries.where(in_core))
        sparse_part, core = self._eliminate_sparsely(core)
        slack_part = Entries(loose, slacks, np.full(len(slacks), -1.0))
        dense_part = self._eliminate_densely(core)
        self.upper = joined([slack_part, entries.where(~in_core), sparse_part, dense_part])

    def _eliminate_sparsely(self, core: _Core) -> tuple[Entries, _Core]:
        """Rows of U, and what is left to eliminate."""
        counts = np.bincount(core.entries.columns, minlength=core.columns.max(initial=0) + 1)
        if not len(core.rows) or _is_crowded(counts[core.columns].min(), len(core.rows)):
            return Entries.of_rows({}), core
        active, finished = _Active(core, self.pause), {}
        while (pivot := active.find_pivot()) is not None:
            self.pause()
            row, column = pivot
            multipliers, finished[row] = active.eliminate(row, column)
            self.lower.append(row, multipliers)
            self.pivot_rows.append(row)
            self.pivot_columns.append(column)
            self.work += _STEPS_PER_CHANGE * len(multipliers) * len(finished[row])
        self.work += _STEPS_PER_PIVOT * len(finished) + _STEPS_PER_ENTRY * len(core.entries.rows)
        return Entries.of_rows(finished), active.rest()

    def _eliminate_densely(self, core: _Core) -> Entries:
        """The last rows of U."""
        rows, columns, entries = core
        matrix = np.zeros((len(rows), len(rows)))
        places = rows.searchsorted(entries.rows), columns.searchsorted(entries.columns)
        matrix[places] = entries.values
        rows = rows[factorize_densely(matrix, self.pause)]
        for k, row in enumerate(rows[:-1].tolist()):
            below = k + 1 + matrix[k + 1 :, k].nonzero()[0]
            self.lower.append_arrays(row, rows[below], matrix[below, k])
        self.pivot_rows += rows.tolist()
        self.pivot_columns += columns.tolist()
        self.work += 2 * factorization_work(len(rows))  # Filing the etas takes as long again.
        down, across = np.triu(matrix).nonzero()
        return Entries(rows[down], columns[across], matrix[down, across])


class _Core(NamedTuple):
    """A square part of B that has yet to be eliminated. Its rows and columns ascend."""

    rows: Indices
    columns: Indices
    entries: Entries


class _Active:
    """A core under elimination: values by columns, and the pattern by rows as well."""

    def __init__(self, core: _Core, pause: Callable[[], None]) -> None:
        size = max(core.rows[-1], core.columns[-1]) + 1
        by_rows, by_columns = core.entries.lines(size, pause)
        self._columns = {column: by_columns[column] for column in core.columns.tolist()}
        self._rows = {row: set(by_rows[row]) for row in core.rows.tolist()}
        self._row_counts, self._column_counts = np.full((2, size), _RETIRED)
        self._row_counts[core.rows] = list(map(len, self._rows.values()))
        self._column_counts[core.columns] = list(map(len, self._columns.values()))

    def find_pivot(self) -> tuple[int, int] | None:
        """The best in the shortest column and the shortest row. None if the rest is crowded."""
        if not self._columns:
            return None
        column = int(self._column_counts.argmin())
        line = self._columns[column]
        if not line:
            raise SingularBasisError
        if len(line) == 1:
            return next(iter(line)), column
        row = int(self._row_counts.argmin())
        across = self._rows.get(row, ())
        if len(across) != 1 and _is_crowded(len(line), len(self._columns)):
            return None
        candidates = [found for other in across for found in self._acceptable(other, [row])]
        if not candidates:  # Until it changes, it must not hide the next shortest.
            self._row_counts[row] = _RETIRED
        if not candidates or len(across) > 1:
            candidates += self._acceptable(column, list(line))
        if not candidates:  # The column has overflowed.
            raise SingularBasisError
        return min(candidates)[2:]

    def _acceptable(self, column: int, rows: list[int]) -> list[tuple[int, float, int, int]]:
        """The entries that are large enough, keyed by the fill they may cause and then by size."""
        line = self._columns[column]
        top = max(map(abs, line.values()))
        return [
            ((len(self._rows[row]) - 1) * (len(line) - 1), -share, row, column)
            for row in rows
            if (share := abs(line[row]) / top) >= _THRESHOLD
        ]

    def eliminate(self, row: int, column: int) -> tuple[Line, Line]:
        """Retire a pivot's lines, and return them as a column of L and a row of U."""
        line, across = self._columns.pop(column), self._rows.pop(row)
        pivot = line.pop(row)
        across.remove(column)
        multipliers = {target: entry / pivot for target, entry in line.items()}
        upper_row = {column: pivot}
        for other in across:
            upper_row[other] = self._columns[other].pop(row)
            if multipliers:
                self._subtract(other, upper_row[other], multipliers)
            self._column_counts[other] = len(self._columns[other])
        for target in multipliers:
            self._rows[target].remove(column)
            self._row_counts[target] = len(self._rows[target])
        self._row_counts[row] = self._column_counts[column] = _RETIRED
        return multipliers, upper_row

    def _subtract(self, column: int, amount: float, multipliers: Line) -> None:
        line, rows = self._columns[column], self._rows
        for row, multiplier in multipliers.items():
            old = line.get(row, 0.0)
            new = old - amount * multiplier
            if abs(new) > CANCELLED * abs(old):
                line[row] = new
                if not old:
                    rows[row].add(column)
            elif old:
                del line[row]
                rows[row].remove(column)

    def rest(self) -> _Core:
        columns, rows, values = Entries.of_rows(self._columns)
        entries = Entries(rows, columns, values)
        return _Core(np.fromiter(self._rows, np.intp), np.fromiter(self._columns, np.intp), entries)


def _is_crowded(count: int, order: int) -> bool:
    return count > max(_CROWDED_COUNT, _CROWDED_SHARE * order)


def _entries(constraints: Constraints, basic: Indices, columns: Indices) -> Entries:
    """The nonzeros in some columns of B, gathered a few rows at a time."""
    all_rows, parts = np.arange(len(basic)), [Entries.of_rows({})]
    for block in blocks(constraints.device, len(basic), len(columns)):
        constraints.device.pause()
        dense = constraints.block(all_rows[block], basic[columns])
        down, across = (dense != 0).nonzero()
        parts.append(Entries(down + block.start, columns[across], dense[down, across]))
    return joined(parts)
