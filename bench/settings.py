"""What the command line chose."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bench.workloads import Case

Workload = Callable[..., Case]  # A family with its sizes filled in by `partial`.

# In a quick run each size is raised to this power: 20 becomes 7, and 2,000 becomes 96.
_QUICK_POWER = 0.6

# The sides take turns on the same cores, so that a slow spell or core falls on neither alone.
_FURTHER_TURNS = 4


@dataclass(frozen=True)
class Settings:
    seed: int = 0
    device: str = "cpu"  # "cpu" or "cuda:N"; the CPU is timed either way.
    quick: bool = False
    peers: bool = True
    only: tuple[str, ...] = ()
    data: Path | None = None

    def wants(self, name: str) -> bool:
        return not self.only or any(word in name for word in self.only)

    def further_turns(self) -> range:
        return range(0 if self.quick else _FURTHER_TURNS)

    def sized(self, workload: Workload) -> partial[Case]:
        """`workload` with the chosen seed, and shrunk in a quick run."""
        assert isinstance(workload, partial)
        sizes = [math.ceil(size**_QUICK_POWER) if self.quick else size for size in workload.args]
        return partial(workload.func, *sizes, seed=self.seed + workload.keywords.get("seed", 0))

    def chosen(self, workloads: Mapping[str, Workload]) -> Iterator[tuple[str, Workload]]:
        for name, workload in workloads.items():
            if self.wants(name):
                yield f"{name}, shrunk" if self.quick else name, self.sized(workload)
