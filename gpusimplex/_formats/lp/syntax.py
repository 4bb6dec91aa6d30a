"""The words of the CPLEX LP format, and a scanner that takes them from the text."""

from __future__ import annotations

import re
from collections.abc import Callable

from gpusimplex._formats.errors import Malformed, not_linear, quoted
from gpusimplex._formats.text import (
    DECIMAL_COMMA,
    TYPESET_SIGNS,
    comma_in_number,
    number,
    typeset_sign,
)

SECTIONS = {
    "minimize": r"minimi[sz]e|minimum|min",
    "maximize": r"maximi[sz]e|maximum|max",
    "rows": r"subject\s+to|such\s+that|s\.t\.?|st\.?|delayed[ \t]+rows"
    r"|lazy[ \t]+constraints(?:[ \t]+[0-9](?=[^\S\n]*\n))?",  # Gurobi adds a level.
    "cuts": r"(?:user|model)[ \t]+cuts",
    "unsupported": r"general[ \t]+constraints|pwlobj",
    "bounds": r"bounds?",
    "integers": r"generals?|gen|integers?|int",
    "binaries": r"binary|binaries|bin",
    "semi": r"semi-continuous|semis?",
    "sos": r"sos",
    "end": r"end",
}
NOT_FINITE = ("inf", "infinity", "nan")

_OPERATORS = r"\s+\-*^<>=:\[\]"
_WORD_END = rf"(?![^{_OPERATORS}]|\[)"

# Operators end a name, except between brackets within it: Gurobi writes x[1,2] and flow(a->b).
_PLAIN = rf"[^{_OPERATORS}(]*"
_GROUP = rf"\[[^\s\]]*\]|\((?:[^{_OPERATORS}()]*[-+*^<>=][^\s():]*\))?"
_NAME = rf"[^{_OPERATORS}0-9.,]{_PLAIN}(?:(?:{_GROUP}){_PLAIN})*"
_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+|[dD][+-]?[0-9]+(?=[\s<>=*]))?"

NAME = re.compile(_NAME)
NUMBER = re.compile(_NUMBER)
LABEL = re.compile(r"([^\s:<>=]+)[ \t]*:")
COMPARISON = re.compile(r"<=?|>=?|=[<>=]?")
FREE = re.compile(rf"free{_WORD_END}", re.I)
LINE_END = re.compile(r"[^\S\n]*\n")
KEYWORD = re.compile(
    "(?:" + "|".join(f"(?P<{name}>{words})" for name, words in SECTIONS.items()) + ")" + _WORD_END,
    re.I,
)
# Signs, a number, the gap and a name. Each part may be absent, so a match never backtracks.
TERM = re.compile(rf"\s*([+-][\s+-]*)?(?:({_NUMBER})(\s*(?:\*\s*)?))?({_NAME})?")
# The same parts where blanks divide them, so that the name may be any word.
_SPACED_TERM = re.compile(rf"\s*([+-][\s+-]*)?(?:({_NUMBER})(\s+))?(\S+)")

# Nearly all of a large file is runs of "+ 2.5 x", which are converted together. The run is capped
# because the matcher keeps a frame for each term.
PLAIN_TERMS = re.compile(
    r"(?:\s*[+-] ?[0-9][0-9.]*(?:e[+-]?[0-9]+)? (?!(?i:inf|infinity|nan)\s)"
    + _NAME
    + r"(?=\s)){2,1024}"
)

_VALUE = re.compile(rf"([+-][\s+-]*)?({_NUMBER}|inf(?:inity)?{_WORD_END})", re.I)
_BLANKS = re.compile(r"\s*")
_WORD = re.compile(r"\S*")
_TIMES_A_NUMBER = re.compile(r"\* *[0-9.]")

# PuLP, Gurobi and HiGHS all write such names, and ``1 000`` shows why they cannot be read.
_NUMBER_AS_NAME = "; if a column is named as a number, rename it or write the model as MPS"


