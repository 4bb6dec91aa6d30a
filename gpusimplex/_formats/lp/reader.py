"""Read the CPLEX LP format. `docs/formats.md` states the conventions."""

from __future__ import annotations

import math
import re

import numpy as np

from gpusimplex._formats.builder import CUTS_ARE_ROWS, OBJECTIVE, ModelBuilder
from gpusimplex._formats.errors import Malformed, not_linear, quoted
from gpusimplex._formats.lp import dialects
from gpusimplex._formats.lp.syntax import (
    COMPARISON,
    FREE,
    KEYWORD,
    LABEL,
    LINE_END,
    NAME,
    NOT_FINITE,
    PLAIN_TERMS,
    Scanner,
    signed,
)
from gpusimplex._formats.names import distinct
from gpusimplex._formats.text import coefficient, coefficients, line_at, require_attainable
from gpusimplex._formats.typos import refuse_operators, warn_of_slips, warn_of_unused_columns

# Converting terms together has a fixed cost, which a row with fewer than this would not repay.
_LONG_ROW = 12

_MIRRORED = {"<": ">", ">": "<", "=": "="}

# What, on the same line, shows that a word such as "end" or "bin" is a name.
_USED_AS_NAME = re.compile(r"[ \t]*(?:[:<>=]|free\b)", re.I)
_LAST_COLON = re.compile(r":[^\S\n]*\n")
_SIGN = re.compile(r"[ \t]*[+-]")
_LP_SOLVE = re.compile(r"/[*/]|(?:min|max)[a-z]*[ \t]*:[^;]*;", re.I)
_SEVERAL_OBJECTIVES = re.compile(r"multi-objectives\b", re.I)
_COMMENT = re.compile(r"\\.*")
_NEXT_SIGN = re.compile(r"\s*[+-]")
_ROWS_NEXT = re.compile(r"\s*(?:subject\s+to|such\s+that|s\.?t\.?:?[^\S\n]*\n)", re.I)
_ROWS_HEADING = re.compile(r"^[ \t]*(?:subject[ \t]+to|such[ \t]+that)[ \t]*$", re.I | re.M)

# In ``inf <= 3`` the inf is a column. In ``-inf <= x`` and ``inf >= 2 x`` it is a number.
_COLUMN_NAMED_INF = re.compile(
    r"[\s+-]*inf(?:inity)?\s*[<>=]+\s*(?:[+-]\s*inf(?:inity)?|[+-]?[0-9.][0-9.e+-]*)[^\S\n]*\n",
    re.I,
)
_NAME_NEXT = re.compile(r"[ \t]+[^\W\d]")

# The rest of 1_000, 1'000 or 5%, which would pass for a name.
_NUMBER_GOES_ON = re.compile(r"[_'\u2019][0-9]{3}|%$")


def parse_lp(text: str) -> ModelBuilder:
    """The model in this text."""
    bare = _COMMENT.sub("", text)
    try:
        builder = _Reader(Scanner(bare, dialects.names_by_blanks(text))).read()
    except Malformed:
        # To look for such names takes a pass over the text, and a file that has them fails.
        if not (names := dialects.names_with_digits_first(bare)):
            raise
        builder = _Reader(Scanner(bare, names.__contains__)).read()
        dialects.refuse_two_readings(names, builder.columns, bare)
    if constant := dialects.constant_in_comment(text):
        builder.offset += constant
    _settle_lower_bounds(builder, dialects.omits_free_lower_bounds(text))
    refuse_operators(builder.columns, bare)
    warn_of_unused_columns(builder)
    warn_of_slips(builder, bare)
    return builder


def _settle_lower_bounds(builder: ModelBuilder, are_free: bool) -> None:
    """Of the columns that have only an upper bound."""
    if are_free and (columns := builder.only_above()):
        builder.lower.update(dict.fromkeys(columns, -math.inf))
        builder.warn(
            builder.bound_lines[columns[0]],
            f"no lower bound is given for {builder.listed(columns)};",
            "it is read as -inf, as OR-Tools means it, while other readers take 0",
        )
    if columns := builder.only_above(0):
        builder.warn(
            builder.bound_lines[columns[0]],
            f"a negative upper bound is the only bound of {builder.listed(columns)};",
            "the lower bound is read as 0, which crosses it, while some writers mean -inf",
        )


