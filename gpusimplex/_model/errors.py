"""The one exception of our own, and how we warn."""

from __future__ import annotations

import os
import sys
import warnings

from gpusimplex._model.public import public

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


@public
class FormatError(ValueError):
    """A file that cannot be read. `line` counts from 1, and is None if no one line is at fault."""

    def __init__(self, path: str | os.PathLike[str], line: int | None, cause: str) -> None:
        super().__init__(os.fspath(path), line, cause)  # All three, so that it can be pickled.
        self.path = os.fspath(path)
        self.line = line
        self.cause = cause

    def __str__(self) -> str:
        place = self.path if self.line is None else f"{self.path}, line {self.line}"
        return f"{place}: {self.cause}"


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the caller's own line, however deep in the package this is."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
