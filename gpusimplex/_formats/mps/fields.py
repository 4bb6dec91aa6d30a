"""The fields of MPS lines: found by position, or by blanks for a whole block at once."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from gpusimplex._formats.builder import ModelBuilder
from gpusimplex._formats.errors import Malformed, quoted
from gpusimplex._formats.text import coefficients

COMMENT_MARKS = ("$", "*")

REFUSED_SECTIONS = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "quadratic terms"),
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets (SOS)"),
    "CSECTION": "cones",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
}
ONE_WORD_SECTIONS = ("OBJSENSE", "OBJSENS", "OBJNAME")
HEADINGS_WITH_WORDS = {"NAME", "QSECTION", "QCMATRIX", "CSECTION", *ONE_WORD_SECTIONS}

# Gurobi, CPLEX and Xpress list in these the rows that an integer search adds only when needed.
CUT_SECTIONS = ("USERCUTS", "MODELCUTS")
ROW_SECTIONS = ("ROWS", "LAZYCONS", "DELAYEDROWS", *CUT_SECTIONS)

# Fields start in columns 2, 5, 15, 25, 40 and 50. A number may spill into the blanks beside it,
# as far as it likes if it is the last. What follows column 72 is a card's sequence number.
_FIXED_LINE = re.compile(r" (.{2}) (.{8})  (.{8}) (?:(.{15}) (.{8}) (.*)| {0,13}(\S+) *)")
_FIXED_COMMENT = re.compile(r"^(.{14}|.{39})\$.*")
_CARD_WIDTH = 72

# It marks the ends of lines among the words. No text holds it, and to `split` it is no blank.
_LINE_END = "\0"


def fixed_fields(line: str) -> list[str]:
    """The fields that are filled. Names may hold blanks here."""
    card = line[:_CARD_WIDTH] if line[_CARD_WIDTH - 1 : _CARD_WIDTH].isspace() else line
    card = _FIXED_COMMENT.sub(r"\1", card.replace("\N{NO-BREAK SPACE}", " "))
    match = _FIXED_LINE.fullmatch(card.ljust(_CARD_WIDTH))
    if not match:
        raise Malformed(
            "a field lies outside the columns of fixed MPS, and free MPS has no blanks in names"
        )
    return [field for field in map(str.strip, match.groups("")) if field]


def unexpected(fields: list[str], wanted: str) -> Malformed:
    """The error for a line that is not what its section holds."""
    return Malformed(f"expected {wanted}, but found {quoted(' '.join(fields))}")


def add_plain_block(block: str, rows: Mapping[str, int], builder: ModelBuilder) -> int:
    """Add lines of COLUMNS at NumPy's speed, and count them.

    Where any line is not simply a column with one or two entries, add nothing and give 0: the
    caller then reads them one by one, which also finds the line of an error.
    """
    split = block.replace("\n", f" {_LINE_END} ").split()
    words = np.fromiter(split, object, len(split))
    ends = np.flatnonzero(words == np.array(_LINE_END, object))
    counts = np.diff(ends, prepend=-1) - 1
    starts, counts = (ends - counts)[counts > 0], counts[counts > 0]
    if not (len(counts) and ((counts == 3) | (counts == 5)).all()):
        return 0

    pairs = counts // 2
    row_places = np.repeat(starts + 1, pairs)
    row_places[np.cumsum(pairs)[counts == 5] - 1] += 2
    values = coefficients(words[row_places + 1].tolist())
    if values is None:
        return 0
    try:
        indices = np.fromiter(map(rows.__getitem__, words[row_places].tolist()), np.intc)
    except KeyError:
        return 0

    names = words[starts]
    runs = np.flatnonzero(np.append(True, names[1:] != names[:-1]))
    if any(name.startswith(COMMENT_MARKS) for name in names[runs]):
        return 0
    columns = np.fromiter(map(builder.column, names[runs]), np.intc)
    builder.add_entries(indices, np.repeat(columns, np.add.reduceat(pairs, runs)), values)
    return len(ends)
