"""LP declares no columns, and a name may hold nearly anything, so a slip becomes a new column."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterator

from gpusimplex._formats.errors import Malformed, quoted
from gpusimplex._formats.text import TYPESET_SIGNS, line_at, typeset_sign

# Each is legal in a name, and is also what a person writes between names and numbers.
_JOINTS = re.compile(rf"[{''.join(TYPESET_SIGNS)}/÷²³,;()]")
_NUMBER = re.compile(r"[\d.]*")
_MOST_DOUBTS = 3


def refuse_operators(columns: Collection[str], text: str) -> None:
    """No format lets a name begin with a sign, be it a typeset one, or with a division."""
    for name in columns:
        if name[0] in TYPESET_SIGNS:
            raise Malformed(typeset_sign(name[0]).cause, _first_line(name, text))
        if name[0] in "/÷":
            cause = f"{quoted(name)} begins with a division; write a fraction as a decimal"
            raise Malformed(cause, _first_line(name, text))


def doubts(columns: Collection[str], used: int, text: str) -> Iterator[str]:
    """Warnings about names that look like slips. Only the first `used` stand in some sum."""
    for _, (name, cause) in zip(range(_MOST_DOUBTS), _slips(columns, used), strict=False):
        yield f"line {_first_line(name, text)}: {quoted(name)} {cause}"


def _slips(columns: Collection[str], used: int) -> Iterator[tuple[str, str]]:
    composed: set[str] = set()
    folded: dict[str, str] = {}
    for place, name in enumerate(columns):
        normal = unicodedata.normalize("NFC", name)
        if normal in composed:
            yield normal, "is two columns, its accents encoded in two ways"
        elif place >= used and (other := folded.get(name.casefold())):
            yield name, f"is in no row, and is another column than {quoted(other)}"
        elif _reads_as_a_formula(name, columns):
            yield name, "looks like a formula of other columns, but is read as one column's name"
        composed.add(normal)
        if place < used:
            folded[name.casefold()] = name


def _reads_as_a_formula(name: str, columns: Collection[str]) -> bool:
    """Such as ``x/2``, ``x,y``, ``y;``, or the ``(x`` of ``2 (x + y)``. Not so ``x(1,2)``."""
    is_indexed = "(" in name[1:] and name.count("(") == name.count(")")
    if is_indexed or not (name[0].isdigit() or _JOINTS.search(name)):
        return False
    parts = {_NUMBER.sub("", part, count=1) for part in _JOINTS.split(name)} - {""}
    return bool(parts) and all(part in columns for part in parts)


def _first_line(name: str, text: str) -> int:
    return line_at(text, max(0, text.find(name)))
