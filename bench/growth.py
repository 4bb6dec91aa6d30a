"""How time grows with size, and how near the pivot loops come to what the processor can do."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import gpusimplex as gs
from bench.ours import time_ours, unsolved
from bench.settings import Settings
from bench.tables import Table
from bench.timing import best_time
from bench.workloads import mixed

_ROW_COUNTS = (12, 25, 50, 100, 200, 400, 800)

# Large enough for the matrix work to outweigh the bookkeeping, and solved within seconds.
_LOOP_ROWS = 500

# Far beyond the caches of any one core.
_MEMORY_BYTES = 1 << 29

_GIGA = 1e9


def growth(settings: Settings) -> Iterator[Table]:
    table = Table(
        "Growth with size",
        ["rows", "ours, ms", "exponent", "pivots", "engine"],
        note="mixed, with twice as many columns as rows. From the line above to this one, time "
        "grew as the number of rows to the power of the exponent.",
    )
    for wanted in _ROW_COUNTS:
        (rows,) = settings.sized(partial(mixed, wanted)).args
        seconds, result = time_ours(mixed(rows, 2 * rows, seed=settings.seed))
        exponent = None
        if table.rows:
            slower = 1e3 * seconds / table.column("ours, ms")[-1]
            exponent = math.log(slower, rows / table.column("rows")[-1])
        table.rows.append([rows, 1e3 * seconds, exponent, result.iterations, result.engine])
        table.faults += unsolved(f"{rows} rows", result)
    yield table


def loops(settings: Settings) -> Iterator[Table]:
    case = settings.sized(partial(mixed, _LOOP_ROWS, 2 * _LOOP_ROWS))()
    rows, columns = case.A.shape
    held_bytes = 8 * rows * (rows + columns)
    with threadpool_limits(1):
        nearby = _bandwidth(held_bytes)
        distant = _bandwidth(held_bytes if settings.quick else _MEMORY_BYTES)
        product = _product_rate(2 * rows)
    yield Table(
        "What one core can do",
        ["operation", "rate", "unit"],
        [
            [f"matrix times vector, {held_bytes / 1e6:.1f} MB", nearby, "GB/s"],
            ["matrix times vector, from main memory", distant, "GB/s"],
            [f"matrix product of order {2 * rows:,}", product, "GFLOP/s"],
        ],
    )

    # With an explicit inverse, a pivot reads A once and the inverse twice, and writes the inverse.
    streamed = (8 * rows * (columns + 3 * rows), nearby, "GB/s")
    multiplied = (2 * rows * (columns + 2 * rows), product, "GFLOP/s")
    loops: dict[str, tuple[dict[str, Any], int, float, str]] = {
        "fused engine": ({"engine": "fused"}, *streamed),
        "host engine, inverse": ({"basis_update": "inverse"}, *streamed),
        "host engine, tableau": ({"basis_update": "tableau"}, *multiplied),
    }
    table = Table(
        "The pivot loops",
        ["loop", "pivots", "ms a pivot", "rate", "unit", "share of the core's rate"],
        note=f"mixed-{rows}x{columns} from the basis of slacks, whole call. A pivot is credited "
        "with 8m(n + 3m) bytes on an inverse and 2m(n + 2m) operations on a tableau, so a loop "
        "that skips zeros or merges passes can exceed a share of 1.",
    )
    slacks = gs.Basis(np.full(columns, gs.State.AT_LOWER), np.full(rows, gs.State.BASIC))
    for name, (options, work, limit, unit) in loops.items():
        seconds, result = time_ours(case, start=slacks, **options)
        each = seconds / result.iterations
        rate = work / each / _GIGA
        table.rows.append([name, result.iterations, 1e3 * each, rate, unit, rate / limit])
        table.faults += unsolved(name, result)
    yield table


def _bandwidth(size: int) -> float:
    side = math.isqrt(size // 8)
    matrix, vector = np.ones((side, side)), np.ones(side)
    return matrix.nbytes / best_time(lambda: matrix @ vector).seconds / _GIGA


def _product_rate(order: int) -> float:
    matrix, other = np.ones((2, order, order))
    return 2 * order**3 / best_time(lambda: matrix @ other).seconds / _GIGA
