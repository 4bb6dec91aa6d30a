"""Reading a dense MPS file, beside HiGHS. Alone: ``python -m bench.reading``."""

from __future__ import annotations

import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import highspy
import numpy as np

import gpusimplex as gs
from bench.settings import Settings
from bench.tables import Table
from bench.timing import best_time

_ROWS = 1000

# Columns for about 10 MB and 100 MB. Short numbers are the harder case: more of them to a byte.
_FILES = (("17 digits", 225), ("17 digits", 2250), ("one digit", 3850))


def measure(settings: Settings) -> Iterator[Table]:
    table = Table(
        "Reading MPS",
        ["numbers", "file, MB", "ours, s", "HiGHS, s", "ours over HiGHS", "our peak memory, MB"],
        note=f"Dense LPs of {_ROWS:,} rows, one entry a line. Memory is traced in another run.",
    )
    rng = np.random.default_rng(settings.seed)
    with tempfile.TemporaryDirectory() as folder:
        for numbers, columns in _FILES:
            shape = _ROWS, columns // 200 if settings.quick else columns
            A = rng.standard_normal(shape) if numbers == "17 digits" else rng.integers(1, 10, shape)
            _compare(table, numbers, gs.Problem(1.0, A, row_lower=1.0), Path(folder, "dense.mps"))
    yield table


def _compare(table: Table, numbers: str, problem: gs.Problem, path: Path) -> None:
    gs.write(problem, path)
    ours, theirs = best_time(lambda: gs.read(path)), best_time(lambda: _read_with_highs(path))
    times = ours.seconds, theirs.seconds, ours.seconds / theirs.seconds
    table.rows.append([numbers, path.stat().st_size / 1e6, *times, _peak_bytes(path) / 1e6])
    if not np.array_equal(ours.value.A, problem.A) or theirs.value != problem.A.shape:
        table.faults.append(f"{numbers}: the matrix that was read is not the one written")


def _read_with_highs(path: Path) -> tuple[int, int]:
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    return highs.getNumRow(), highs.getNumCol()


def _peak_bytes(path: Path) -> int:
    tracemalloc.start()
    try:
        gs.read(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


if __name__ == "__main__":
    print(next(measure(Settings())).markdown())
