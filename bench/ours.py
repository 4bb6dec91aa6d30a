"""Our side: the whole public call, from arrays to a verified answer."""

from __future__ import annotations

import statistics
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import gpusimplex as gs
from bench.isolation import on_one_core
from bench.timing import Timed, best_time, timed
from bench.workloads import Case


def solve(case: Case, threads: int = 1, device: str = "cpu", **options: Any) -> Any:
    if case.count() > 1:
        return gs.solve_batch(*case, threads=threads, device=device, **options)
    return gs.solve(gs.Problem(*case), threads=threads, device=device, **options)


def time_ours(case: Case, threads: int = 1, device: str = "cpu", **options: Any) -> Timed:
    """The seconds for all of `case`, and its result. BLAS gets as many threads as we do."""
    with threadpool_limits(threads):
        if device != "cpu":
            solve(case, threads, device, **options)  # Compiling kernels is reported apart.
        return best_time(lambda: solve(case, threads, device, **options))


def gains_from_a_thread(case: Case, rounds: int) -> list[float]:
    """Two threads' rate over the mean rate of one on either core just before, in each round.

    A shared machine slows each core at different times, so the best runs of each kind would set
    one core's luck against that of both at once.
    """

    def rate(threads: int) -> float:
        return 1 / timed(lambda: solve(case, threads)).seconds

    def rate_on(core: int) -> float:
        with on_one_core(core):
            return rate(1)

    def gain() -> float:
        alone = statistics.mean(map(rate_on, range(2)))
        return rate(2) / alone

    with threadpool_limits(1):
        return [gain() for _ in range(rounds)]


def unsolved(name: str, result: Any) -> list[str]:
    """A fault for the table, unless every LP of the result is optimal, as they all should be."""
    statuses = np.atleast_1d(result.status)
    others = statuses[statuses != gs.Status.OPTIMAL]
    if not others.size:
        return []
    return [f"{name}: {len(others)} of {len(statuses)} ended as {gs.Status(others[0]).name}"]
