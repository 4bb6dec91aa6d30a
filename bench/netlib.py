"""The Netlib LPs and Chinneck's infeasible ones: hard, sparse, and where a dense solver loses."""

from __future__ import annotations

import csv
import math
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

from threadpoolctl import threadpool_limits

import gpusimplex as gs
from bench.comparison import RATIO
from bench.peers.highs import load_highs
from bench.settings import Settings
from bench.tables import Table, show
from bench.timing import timed

_MOST_ROWS = 3600
_MOST_QUICK_ROWS = 30
_TIME_LIMIT = 300.0
_RELATIVE_ERROR = 1e-7

# It is infeasible by less than the tolerance, so either verdict is right.
_BORDERLINE = "infeasible/cplex2.mps.gz"


def measure(settings: Settings) -> Iterator[Table]:
    assert settings.data is not None
    table = Table(
        "Netlib and infeasible LPs",
        ["file", "rows", "columns", "status", "pivots", "ours, ms", "HiGHS, ms", RATIO],
    )
    for expected in expectations(settings.data, settings):
        print(f"Solving {expected['file']}", file=sys.stderr, flush=True)
        _add_row(table, gs.read(settings.data / expected["file"]), expected, settings)
    table.note = f"{len(table.rows) - len(table.faults)} of {len(table.rows)} are right."
    if settings.peers and table.rows:
        ratios = table.column(RATIO)
        table.note += (
            " The time of HiGHS with presolve over ours, in single runs: "
            f"{show(statistics.geometric_mean(ratios))} in geometric mean, and at least "
            f"{show(min(ratios))}."
        )
    yield table


def expectations(folder: Path, settings: Settings) -> list[dict[str, str]]:
    """The rows of expected.csv that this run takes, smallest first."""
    most_rows = _MOST_QUICK_ROWS if settings.quick else _MOST_ROWS
    with (folder / "expected.csv").open(encoding="utf-8") as file:
        rows = [
            row
            for row in csv.DictReader(file)
            if row["file"].startswith(("netlib/", "infeasible/"))
            and int(row["rows"]) <= most_rows
            and settings.wants(row["file"])
        ]
    return sorted(rows, key=lambda row: int(row["rows"]))


def _add_row(table: Table, lp: gs.Problem, expected: dict[str, str], settings: Settings) -> None:
    with threadpool_limits(1):
        seconds, result = timed(
            lambda: gs.solve(lp, device=settings.device, threads=1, time_limit=_TIME_LIMIT)
        )
    highs = 1e3 * timed(load_highs(lp, presolve="on").run).seconds if settings.peers else None
    name, status = expected["file"].removesuffix(".mps.gz"), result.status.name.lower()
    times = 1e3 * seconds, highs, highs and highs / (1e3 * seconds)
    table.rows.append([name, *lp.A.shape, status, result.iterations, *times])
    if status != expected["status"] and (expected["file"], status) != (_BORDERLINE, "optimal"):
        table.faults.append(f"{name} ended as {status}, not {expected['status']}")
    elif expected["objective"] and not math.isclose(
        result.objective, float(expected["objective"]), rel_tol=_RELATIVE_ERROR
    ):
        table.faults.append(f"{name} has objective {result.objective}, not {expected['objective']}")
