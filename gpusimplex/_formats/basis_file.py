"""Basis files in the format of HiGHS: version 2, and version 1, which has no names."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from gpusimplex._formats.errors import Malformed, quoted
from gpusimplex._formats.mps.writer import free_name
from gpusimplex._formats.names import rewritten
from gpusimplex._model.basis import Basis, State
from gpusimplex._model.problem import Problem, shape_of

_HEADING = re.compile(r"HiGHS(?:_basis_file)?\s+v([0-9]{1,9})", re.I)
_VERSION = 2

# HiGHS's 4 is "not basic" with no side given. A start on a missing bound is repaired by the solver.
_CODES = {**{str(state.value): state for state in State}, "4": State.AT_LOWER}


def basis_text(basis: Basis, columns: Sequence[str], rows: Sequence[str]) -> Iterator[str]:
    """The file, under the names that an MPS file of the same problem has."""
    yield f"HiGHS_basis_file v{_VERSION}\nValid\n"
    for title, names, states in (("Columns", columns, basis.columns), ("Rows", rows, basis.rows)):
        pairs = zip(rewritten(names, free_name), states.tolist(), strict=True)
        yield f"# {title} {len(states)}\n" + "".join(f"{name} {state}\n" for name, state in pairs)


def parse_basis(text: str, problem: Problem | None) -> Basis:
    """The basis in this text, in the order of the problem's columns and rows if one is given."""
    reader = _Reader(text)
    try:
        reader.heading()
        columns, rows = reader.section("Columns"), reader.section("Rows")
        reader.end()
    except Malformed as error:
        raise Malformed(error.cause, reader.line) from None
    if problem is None:
        return Basis(columns[1], rows[1])
    return Basis(
        _arranged("columns", *columns, problem.column_names, shape_of(problem)[1]),
        _arranged("rows", *rows, problem.row_names, shape_of(problem)[0]),
    )


class _Reader:
    """The lines that are not blank, one after another."""

    def __init__(self, text: str) -> None:
        numbered = enumerate(map(str.strip, text.split("\n")), 1)
        self.lines = ((number, line) for number, line in numbered if line)
        self.line = 1
        self.named = True

    def heading(self) -> None:
        first = self._next()
        if not (match := _HEADING.fullmatch(first)):
            raise Malformed(f"a basis file begins with 'HiGHS_basis_file v2', not {quoted(first)}")
        if not 1 <= int(match[1]) <= _VERSION:
            raise Malformed(f"its format is version {match[1]}, and only 1 and 2 can be read")
        self.named = int(match[1]) > 1
        if (validity := self._next()).lower() != "valid":
            raise Malformed(f"it holds no basis: this line is {quoted(validity)}, not 'Valid'")

    def section(self, title: str) -> tuple[list[str], list[State]]:
        line = self._next()
        if not (match := re.fullmatch(rf"#\s*{title}\s+([0-9]{{1,18}})", line, re.I)):
            raise Malformed(f"expected '# {title}' and their number, but found {quoted(line)}")
        names: list[str] = []
        states: list[State] = []
        while len(states) < int(match[1]):
            words = self._next().split()
            if self.named:
                if len(words) < 2:
                    raise Malformed(f"expected a name and a state, but found {quoted(words[0])}")
                names.append("_".join(words[:-1]))
            states.extend(map(_state, words[-1:] if self.named else words))
        if len(states) > int(match[1]):
            raise Malformed(f"there are {len(states)} states for {match[1]} {title.lower()}")
        return names, states

    def end(self) -> None:
        self.line, line = next(self.lines, (self.line, ""))
        if line:
            raise Malformed(f"{quoted(line)} follows the last of the rows")

    def _next(self) -> str:
        self.line, line = next(self.lines, (self.line, ""))
        if not line:
            raise Malformed("the file is cut short")
        return line


def _state(word: str) -> State:
    if word not in _CODES:
        raise Malformed(f"{quoted(word)} is not a state (0 to 4)")
    return _CODES[word]


def _arranged(
    kind: str, names: list[str], states: list[State], wanted: Sequence[str] | None, count: int
) -> list[State]:
    """By name where the names are the problem's. Other tools rewrite some, so else by position."""
    if len(states) != count:
        raise Malformed(f"it has {len(states)} {kind}, but the problem has {count}")
    if not (names and wanted):
        return states
    places = {name: place for place, name in enumerate(names)}
    ours = rewritten(wanted, free_name)
    for spelling in (wanted, ours):
        if places.keys() == set(spelling):
            return [states[places[name]] for name in spelling]
    if any(places.get(name, place) != place for place, name in enumerate(ours)):
        missing = next(name for name in ours if name not in places)
        raise Malformed(f"its {kind} are not the problem's: {quoted(missing)} is missing")
    return states
