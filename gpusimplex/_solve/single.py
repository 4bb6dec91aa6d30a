"""Solve one LP on the engine and device that suit it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gpusimplex._fused.engine import solve_fused
from gpusimplex._model.basis import Basis, check_start
from gpusimplex._model.interrupts import acknowledge_ctrl_c
from gpusimplex._model.options import Keywords, Unpack, lists_options, parse_options
from gpusimplex._model.problem import Problem, shape_of
from gpusimplex._model.result import Result
from gpusimplex._model.run import Run, deadline_of
from gpusimplex._model.status import Status
from gpusimplex._solve.following import follow_route
from gpusimplex._solve.payoff import Payoff
from gpusimplex._solve.route import Route
from gpusimplex._solve.task import STAGES, Role, Task

Callback = Callable[[Any], object]


@lists_options
def solve(
    problem: Problem,
    start: Basis | None = None,
    callback: Callback | None = None,
    **options: Unpack[Keywords],
) -> Result:
    """Solve one LP to a verified vertex or ray.

    problem: the LP, as a `Problem`.
    start: any `Basis` of the right shape, such as an earlier result's.
    callback: is given a `Pivot` after each pivot, and stops the solve by returning True.

    Ctrl-C makes it warn and return with the status INTERRUPTED. A second Ctrl-C within two seconds
    raises KeyboardInterrupt.
    """
    return heeding_ctrl_c(partial(check_and_solve, problem, start, options), callback)


def heeding_ctrl_c(solve: Callable[[Callback | None], Result], callback: Callback | None) -> Result:
    """``solve(callback)`` for a public call. Unless the callback interrupts it, Ctrl-C has."""
    if not (callback is None or callable(callback)):
        raise TypeError(f"callback must be a function, not {type(callback).__name__}")
    answer: object = None

    def remembering(pivot: Any) -> object:
        nonlocal answer
        assert callback is not None
        answer = callback(pivot)
        return answer

    result = solve(None if callback is None else remembering)
    if result.status is Status.INTERRUPTED and answer is not True and answer is not np.True_:
        acknowledge_ctrl_c()
    return result


def check_and_solve(
    problem: Problem, start: Basis | None, options: Mapping[str, object], callback: Callback | None
) -> Result:
    """As `solve`, but Ctrl-C only gives its status."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}")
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
        return solve_presolved(problem, run, start, partial(_solve_stage, Role.PRESOLVED))
    if route.crash:
        from gpusimplex._crash.driver import Engines, solve_with_crash

        engines = Engines(*(partial(_solve_stage, role) for role in STAGES))
        return solve_with_crash(problem, run, start, route.gpu, engines)
    if route.engine == "fused":
        run = replace(run, skips_zeros=True) if route.skips_zeros else run
        return solve_fused(problem, run, route.gpu, start, partial(solve_again, route))

    from gpusimplex._simplex.engine import solve_on_host

    return solve_on_host(
        problem, run.options, gpu=route.gpu, start=start, callback=callback, deadline=run.deadline
    )


def solve_presolved(
    problem: Problem,
    run: Run,
    start: Basis | None,
    engine: Callable[[Problem, Run, Basis | None], Result],
) -> Result:
    """`engine` gets what presolve leaves, or `problem` itself if that comes to nothing."""
    from gpusimplex._presolve.single import Presolved

    return Presolved(problem, run, start, Payoff(1, start is not None), engine).solve()


def solve_again(failed: Route, problem: Problem, run: Run, start: Basis | None) -> Result:
    """An LP that the fused engine gave up on. It goes to no other GPU than it was on."""
    run = replace(run, options=replace(run.options, device=failed.device))
    return solve_one(problem, run, start, role=Role.RETRY)


def _solve_stage(role: Role, problem: Problem, run: Run, start: Basis | None) -> Result:
    return solve_one(problem, run, start, role=role)
