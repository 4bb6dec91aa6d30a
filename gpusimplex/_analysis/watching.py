"""Solve an LP while a trace or a plot looks on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from gpusimplex._model.arrays import Floats
from gpusimplex._model.basis import Basis, State
from gpusimplex._model.problem import Problem, crossed_bounds, variable_bounds
from gpusimplex._model.result import Result
from gpusimplex._model.status import Status
from gpusimplex._simplex.monitor import Pivot
from gpusimplex._solve.single import solve

# Under these, a small example takes the pivots that it takes on paper.
TEXTBOOK_RULES = {"method": "primal", "pricing": "dantzig", "scaling": False}


class Start(NamedTuple):
    """Where the first pivot sets out from, in the terms of a `Pivot`."""

    objective: float
    infeasibility: float
    x: Floats
    basis: Basis


class Watcher(Protocol):
    def begin(self, start: Start, options: Mapping[str, Any]) -> None: ...

    def follow(self, pivot: Pivot) -> None: ...


def watch(
    problem: Problem, start: Basis | None, watchers: Sequence[Watcher], options: Mapping[str, Any]
) -> Result:
    """Solve, and show each of the `watchers` the first basis and every pivot."""

    def follow(pivot: Pivot) -> None:
        for watcher in watchers:
            watcher.follow(pivot)

    # The solver may repair a start, or flip its bounds, before it pivots.
    first = solve(problem, start, follow, **{**options, "iteration_limit": 0})
    # Bounds that cross too far leave no basic solution to show.
    if not (first.status is Status.INFEASIBLE and crossed_bounds(problem)):
        place = _start_at(problem, first.basis)
        for watcher in watchers:
            watcher.begin(place, options)
    if first.status is not Status.ITERATION_LIMIT:
        return first
    return solve(problem, start, follow, **options)


def _start_at(problem: Problem, basis: Basis) -> Start:
    states, (lower, upper) = np.concatenate([basis.columns, basis.rows]), variable_bounds(problem)
    z = np.select([states == State.AT_LOWER, states == State.AT_UPPER], [lower, upper])
    x, activity = np.split(z, [len(problem.c)])
    basic, tight = basis.columns == State.BASIC, basis.rows != State.BASIC
    rest = activity[tight] - problem.A[tight] @ x
    x[basic] = np.linalg.lstsq(problem.A[np.ix_(tight, basic)], rest, rcond=0.0)[0]
    activity[~tight] = (problem.A @ x)[~tight]
    missed = np.maximum(0.0, np.maximum(lower - z, z - upper))
    return Start(float(problem.c @ x) + problem.offset, float(missed.sum()), x, basis)