class _Reader:
    """Recursive descent, with a method for each kind of statement."""

    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
        self.builder = ModelBuilder()
        self.section = "objective"
        self.has_colons = False  # After one heading with a colon, "Bounds:" is no row's label.
        self.binaries: list[int] = []
        self.row_starts: list[int] = []  # Where in the text each row begins.
        # Words such as inf, and the line of each, until its place shows that it is a column.
        self.maybe_numbers: dict[str, int] = {}
        self.sure_columns: set[str] = set()

    def read(self) -> ModelBuilder:
        try:
            self._sections()
        except Malformed as error:
            raise Malformed(error.cause, error.line or self.scanner.line) from None
        self._refuse_ambiguous_numbers()
        self._bound_binaries()
        self._name_rows()
        return self.builder

    def _sections(self) -> None:
        self._objective()
        while self.section != "end":
            if keyword := self._keyword():
                self._begin(keyword)
            else:
                self._statement()
        if self.scanner.skip_blanks():
            raise Malformed("the model goes on after End")

    def _keyword(self) -> re.Match[str] | None:
        """The section heading that comes next, if the next word is one and is not a name."""
        scanner = self.scanner
        match = scanner.peek(KEYWORD)
        if not match or match.lastgroup in ("minimize", "maximize") or scanner.odd_name():
            return None
        if match.lastgroup in ("rows", "cuts") and not NAME.fullmatch(match[0]):
            return match  # Two words are no name, even with a colon after them.
        if self.has_colons and scanner.ahead(_LAST_COLON, match.end()):
            return match
        if scanner.ahead(_USED_AS_NAME, match.end()):
            return None
        if scanner.ahead(_SIGN, match.end()):  # Only rows and bounds can begin with a sign.
            if self.section == "objective" and _ROWS_HEADING.search(scanner.text, match.end()):
                return None
            return match if match.lastgroup in {"rows", "bounds"} - {self.section} else None
        if self.section == "objective" and match.lastgroup != "rows":
            is_in_a_sum = match.lastgroup != "bounds" and scanner.ahead(_NEXT_SIGN, match.end())
            return None if is_in_a_sum or scanner.ahead(_ROWS_NEXT, match.end()) else match
        if self.section in ("integers", "binaries") and match[0] in self.builder.columns:
            alone = scanner.text[match.start() - 1] == "\n" and scanner.ahead(LINE_END, match.end())
            return match if alone else None
        return match

    def _begin(self, keyword: re.Match[str]) -> None:
        if keyword.lastgroup == "unsupported":
            raise not_linear(f"sections such as {quoted(keyword[0])}")
        self.section = str(keyword.lastgroup)
        if self.section == "cuts":
            self.builder.warn(self.scanner.line, f"the {quoted(keyword[0])}", CUTS_ARE_ROWS)
            self.section = "rows"
        self._pass(keyword)

    def _pass(self, keyword: re.Match[str]) -> None:
        has_colon = self.scanner.text.startswith(":", keyword.end())
        self.scanner.position = keyword.end() + has_colon
        self.has_colons |= has_colon

    def _statement(self) -> None:
        if self.section == "objective" or not self.scanner.skip_blanks():
            raise self.scanner.expected("+, - or Subject To")
        if self.section == "sos":
            raise not_linear("special ordered sets (SOS)")
        if self.section == "semi":
            raise not_linear("semi-continuous columns")
        if self.section == "rows":
            self._row()
        elif self.section == "bounds":
            self._bound()
        else:
            self._integer()

    def _objective(self) -> None:
        if self.scanner.peek(_LP_SOLVE):
            raise Malformed("this is lp_solve's LP format, not CPLEX's; write the model as MPS")
        sense = self.scanner.peek(KEYWORD)
        if not sense or sense.lastgroup not in ("minimize", "maximize"):
            raise self.scanner.expected("Minimize or Maximize")
        self._pass(sense)
        if self.scanner.peek(_SEVERAL_OBJECTIVES):
            raise not_linear("several objectives")
        self.builder.maximize = sense.lastgroup == "maximize"
        if self._keyword():
            return
        # Whatever shares a line with the label is the objective, even if it looks like a keyword.
        if self.scanner.take(LABEL) and self.scanner.ahead(LINE_END) and self._keyword():
            return
        _, constant = self._expression(OBJECTIVE)
        self.builder.offset = 0.0 if constant is None else constant

    def _row(self) -> None:
        scanner, builder = self.scanner, self.builder
        label = scanner.take(LABEL)
        if label and label[1].lower() == "bounds" and scanner.ahead(LINE_END):
            cause = "is read as a row's name; the heading has no colon"
            builder.warn(scanner.line, quoted(label[0]), cause)
        self.row_starts.append(scanner.position)
        row = builder.add_row(label[1] if label else "", -math.inf, math.inf)
        limits = self._leading_limit()
        terms, constant = self._expression(row)
        if limits and not terms and constant is not None and not scanner.peek(COMPARISON):
            # In ``0 >= -1`` the left side is the expression.
            limits, constant = [(_MIRRORED[limits[0][0]], constant)], limits[0][1]
        limits += self._trailing_limit(required=not limits)
        lower, upper = _interval([(side, value - (constant or 0.0)) for side, value in limits])
        require_attainable(lower, upper, "row", builder.row_names[row] or f"r{row}")
        builder.row_lower[row] = -math.inf if lower is None else lower
        builder.row_upper[row] = math.inf if upper is None else upper

    def _bound(self) -> None:
        limits = self._leading_limit()
        name, line = self._name(), self.scanner.line
        if not limits and self.scanner.take(FREE):
            limits = self._free(name)
        else:
            limits += self._trailing_limit(required=not limits)
        lower, upper = _interval(limits)
        require_attainable(lower, upper, "column", name)
        self.builder.set_bounds(name, lower, upper, line)

    def _free(self, name: str) -> list[tuple[str, float]]:
        """CBC and python-mip write ``x <= 3`` and then ``x Free`` for no lower bound."""
        builder = self.builder
        column = builder.columns.get(name, -1)
        if column in builder.lower or builder.upper.get(column, math.inf) == math.inf:
            return [(">", -math.inf), ("<", math.inf)]
        builder.warn(
            self.scanner.line,
            f"column {quoted(name)} is called free after it got an upper bound;",
            "that bound is kept, as CBC and python-mip mean it, while other readers drop it",
        )
        return [(">", -math.inf)]

    def _integer(self) -> None:
        column = self.builder.column(self._name())
        self.builder.integers.setdefault(column, self.scanner.line)
        if self.section == "binaries":
            self.binaries.append(column)

    def _name(self) -> str:
        if not (name := self.scanner.odd_name() or self.scanner.peek(NAME)):
            raise self.scanner.expected("a column's name")
        self.scanner.position = name.end()
        self.sure_columns.add(name[0])
        return name[0]

    def _leading_limit(self) -> list[tuple[str, float]]:
        """The ``2 <=`` of ``2 <= x``, as seen from x."""
        if self.scanner.odd_name() or self.scanner.ahead(_COLUMN_NAMED_INF):
            return []
        start = self.scanner.position
        value = self.scanner.value()
        if value is not None and (side := self.scanner.comparison()):
            return [(_MIRRORED[side], value)]
        self.scanner.position = start
        return []

    def _trailing_limit(self, required: bool) -> list[tuple[str, float]]:
        scanner = self.scanner
        if not (side := scanner.comparison()):
            if required:
                scanner.refuse_typeset_comparison()
                raise scanner.expected(
                    "+, -, <=, >= or =" if self.section == "rows" else "<=, >=, = or free"
                )
            return []
        if (value := scanner.value()) is None:
            raise scanner.expected("a number on the right-hand side")
        # Otherwise the y of ``x >= 2 y`` would quietly begin the next row.
        ended = self.section != "rows" or scanner.ahead(LINE_END)
        if not (ended or scanner.peek(LABEL) or self._keyword()):
            raise scanner.expected("the row to end after the number on its right")
        return [(side, value)]

    def _expression(self, row: int) -> tuple[int, float | None]:
        """Add a sum's terms to the row. Give their count, and the sum of its constants if any."""
        scanner, builder = self.scanner, self.builder
        terms, constant = 0, None
        while (term := scanner.term()) is not None:
            signs, digits, gap, name = term.groups()
            if not signs and (terms or constant is not None or not (digits or name)):
                break
            scanner.position = term.end(2) if digits else term.end()
            value = signed(signs, coefficient(digits) if digits else 1.0)
            if name and not (digits and "\n" in gap and self._keyword()):
                if name.lower() in NOT_FINITE:
                    self._note_not_finite(term)
                if digits and not gap and _NUMBER_GOES_ON.match(name):
                    raise Malformed(f"{quoted(digits + name)} is not a plain number")
                scanner.position = term.end()
                builder.add_entry(row, builder.column(name), value)
                terms += 1
                if terms >= _LONG_ROW:
                    terms += self._plain_terms(row)
            else:
                self._check_constant(term)
                constant = value if constant is None else constant + value
        return terms, constant

    def _note_not_finite(self, term: re.Match[str]) -> None:
        """In ``2 inf`` it is a column, in ``inf x`` a number, and in ``+ inf`` either."""
        if term[2]:
            self.sure_columns.add(term[4])
        elif self.scanner.ahead(_NAME_NEXT, term.end()):
            raise Malformed(f"the coefficient {quoted(term[4])} is not finite")
        else:
            self.maybe_numbers.setdefault(term[4], self.scanner.line)

    def _refuse_ambiguous_numbers(self) -> None:
        for word, line in self.maybe_numbers.items():
            if word not in self.sure_columns:
                raise Malformed(
                    f"{quoted(word)} may be a column, or a constant that is not finite; "
                    f"for a column, write 1 {word}",
                    line,
                )

    def _plain_terms(self, row: int) -> int:
        """Add the run of ordinary terms that comes next, if one does, and count them."""
        if not (run := self.scanner.ahead(PLAIN_TERMS)):
            return 0
        words = run.replace("+ ", "+").replace("- ", "-").split()
        if (values := coefficients(words[::2])) is None:
            return 0
        columns = np.fromiter(map(self.builder.column, words[1::2]), np.intc)
        self.builder.add_entries(np.full_like(columns, row), columns, values)
        self.scanner.position += len(run)
        return len(columns)

    def _check_constant(self, term: re.Match[str]) -> None:
        digits = term[2]
        if not digits:
            raise self.scanner.expected("a number or a column's name")
        self.scanner.check_number_ends(*term.span(2))
        if re.search(r"[dD][0-9]", digits):
            raise Malformed(
                f"{quoted(digits)} may be a number, or a coefficient and a column; "
                "write the exponent with e, or put a blank before the name"
            )

    def _bound_binaries(self) -> None:
        builder = self.builder
        for column in self.binaries:
            lower, upper = builder.lower.get(column, 0.0), builder.upper.get(column, 1.0)
            builder.lower[column], builder.upper[column] = max(lower, 0.0), min(upper, 1.0)

    def _name_rows(self) -> None:
        builder = self.builder
        given = builder.row_names
        names = [name or f"r{row}" for row, name in enumerate(given)]
        builder.row_names = distinct(names, [bool(name) for name in given])
        for old, new, start in zip(given, builder.row_names, self.row_starts, strict=True):
            if old and old != new:
                subject = f"row {quoted(old)} is called {quoted(new)},"
                line = line_at(self.scanner.text, start)
                builder.warn(line, subject, "since rows that repeat a name are numbered")
                break


def _interval(limits: list[tuple[str, float]]) -> tuple[float | None, float | None]:
    """The lower and upper bound that one or two comparisons state."""
    if len(limits) == 2 and {side for side, _ in limits} != {"<", ">"}:
        raise Malformed("two comparisons must point the same way, as in 1 <= x <= 2")
    values = dict(limits)
    return values.get(">", values.get("=")), values.get("<", values.get("="))
