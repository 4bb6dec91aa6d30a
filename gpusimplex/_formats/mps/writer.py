"""Write MPS. Fields stand in the fixed columns where they fit, so many files are of both kinds."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np

from gpusimplex._formats.errors import FilePath
from gpusimplex._formats.layout import (
    NO_BOUND,
    Row,
    entries,
    entries_by_column,
    is_range,
    lay_out,
    same_bits,
    spelled,
)
from gpusimplex._formats.mps.fields import COMMENT_MARKS, HEADINGS_WITH_WORDS
from gpusimplex._formats.mps.ranges import as_range
from gpusimplex._formats.names import LONGEST_NAME, rewritten, unused, without_blanks
from gpusimplex._formats.storage import write_text
from gpusimplex._model.problem import Problem

_FIXED_NAME = 8
_FIXED_NUMBER = 12


def write_mps(problem: Problem, path: FilePath, fixed: bool = False) -> list[str]:
    """Write the file, and give warnings about what it could not hold."""
    writer = _Writer(problem, fixed)
    write_text(path, writer.pieces())
    rounding = (
        f"rounded numbers to fixed MPS's {_FIXED_NUMBER} characters ({writer.rounded:,} in all)"
    )
    return writer.layout.warnings + [rounding] * (writer.rounded > 0)


def free_name(name: str) -> str:
    """A name that no reader takes for two words, a comment, a heading or a marker."""
    word = without_blanks(name)
    reserved = word.upper() in HEADINGS_WITH_WORDS or word.upper() == "'MARKER'"
    return "_" + word if reserved or word.startswith(COMMENT_MARKS) else word


def _fixed_name(name: str) -> str:
    """Blanks inside a name can stay, but each character must be one byte to keep its column."""
    inner = re.sub(r"[^ -~]", "_", name)[:_FIXED_NAME].strip()
    first, blank, rest = inner.partition(" ")
    return (free_name(first) + blank + rest)[:_FIXED_NAME].strip()


class _Writer:
    """The sections of one file."""

    def __init__(self, problem: Problem, fixed: bool) -> None:
        self.problem = problem
        self.rounded = 0
        self.spell = self._spell_short if fixed else spelled
        repair, self.width = (_fixed_name, _FIXED_NAME) if fixed else (free_name, LONGEST_NAME)
        self.layout = lay_out(problem, repair, lambda *pair: bool(as_range(*pair)), self.width)
        self.rows = [row.name for row in self.layout.rows]
        if fixed:  # The second half of a row has a suffix that does not fit.
            self.rows = rewritten([self.layout.objective, *self.rows], repair, self.width)[1:]
        self.fixed = fixed

    def pieces(self) -> Iterator[str]:
        forms = [_form(row) for row in self.layout.rows]
        yield "NAME          MODEL\n" + "OBJSENSE\n    MAX\n" * self.problem.maximize
        yield f"ROWS\n N  {self.layout.objective}\n"
        yield "".join(f" {form[0]}  {name}\n" for name, form in zip(self.rows, forms, strict=True))
        yield "COLUMNS\n"
        yield from self._columns()
        yield "RHS\n" + "".join(self._sides([form[1] for form in forms]))
        if ranges := "".join(self._ranges([form[2] for form in forms])):
            yield "RANGES\n" + ranges
        if bounds := "".join(self._bounds()):
            yield "BOUNDS\n" + bounds
        yield "ENDATA\n"

    def _columns(self) -> Iterator[str]:
        spell, costs = self.spell, self.problem.c.tolist()
        columns = entries_by_column(self.problem, self.layout)
        rows = [f"{name:8}  " for name in self.rows]
        for name, cost, values in zip(self.layout.columns, costs, columns, strict=True):
            # The cost is written even when zero, so that an empty column is not lost.
            yield _line("", name, self.layout.objective, spell(cost))
            start = f"    {name:8}  "
            yield "".join([f"{start}{rows[row]}{spell(value)}\n" for row, value in values])

    def _sides(self, sides: list[float]) -> Iterator[str]:
        title = self._title("RHS")
        if not same_bits(self.problem.offset, 0.0):
            yield _line("", title, self.layout.objective, self.spell(-self.problem.offset))
        for row, side in entries(np.array(sides)):
            yield _line("", title, self.rows[row], self.spell(side))

    def _ranges(self, distances: list[str | None]) -> Iterator[str]:
        title = self._title("RNG")
        for name, distance in zip(self.rows, distances, strict=True):
            if distance:
                yield _line(
                    "", title, name, self.spell(float(distance)) if self.fixed else distance
                )

    def _bounds(self) -> Iterator[str]:
        title = self._title("BND")
        lowers, uppers = self.problem.lower.tolist(), self.problem.upper.tolist()
        for name, lower, upper in zip(self.layout.columns, lowers, uppers, strict=True):
            for kind, value in _column_bounds(lower, upper):
                yield _line(kind, title, name, "" if value is None else self.spell(value))

    def _title(self, wanted: str) -> str:
        """A set's name is optional, so readers take one that names a row or column for that."""
        return unused(wanted, list({*self.rows, *self.layout.columns}), self.width)

    def _spell_short(self, value: float) -> str:
        text, digits = spelled(value), _FIXED_NUMBER
        while len(text) > _FIXED_NUMBER:
            text = re.sub(r"(?<![0-9])0(?=\.)|(?<=e)\+?0*|(?<=e-)0+", "", f"{value:.{digits}g}")
            digits -= 1
        self.rounded += float(text) != value
        return text


def _form(row: Row) -> tuple[str, float, str | None]:
    """A row's kind, right-hand side and range."""
    if is_range(row.lower, row.upper) and (ranged := as_range(row.lower, row.upper)):
        return ranged
    if row.lower == -math.inf:  # A free row too, since readers drop every N row but the objective.
        return "L", min(row.upper, NO_BOUND), None
    return "G" if row.upper == math.inf else "E", row.lower, None


def _column_bounds(lower: float, upper: float) -> Iterator[tuple[str, float | None]]:
    if same_bits(lower, upper):
        yield "FX", lower
        return
    if lower == -math.inf:
        yield "FR" if upper == math.inf else "MI", None
    elif upper < 0 or not same_bits(lower, 0.0):  # A negative UP alone would undo the 0.
        yield "LO", lower
    if upper < math.inf:
        yield "UP", upper


def _line(kind: str, first: str, second: str, number: str) -> str:
    return f" {kind:2} {first:8}  {second:8}  {number}".rstrip() + "\n"
