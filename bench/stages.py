"""One large LP on a GPU: the time of each stage, and how much of the work is left to the host."""

from __future__ import annotations

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

import gpusimplex as gs
from bench.extremes import LOPSIDED
from bench.latency import nudges
from bench.ours import unsolved
from bench.race import agree
from bench.settings import Settings
from bench.tables import Table
from bench.timing import Timed, best_time
from bench.workloads import mixed
from gpusimplex._crash.driver import LOGGER, Stage, _Stages
from gpusimplex._device.gpu import open_gpu

_LARGE = {
    "mixed-4000x8000": partial(mixed, 4000, 8000),
    "mixed-8000x16000": partial(mixed, 8000, 16_000),
}

# The first three have as many entries as each other. The last two are sifted.
_SHARED = {
    "mixed-2000x4000": partial(mixed, 2000, 4000),
    "mixed-16000x500": partial(mixed, 16_000, 500),
    "mixed-500x16000": partial(mixed, 500, 16_000),
    **{name: LOPSIDED[name] for name in ("minimax-100000x50", "quantile-50x500000")},
}
_SOLVED_AGAIN = "mixed-2000x4000"

_RUNS = 3
_STAND_IN_BYTES = 8 << 30
_FIRST_STAGE = "upload and survey"
_ON_THE_CPU = "subproblems on the CPU"
_STAGES = [_FIRST_STAGE, *(stage.value for stage in Stage), _ON_THE_CPU]


class _Laps(logging.Handler):
    """Reads a clock whenever the crash logs that a stage begins."""

    def __init__(self, clock: Callable[[], float]) -> None:
        super().__init__()
        self.seconds: Counter[str] = Counter()
        self._clock, self._stage, self._began = clock, _FIRST_STAGE, clock()

    def emit(self, record: logging.LogRecord) -> None:
        self.begin(record.args[0])

    def begin(self, stage: str) -> None:
        now = self._clock()
        self.seconds[self._stage] += now - self._began
        self._stage, self._began = stage, now

    def setting_subproblems_apart(self) -> AbstractContextManager[object]:
        """Those that go to the CPU count as a stage of their own."""
        solve = _Stages._solve_subproblem

        def timed(*arguments: object, **keywords: object) -> gs.Result:
            self.begin(stage := self._stage)
            result = solve(*arguments, **keywords)
            self._stage = _ON_THE_CPU if result.device == "cpu" else stage
            self.begin(stage)
            return result

        return mock.patch.object(_Stages, "_solve_subproblem", timed)


def _by_stage(solve: Callable[[], gs.Result], clock: Callable[[], float]) -> Timed:
    """The least time of a few runs, with that run's result and its seconds for each stage."""
    logger, runs = logging.getLogger(LOGGER), []
    level = logger.level
    logger.setLevel(logging.DEBUG)
    for _ in range(_RUNS):
        logger.addHandler(laps := _Laps(clock))
        with laps.setting_subproblems_apart():
            result = solve()
            laps.begin("")
        logger.removeHandler(laps)
        runs.append(Timed(laps.seconds.total(), (result, laps.seconds)))
    logger.setLevel(level)
    return min(runs, key=lambda run: run.seconds)


def _stage_table(title: str, note: str, laps: dict[str, Counter[str]]) -> Table:
    rows = [[stage, *(1e3 * lap[stage] or None for lap in laps.values())] for stage in _STAGES]
    return Table(title, ["stage, ms", *laps], [row for row in rows if any(row[1:])], note)


def _faults(name: str, result: gs.Result, reference: gs.Result) -> list[str]:
    agrees = agree(result.objective, reference.objective)
    return unsolved(name, result) + [f"{name}: the GPU's answer and the CPU's differ"] * (
        not agrees
    )


def on_gpu(settings: Settings) -> Iterator[Table]:
    """Nothing, unless the benchmark has a GPU."""
    if settings.device == "cpu":
        return
    gpu, laps = open_gpu(int(settings.device.partition(":")[2])), {}

    def clock() -> float:
        gpu.cupy.cuda.Device(gpu.index).synchronize()
        return time.perf_counter()

    table = Table(
        f"Large LPs on {gpu.name}",
        ["workload", "GPU, s", "CPU, s", "CPU over GPU", "pivots"],
        note="From a Problem on the host to a verified answer. BLAS has all of the CPU's threads.",
    )
    for name, workload in settings.chosen(_LARGE):
        solve = partial(gs.solve, gs.Problem(*workload()))
        try:
            seconds, (result, laps[name]) = _by_stage(partial(solve, device=gpu.name), clock)
        except MemoryError:
            table.rows.append([name, "does not fit", None, None, None])
            continue
        cpu = best_time(partial(solve, device="cpu"))
        table.rows.append([name, seconds, cpu.seconds, cpu.seconds / seconds, result.iterations])
        table.faults += _faults(name, result, cpu.value)
    yield table
    yield _stage_table(f"Their stages on {gpu.name}", "Each ends in a wait for the device.", laps)


def host_share(settings: Settings) -> Iterator[Table]:
    """On the tests' stand-in for CuPy, so it needs no GPU, but it does need the repository."""
    from tests.support.cuda_devices import ARCHITECTURES
    from tests.support.fake_cupy.modules import stand_in
    from tests.support.fake_cupy.stopwatch import host_clock

    table = Table(
        'The host\'s share under device="cuda"',
        [
            *("workload", "CPU solve, ms", "host, ms", "share, %", "without subproblems, %"),
            *("CuPy calls", "waits", "uploaded / A", "downloaded / A", "device memory / A"),
        ],
        note="No GPU ran, and this is no speed. Host is the process time of a solve on a stand-in "
        "for CuPy with an A100's limits, less the time inside the stand-in. So it includes "
        "subproblems that go to the CPU, but not what CuPy itself would take for each call. "
        f"Both times are the least of {_RUNS} runs with one BLAS thread, from a host Problem.",
    )
    laps = {}
    for name, problem, start in _solves(settings):
        solve, size = partial(gs.solve, problem, start), problem.A.nbytes
        # The route places each subproblem by the size of the GPU, so this one is an A100's.
        a100 = stand_in(attributes=ARCHITECTURES["sm_80"], memory=_STAND_IN_BYTES)
        with threadpool_limits(1), a100 as machine:
            cpu = _by_stage(partial(solve, device="cpu"), time.process_time)
            counts = machine.start_counting()
            solve(device="cuda")
            machine.start_counting()
            with host_clock() as clock:
                seconds, (result, laps[name]) = _by_stage(partial(solve, device="cuda"), clock)
        calls = counts.operations + sum(map(len, (counts.launches, counts.uploads)))
        sizes = sum(counts.uploads), sum(counts.downloads), machine.device.peak
        shares = (100 * each / cpu.seconds for each in (seconds, seconds - laps[name][_ON_THE_CPU]))
        times = 1e3 * cpu.seconds, 1e3 * seconds, *shares
        table.rows.append([name, *times, calls, counts.waits, *(each / size for each in sizes)])
        table.faults += _faults(name, result, cpu.value[0])
    yield table
    yield _stage_table("The host's time in each stage", "", laps)


def _solves(settings: Settings) -> Iterator[tuple[str, gs.Problem, gs.Basis | None]]:
    for name, workload in settings.chosen(_SHARED):
        problem = gs.Problem(*workload())
        yield name, problem, None
        if name.startswith(_SOLVED_AGAIN):
            costs = problem.c * nudges(len(problem.c), np.random.default_rng(settings.seed))
            start = gs.solve(problem, device="cpu").basis
            yield f"{name}, solved again", replace(problem, c=costs), start
