"""Solve one LP on the engine and device that suit it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from gpusimplex._device.gpu import Gpu, find_gpu, where_it_fits
from gpusimplex._fused.engine import solve_fused
from gpusimplex._model.basis import Basis, check_start
from gpusimplex._model.options import parse_options
from gpusimplex._model.problem import Problem, shape_of
from gpusimplex._model.result import Result
from gpusimplex._model.run import Run, deadline_of, estimate_work
from gpusimplex._solve.route import can_use_fused, may_take_shortcut, prefers_fused_alone

Callback = Callable[[Any], object]


def solve(
    problem: Problem, start: Basis | None = None, callback: Callback | None = None, **options: Any
) -> Result:
    """Solve one LP to a verified vertex or ray. `docs/interface.md` lists the options.

    `start` is any basis of the right shape, such as an earlier result's. `callback` is given each
    pivot, and stops the solve by returning True.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}")
    if not (callback is None or callable(callback)):
        raise TypeError(f"callback must be a function, not {type(callback).__name__}")
    chosen = parse_options(options)
    if start is not None:
        check_start(start, *shape_of(problem))
    return solve_one(problem, Run(chosen, deadline_of(chosen)), start, callback)


def solve_one(
    problem: Problem, run: Run, start: Basis | None, callback: Callback | None = None
) -> Result:
    """As `solve`, with arguments that have been checked."""
    if callback is not None or not may_take_shortcut(problem, run.options):
        return _solve_as_given(problem, run, start, callback)
    from gpusimplex._crash.shortcut import Shortcut

    find_gpu(run.options.device, 0)  # A device that was asked for in vain fails before any work.
    return Shortcut(problem, run, start, _solve_as_given).solve()


def _solve_as_given(
    problem: Problem, run: Run, start: Basis | None, callback: Callback | None = None
) -> Result:
    options = run.options
    gpu = find_gpu(options.device, estimate_work(*shape_of(problem)))
    return where_it_fits(gpu, options.device, partial(_solve_on, problem, run, start, callback))


def _solve_on(
    problem: Problem, run: Run, start: Basis | None, callback: Callback | None, gpu: Gpu | None
) -> Result:
    options = run.options
    is_possible = can_use_fused(options, on_gpu=gpu is not None, has_callback=callback is not None)
    if is_possible and prefers_fused_alone(problem, options, start, on_gpu=gpu is not None):
        return solve_fused(problem, run, gpu, start)

    from gpusimplex._simplex.engine import solve_on_host

    return solve_on_host(
        problem, options, gpu=gpu, start=start, callback=callback, deadline=run.deadline
    )
