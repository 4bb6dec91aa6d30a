"""The main tables: our time beside the fastest peer's, for batches and for single LPs."""

from __future__ import annotations

import statistics
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bench import neighbours, workloads
from bench.isolation import on_one_core
from bench.ours import gains_from_a_thread, solve, time_ours, unsolved
from bench.race import PEERS, Finish, agree, race, rematch, rival
from bench.settings import Settings, Workload
from bench.tables import Cell, Table, show
from bench.workloads import Case

RATIO = "ratio"
GPU_RATIO = "GPU ratio"
_ONE_THREAD, _TWO_THREADS, _GPU = "1 thread", "2 threads", "the GPU"

# In each turn, so that they are spread over more than one slow spell.
_THREAD_ROUNDS = 4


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


def _take_turns(
    name: str, case: Case, settings: Settings, faults: list[str]
) -> tuple[Any, dict[str, float], list[float], dict[str, Finish]]:
    """Our result, milliseconds for one LP and gains from a thread, and how the peers fared."""
    seconds, others = {}, {}
    seconds[_ONE_THREAD], result = time_ours(case)
    if case.count() > 1:
        others[_TWO_THREADS] = solve(case, threads=2)
    if settings.device != "cpu":
        seconds[_GPU], others[_GPU] = time_ours(case, device=settings.device)
    faults += unsolved(name, result)
    for way, other in others.items():
        if not agree(result.objective, other.objective).all():
            faults.append(f"{name}: the answers on {way} differ from those on {_ONE_THREAD}")

    objectives = np.atleast_1d(result.objective)
    finishes = race(case, objectives, settings.quick) if settings.peers else {}
    rounds = 0 if case.count() == 1 else 1 if settings.quick else _THREAD_ROUNDS
    gains = gains_from_a_thread(case, rounds)
    for turn in settings.further_turns():
        with on_one_core(turn):
            seconds[_ONE_THREAD] = min(seconds[_ONE_THREAD], time_ours(case).seconds)
            finishes = rematch(case, objectives, finishes)
        gains += gains_from_a_thread(case, rounds)
        if _GPU in seconds:
            seconds[_GPU] = min(seconds[_GPU], time_ours(case, device=settings.device).seconds)
    milliseconds = {way: 1e3 * least / case.count() for way, least in seconds.items()}
    return result, milliseconds, gains, finishes


def _measure(
    name: str, case: Case, settings: Settings, faults: list[str]
) -> tuple[dict[str, Cell], dict[str, Finish]]:
    result, ours, gains, finishes = _take_turns(name, case, settings, faults)
    milliseconds = ours[_ONE_THREAD]
    cells: dict[str, Cell] = {"workload": name, "ours, ms": milliseconds}
    best = rival(finishes.values())
    theirs = 1e3 * best.seconds if best and best.seconds else None
    if settings.peers:
        cells["rival"], cells["rival, ms"] = best.peer if best else None, theirs
        cells[RATIO] = theirs and theirs / milliseconds
        if not best:
            faults.append(f"{name}: no peer confirmed our answers")
    if settings.device != "cpu":
        cells["GPU, ms"] = on_gpu = ours[_GPU]
        cells[GPU_RATIO] = theirs and theirs / on_gpu
    if case.count() > 1:
        cells[_TWO_THREADS] = statistics.median(gains)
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
