"""Solve one LP on the engine and device that suit it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from gpusimplex._fused.engine import solve_fused
from gpusimplex._model.basis import Basis, check_start
from gpusimplex._model.options import parse_options
from gpusimplex._model.problem import Problem, shape_of
from gpusimplex._model.result import Result
from gpusimplex._model.run import Run, deadline_of
from gpusimplex._solve.following import follow_route
from gpusimplex._solve.payoff import Payoff
from gpusimplex._solve.route import STAGES, Role, Route, Task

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
    problem: Problem,
    run: Run,
    start: Basis | None,
    callback: Callback | None = None,
    role: Role = Role.LP,
) -> Result:
    """As `solve`, with arguments that have been checked."""
    task = Task(role, *shape_of(problem), 1, problem, start, callback is not None)
    return follow_route(task, run.options, partial(solve_by_route, problem, run, start, callback))


def solve_by_route(
    problem: Problem, run: Run, start: Basis | None, callback: Callback | None, route: Route
) -> Result:
    """What is slow to import is imported only for a route that needs it."""
    if route.presolve:
        from gpusimplex._presolve.single import Presolved

        return Presolved(problem, run, Payoff(1), partial(_solve_stage, Role.PRESOLVED)).solve()
    if route.crash:
        from gpusimplex._crash.driver import Engines, solve_with_crash

        engines = Engines(*(partial(_solve_stage, role) for role in STAGES))
        return solve_with_crash(problem, run, start, route.gpu, engines)
    if route.engine == "fused":
        return solve_fused(problem, run, route.gpu, start, partial(solve_again, route))

    from gpusimplex._simplex.engine import solve_on_host

    return solve_on_host(
        problem, run.options, gpu=route.gpu, start=start, callback=callback, deadline=run.deadline
    )


def solve_again(failed: Route, problem: Problem, run: Run, start: Basis | None) -> Result:
    """An LP that the fused engine gave up on. It goes to no other GPU than it was on."""
    run = replace(run, options=replace(run.options, device=failed.device))
    return solve_one(problem, run, start, role=Role.RETRY)


def _solve_stage(role: Role, problem: Problem, run: Run, start: Basis | None) -> Result:
    return solve_one(problem, run, start, role=role)
