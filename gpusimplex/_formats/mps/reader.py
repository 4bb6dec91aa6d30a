"""Read MPS, free or fixed. `docs/formats.md` states the conventions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from gpusimplex._formats.builder import CUTS_ARE_ROWS, DROPPED, OBJECTIVE, ModelBuilder
from gpusimplex._formats.errors import Malformed, not_linear, quoted
from gpusimplex._formats.mps.bounds import parse_bound
from gpusimplex._formats.mps.dialects import infer_sense
from gpusimplex._formats.mps.fields import (
    COMMENT_MARKS,
    CUT_SECTIONS,
    HEADINGS_WITH_WORDS,
    ONE_WORD_SECTIONS,
    REFUSED_SECTIONS,
    ROW_SECTIONS,
    add_plain_block,
    fixed_fields,
    unexpected,
)
from gpusimplex._formats.mps.ranges import row_bounds
from gpusimplex._formats.text import chunks, coefficient, number, require_attainable
from gpusimplex._formats.typos import warn_of_unused_columns

_SENSES = {
    **dict.fromkeys(("MAX", "MAXIMIZE", "MAXIMISE"), True),
    **dict.fromkeys(("MIN", "MINIMIZE", "MINIMISE"), False),
}

_PACKED_COUNTS = 8  # Netlib's packed files have a line of so many sizes after NAME.


def parse_mps(text: str) -> ModelBuilder:
    """No file says which dialect it is in, so fixed is tried where free fails."""
    errors = []
    for fixed in (False, True):
        try:
            return _Reader(fixed).read(text)
        except Malformed as error:
            errors.append(error.with_traceback(None))  # The traceback would keep the builder alive.
    # The dialect that went further is the one that was meant.
    raise max(errors, key=lambda error: error.line or math.inf)


class _Reader:
    """One pass over the lines, with a method for each section."""

    def __init__(self, fixed: bool) -> None:
        self.fixed = fixed
        self.builder = ModelBuilder()
        self.line = 0
        self.section = "NAME"
        self.seen: dict[str, int] = {}  # Each section, and its line.
        self.comments: dict[str, int] = {}
        self.objective_name: str | None = None
        self.rows: dict[str, int] = {}
        self.kinds: dict[str, str] = {}
        self.column_name: str | None = None
        self.between_markers = False
        self.sides: dict[str, float] = {}
        self.ranges: dict[str, str] = {}
        self.sets: dict[str, dict[str, int]] = {"RHS": {}, "RANGES": {}, "BOUNDS": {}}
        self.current_set: str | None = None
        self.handlers: dict[str, Callable[[list[str]], None]] = {
            "NAME": self._stray,
            "OBJSENSE": self._sense,
            "OBJSENS": self._sense,
            "OBJNAME": self._objective_name,
            **dict.fromkeys(ROW_SECTIONS, self._row),
            "COLUMNS": self._column,
            "RHS": self._side,
            "RANGES": self._range,
            "BOUNDS": self._bound,
            "ENDATA": lambda fields: None,
        }

    def read(self, text: str) -> ModelBuilder:
        try:
            for block in chunks(text):
                self._block(block)
        except Malformed as error:
            is_open = "ROWS" in self.seen and "ENDATA" not in self.seen
            at_end = is_open and self.line == text.count("\n")
            cut = "; the file ends here with no ENDATA, so it is cut short" * at_end
            raise Malformed(error.cause + cut, self.line) from None
        if "ENDATA" not in self.seen:
            raise Malformed("the file ends with no ENDATA, so it is cut short", self.line)
        if "ROWS" not in self.seen:
            raise Malformed("there is no ROWS section", self.line)
        self._finish()
        return self.builder

    def _block(self, block: str) -> None:
        plain = self.section == "COLUMNS" and not (self.fixed or self.between_markers)
        if plain and (count := add_plain_block(block, self.rows, self.builder)):
            self.line += count
            return
        for line in block.split("\n")[:-1]:
            self.line += 1
            words = line.split()
            if not words:
                continue
            if words[0][0] in "*$#" and self._is_comment(line, words):
                if not self.rows:
                    self.comments.setdefault("".join(words).lower(), self.line)
            elif self._is_heading(line, words):
                self._begin(words[0].upper(), line.split(None, 1)[1:])
            else:
                self._data(line, words)

    def _is_comment(self, line: str, words: list[str]) -> bool:
        """People indent comments, or begin them with #, but a name may begin in that way too."""
        if line[0] == "*" or words[0] in COMMENT_MARKS:
            return True
        if words[0][0] == "$":
            return False
        if self.section not in ("COLUMNS", "RHS", "RANGES"):
            return self.section in ("NAME", "OBJSENSE", "BOUNDS", *ROW_SECTIONS)
        # Whatever has a word that begins like a number may be data, with a mistyped row.
        return not any(word[0] in "+-.0123456789'" or word in self.rows for word in words)

    def _is_heading(self, line: str, words: list[str]) -> bool:
        """Indentation cannot decide, since free MPS has none. A keyword may also be a name."""
        keyword = words[0].upper()
        if keyword not in self.handlers and keyword not in REFUSED_SECTIONS:
            return False
        if len(words) == 1 or (words[1].startswith(COMMENT_MARKS) and words[1] not in self.rows):
            return True
        if self.section in ROW_SECTIONS and keyword == "LAZYCONS":  # Gurobi adds a level.
            return True
        if self.section == "COLUMNS" and len(words) > 2 and words[1] in self.rows:
            return False
        return keyword in HEADINGS_WITH_WORDS and (not line[0].isspace() or not self.rows)

    def _begin(self, section: str, rest: list[str]) -> None:
        if section == "ROWS" and "ENDATA" in self.seen:
            raise Malformed("a second model follows ENDATA")
        self.section, self.current_set = section, None
        self.seen.setdefault(section, self.line)
        if section in CUT_SECTIONS:
            self.builder.warn(self.line, f"the rows of {section}", CUTS_ARE_ROWS)
        if section in ONE_WORD_SECTIONS and rest and not rest[0].startswith(COMMENT_MARKS):
            self.handlers[section](rest[0].split())

    def _data(self, line: str, words: list[str]) -> None:
        if self.section in REFUSED_SECTIONS:
            raise not_linear(REFUSED_SECTIONS[self.section])
        if len(words) == 1 and self.section in (*ROW_SECTIONS, "COLUMNS", *self.sets):
            raise Malformed(f"{quoted(words[0])} is neither a section nor a whole line of one")
        by_position = self.fixed and self.section not in ("NAME", "ENDATA", *ONE_WORD_SECTIONS)
        self.handlers[self.section](fixed_fields(line) if by_position else words)

    def _stray(self, fields: list[str]) -> None:
        """Skipping a line before ROWS could skip a mistyped OBJSENSE."""
        if len(fields) >= _PACKED_COUNTS and all(map(str.isdigit, fields)):
            raise Malformed("this is Netlib's packed form of MPS; expand it with Netlib's emps")
        raise unexpected(fields, "a section such as NAME, OBJSENSE or ROWS")

    def _sense(self, fields: list[str]) -> None:
        if fields[0].upper() not in _SENSES:
            raise Malformed(f"OBJSENSE is {quoted(fields[0])}, not MAX or MIN")
        self.builder.maximize = _SENSES[fields[0].upper()]

    def _objective_name(self, fields: list[str]) -> None:
        if "COLUMNS" in self.seen:
            raise Malformed("OBJNAME must come before COLUMNS")
        self.objective_name = " ".join(self._uncommented(fields, 1))
        for name, kind in self.kinds.items():
            if kind == "N":
                self.rows[name] = OBJECTIVE if name == self.objective_name else DROPPED

    def _row(self, fields: list[str]) -> None:
        fields = self._uncommented(fields, 2)
        if len(fields) != 2 or fields[0].upper() not in ("N", "L", "G", "E"):
            one_word = ", with no blank in it" * (len(fields) > 2)
            raise unexpected(fields, f"N, L, G or E and a row's name{one_word}")
        kind, name = fields[0].upper(), fields[1]
        if name in self.rows:
            raise Malformed(f"there are two rows named {quoted(name)}")
        self.kinds[name] = kind
        if kind != "N":
            self.rows[name] = self.builder.add_row(name, *row_bounds(kind, 0.0, None))
            return
        self.objective_name = self.objective_name or name
        self.rows[name] = OBJECTIVE if name == self.objective_name else DROPPED

    def _column(self, fields: list[str]) -> None:
        fields = self._uncommented(fields, 3)
        if len(fields) > 1 and fields[-2].strip("'\"").upper() == "MARKER" and self._marker(fields):
            return
        if len(fields) in (3, 5):
            self.column_name = fields.pop(0)
        elif not (self.fixed and self.column_name and len(fields) in (2, 4)):
            raise unexpected(fields, "a column, then one or two pairs of a row and a number")
        column = self.builder.column(self.column_name)
        if self.between_markers:
            self.builder.integers.setdefault(column, self.line)
        for name, word in self._pairs(fields):
            self.builder.add_entry(self.rows[name], column, coefficient(word))

    def _marker(self, fields: list[str]) -> bool:
        marker = fields[-1].strip("'\"").upper()
        if marker == "SOSORG":
            raise not_linear(REFUSED_SECTIONS["SOS"])
        if marker in ("INTORG", "INTEND"):
            self.between_markers = marker == "INTORG"
        return marker in ("INTORG", "INTEND")

    def _side(self, fields: list[str]) -> None:
        for name, word in self._set_entries(fields):
            if name in self.sides:
                raise Malformed(f"row {quoted(name)} has a second right-hand side")
            self.sides[name] = number(word)
            if self.rows[name] == OBJECTIVE:
                self.builder.offset = -coefficient(word)
            self._place_row(name)

    def _range(self, fields: list[str]) -> None:
        for name, word in self._set_entries(fields):
            if name in self.ranges:
                raise Malformed(f"row {quoted(name)} has a second range")
            self.ranges[name] = word
            self._place_row(name)

    def _place_row(self, name: str) -> None:
        if self.kinds[name] != "N":
            bounds = row_bounds(self.kinds[name], self.sides.get(name, 0.0), self.ranges.get(name))
            require_attainable(*bounds, "row", name)
            row = self.rows[name]
            self.builder.row_lower[row], self.builder.row_upper[row] = bounds

    def _set_entries(self, fields: list[str]) -> Iterator[tuple[str, str]]:
        fields = self._uncommented(fields, 2)
        if not 2 <= len(fields) <= 5:
            raise unexpected(fields, "a set's name, then one or two pairs of a row and a number")
        if self._in_first_set(fields.pop(0) if len(fields) % 2 else None):
            yield from self._pairs(fields)

    def _bound(self, fields: list[str]) -> None:
        bound = parse_bound(self._uncommented(fields, 2), self.builder.columns)
        if self._in_first_set(bound.set_name):
            column = self.builder.set_bounds(bound.column, bound.lower, bound.upper, self.line)
            if bound.integer:
                self.builder.integers.setdefault(column, self.line)

    def _in_first_set(self, name: str | None) -> bool:
        """A file may hold alternative sets of sides, ranges or bounds. A blank name repeats."""
        if name is not None:
            self.current_set = name
            self.sets[self.section].setdefault(name, self.line)
        return self.current_set in (None, next(iter(self.sets[self.section]), None))

    def _pairs(self, fields: list[str]) -> Iterator[tuple[str, str]]:
        for name, word in zip(fields[::2], fields[1::2], strict=True):
            if name not in self.rows:
                raise Malformed(f"row {quoted(name)} is not in ROWS")
            yield name, word

    def _uncommented(self, fields: list[str], least: int) -> list[str]:
        """The fields before a trailing comment. A known name is never taken for one."""
        for place in range(least, len(fields)):
            field = fields[place]
            if (
                field[0] in COMMENT_MARKS
                and field not in self.rows
                and field not in self.builder.columns
            ):
                return fields[:place]
        return fields

    def _finish(self) -> None:
        builder = self.builder
        if self.objective_name and self.kinds.get(self.objective_name) != "N":
            raise Malformed(f"OBJNAME is {quoted(self.objective_name)}, which is no N row")
        if self.seen.keys().isdisjoint(("OBJSENSE", "OBJSENS")):
            infer_sense(builder, self.comments, self.objective_name or "", self.seen["ROWS"] + 1)
        warn_of_unused_columns(builder)
        self._settle_bounds()
        for section, lines in self.sets.items():
            if len(lines) > 1:
                first, second, *_ = lines
                cause = f"only the first, {quoted(first)}, is used"
                builder.warn(lines[second], f"{section} holds {len(lines)} sets;", cause)

    def _settle_bounds(self) -> None:
        """Give the bounds that the file leaves out, where writers disagree on the default."""
        builder = self.builder
        if columns := [column for column in builder.integers if column not in builder.bound_lines]:
            builder.upper.update(dict.fromkeys(columns, 1.0))
            builder.warn(
                builder.integers[columns[0]],
                f"no bound is given for integer {builder.listed(columns)};",
                "the upper bound is read as 1, while some writers mean inf",
            )
        if columns := builder.only_above(0):
            builder.lower.update(dict.fromkeys(columns, -math.inf))
            builder.warn(
                builder.bound_lines[columns[0]],
                f"a negative upper bound is the only bound of {builder.listed(columns)};",
                "the lower bound is read as -inf, while some readers leave it at 0",
            )
