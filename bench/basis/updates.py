"""Every way to keep the basis, side by side on whole solves of dense and of sparse LPs."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import gpusimplex as gs
from bench.netlib import expectations
from bench.settings import Settings
from bench.tables import Cell, Table
from bench.timing import best_time
from bench.workloads import INF, Case, mixed, packing
from gpusimplex._basis.protocol import Statistics
from gpusimplex._basis.registry import REPRESENTATIONS
from gpusimplex._device.gpu import find_gpu
from gpusimplex._model.options import Options
from gpusimplex._simplex.engine import HostEngine

_MOST_NETLIB_ROWS = 300
_BAND, _ENTRIES_PER_COLUMN = 12, 3
_RELATIVE_ERROR = 1e-7


def banded(m: int, n: int, seed: int = 0) -> Case:
    """Production over time: each activity draws on three resources of nearby periods."""
    rng = np.random.default_rng(seed)
    rows = (np.arange(n) * m // n + rng.integers(0, _BAND, (_ENTRIES_PER_COLUMN, n))) % m
    A = np.zeros((m, n))
    A[rows, np.arange(n)] = rng.uniform(0.5, 2, rows.shape)
    profits = A.sum(axis=0) * rng.uniform(0.8, 1.2, n)
    return Case(-profits, A, np.full(m, -INF), rng.uniform(5, 10, m), np.zeros(n), np.full(n, INF))


WORKLOADS = {
    "dense mixed-100x200": partial(mixed, 100, 200),
    "dense packing-200x200": partial(packing, 200, 200),
    "sparse banded-700x1000": partial(banded, 700, 1000),
}


class Group(NamedTuple):
    """LPs that are measured as one. An objective is NaN where none is published."""

    name: str
    problems: list[gs.Problem]
    objectives: list[float]


def groups(settings: Settings) -> Iterator[Group]:
    for name, workload in settings.chosen(WORKLOADS):
        yield Group(name, [gs.Problem(*workload())], [math.nan])
    if settings.data is None:
        return
    rows = [
        row
        for row in expectations(settings.data, settings)
        if row["file"].startswith("netlib/") and int(row["rows"]) <= _MOST_NETLIB_ROWS
    ]
    if rows:
        problems = [gs.read(settings.data / row["file"]) for row in rows]
        yield Group(f"{len(rows)} Netlib LPs", problems, [float(row["objective"]) for row in rows])


def measure(settings: Settings) -> Iterator[Table]:
    columns = ["basis_update", "pivots", "ms", "rebuilds", "etas", "fill", "worst residual"]
    for group in groups(settings):
        print(f"Solving {group.name}", file=sys.stderr, flush=True)
        table = Table(f"Basis updates: {group.name}", columns)
        table.note = "The dual method on one thread. Fill is the most numbers held at one time."
        objectives = np.array(group.objectives)
        for name in REPRESENTATIONS:
            row, found = _solve_all(group, name, settings.device)
            objectives = np.where(np.isnan(objectives), found, objectives)
            table.rows.append(row)
            if not np.allclose(found, objectives, rtol=_RELATIVE_ERROR):
                table.faults.append(f"{name} found {found}, not {objectives.tolist()}")
        yield table


def _solve_all(group: Group, name: str, device: str) -> tuple[list[Cell], list[float]]:
    """A row of the table, and the objectives."""
    options = Options(method="dual", basis_update=name, device=device)
    with threadpool_limits(1):
        seconds, solved = best_time(lambda: [_solve(lp, options) for lp in group.problems])
    results, statistics = zip(*solved, strict=True)
    row: list[Cell] = [name, sum(result.iterations for result in results), 1e3 * seconds]
    row += [sum(getattr(one, key) for one in statistics) for key in ("rebuilds", "etas", "fill")]
    row.append(f"{max(one.worst_residual for one in statistics):.0e}")
    return row, [result.objective for result in results]


def _solve(problem: gs.Problem, options: Options) -> tuple[gs.Result, Statistics]:
    engine = HostEngine(problem, options, find_gpu(options.device))
    result, basis = engine.solve(), engine.representation
    return result, Statistics() if basis is None else basis.statistics
