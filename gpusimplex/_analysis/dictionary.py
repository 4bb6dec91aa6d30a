"""A small LP's dictionary, in exact fractions, as a textbook writes it.

Each basic variable, and the objective, is a constant plus multiples of the nonbasic variables'
distances from their bounds. A row's variable is its slack: ``row_upper - A @ x`` if it has that
bound, and otherwise ``A @ x - row_lower``. The numbers are worked out from the problem and the
basis alone, so they hold none of the solver's round-off.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from decimal import Context
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gpusimplex._model.basis import Basis, State
from gpusimplex._model.problem import Problem, column_names, row_names

# A float is read as a fraction if it is the nearest one to a fraction that is this simple.
_LARGEST_READ_DENOMINATOR = 10**6

# A longer fraction tells a reader less than its decimal does.
_LONGEST_FRACTION = 11

# Floats hold every whole number up to here, so all of its digits mean something.
_LARGEST_WHOLE = 2**53

_SHOWN_DIGITS = Context(prec=6)


class _Variable(NamedTuple):
    name: str
    lower: Fraction | None
    upper: Fraction | None
    is_reversed: bool = False  # A slack that falls as its row's activity rises.


class Dictionary:
    """It begins at the slack basis, and follows a solve from one basis to the next."""

    def __init__(self, problem: Problem) -> None:
        columns = len(problem.c)
        names = variable_names(problem)
        bounds = zip(names, problem.lower.tolist(), problem.upper.tolist(), strict=False)
        self._variables = [_Variable(name, _bound(low), _bound(high)) for name, low, high in bounds]
        self._basic, self._nonbasic = list(range(columns, len(names))), list(range(columns))

        # A line holds a multiplier for each nonbasic variable, and then a constant.
        self._lines: list[list[Fraction]] = []
        row_bounds = zip(problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True)
        rows = zip(names[columns:], problem.A.tolist(), row_bounds, strict=True)
        for name, row, (low, high) in rows:
            self._add_slack(name, [exact(entry) for entry in row], _bound(low), _bound(high))
        self._lines.append([*map(exact, problem.c.tolist()), exact(problem.offset)])

    def at(self, basis: Basis) -> Iterator[str]:
        """The text for `basis`: the objective, and then each basic variable."""
        states = np.concatenate([basis.columns, basis.rows]).tolist()
        self._pivot_to([state == State.BASIC for state in states])
        slots = sorted(range(len(self._nonbasic)), key=self._nonbasic.__getitem__)
        places = [self._place(variable, states[variable]) for variable in self._nonbasic]
        owners = [self._variables[variable] for variable in self._basic]
        owners.append(_Variable("objective", None, None))
        cells = []
        for owner, line in zip(owners, self._lines, strict=True):
            value = line[-1] + sum(line[slot] * places[slot].value for slot in slots)
            terms = [cell for slot in slots for cell in places[slot].term(line[slot])]
            cells.append([owner.name, "=", shown(value), *terms, _violation(owner, value)])
        return _aligned([cells[-1], *cells[:-1]])

    def _add_slack(
        self, name: str, row: list[Fraction], lower: Fraction | None, upper: Fraction | None
    ) -> None:
        zero = Fraction(0)
        if upper is None:
            self._variables.append(_Variable(name, None if lower is None else zero, None))
            self._lines.append([*row, -(lower or zero)])
        else:
            span = None if lower is None else upper - lower
            self._variables.append(_Variable(name, zero, span, is_reversed=True))
            self._lines.append([*(-entry for entry in row), upper])

    def _pivot_to(self, is_basic: Sequence[bool]) -> None:
        """That is one pivot as a rule, but more for a warm start or after a repair."""
        for slot, entering in enumerate(self._nonbasic):
            rows = [
                row
                for row, leaving in enumerate(self._basic)
                if is_basic[entering] and not is_basic[leaving] and self._lines[row][slot]
            ]
            if rows:
                self._pivot(rows[0], slot)

    def _pivot(self, row: int, slot: int) -> None:
        pivot = self._lines[row][slot]
        entering = [-entry / pivot for entry in self._lines[row]]
        entering[slot] = 1 / pivot
        for line in self._lines:
            multiplier, line[slot] = line[slot], Fraction(0)
            line[:] = [old + multiplier * new for old, new in zip(line, entering, strict=True)]
        self._lines[row] = entering
        self._basic[row], self._nonbasic[slot] = self._nonbasic[slot], self._basic[row]

    def _place(self, index: int, state: int) -> _Place:
        name, lower, upper, is_reversed = self._variables[index]
        wants_upper = state == (State.AT_LOWER if is_reversed else State.AT_UPPER)
        if upper is not None and upper != lower and (wants_upper or lower is None):
            return _Place(upper, -1, f"({shown(upper)} - {name})" if upper else f"(-{name})")
        if lower:
            return _Place(lower, 1, f"({name} {'-' if lower > 0 else '+'} {shown(abs(lower))})")
        return _Place(Fraction(0), 1, name)


class _Place(NamedTuple):
    """Where a nonbasic variable stands, and how its distance from there is written."""

    value: Fraction
    direction: int
    distance: str

    def term(self, multiplier: Fraction) -> tuple[str, str, str]:
        if not multiplier:
            return "", "", ""
        sign = "+" if self.direction * multiplier > 0 else "-"
        return sign, "" if abs(multiplier) == 1 else shown(abs(multiplier)), self.distance


def variable_names(problem: Problem) -> tuple[str, ...]:
    """Of the columns and then the slacks, which go by their rows' names unless a column has one."""
    columns, rows = column_names(problem), row_names(problem)
    is_clear = set(columns).isdisjoint(rows)
    return columns + (rows if is_clear else tuple(f"slack({name})" for name in rows))


def exact(number: float) -> Fraction:
    """The number that was meant: 1/10 for 0.1, and 1/3 for the float that is nearest to it."""
    written = Fraction(repr(number))
    simple = written.limit_denominator(_LARGEST_READ_DENOMINATOR)
    return simple if float(simple) == number else written


def shown(number: Fraction) -> str:
    """A fraction if it is short, and otherwise a decimal, which is marked ``~`` if rounded."""
    size = max(abs(number.numerator), number.denominator)
    if size <= _LARGEST_WHOLE and (
        number.denominator == 1 or len(str(number)) <= _LONGEST_FRACTION
    ):
        return str(number)
    decimal = format(_SHOWN_DIGITS.divide(number.numerator, number.denominator).normalize(), "g")
    return decimal if Fraction(decimal) == number else f"~{decimal}"


def _bound(number: float) -> Fraction | None:
    return exact(number) if math.isfinite(number) else None


def _violation(variable: _Variable, value: Fraction) -> str:
    if variable.lower is not None and value < variable.lower:
        return f"  [below {shown(variable.lower)}]"
    if variable.upper is not None and value > variable.upper:
        return f"  [above {shown(variable.upper)}]"
    return ""


def _aligned(lines: Sequence[Sequence[str]]) -> Iterator[str]:
    """Names to the left and all else to the right, with no room for a cell that is never used."""
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    for name, *cells in lines:
        padded = [cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True) if width]
        yield " ".join([name.ljust(widths[0]), *padded]).rstrip()
