"""Read the CPLEX LP format. `docs/formats.md` states the conventions."""

from __future__ import annotations

import math
import re

import numpy as np

from gpusimplex._formats.builder import OBJECTIVE, ModelBuilder
from gpusimplex._formats.errors import Malformed, not_linear, quoted
from gpusimplex._formats.lp.syntax import (
    COMPARISON,
    FREE,
    KEYWORD,
    LABEL,
    LINE_END,
    NAME,
    NOT_FINITE,
    PLAIN_TERMS,
    TERM,
    Scanner,
    signed,
)
from gpusimplex._formats.lp.typos import doubts, refuse_operators
from gpusimplex._formats.names import distinct
from gpusimplex._formats.text import coefficient, coefficients, require_attainable

# Converting terms together has a fixed cost, which a row with fewer than this would not repay.
_LONG_ROW = 12

_MIRRORED = {"<": ">", ">": "<", "=": "="}

# What, on the same line, shows that a word such as "end" or "bin" is a name.
_USED_AS_NAME = re.compile(r"[ \t]*(?:[:<>=]|free\b)", re.I)
_LAST_COLON = re.compile(r":[^\S\n]*\n")
_SIGN = re.compile(r"[ \t]*[+-]")
_LP_SOLVE = re.compile(r"/[*/]|(?:min|max)[a-z]*[ \t]*:[^;]*;", re.I)
_MPS = re.compile(r"(?:NAME|ROWS)\b|\*")

# The rest of 1_000, 1'000 or 5%, which would pass for a name.
_NUMBER_GOES_ON = re.compile(r"[_'\u2019][0-9]{3}|%$")


def parse_lp(text: str) -> ModelBuilder:
    """The model in this text."""
    reader = _Reader(Scanner(text))
    try:
        return reader.read()
    except Malformed as error:
        raise Malformed(error.cause, error.line or reader.scanner.line) from None


class _Reader:
    """Recursive descent, with a method for each kind of statement."""

    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
        self.builder = ModelBuilder()
        self.section = "objective"
        self.has_colons = False  # After one heading with a colon, "Bounds:" is no row's label.
        self.binaries: list[int] = []
        self.used = 0  # The columns met so far in the objective and the rows.

    def read(self) -> ModelBuilder:
        self._objective()
        while self.section != "end":
            if keyword := self._keyword():
                self._begin(keyword)
            else:
                self._statement()
        if self.scanner.skip_blanks():
            raise Malformed("the model goes on after End")
        self._settle_columns()
        self._name_rows()
        return self.builder

    def _keyword(self) -> re.Match[str] | None:
        """The section heading that comes next, if the next word is one and is not a name."""
        scanner = self.scanner
        match = scanner.peek(KEYWORD)
        if not match or match.lastgroup in ("minimize", "maximize"):
            return None
        if match.lastgroup == "rows" and not NAME.fullmatch(match[0]):
            return match  # Two words are no name, even with a colon after them.
        if self.has_colons and scanner.ahead(_LAST_COLON, match.end()):
            return match
        if scanner.ahead(_USED_AS_NAME, match.end()):
            return None
        if scanner.ahead(_SIGN, match.end()):  # Only rows and bounds can begin with a sign.
            return match if match.lastgroup in {"rows", "bounds"} - {self.section} else None
        if self.section in ("integers", "binaries") and match[0] in self.builder.columns:
            alone = scanner.text[match.start() - 1] == "\n" and scanner.ahead(LINE_END, match.end())
            return match if alone else None
        return match

    def _begin(self, keyword: re.Match[str]) -> None:
        if keyword.lastgroup == "unsupported":
            raise not_linear(f"sections such as {quoted(keyword[0])}")
        if self.section in ("objective", "rows"):
            self.used = len(self.builder.columns)
        self.section = str(keyword.lastgroup)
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
        if self.scanner.peek(_MPS):
            raise Malformed("expected Minimize or Maximize; if this is MPS, name the file .mps")
        sense = self.scanner.peek(KEYWORD)
        if not sense or sense.lastgroup not in ("minimize", "maximize"):
            raise self.scanner.expected("Minimize or Maximize")
        self._pass(sense)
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
            builder.warnings.append(
                f"line {scanner.line}: {quoted(label[0])} is read as a row's name; "
                "the heading has no colon"
            )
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
        name = self._name()
        if not limits and self.scanner.take(FREE):
            limits = [(">", -math.inf), ("<", math.inf)]
        else:
            limits += self._trailing_limit(required=not limits)
        lower, upper = _interval(limits)
        require_attainable(lower, upper, "column", name)
        self.builder.set_bounds(self.builder.column(name), lower, upper)

    def _integer(self) -> None:
        column = self.builder.column(self._name())
        self.builder.integers.setdefault(column, self.scanner.line)
        if self.section == "binaries":
            self.binaries.append(column)

    def _name(self) -> str:
        if not (name := self.scanner.take(NAME)):
            raise self.scanner.expected("a column's name")
        return name[0]

    def _leading_limit(self) -> list[tuple[str, float]]:
        """The ``2 <=`` of ``2 <= x``, as seen from x."""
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
        while (term := TERM.match(scanner.text, scanner.position)) is not None:
            signs, digits, gap, name = term.groups()
            if not signs and (terms or constant is not None or not (digits or name)):
                break
            scanner.position = term.end(2) if digits else term.end()
            value = signed(signs, coefficient(digits) if digits else 1.0)
            if name and not (digits and "\n" in gap and self._keyword()):
                if name.lower() in NOT_FINITE:
                    raise Malformed(f"the coefficient {quoted(name)} is not finite")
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

    def _settle_columns(self) -> None:
        builder = self.builder
        for column in self.binaries:
            lower, upper = builder.lower.get(column, 0.0), builder.upper.get(column, 1.0)
            builder.set_bounds(column, max(lower, 0.0), min(upper, 1.0))
        if columns := builder.negative_uppers():
            builder.warnings.append(
                f"a negative upper bound crosses the default lower bound 0, "
                f"for {builder.listed(columns)}"
            )
        refuse_operators(builder.columns, self.scanner.text)
        builder.warnings += doubts(builder.columns, self.used, self.scanner.text)

    def _name_rows(self) -> None:
        builder = self.builder
        given = builder.row_names
        names = [name or f"r{row}" for row, name in enumerate(given)]
        builder.row_names = distinct(names, [bool(name) for name in given])
        repeats = [
            old for old, new in zip(given, builder.row_names, strict=True) if old and old != new
        ]
        if repeats:
            builder.warnings.append(
                f"rows that repeat a name, such as {quoted(repeats[0])}, were numbered"
            )


def _interval(limits: list[tuple[str, float]]) -> tuple[float | None, float | None]:
    """The lower and upper bound that one or two comparisons state."""
    if len(limits) == 2 and {side for side, _ in limits} != {"<", ">"}:
        raise Malformed("two comparisons must point the same way, as in 1 <= x <= 2")
    values = dict(limits)
    return values.get(">", values.get("=")), values.get("<", values.get("="))
