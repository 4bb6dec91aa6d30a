"""Argument parsing, and the flags that stand for the solver's options."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NoReturn

from gpusimplex._model.options import CHOICES, Options, parse_options, suggestion

_OPTION_HELP = {
    "device": "auto, cpu, cuda or cuda:N",
    "engine": "which engine pivots",
    "method": "which simplex method runs",
    "pricing": "how a pivot is chosen",
    "basis_update": "how the basis is kept",
    "phase_one": "how a feasible basis is found",
    "storage": "the precision in which A is kept",
    "scaling": "scale rows and columns before solving",
    "primal_tolerance": "how far a bound may be missed",
    "dual_tolerance": "how far a reduced cost may have the wrong sign",
    "pivot_tolerance": "the smallest pivot that is taken",
    "iteration_limit": "the most pivots for each LP",
    "time_limit": "the most seconds for each file",
    "threads": "the most CPU threads",
    "memory_limit": "the most bytes to use, such as 500MB or 2GiB",
    "progress": "show progress on standard error",
}

_SIZE = re.compile(r"([0-9.e+]+) *([kmgt])(i?)b?", re.I)


class Parser(argparse.ArgumentParser):
    """A parser whose errors are one line, and that takes flags before, among and after files."""

    def __init__(self, command: str, description: str, examples: str) -> None:
        super().__init__(
            command,
            description=description,
            epilog=examples,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # A script's abbreviation would break when a flag is added.
        )

    def parse(self, arguments: Sequence[str]) -> argparse.Namespace:
        """The arguments, or a `ValueError` that suggests what was meant."""
        # Before Python 3.12, intermixed parsing forgets that "--" ends the flags.
        parse = self.parse_known_args if "--" in arguments else self.parse_known_intermixed_args
        parsed, unknown = parse(arguments)
        for word in unknown:
            if word.startswith("-"):
                flag = word.partition("=")[0]
                self.error(
                    f"there is no option {flag}{suggestion(flag, self._option_string_actions)}"
                )
        if unknown:
            self.error(f"{unknown[0]!r} is one argument too many")
        return parsed

    def error(self, message: str) -> NoReturn:
        raise ValueError(message if message.endswith("?") else f"{message}; see {self.prog} --help")

    def add_relax(self) -> None:
        """The flag of every command that reads models."""
        self.add_argument("--relax", action="store_true", help="let integer columns be fractional")

    def add_solver_options(self, only: Sequence[str] | None = None) -> None:
        """One flag for each field of `Options`, whose own checks judge the values."""
        group = self.add_argument_group("solver options" if only is None else "limits")
        for field in fields(Options):
            if only is not None and field.name not in only:
                continue
            words = _OPTION_HELP.get(field.name, "")
            if field.name in CHOICES:
                words += f": {', '.join(CHOICES[field.name])}"
            if field.default is not None:
                words += f" (default: {field.default})"
            group.add_argument(
                _flag(field.name), help=words, **_value_kind(field.name, str(field.type))
            )


def solver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for a solve call, checked before any file is read."""
    given = {field.name: getattr(arguments, field.name, None) for field in fields(Options)}
    given = {name: value for name, value in given.items() if value is not None}
    try:
        parse_options(given)
    except ValueError as error:
        names = "|".join(given)
        message = re.sub(rf"^({names})\b|\b({names})(?==)", lambda name: _flag(name[0]), str(error))
        raise ValueError(message) from None
    return given


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _value_kind(option: str, annotation: str) -> dict[str, Any]:
    if "bool" in annotation:
        return {"action": argparse.BooleanOptionalAction}
    if "str" in annotation:
        return {"type": str.lower, "metavar": "NAME"}
    if option == "memory_limit":
        return {"type": _size, "metavar": "SIZE"}
    return {"type": _number, "metavar": "NUMBER"}


def _number(word: str) -> float:
    try:
        value = float(word)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{word!r} is not a number") from None
    return int(value) if value.is_integer() else value


def _size(word: str) -> float:
    if not (match := _SIZE.fullmatch(word)):
        return _number(word)
    unit: int = (1024 if match[3] else 1000) ** ("kmgt".index(match[2].lower()) + 1)
    return round(float(_number(match[1])) * unit, 0)
