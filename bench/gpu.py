"""Where a GPU's time goes: starting and compiling, transfers, and each kernel's use of memory.

Work on the device is timed between two CUDA events, and every timing ends in a wait for it.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import gpusimplex as gs
from bench import workloads
from bench.ours import unsolved
from bench.settings import Settings
from bench.tables import Table
from bench.timing import Timed, best_time, fastest
from gpusimplex._device.cupy_device import CupyDevice
from gpusimplex._device.gpu import Gpu, open_gpu
from gpusimplex._device.pivoting.cuda_inverse import subtract_outer

# The side of a square matrix of 512 MB, which is several times any GPU's cache.
_SIDE = 8192
_QUICK_SIDE = 96

# One process's first three calls. The first starts CUDA, and the second builds the fused kernel.
_FIRST_CALLS = """
import sys, time, gpusimplex as gs
lp = gs.Problem([-1.0], [[1.0]], row_upper=1.0)
for engine in "host", "fused", "fused":
    began = time.perf_counter()
    gs.solve(lp, device=sys.argv[1], engine=engine)
    print(time.perf_counter() - began)
"""


def measure(settings: Settings) -> Iterator[Table]:
    """Nothing, unless the benchmark has a GPU."""
    if settings.device == "cpu":
        return
    gpu = open_gpu(int(settings.device.partition(":")[2]))
    yield _start_up(gpu)
    with gpu.activate():
        kernels, bandwidth = _kernels(gpu, _QUICK_SIDE if settings.quick else _SIDE)
        batches = _batches(gpu, settings, bandwidth)
    yield from (kernels, batches)


def _start_up(gpu: Gpu) -> Table:
    table = Table(
        f"Starting and compiling on {gpu.name}",
        ["CuPy's kernel cache", "first host-engine call, s", "first fused call, s", "next call, s"],
        note="Each row is a new process that solves a 1 x 1 LP three times. The first call imports "
        "CuPy and starts CUDA, and the second compiles the fused kernel or loads it from the "
        "cache. No other table includes either.",
    )
    with tempfile.TemporaryDirectory() as cache:
        for state in ("empty", "filled"):
            command = [sys.executable, "-c", _FIRST_CALLS, gpu.name]
            printed = subprocess.check_output(command, env=os.environ | {"CUPY_CACHE_DIR": cache})
            table.rows.append([state, *map(float, printed.split())])
    return table


def _kernels(gpu: Gpu, side: int) -> tuple[Table, float]:
    """The table, and the bytes a second of a plain copy within the device."""
    cupy, device = gpu.cupy, CupyDevice(gpu)
    while 32 * side**2 > gpu.free_bytes():
        side //= 2
    matrix, other, vectors = (cupy.full((rows, side), 1.0) for rows in (side, side, 1))
    pinned = gpu.pinned_bytes(matrix.nbytes).view(np.float64).reshape(matrix.shape)
    passes = {  # Each with how many times it reads or writes the matrix.
        "copy within the device": (2, partial(cupy.copyto, other, matrix)),
        "rank-one update": (2, partial(subtract_outer, gpu, matrix, vectors[0], vectors[0])),
        "matvec": (1, partial(device.matvec, matrix, vectors[0])),
        "transposed matvec": (1, partial(device.vecmat, vectors[0], matrix)),
        "download to pinned memory": (1, partial(matrix.get, out=pinned, blocking=False)),
        "upload from pinned memory": (1, partial(matrix.set, pinned)),
    }
    table = Table(
        f"Kernels and transfers on {gpu.name}",
        ["operation", "ms", "GB/s", "% of the copy's"],
        note=f"On a {side:,} x {side:,} matrix. The copy measures the device's bandwidth.",
    )
    bandwidth = 0.0
    for name, (count, operation) in passes.items():
        seconds = _best_device_time(cupy, operation).seconds
        rate = count * matrix.nbytes / seconds
        bandwidth = bandwidth or rate
        table.rows.append([name, 1e3 * seconds, rate / 1e9, 100 * (rate / bandwidth)])
    return table, bandwidth


def _batches(gpu: Gpu, settings: Settings, bandwidth: float) -> Table:
    table = Table(
        f"The fused kernel on {gpu.name}",
        [
            *("workload", "LPs", "host arrays, ms"),
            *("device arrays, ms", "transfer, ms", "GB/s", "% of the copy's"),
        ],
        note="Both times are of the whole call. Transfer is their difference: what staging and "
        "copying add that the solves do not hide. GB/s counts, for device arrays, one pass over "
        "a matrix of A's size for each pivot; out of shared memory it can exceed the copy's.",
    )
    for name, workload in settings.chosen(workloads.BATCH):
        case = workload()
        solve = partial(gs.solve_batch, device=gpu.name)
        results = solve(*case)
        from_host = best_time(partial(solve, *case)).seconds
        in_place = _best_device_time(gpu.cupy, partial(solve, *map(gpu.put, case))).seconds
        rows, columns = case.A.shape[-2:]
        rate = 8 * rows * columns * int(results.iterations.sum()) / in_place
        times = [1e3 * seconds for seconds in (from_host, in_place, from_host - in_place)]
        table.rows.append([name, len(results), *times, rate / 1e9, 100 * rate / bandwidth])
        table.faults += unsolved(name, results)
    return table


def _best_device_time(cupy: Any, operation: Callable[[], object]) -> Timed:
    def run() -> Timed:
        began, ended = cupy.cuda.Event(), cupy.cuda.Event()
        began.record()
        value = operation()
        ended.record()
        ended.synchronize()
        return Timed(cupy.cuda.get_elapsed_time(began, ended) / 1e3, value)

    run()  # Compiles whatever it needs.
    return fastest(run)
