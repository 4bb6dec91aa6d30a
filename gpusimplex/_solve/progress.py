"""A progress bar for long batches, drawn by tqdm."""

from __future__ import annotations

import importlib.util
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# Unless it is asked for, a bar appears only once a batch has proved to be long.
_QUIET_SECONDS = 1.0


@contextmanager
def track_progress(count: int, wanted: bool | None) -> Iterator[Callable[[int], None] | None]:
    """Gives a function to call with the number of LPs done, or None if nobody would see it."""
    if wanted and not _has_tqdm():
        raise ImportError("progress=True needs tqdm: install it with `pip install tqdm`")
    if not (_is_watched() if wanted is None else wanted):
        yield None
        return
    bar = _Bar(count, 0 if wanted else _QUIET_SECONDS)
    try:
        yield bar.show
    finally:
        bar.close()


class _Bar:
    """Imports tqdm no sooner than it draws, since that takes longer than most batches."""

    def __init__(self, count: int, delay: float) -> None:
        self._count, self._due = count, time.monotonic() + delay
        self._drawn: Any = None

    def show(self, done: int) -> None:
        if self._drawn is not None:
            self._drawn.update(done - self._drawn.n)
        elif time.monotonic() >= self._due and _has_tqdm():
            from tqdm.auto import tqdm

            self._drawn = tqdm(total=self._count, initial=done, unit=" LPs", desc="solving")

    def close(self) -> None:
        if self._drawn is not None:
            self._drawn.close()


def _has_tqdm() -> bool:
    return importlib.util.find_spec("tqdm") is not None


def _is_watched() -> bool:
    """On a terminal or in a notebook, and not in a pipe."""
    is_terminal = getattr(sys.stderr, "isatty", bool)
    return type(sys.stderr).__module__.startswith("ipykernel") or bool(is_terminal())
