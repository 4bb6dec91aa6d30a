"""Write the CPLEX LP format, keeping to the part of it that every reader takes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator

from gpusimplex._formats.errors import FilePath
from gpusimplex._formats.layout import (
    NO_BOUND,
    Layout,
    Row,
    entries_by_row,
    lay_out,
    same_bits,
    spelled,
)
from gpusimplex._formats.lp.syntax import KEYWORD, NOT_FINITE
from gpusimplex._formats.names import without_blanks
from gpusimplex._formats.storage import write_text
from gpusimplex._formats.text import TYPESET_SIGNS
from gpusimplex._model.problem import Problem

_SUBSTITUTES = str.maketrans("[]+-*^<>=:\\", "()_________")
_BAD_START = re.compile(rf"[0-9.,/÷;{''.join(TYPESET_SIGNS)}]")
_RESERVED = ("free", "subject", "such", *NOT_FINITE)

# Old readers cut lines at 255 characters. A term is a name and at most this much more.
_LINE_WIDTH = 200
_TERM_WIDTH = len(" - 1.2345678901234567e-100 ")


def write_lp(problem: Problem, path: FilePath) -> list[str]:
    """Write the file, and give warnings about what it could not hold."""
    # CPLEX and HiGHS read no row with two bounds.
    layout = lay_out(problem, _name, holds_range=lambda lower, upper: False)
    write_text(path, _pieces(problem, layout))
    return layout.warnings


def _name(name: str) -> str:
    word = without_blanks(name).translate(_SUBSTITUTES)
    reserved = word.lower() in _RESERVED or KEYWORD.fullmatch(word)
    return "_" + word if reserved or _BAD_START.match(word) else word


def _pieces(problem: Problem, layout: Layout) -> Iterator[str]:
    names = layout.columns
    per_line = max(1, _LINE_WIDTH // (_TERM_WIDTH + max(map(len, names), default=0)))

    def written(terms: Iterable[tuple[int, float]]) -> str:
        words = [f"{_signed(value)} {names[column]}" for column, value in terms]
        return "\n  ".join("".join(words[k : k + per_line]) for k in range(0, len(words), per_line))

    yield "Maximize\n" if problem.maximize else "Minimize\n"
    # Columns are numbered as they are first met, so the objective lists every one.
    constant = "" if same_bits(problem.offset, 0.0) else _signed(problem.offset)
    yield f" {layout.objective}:{written(enumerate(problem.c.tolist()))}{constant}\nSubject To\n"
    nothing = written([(0, 0.0)] if names else [])
    for row, terms in zip(layout.rows, entries_by_row(problem, layout), strict=True):
        yield f" {row.name}:{written(terms) or nothing} {_limit(row)}\n"
    bounds = map(_bound, names, problem.lower.tolist(), problem.upper.tolist())
    yield f"Bounds\n{''.join(bounds)}End\n"


def _signed(value: float) -> str:
    text = spelled(value)
    return f" - {text[1:]}" if text[0] == "-" else f" + {text}"


def _limit(row: Row) -> str:
    if row.upper == math.inf:
        return f">= {spelled(max(row.lower, -NO_BOUND))}"
    return f"{'<=' if row.lower == -math.inf else '='} {spelled(row.upper)}"


def _bound(name: str, lower: float, upper: float) -> str:
    if same_bits(lower, upper):
        return f" {name} = {spelled(lower)}\n"
    if upper < math.inf:
        return f" {spelled(lower)} <= {name} <= {spelled(upper)}\n"
    if lower == -math.inf:
        return f" {name} free\n"
    return "" if same_bits(lower, 0.0) else f" {name} >= {spelled(lower)}\n"
