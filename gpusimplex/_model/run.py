"""What every part of one call works to: its options, its deadline and its progress."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass

from gpusimplex._model.options import Options

# A group shares its first LP's cold start, whose cost beside a warm one grows with the rows. So a
# group should have an LP for every so many rows, within these bounds.
_ROWS_FOR_A_NEIGHBOUR = 16
_SHORT_GROUP, _LONG_GROUP = 16, 128

# A batch has this many groups before any has two LPs, so that it can use a small machine's cores.
_FEW_GROUPS = 4

# Once there are enough to keep a large machine's cores equally busy, the groups grow to this size.
_MANY_GROUPS, _FULL_GROUP = 32, 64

# What an LP costs however small it is, in operations.
_LEAST_WORK = 1e4


@dataclass(frozen=True)
class Run:
    options: Options
    deadline: float  # On the clock of time.monotonic.
    report: Callable[[int], None] | None = None  # Told how many LPs are done.
    group_size: int = 1
    skips_zeros: bool = False  # Whether the fused engine keeps a dense A without its zeros.

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()


def deadline_of(options: Options) -> float:
    """When a call that begins now must end."""
    return math.inf if options.time_limit is None else time.monotonic() + options.time_limit


def count_cores() -> int:
    """Those that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def estimate_work(rows: int, columns: int) -> float:
    """Floating-point operations for one LP: a few pivots for each of the fewer, each over A."""
    return _LEAST_WORK + 4.0 * rows * columns * min(rows, columns)


def group_size(count: int, rows: int) -> int:
    """How many neighbours of a batch one team solves in turn, each from the last one's basis.

    It depends on nothing but these, so answers do not change with the threads or the chunks,
    provided that each chunk begins at a multiple of it.
    """
    wanted = min(max(rows // _ROWS_FOR_A_NEIGHBOUR, _SHORT_GROUP), _LONG_GROUP)
    groups = max(_FEW_GROUPS, 1 << ((count - 1) // wanted).bit_length())  # Which cores divide.
    affordable = min(_FULL_GROUP, 1 << max(0, (count // _MANY_GROUPS).bit_length() - 1))
    return max(affordable, math.ceil(count / groups))
