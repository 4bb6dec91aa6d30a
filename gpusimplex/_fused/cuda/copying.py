"""The host's copies to and from pinned memory, shared among threads.

One core copies more slowly than the bus, and the kernel solves most LPs faster than either. NumPy
lets go of the interpreter's lock while it copies.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

# This many cores outrun any PCIe bus.
MOST_THREADS = 4

# Copying this much takes a few times as long as waking a thread.
_LEAST_BYTES_FOR_A_THREAD = 1 << 20


def copy_in_threads(copy: Callable[[slice], None], lps: int, size: int, threads: int) -> None:
    """Call `copy` on runs of LPs that make up all `lps`, which come to `size` bytes."""
    count = max(1, min(threads, MOST_THREADS, lps, size // _LEAST_BYTES_FOR_A_THREAD))
    ends = (lps * part // count for part in range(count + 1))
    first, *rest = itertools.starmap(slice, itertools.pairwise(ends))
    others = [_helpers().submit(copy, run) for run in rest]
    try:
        copy(first)
    finally:
        wait(others)  # After Ctrl-C too, since the caller goes on to use the same arrays.
    for other in others:
        other.result()


@functools.cache
def _helpers() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(MOST_THREADS - 1, "gpusimplex-copy")
