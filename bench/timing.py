"""The one rule by which both sides are timed."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, NamedTuple

# Other work on a machine only ever adds time, so the least of several runs is what counts.
_MOST_RUNS = 5
_ENOUGH_SECONDS = 1.0


class Timed(NamedTuple):
    seconds: float
    value: Any


def timed(call: Callable[[], object]) -> Timed:
    began = time.perf_counter()
    value = call()
    return Timed(time.perf_counter() - began, value)


def fastest(run: Callable[[], Timed]) -> Timed:
    """The fastest of up to five runs; no new one starts once a second has gone by."""
    deadline = time.perf_counter() + _ENOUGH_SECONDS
    best = run()
    for _ in range(_MOST_RUNS - 1):
        if time.perf_counter() > deadline:
            break
        best = min(best, run(), key=lambda result: result.seconds)
    return best


def best_time(call: Callable[[], object]) -> Timed:
    return fastest(lambda: timed(call))
