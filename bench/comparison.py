"""The main tables: our time beside the fastest peer's, for batches and for single LPs."""

from __future__ import annotations

import statistics
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from bench import other_workloads, workloads
from bench.isolation import on_one_core
from bench.ours import gains_from_a_thread, solve, time_ours, unsolved
from bench.race import Finish, Rules, agree, heat, race, rematch, rival
from bench.settings import Settings, Workload
from bench.tables import Cell, Table, show
from bench.workloads import Array, Case

RATIO = "ratio"
GPU_RATIO = "GPU ratio"
_ONE_THREAD, _TWO_THREADS, _GPU = "1 thread", "2 threads", "the GPU"

_DENSE = Rules(
    ("HiGHS dual", "HiGHS interior", "HiGHS warm", "CLP", "PIQP", "DAQP"), thread_rounds=4
)


class Entry(NamedTuple):
    name: str
    case: Case
    objectives: Array | None = None  # If they were recorded with the LPs. NaN is not known.


def batches(settings: Settings) -> Iterator[Table]:
    return compare("Batches", generated(workloads.BATCH, settings), _DENSE, settings)


def singles(settings: Settings) -> Iterator[Table]:
    return compare("Single LPs", generated(workloads.SINGLE, settings), _DENSE, settings)


def others(settings: Settings) -> Iterator[Table]:
    sets = {"Other batches": other_workloads.BATCH, "Other single LPs": other_workloads.SINGLE}
    for title, chosen in sets.items():
        yield from compare(title, generated(chosen, settings), _DENSE, settings)


def generated(chosen: Mapping[str, Workload], settings: Settings) -> Iterator[Entry]:
    return (Entry(name, workload()) for name, workload in settings.chosen(chosen))


def compare(
    title: str, entries: Iterable[Entry], rules: Rules, settings: Settings
) -> Iterator[Table]:
    """A table of our time beside the rival's, and one of every peer's time."""
    summary = Table(title, [])
    field = Table(
        f"{title}: every peer",
        ["workload", *rules.peers],
        note='Milliseconds for one LP. "> t" was cut off at t, and a blank does not apply.',
    )
    for entry in entries:
        cells, finishes = _measure(entry, rules, settings, summary.faults)
        summary.columns = list(cells)
        summary.rows.append(list(cells.values()))
        if finishes:
            times = {peer: finish.milliseconds() for peer, finish in finishes.items()}
            field.rows.append([entry.name, *map(times.get, rules.peers)])
    summary.note = _note(summary)
    yield from (summary, field)


def _take_turns(
    entry: Entry, rules: Rules, settings: Settings, faults: list[str]
) -> tuple[Any, dict[str, float], list[float], dict[str, Finish]]:
    """Our result, milliseconds for one LP and gains from a thread, and how the peers fared."""
    case, seconds, others = entry.case, {}, {}
    seconds[_ONE_THREAD], result = time_ours(case)
    if case.count() > 1:
        others[_TWO_THREADS] = solve(case, threads=2)
    if settings.device != "cpu":
        seconds[_GPU], others[_GPU] = time_ours(case, device=settings.device)
    faults += _faults(entry, result, others)

    objectives = np.atleast_1d(result.objective) if entry.objectives is None else entry.objectives
    lps, objectives = heat(case, objectives, rules, settings.quick)
    finishes = race(lps, objectives, rules.peers) if settings.peers and lps else {}
    rounds = 0 if case.count() == 1 else 1 if settings.quick else rules.thread_rounds
    gains = gains_from_a_thread(case, rounds)
    for turn in settings.further_turns():
        with on_one_core(turn):
            seconds[_ONE_THREAD] = min(seconds[_ONE_THREAD], time_ours(case).seconds)
            finishes = rematch(lps, objectives, finishes)
        gains += gains_from_a_thread(case, rounds)
        if _GPU in seconds:
            seconds[_GPU] = min(seconds[_GPU], time_ours(case, device=settings.device).seconds)
    milliseconds = {way: 1e3 * least / case.count() for way, least in seconds.items()}
    return result, milliseconds, gains, finishes


def _faults(entry: Entry, result: Any, others: Mapping[str, Any]) -> list[str]:
    """Every LP should be optimal, with its recorded objective if it has one, and alike each way."""
    faults = unsolved(entry.name, result)
    is_solved = np.isfinite(result.objective)
    if entry.objectives is not None:
        is_wrong = (
            is_solved & np.isfinite(entry.objectives) & ~agree(entry.objectives, result.objective)
        )
        if is_wrong.any():
            faults.append(f"{entry.name}: {is_wrong.sum()} objectives are not those recorded")
    for way, other in others.items():
        is_alike = np.where(
            is_solved, agree(result.objective, other.objective), np.isnan(other.objective)
        )
        if not is_alike.all():
            faults.append(f"{entry.name}: the answers on {way} differ from those on {_ONE_THREAD}")
    return faults


def _measure(
    entry: Entry, rules: Rules, settings: Settings, faults: list[str]
) -> tuple[dict[str, Cell], dict[str, Finish]]:
    name, case = entry.name, entry.case
    result, ours, gains, finishes = _take_turns(entry, rules, settings, faults)
    milliseconds = ours[_ONE_THREAD]
    cells: dict[str, Cell] = {"workload": name, "ours, ms": milliseconds}
    best = rival(finishes.values())
    theirs = 1e3 * best.seconds if best and best.seconds else None
    if settings.peers:
        cells["rival"], cells["rival, ms"] = best.peer if best else None, theirs
        cells[RATIO] = theirs and theirs / milliseconds
        if not best and entry.objectives is None:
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
        if column in table.columns and (values := [*filter(None, table.column(column))]):
            mean, least = show(statistics.geometric_mean(values)), show(min(values))
            some = f" of the {len(values)} with a rival" * (len(values) < len(table.rows))
            sentences.append(f"{meaning}: {mean} in geometric mean{some}, and at least {least}.")
    return " ".join(sentences)
