"""Exit statuses, and one line on standard error for whatever goes wrong."""

from __future__ import annotations

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Iterator
from enum import IntEnum

from gpusimplex._device.gpu import GpuError
from gpusimplex._model.status import VERDICTS, Status
from gpusimplex._solve.following import LOGGER

# Errors whose message tells the user what to change. Any other is our bug, and keeps its traceback.
EXPLAINED_ERRORS = (ValueError, TypeError, OSError, MemoryError, ImportError, GpuError)


class Exit(IntEnum):
    """Of several outcomes, the greatest is reported."""

    VERDICT = 0
    UNFINISHED = 1
    BAD_INPUT = 2
    BROKEN_PIPE = 141  # What a shell reports of any program that a closed pipe ends.


def exit_for(status: Status) -> Exit:
    """The exit status that one LP calls for."""
    if status is Status.INVALID:
        return Exit.BAD_INPUT
    return Exit.VERDICT if status in VERDICTS else Exit.UNFINISHED


def explain(error: BaseException | str) -> str:
    """An error as one line."""
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return f"out of memory: {error}".removesuffix(": ")
    return " ".join(str(error).splitlines())


def complain(error: BaseException | str, kind: str = "error") -> None:
    """Say what went wrong, in its place among what was printed before."""
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    print(f"gpusimplex: {kind}: {printable(explain(error))}", file=sys.stderr)


def printable(text: str) -> str:
    """Text from a file, with nothing left in it that a terminal would obey."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


@contextlib.contextmanager
def terminal() -> Iterator[None]:
    """Show warnings as plain lines, and names in any script on a terminal of any encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with noting_warnings():
        try:
            yield
        finally:
            _flush_output()


@contextlib.contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """A list that gets each warning as it is shown."""
    noted: list[str] = []

    def show(message: Warning | str, *_: object, **__: object) -> None:
        noted.append(explain(message))
        complain(message, "warning")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield noted


@contextlib.contextmanager
def showing_log() -> Iterator[None]:
    """Print each route on standard error, and the progress of a long solve."""
    import logging

    handler, package = logging.StreamHandler(), logging.getLogger("gpusimplex")
    with contextlib.ExitStack() as undoing:
        package.addHandler(handler)
        undoing.callback(package.removeHandler, handler)
        for logger, level in ((package, logging.INFO), (logging.getLogger(LOGGER), logging.DEBUG)):
            undoing.callback(logger.setLevel, logger.level)
            logger.setLevel(level)
        yield


def _flush_output() -> None:
    """Meet a closed pipe or a full disk now, and once, rather than as Python exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise
