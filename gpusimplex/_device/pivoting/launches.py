"""The shapes in which the pivot's kernels are launched."""

from __future__ import annotations

from typing import Any

THREADS = 128  # In a block: few, so that a vector of some thousands reaches every multiprocessor.
LANES = 8  # The threads that share one sum: `kLanes` of sums.hpp.


def launch(kernel: Any, threads: int, jobs: int, *arguments: object) -> None:
    """At least `threads` threads for each of `jobs`, which the grid's second axis counts."""
    kernel((max(1, -(-threads // THREADS)), jobs), (THREADS,), arguments)
