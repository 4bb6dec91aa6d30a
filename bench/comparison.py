"""The main tables: our time beside the fastest peer's, for batches and for single LPs."""

from __future__ import annotations

import statistics
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bench import neighbours, workloads
from bench.ours import time_ours, unsolved
from bench.race import PEERS, Finish, agree, race, rival
from bench.settings import Settings, Workload
from bench.tables import Cell, Table, show
from bench.workloads import Case

RATIO = "ratio"
GPU_RATIO = "GPU ratio"
_TWO_THREADS = "2 threads"


def batches(settings: Settings) -> Iterator[Table]:
    return _compare("Batches", workloads.BATCH, settings)


def singles(settings: Settings) -> Iterator[Table]:
    return _compare("Single LPs", workloads.SINGLE, settings)


def others(settings: Settings) -> Iterator[Table]:
    yield from _compare("Other batches", neighbours.BATCH, settings)
    yield from _compare("Other single LPs", neighbours.SINGLE, settings)


def _compare(title: str, chosen: Mapping[str, Workload], settings: Settings) -> Iterator[Table]:
    summary = Table(title, [])
    field = Table(
        f"{title}: every peer",
        ["workload", *PEERS],
        note='Milliseconds for one LP. "> t" was cut off at t, and a blank does not apply.',
    )
    for name, workload in settings.chosen(chosen):
        cells, finishes = _measure(name, workload(), settings, summary.faults)
        summary.columns = list(cells)
        summary.rows.append(list(cells.values()))
        if finishes:
            times = (finishes[peer].milliseconds() if peer in finishes else None for peer in PEERS)
            field.rows.append([name, *times])
    summary.note = _note(summary)
    yield from (summary, field)


def _measure(
    name: str, case: Case, settings: Settings, faults: list[str]
) -> tuple[dict[str, Cell], dict[str, Finish]]:
    seconds, result = time_ours(case)
    faults += unsolved(name, result)
    milliseconds = 1e3 * seconds / case.count()
    cells: dict[str, Cell] = {"workload": name, "ours, ms": milliseconds}

    def milliseconds_with(**where: Any) -> float:
        other = time_ours(case, **where)
        if not agree(result.objective, other.value.objective).all():
            faults.append(f"{name}: the answers with {where} differ from those of one thread")
        return 1e3 * other.seconds / case.count()

    objectives = np.atleast_1d(result.objective)
    finishes = race(case, objectives, settings.quick) if settings.peers else {}
    best = rival(finishes.values())
    theirs = 1e3 * best.seconds if best and best.seconds else None
    if settings.peers:
        cells["rival"], cells["rival, ms"] = best.peer if best else None, theirs
        cells[RATIO] = theirs and theirs / milliseconds
        if not best:
            faults.append(f"{name}: no peer confirmed our answers")
    if settings.device != "cpu":
        cells["GPU, ms"] = on_gpu = milliseconds_with(device=settings.device)
        cells[GPU_RATIO] = theirs and theirs / on_gpu
    if case.count() > 1:
        cells[_TWO_THREADS] = milliseconds / milliseconds_with(threads=2)
        cells["pivots"], cells["rerouted"] = float(result.iterations.mean()), result.rerouted
    else:
        cells["pivots"], cells["engine"] = result.iterations, result.engine
    return cells, finishes


def _note(table: Table) -> str:
    meanings = {
        RATIO: "The rival's time over ours, one thread each",
        GPU_RATIO: "The rival's time over ours on the GPU, transfers included",
        _TWO_THREADS: "Our gain from a second thread",
    }
    sentences = ["Times and pivots are for one LP."]
    for column, meaning in meanings.items():
        if column in table.columns and all(values := table.column(column)):
            mean, least = show(statistics.geometric_mean(values)), show(min(values))
            sentences.append(f"{meaning}: {mean} in geometric mean, and at least {least}.")
    return " ".join(sentences)
