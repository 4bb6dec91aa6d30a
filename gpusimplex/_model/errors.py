"""The one exception of our own."""

from __future__ import annotations

import os

from gpusimplex._model.public import public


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
