"""The tables: batches against the sparse simplex codes, and tall LPs against their own duals."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np

from bench.applications import libraries, workloads
from bench.comparison import Entry, compare, generated
from bench.extremes import MEGABYTE, weigh
from bench.isolation import ChildError, on_one_core, run_apart
from bench.ours import time_ours, unsolved
from bench.race import Rules, agree, time_peer
from bench.settings import Settings, Workload
from bench.tables import Cell, Table
from bench.workloads import Array, Case

# The dense peers are left out: they are far behind here, and PIQP alone would take minutes.
_PEERS = ("HiGHS warm dual", "HiGHS warm primal", "CLP", "HiGHS dual", "HiGHS interior")
_GENERATED = Rules(_PEERS, thread_rounds=1)

# A library's LPs come in an order, and a sample would part the neighbours that a warm start needs.
_COLLECTED = Rules(_PEERS, thread_rounds=1, samples=False)

_QUICK_LPS = 4

# Memory should grow as the rows do, and not as their square.
_MORE_ROWS = 10

_CONFIRMING_SECONDS = 60.0


def applications(settings: Settings) -> Iterator[Table]:
    yield from compare("Applications", generated(workloads.BATCH, settings), _GENERATED, settings)
    yield _tall_lps(settings)


def collected(settings: Settings) -> Iterator[Table]:
    yield from compare("Batches from libraries", _stored(settings), _COLLECTED, settings)
    yield from compare("Flux variability", _flux(settings), _COLLECTED, settings)


def _stored(settings: Settings) -> Iterator[Entry]:
    for path in libraries.stored_batches(settings.data):
        if settings.wants(path.stem):
            yield _entry(path.stem, *libraries.read_batch(path), settings)


def _flux(settings: Settings) -> Iterator[Entry]:
    if not settings.wants(name := libraries.FLUX_VARIABILITY):
        return
    if find_spec("cobra"):
        yield _entry(name, libraries.flux_variability(), None, settings)
    else:
        print(f"Leaving out {name}, which needs the package cobra", file=sys.stderr)


def _entry(name: str, case: Case, objectives: Array | None, settings: Settings) -> Entry:
    if not settings.quick:
        return Entry(name, case, objectives)
    lps = slice(_QUICK_LPS)
    return Entry(f"{name}, shrunk", case.item(lps), None if objectives is None else objectives[lps])


def _tall_lps(settings: Settings) -> Table:
    table = Table(
        "Tall sparse LPs",
        [
            *("workload", "ours, ms", "its dual, ms", "times the dual's time", "peak memory, MB"),
            f"with {_MORE_ROWS} times the rows, MB",
        ],
        note="Each is given as a SciPy matrix, and the time includes Problem. Its dual is written "
        "by hand, dense, and solved by us. Memory is the peak beyond the inputs.",
    )
    for name, workload in settings.chosen(workloads.SINGLE):
        try:
            table.rows.append([name, *_beside_dual(name, workload, settings, table.faults)])
        except ChildError as error:
            table.rows.append([name, *[None] * (len(table.columns) - 1)])
            table.faults.append(f"{name}: {error}")
    return table


def _beside_dual(
    name: str, workload: Workload, settings: Settings, faults: list[str]
) -> list[Cell]:
    rows, *sizes = workload.args
    taller = partial(workload.func, _MORE_ROWS * rows, *sizes, **workload.keywords)
    weighed = [run_apart(weigh, name, each) for each in (workload, taller)]
    faults += [fault for each in weighed for fault in each.faults]

    primal = workload()
    dual = workloads.DUALS[workload.func](primal)
    (seconds, result), (dual_seconds, dual_result) = time_ours(primal), time_ours(dual)
    for turn in settings.further_turns():
        with on_one_core(turn):
            seconds = min(seconds, time_ours(primal).seconds)
            dual_seconds = min(dual_seconds, time_ours(dual).seconds)

    faults += unsolved(name, result) + unsolved(f"the dual of {name}", dual_result)
    if not agree(result.objective, -dual_result.objective):
        faults.append(f"{name}: its optimum is not that of its dual")
    optimum = np.array([-result.objective])
    if settings.peers and not time_peer("CLP", [dual], optimum, _CONFIRMING_SECONDS).counts:
        faults.append(f"{name}: no peer confirmed our answer")
    memory = (each.peak_bytes / MEGABYTE for each in weighed)
    return [1e3 * seconds, 1e3 * dual_seconds, seconds / dual_seconds, *memory]
