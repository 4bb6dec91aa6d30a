"""`gpusimplex info --check`: take each path through each GPU, and compare with the CPU."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gpusimplex._device.gpu import find_gpu
from gpusimplex._device.inventory import describe_gpus
from gpusimplex._model.arrays import on_host
from gpusimplex._model.problem import Problem
from gpusimplex._model.result import BatchResult, Result
from gpusimplex._model.status import VERDICTS
from gpusimplex._solve.batch import solve_batch
from gpusimplex._solve.single import solve

# Two verified optima of these well-conditioned LPs agree to many more digits than this.
_AGREEMENT = 1e-7

# A sound crash leaves the large LP some dozens of pivots. Without one it takes over a thousand.
_MOST_PIVOTS_AFTER_CRASH = 300


@dataclass(frozen=True)
class _Trial:
    name: str
    shape: tuple[int, int, int]  # LPs, rows, columns.
    options: dict[str, Any] = field(default_factory=dict)
    on_device: bool = False

    def arrays(self) -> list[Any]:
        """Feasible and bounded, but for an infeasible LP and an unbounded one in a longer batch."""
        count, rows, columns = self.shape
        rng = np.random.default_rng(self.shape)
        A = rng.standard_normal(self.shape)
        c = rng.standard_normal((count, columns))
        activity = A @ rng.uniform(0, 1, columns)
        row_lower, row_upper = activity - 1, activity + rng.uniform(0, 1, (count, rows))
        lower, upper = np.zeros((count, columns)), np.ones((count, columns))
        if count > 2:
            row_lower[1, 0] = row_upper[1, 0] = np.abs(A[1, 0]).sum() + 1
            A[2, :, 0], c[2, 0], upper[2, 0] = 0, -1, np.inf
        return [c, A, row_lower, row_upper, lower, upper]

    def solve(self, device: str) -> BatchResult | Result:
        arrays = self.arrays()
        if self.on_device and (gpu := find_gpu(device)):
            with gpu.activate():
                arrays = [gpu.put(array) for array in arrays]
        return solve_batch(*arrays, device=device, **self.options)


@dataclass(frozen=True)
class _CrashTrial(_Trial):
    """One LP. If `is_warm`, it starts from the basis of one with slightly other costs."""

    is_warm: bool = False

    def solve(self, device: str) -> Result:
        problem, start = Problem(*(array[0] for array in self.arrays())), None
        if self.is_warm:
            costs = problem.c + np.cos(np.arange(len(problem.c))) / 100
            start = solve(replace(problem, c=costs), device="cpu").basis
        return solve(problem, start, device=device)


_TRIALS = (
    _Trial("a warp for each LP", (40, 6, 9)),
    _Trial("a block for each LP", (6, 20, 45)),
    _Trial("global workspaces", (2, 5, 4000)),  # More than any device's shared memory.
    _Trial("arrays on the device", (12, 6, 9), on_device=True),
    _Trial("host engine, inverse", (3, 20, 45), {"basis_update": "inverse"}),
    _Trial("host engine, tableau", (3, 20, 45), {"basis_update": "tableau"}),
    _Trial("host engine, float32", (3, 20, 45), {"method": "primal", "storage": "float32"}),
    _CrashTrial("a large LP's crash", (1, 500, 900)),
    _CrashTrial("a large LP from a basis", (1, 500, 900), is_warm=True),
)


def check_devices(write: Callable[[str, str], None]) -> bool:
    """Write a device's name and a finding for each trial. False if any device is at fault."""
    references = [trial.solve("cpu") for trial in _TRIALS]
    statuses = np.hstack([reference.status for reference in references])
    verified = int(np.isin(statuses, VERDICTS).sum())
    is_sound = verified == len(statuses)
    write("cpu", f"{'ok' if is_sound else 'FAILED'}: {verified} of {len(statuses)} LPs verified")
    for gpu in describe_gpus():
        if not gpu.usable:
            is_present = gpu.name != "cuda"
            write(gpu.name, "FAILED: not usable" if is_present else "no GPU to check")
            is_sound &= not is_present
            continue
        for trial, reference in zip(_TRIALS, references, strict=True):
            began = time.perf_counter()
            fault = _find_fault(trial, gpu.name, reference)
            passed = f"ok: {trial.name} ({time.perf_counter() - began:.2f} s)"
            write(gpu.name, f"FAILED: {trial.name}: {fault}" if fault else passed)
            is_sound &= not fault
    return is_sound


def _find_fault(trial: _Trial, device: str, reference: BatchResult | Result) -> str | None:
    try:
        results = trial.solve(device)
        statuses, objectives = on_host(results.status), on_host(results.objective)
    except Exception as error:  # Whatever goes wrong is this command's finding.
        return f"{type(error).__name__}: {error}"
    # The host engine would hide a broken kernel, or a broken crash.
    count = trial.shape[0]
    if results.rerouted > reference.rerouted:
        return f"the kernel gave up on {results.rerouted} of {count} LPs"
    if isinstance(results, Result) and results.iterations > _MOST_PIVOTS_AFTER_CRASH:
        return f"it took {results.iterations} pivots, and the CPU {reference.iterations}"
    close = np.isclose(objectives, reference.objective, _AGREEMENT, _AGREEMENT, equal_nan=True)
    differing = np.count_nonzero(~close | (statuses != reference.status))
    return f"{differing} of {count} answers differ from the CPU's" if differing else None
