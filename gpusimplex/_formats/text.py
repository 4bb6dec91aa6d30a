"""Text as people save it, and the numbers in it."""

from __future__ import annotations

import codecs
import contextlib
import math
import re
from collections.abc import Iterator

import numpy as np

from gpusimplex._formats.errors import FilePath, Malformed, quoted
from gpusimplex._formats.storage import read_bytes
from gpusimplex._model.arrays import INFINITE_BOUND, Floats

# UTF-32 comes first, since its mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

# The words of this much text stay in cache while they are converted.
_CHUNK_CHARACTERS = 1 << 16

# Joining files leaves byte-order marks inside the text, and pasting leaves the other two.
_INVISIBLE = "\N{ZERO WIDTH NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\N{WORD JOINER}"

# Such as the no-break space of a web page, which would hide a writer's comment or a heading.
_OTHER_BLANKS = re.compile(r"[^\S\x00-\x7f]")

_OTHER_FILES = {b"PK\x03\x04": "a zip archive", b"\x28\xb5\x2f\xfd": "compressed with zstd"}

# What a word processor or a PDF file has in the place of each operator.
TYPESET_SIGNS = {
    **dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{HYPHEN}\uff0d", "-"),
    **dict.fromkeys("\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}\u2217", "*"),
    **dict.fromkeys("≤≦⩽", "<="),
    **dict.fromkeys("≥≧⩾", ">="),
    "\N{FULLWIDTH PLUS SIGN}": "+",
    "\N{FULLWIDTH EQUALS SIGN}": "=",
}

# The LP reader also takes the files of lp_solve, to say what they are.
_LEADING_COMMENTS = re.compile(r"(?:\s*[*#$\\][^\r\n]*)*\s*")
_OPENING = re.compile(r"(?P<mps>name|rows|objsens|objname)|(?P<lp>min|max|/[*/])", re.I)

DECIMAL_COMMA = re.compile(r"[+-]?[0-9.]*,[0-9][0-9.,]*([eEdD][+-]?[0-9]+)?")


def read_text(path: FilePath, memory_limit: int | None = None) -> str:
    """A file's text, with plain blanks, no byte-order mark, and one newline after each line."""
    text = _decode(read_bytes(path, memory_limit))
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    if not text.isascii():
        text = _OTHER_BLANKS.sub(" ", text)
    if "\0" in text:
        raise Malformed(
            "it is not a text file: it holds a zero byte", line_at(text, text.find("\0"))
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x1a" in text:  # DOS marked the end of a file with it.
        text = text.rstrip("\x1a\n")
    if not text or text.isspace():
        raise Malformed("the file is empty")
    return text if text.endswith("\n") else text + "\n"


def model_format(text: str) -> str | None:
    """Whether it begins as ".mps" or as ".lp" does, if either."""
    comments = _LEADING_COMMENTS.match(text)
    opening = _OPENING.match(text, comments.end() if comments else 0)
    return opening and f".{opening.lastgroup}"


def _decode(data: bytes) -> str:
    for signature, kind in _OTHER_FILES.items():
        if data.startswith(signature):
            raise Malformed(f"it is {kind}, not text; unpack it first")
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide)
        except UnicodeDecodeError as error:
            raise Malformed(
                f"it begins as {wide.upper()} text, but is not ({error.reason})"
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    with contextlib.suppress(UnicodeDecodeError):
        return data.decode()
    if model_format(data.decode("latin-1")) == ".lp":
        _refuse_split_letters(data)
    # Windows' code page is Latin-1 with letters in the place of control characters.
    with contextlib.suppress(UnicodeDecodeError):
        return data.decode("cp1252")
    return data.decode("latin-1")


def _refuse_split_letters(data: bytes) -> None:
    """In Shift JIS, GBK and Big5 a letter may end in a backslash, which would hide its line."""
    for line, text in enumerate(data.splitlines(), 1):
        before, backslash, _ = text.partition(b"\\")
        if backslash and not before[-1:].isascii():
            raise Malformed(
                "the text is not UTF-8, so a backslash here may be a comment or half of a letter; "
                "save the file as UTF-8",
                line,
            )


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Every format begins with ASCII, so with no mark the zero bytes give UTF-16 away.
    if len(data) < 2 or data[:2].count(0) != 1:
        return None
    return "utf-16-le" if data[0] else "utf-16-be"


def line_at(text: str, position: int) -> int:
    """The number of the line that holds this character."""
    return text.count("\n", 0, position) + 1


def chunks(text: str) -> Iterator[str]:
    """The text in runs of whole lines."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK_CHARACTERS) + 1 or len(text)
        yield text[start:end]
        start = end


def number(word: str) -> float:
    """A number, which may be infinite, in C's or Fortran's spelling."""
    try:
        value = float(_with_e(word))
    except ValueError:
        value = math.nan
    if math.isnan(value) or "_" in word:
        if DECIMAL_COMMA.fullmatch(word):
            raise comma_in_number(word)
        if word[:1] in TYPESET_SIGNS:
            raise typeset_sign(word[0])
        raise Malformed(f"{quoted(word)} is not a number")
    return value


def comma_in_number(word: str) -> Malformed:
    """1,500 is one and a half to some writers, and fifteen hundred to others."""
    return Malformed(
        f"the number {quoted(word)} holds a comma; "
        "write a point for a decimal comma, and nothing between thousands"
    )


def typeset_sign(sign: str) -> Malformed:
    """It looks just like the plain one, so the message gives its code."""
    return Malformed(f"{sign!r} is a typeset sign (U+{ord(sign):04X}); write {TYPESET_SIGNS[sign]}")


def coefficient(word: str) -> float:
    """A number that must be finite."""
    value = number(word)
    if math.isinf(value):
        raise Malformed(f"the coefficient {quoted(word)} is infinite")
    return value


def coefficients(words: list[str]) -> Floats | None:
    """Many at once, or None if `coefficient` would refuse one of them."""
    joined = " ".join(words)
    if (respelled := _with_e(joined)) != joined:
        words = respelled.split()
    try:
        values = np.fromiter(map(float, words), float, len(words))
    except ValueError:
        return None
    return values if np.isfinite(values).all() and "_" not in joined else None


def _with_e(text: str) -> str:
    return text.replace("D", "e").replace("d", "e")


def require_attainable(lower: float | None, upper: float | None, kind: str, name: str) -> None:
    """Refuse a bound that is infinite on the wrong side, while its line is still known."""
    for side, value, inward in (("lower", lower, 1.0), ("upper", upper, -1.0)):
        if value is not None and inward * value >= INFINITE_BOUND:
            cause = f"the {side} bound of {kind} {quoted(name)} is {value}"
            raise Malformed(f"{cause}, which no finite value can meet")
