"""What the MPS and LP writers share: the rows, names and entries that go into the file."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpusimplex._formats.builder import UPPER_HALF
from gpusimplex._formats.errors import quoted
from gpusimplex._formats.names import LONGEST_NAME, rewritten, unused
from gpusimplex._model.arrays import Matrix
from gpusimplex._model.problem import Problem, column_names, matrix_of, row_names
from gpusimplex._model.sparse import SparseMatrix

# Every reader takes this for an infinite side, and not all of them take the word.
NO_BOUND = 1e30


class Row(NamedTuple):
    """One row of the file. `source` is its row in A."""

    name: str
    source: int
    lower: float
    upper: float


@dataclass(frozen=True)
class Layout:
    """A problem's names and rows as one format can hold them."""

    objective: str
    rows: list[Row]
    columns: list[str]
    warnings: list[str]


def lay_out(
    problem: Problem,
    repair: Callable[[str], str],
    holds_range: Callable[[float, float], bool],
    width: int = LONGEST_NAME,
) -> Layout:
    """Repair the names, and write twice each row whose two bounds the format cannot hold."""

    def repair_row(name: str) -> str:  # Only our own halves may look like halves.
        return repair(name).replace(UPPER_HALF, UPPER_HALF.replace("~", "_"))

    old = row_names(problem), column_names(problem)
    new = rewritten(old[0], repair_row, width), rewritten(old[1], repair, width)
    rows = []
    bounds = zip(new[0], problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True)
    for source, (name, lower, upper) in enumerate(bounds):
        if is_range(lower, upper) and not holds_range(lower, upper):
            rows.append(Row(name, source, lower, math.inf))
            rows.append(Row(name + UPPER_HALF, source, -math.inf, upper))
        else:
            rows.append(Row(name, source, lower, upper))

    pairs = zip((*old[0], *old[1]), (*new[0], *new[1]), strict=True)
    changes = [(before, after) for before, after in pairs if before != after]
    warnings = [
        f"rewrote names that the format cannot hold ({len(changes):,} in all), "
        f"such as {quoted(before)} to {quoted(after)}"
        for before, after in changes[:1]
    ]
    return Layout(unused("obj", new[0], width), rows, new[1], warnings)


def same_bits(first: float, second: float) -> bool:
    """Equality that tells -0.0 from 0.0."""
    return first == second and math.copysign(1.0, first) == math.copysign(1.0, second)


def is_range(lower: float, upper: float) -> bool:
    """Whether it takes two numbers to state these bounds."""
    return math.isfinite(lower) and math.isfinite(upper) and not same_bits(lower, upper)


def entries(vector: Matrix) -> Iterator[tuple[int, float]]:
    """The index and value of each entry that must be written, which -0.0 must."""
    places = np.flatnonzero((vector != 0) | np.signbit(vector))
    return zip(places.tolist(), vector[places].tolist(), strict=True)


def entries_by_row(problem: Problem, layout: Layout) -> Iterator[Iterator[tuple[int, float]]]:
    """The `entries` of each row of the file."""
    if isinstance(matrix := matrix_of(problem), SparseMatrix):
        return (_stored(matrix, row.source) for row in layout.rows)
    return (entries(problem.A[row.source]) for row in layout.rows)


def entries_by_column(problem: Problem, layout: Layout) -> Iterator[Iterator[tuple[int, float]]]:
    """The `entries` of each column, by the rows of the file."""
    sources, columns = np.array([row.source for row in layout.rows], np.intp), range(len(problem.c))
    if isinstance(matrix := matrix_of(problem), SparseMatrix):
        transpose = matrix.take_rows(sources).T
        return (_stored(transpose, column) for column in columns)
    return (entries(problem.A[sources, column]) for column in columns)


def _stored(matrix: SparseMatrix, row: int) -> Iterator[tuple[int, float]]:
    places, values = matrix.row(row)
    return zip(places.tolist(), values.tolist(), strict=True)


def spelled(value: float) -> str:
    """The fewest digits that read back as this very number."""
    return repr(value).removesuffix(".0")
