"""Time and peak memory at the extremes: a million LPs, a patched matrix, tall and wide LPs."""

from __future__ import annotations

import contextlib
import resource
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gpusimplex as gs
from bench.isolation import run_apart
from bench.ours import solve, time_ours, unsolved
from bench.race import agree, time_peer
from bench.settings import Settings, Workload
from bench.tables import Cell, Table
from bench.timing import best_time, timed
from bench.workloads import Array, Case, envelopment, minimax, mixed, packing, quantile

LOPSIDED = {
    "packing-100000x50": partial(packing, 100_000, 50),
    "minimax-100000x50": partial(minimax, 50_000, 49),
    "mixed-50x500000": partial(mixed, 50, 500_000),
    "quantile-50x500000": partial(quantile, 50, 500_000),
}

# HiGHS may need many minutes here, so it gets this multiple of our time, and at least a while.
_HIGHS_ALLOWANCE = 1.2
_HIGHS_LEAST_SECONDS = 3.0
_HIGHS_METHODS = ("HiGHS dual", "HiGHS interior")

MEGABYTE = 1e6


class Weighed(NamedTuple):
    seconds: float
    lps: int
    peak_bytes: int  # Beyond the inputs.
    working_bytes: int  # At the peak, beyond the inputs and the results.
    first_objective: float
    faults: list[str]


def million(settings: Settings) -> Iterator[Table]:
    usual, huge = (settings.sized(partial(mixed, 10, 20, count)) for count in (20_000, 1_000_000))
    seconds, result = time_ours(usual())
    usual_rate = len(result) / seconds
    weighed = run_apart(weigh, "a million LPs", huge)
    rate = weighed.lps / weighed.seconds
    yield Table(
        "A million LPs",
        ["LPs", "LPs a second", "share of the small batch's rate", "working memory, MB"],
        [
            [len(result), usual_rate, None, None],
            [weighed.lps, rate, rate / usual_rate, weighed.working_bytes / MEGABYTE],
        ],
        "mixed-{}x{} on one thread. Working memory is the peak beyond inputs and results.".format(
            *huge.args
        ),
        weighed.faults,
    )


def patched(settings: Settings) -> Iterator[Table]:
    workload = settings.sized(partial(envelopment, 4000, 4, 2))
    units, inputs, outputs = workload.args
    table = Table(
        "A patched matrix",
        ["call", "ours, ms", "peak memory, MB"],
        note=f"Radial efficiency scores of {units:,} units with {inputs} inputs and {outputs} "
        "outputs, on one thread. The memory includes the arguments, but the time does not.",
    )
    scores = []
    for name, is_lean in (("a matrix for each LP", False), ("`Patched` and `outputs`", True)):
        seconds, peak, objectives = run_apart(_weigh_scores, workload, is_lean)
        table.rows.append([name, 1e3 * seconds, peak / MEGABYTE])
        scores.append(objectives)
    if not agree(*scores).all():
        table.faults.append("the patched batch and the stacked one disagree")
    yield table


def _weigh_scores(workload: partial[Case], is_lean: bool) -> tuple[float, int, Array]:
    """The seconds, the peak and the scores. Column 0 is the score, and the rest mix the units."""
    (units, inputs, _), data = workload.args, workload().A[:-1]
    solve(mixed(2, 3, count=2))  # The solver's own code is not counted.
    _forget_peak()
    before = _peak_bytes()
    c, A, sides = np.r_[1.0, np.zeros(units)], np.c_[np.zeros(len(data)), data], data.T.copy()
    block, sides[:, :inputs] = -data[:inputs].T, 0
    arguments: dict[str, Any] = {"row_upper": sides, "threads": 1, "device": "cpu"}
    if is_lean:
        arguments |= {"A": gs.Patched(A, np.s_[:inputs, 0], block), "outputs": ["objective"]}
    else:
        arguments["A"] = np.repeat(A[None], units, axis=0)
        arguments["A"][:, :inputs, 0] = block
    seconds, scores = best_time(lambda: gs.solve_batch(c, **arguments).objective)
    return seconds, _peak_bytes() - before, scores


def lopsided(settings: Settings) -> Iterator[Table]:
    methods = _HIGHS_METHODS if settings.peers else ()
    table = Table(
        "Tall and wide LPs",
        [
            "workload",
            "ours, ms",
            *(f"{name}, ms" for name in methods),
            "A, MB",
            "working memory / A",
        ],
        note='Working memory includes the copy of A in the Problem. "> t" was cut off at t.',
    )
    for name, workload in settings.chosen(LOPSIDED):
        weighed = run_apart(weigh, name, workload)
        case = workload()
        theirs = _time_highs(case, weighed) if methods else []
        memory = (case.A.nbytes / MEGABYTE, weighed.working_bytes / case.A.nbytes)
        table.rows.append([name, 1e3 * weighed.seconds, *theirs, *memory])
        table.faults += weighed.faults
    yield table


def _time_highs(case: Case, ours: Weighed) -> list[Cell]:
    limit = max(_HIGHS_LEAST_SECONDS, _HIGHS_ALLOWANCE * ours.seconds)
    objectives = np.array([ours.first_objective])
    return [time_peer(name, [case], objectives, limit).milliseconds() for name in _HIGHS_METHODS]


def weigh(name: str, workload: Workload) -> Weighed:
    """Solve once. This needs a process of its own, whose peak nothing else has raised."""
    case = workload()
    solve(mixed(2, 3, count=2))  # The solver's own code is not working memory.
    _forget_peak()
    before = _peak_bytes()
    seconds, result = timed(lambda: solve(case))
    peak = _peak_bytes()
    _forget_peak()
    # Pages of a result that were never written take no memory, and must not be subtracted.
    kept = min(_array_bytes(result), _peak_bytes() - before)
    objective = float(np.ravel(result.objective)[0])
    working = peak - before - kept
    return Weighed(seconds, case.count(), peak - before, working, objective, unsolved(name, result))


def _array_bytes(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes
    parts = vars(value).values() if hasattr(value, "__dataclass_fields__") else ()
    return sum(map(_array_bytes, parts))


def _forget_peak() -> None:
    """Let the peak start again from what is in use now. Only Linux can."""
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak_bytes() -> int:
    if sys.platform == "linux":  # There, getrusage also remembers the peak of the parent.
        status = Path("/proc/self/status").read_text()
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
