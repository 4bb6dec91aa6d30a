"""Solve one LP on the engine and device that suit it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from gpusimplex._model.basis import Basis, check_start
from gpusimplex._model.options import parse_options
from gpusimplex._model.problem import Problem
from gpusimplex._model.result import Result


def solve(
    problem: Problem,
    start: Basis | None = None,
    callback: Callable[[Any], object] | None = None,
    **options: Any,
) -> Result:
    """Solve one LP to a verified vertex or ray. `docs/interface.md` lists the options."""
    from gpusimplex._device.gpu import find_gpu
    from gpusimplex._simplex.engine import solve_on_host

    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}")
    chosen = parse_options(options)
    rows, columns = problem.A.shape
    if start is not None:
        check_start(start, rows, columns)
    gpu = find_gpu(chosen.device, 4.0 * rows * columns * min(rows, columns))
    return solve_on_host(problem, chosen, gpu=gpu, start=start, callback=callback)
