"""Columns that look like typing slips.

LP declares no columns, and a name may hold nearly anything, so a slip becomes a new column. So does
one in the BOUNDS of an MPS file.
"""

from __future__ import annotations

import itertools
import math
import re
import string
import unicodedata
from collections.abc import Collection, Iterator

import numpy as np

from gpusimplex._formats.builder import ModelBuilder
from gpusimplex._formats.errors import Malformed, quoted
from gpusimplex._formats.text import TYPESET_SIGNS, line_at, typeset_sign

# Each can stand in a name, and is also what a person writes between names and numbers.
_JOINTS = re.compile(rf"[{''.join(TYPESET_SIGNS)}/÷²³,;()+\-*^<>=]")
_ARITHMETIC = re.compile(r"[+\-*^<>=]")
_NUMBER = re.compile(r"[\d.]*")
_MOST_WARNINGS = 3

# Honest names often differ in one letter of a short word, as in x_ab and x_ac, or in a capital.
_WORD = re.compile(r"[A-Za-z][a-z]{3,}")
_LONGEST_TYPED = 40  # Nobody types a longer name, and each letter has some fifty misspellings.

# Where more columns than this are used only once, that is by design, as with slacks.
_MOST_SUSPECTS = 100


def refuse_operators(columns: Collection[str], text: str) -> None:
    """No format lets a name begin with a sign, be it a typeset one, or with a division."""
    for name in columns:
        if name[0] in TYPESET_SIGNS:
            raise Malformed(typeset_sign(name[0]).cause, first_line(name, text))
        if name[0] in "/÷":
            cause = f"{quoted(name)} begins with a division; write a fraction as a decimal"
            raise Malformed(cause, first_line(name, text))


def warn_of_unused_columns(builder: ModelBuilder) -> None:
    """Of those that only bounds name. Writers declare an unused column with its default bounds."""
    for name, line in builder.only_in_bounds():
        column = builder.columns[name]
        if (builder.lower.get(column, 0), builder.upper.get(column, math.inf)) != (0, math.inf):
            builder.warn(
                line,
                f"column {quoted(name)}",
                "has a bound but is in no row and has no cost; it is read as a column of its own, "
                "and may be a misspelling of another",
            )


def warn_of_slips(builder: ModelBuilder, text: str) -> None:
    """Of the first few names in an LP file that were probably meant as something else."""
    slips = itertools.chain(_odd_names(builder.columns), _misspellings(builder))
    for name, cause in itertools.islice(slips, _MOST_WARNINGS):
        builder.warn(first_line(name, text), quoted(name), cause)


def first_line(name: str, text: str) -> int:
    """Where the name first stands, other than inside a longer one."""
    whole = re.search(rf"(?<![^\W\d]){re.escape(name)}(?!\w)", text)
    return line_at(text, whole.start() if whole else max(0, text.find(name)))


def _odd_names(columns: Collection[str]) -> Iterator[tuple[str, str]]:
    composed: set[str] = set()
    for name in columns:
        normal = unicodedata.normalize("NFC", name)
        if normal in composed:
            yield normal, "is two columns, its accents encoded in two ways"
        elif _reads_as_a_formula(name, columns):
            yield name, "looks like a formula of other columns, but is read as one column's name"
        composed.add(normal)


def _reads_as_a_formula(name: str, columns: Collection[str]) -> bool:
    """Such as ``x/2``, ``x,y``, ``y;``, or the ``(x`` of ``2 (x + y)``. Not so ``x(1,2)``."""
    is_indexed = "(" in name[1:] and name.count("(") == name.count(")")
    if (is_indexed and not _ARITHMETIC.search(name)) or not (
        name[0].isdigit() or _JOINTS.search(name)
    ):
        return False
    parts = {_NUMBER.sub("", part, count=1) for part in _JOINTS.split(name)} - {""}
    return bool(parts) and all(part in columns for part in parts)


def _misspellings(builder: ModelBuilder) -> Iterator[tuple[str, str]]:
    """A name that is used once, in a sum that lacks a commoner name spelt nearly the same."""
    rows, columns = builder.places()
    uses = np.bincount(columns, minlength=len(builder.columns))
    uses[list(builder.bound_lines)] += 1
    suspects = [j for j in np.flatnonzero(uses == 1).tolist() if j not in builder.bound_lines]
    if not 0 < len(suspects) <= _MOST_SUSPECTS:
        return
    names = list(builder.columns)
    common = {names[j].casefold(): j for j in np.flatnonzero(uses > 1).tolist()}
    for suspect in suspects:
        for spelling in _near_spellings(names[suspect]):
            other = common.get(spelling.casefold())
            if other is not None and rows[columns == suspect][0] not in rows[columns == other]:
                yield (
                    names[suspect],
                    "is used only once; it is read as a column of its own, "
                    f"and may be a misspelling of {quoted(names[other])}",
                )
                break


def _near_spellings(name: str) -> Iterator[str]:
    """The name, and whatever one letter dropped, added, changed or swapped makes of its words."""
    yield name
    for word in _WORD.finditer(name[:_LONGEST_TYPED]):
        for place in range(word.start(), word.end() + 1):
            before, after = name[:place], name[place:]
            yield from (before + letter + after for letter in string.ascii_lowercase)
            if place < word.end():
                yield from (before + letter + after[1:] for letter in ("", *string.ascii_lowercase))
            if place < word.end() - 1:
                yield before + after[1] + after[0] + after[2:]