class Scanner:
    """A position in a text that has no comments.

    `is_name` knows the words that are names although the grammar says otherwise, such as ``2nd``.
    """

    def __init__(self, text: str, is_name: Callable[[str], bool] | None) -> None:
        self.text = text
        self._is_name = is_name
        self.position = 0
        self._counted = (0, 1)

    @property
    def line(self) -> int:
        """The current line. Counting goes on from the last call, to stay linear."""
        start, line = self._counted
        end = min(self.position, len(self.text) - 1)
        self._counted = (end, line + self.text.count("\n", start, end))
        return self._counted[1]

    def skip_blanks(self) -> bool:
        """Move to the next word, and say whether there is one."""
        self.position += len(self.ahead(_BLANKS))
        return self.position < len(self.text)

    def ahead(self, pattern: re.Pattern[str], position: int | None = None) -> str:
        """What the pattern matches at this very place, or at the one given."""
        match = pattern.match(self.text, self.position if position is None else position)
        return match[0] if match else ""

    def peek(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Match the next word."""
        self.skip_blanks()
        return pattern.match(self.text, self.position)

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Match the next word, and move past it."""
        if match := self.peek(pattern):
            self.position = match.end()
        return match

    def term(self) -> re.Match[str] | None:
        """Match the groups of `TERM`."""
        is_name = self._is_name
        if is_name and (term := _SPACED_TERM.match(self.text, self.position)) and is_name(term[4]):
            return term
        return TERM.match(self.text, self.position)

    def odd_name(self) -> re.Match[str] | None:
        """Match the next word if `is_name` knows it."""
        if self._is_name and (word := self.peek(_WORD)) and word[0] and self._is_name(word[0]):
            return word
        return None

    def value(self) -> float | None:
        """A signed number, or infinity."""
        if not (match := self.take(_VALUE)):
            return None
        self.check_number_ends(match.start(2), match.end(2))
        return signed(match[1], number(match[2]))

    def comparison(self) -> str | None:
        """One of "<", ">" and "=". The format has no strict inequality."""
        match = self.take(COMPARISON)
        return (match[0].strip("=") or "=") if match else None

    def check_number_ends(self, start: int, end: int) -> None:
        """Refuse 1,5 and 1.000.000, of which only the start is a number."""
        if self.text[end] in ",.":
            self.position = start
            if spelling := self.ahead(DECIMAL_COMMA):
                raise comma_in_number(spelling)
            raise Malformed(f"{quoted(self.ahead(_WORD))} is not a number")

    def refuse_typeset_comparison(self) -> None:
        """In the last word, where the sign of ``x≥1`` has passed for part of a name."""
        before = self.text[: self.position].rstrip()
        for sign in before.rsplit(maxsplit=1)[-1]:
            if "=" in TYPESET_SIGNS.get(sign, ""):
                self.position = len(before)
                raise typeset_sign(sign)

    def expected(self, wanted: str) -> Malformed:
        """The error for finding something else here."""
        if not self.skip_blanks():
            return Malformed("the file ends with no End, so it is cut short")
        found = self.ahead(_WORD)
        if found[0] in TYPESET_SIGNS:
            return typeset_sign(found[0])
        if self.ahead(_TIMES_A_NUMBER):
            return Malformed("a coefficient must stand before its column, as in 2 x")
        if found.lstrip("+-").startswith(("[", "^", "*")):
            return not_linear("quadratic terms")
        if found.startswith("->"):
            return not_linear("indicator constraints")
        if spelling := self.ahead(DECIMAL_COMMA):
            return comma_in_number(spelling)
        cause = f"expected {wanted}, but found {quoted(found)}"
        return Malformed(cause + _NUMBER_AS_NAME * bool(NUMBER.fullmatch(found)))


def signed(signs: str | None, value: float) -> float:
    """The value under a run of signs, such as ``+ -``."""
    return -value if signs and signs.count("-") % 2 else value
