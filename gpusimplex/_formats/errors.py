"""What a reader says about a file, before it is known which file that is."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator

from gpusimplex._model.errors import FormatError

FilePath = str | os.PathLike[str]

# A damaged file can hold a "word" of megabytes, and a message must stay one short line.
_LONGEST_QUOTE = 60


class Malformed(Exception):
    """Raised inside a reader. `blamed_on` turns it into the caller's `FormatError`."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.line = line


@contextlib.contextmanager
def blamed_on(path: FilePath) -> Iterator[None]:
    """Name the file in whatever error is found in it."""
    try:
        yield
    except Malformed as error:
        raise FormatError(path, error.line, error.cause) from None


@contextlib.contextmanager
def refusals_as_malformed() -> Iterator[None]:
    """What the model refuses as a bad argument is, when it came from a file, the file's fault."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise Malformed(str(error)) from None


def quoted(word: str) -> str:
    """A piece of a file, made fit for a message."""
    return repr(word if len(word) <= _LONGEST_QUOTE else word[:_LONGEST_QUOTE] + "...")


def not_linear(what: str) -> Malformed:
    """The refusal of a model that holds more than a linear program."""
    return Malformed(f"{what} are not supported; only linear programs are")
