"""Keep a long solve's answer from being lost on its way to a file."""

from __future__ import annotations

import contextlib
import os
import signal
import threading
from collections.abc import Iterable, Iterator

from gpusimplex._formats.storage import require_writable


def check_output(path: str, inputs: Iterable[str]) -> None:
    """Refuse a path that cannot be written, or that would replace one of the inputs."""
    require_writable(path)
    for source in inputs:
        if os.path.realpath(source) == os.path.realpath(path):
            raise ValueError(f"{path} is named twice, and would be overwritten")


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C, which people press twice, while what the first one left is being written."""
    if threading.current_thread() is not threading.main_thread():  # No other thread is signalled.
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
