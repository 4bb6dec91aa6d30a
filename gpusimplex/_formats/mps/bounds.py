"""One line of an MPS file's BOUNDS section."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from gpusimplex._formats.errors import Malformed, not_linear, quoted
from gpusimplex._formats.mps.fields import unexpected
from gpusimplex._formats.text import number, require_attainable

_SET_LOWER = ("LO", "LI", "FX")
_SET_UPPER = ("UP", "UI", "FX")
_WITHOUT_VALUE = {
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (0.0, 1.0),
}
_INTEGER = ("BV", "LI", "UI")
_SEMI_CONTINUOUS = ("SC", "SI")
_NUMERIC = re.compile(r"[+-]?(?:[0-9.]|inf(?:inity)?$)", re.I)


class Bound(NamedTuple):
    """What the line says. None stands for what it leaves unsaid."""

    set_name: str | None
    column: str
    lower: float | None
    upper: float | None
    integer: bool


def parse_bound(fields: list[str], columns: Mapping[str, int]) -> Bound:
    """The fields are a type, a set, a column and a value. The set may be left out."""
    kind = fields[0].upper() if fields else ""
    if kind in _SEMI_CONTINUOUS:
        raise not_linear("semi-continuous columns")
    if kind not in (*_SET_LOWER, *_SET_UPPER, *_WITHOUT_VALUE) or not 2 <= len(fields) <= 4:
        raise unexpected(fields, "a bound's type, such as UP, a set, a column and a number")
    rest = fields[1:]
    set_name = rest.pop(0) if _begins_with_set(kind, rest, columns) else None
    name = rest[0]
    if name not in columns and len(rest) > 1 and not _NUMERIC.match(rest[1]):
        raise Malformed(
            f"column {quoted(name)} is not in COLUMNS, and {quoted(rest[1])} is no number"
        )

    if kind in _WITHOUT_VALUE:
        return Bound(set_name, name, *_WITHOUT_VALUE[kind], kind in _INTEGER)
    if len(rest) == 1:
        raise Malformed(f"the {kind} bound of {quoted(name)} has no value")
    value = number(rest[1])
    lower, upper = (value if kind in kinds else None for kinds in (_SET_LOWER, _SET_UPPER))
    require_attainable(lower, upper, "column", name)
    return Bound(set_name, name, lower, upper, kind in _INTEGER)


def _begins_with_set(kind: str, rest: list[str], columns: Mapping[str, int]) -> bool:
    """Two fields are a set and a column, or a column and a value. The known columns decide."""
    if len(rest) != 2:
        return len(rest) == 3
    first, second = (field in columns for field in rest)
    if not (first or second):  # The column is a new one, and its name is no number.
        return not _NUMERIC.match(rest[1])
    return second if kind in _WITHOUT_VALUE else not first
