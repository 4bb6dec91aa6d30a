"""Solve large LPs that share a matrix in turn, each from the last one's basis if that saves work.

The host engine keeps its factors from one LP to the next. Work is counted in that engine's pivots
and never by a clock, so the same batch always takes the same way.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gpusimplex._model.basis import Basis, State
from gpusimplex._model.problem import Problem, resident_matrix, shape_of
from gpusimplex._model.result import Result
from gpusimplex._model.run import Run
from gpusimplex._model.sparse import SparseMatrix
from gpusimplex._model.status import Status
from gpusimplex._solve.following import follow_route
from gpusimplex._solve.route import Route
from gpusimplex._solve.single import solve_by_route
from gpusimplex._solve.task import Role, Task

if TYPE_CHECKING:
    from gpusimplex._simplex.engine import HostEngine

# An interior-point crash costs about as much as this many pivots for each of A's shorter side.
_CRASH_PIVOTS = 0.5

# An LP with one side this many times the other may be sifted.
_LOPSIDED = 16

# Sifting and presolve read all of A only a few times, and so cost about this many pivots.
_FEW_PIVOTS = 10

# On the way from one optimum to another, most variables that enter leave again.
_PIVOTS_PER_EXCHANGE = 3

# Until two optima have been seen, they are taken to be this many exchanges apart. So a first try is
# made unless a cold solve costs little more than the factorization that the try would need.
_ASSUMED_EXCHANGES = 8


class Neighbours:
    """An LP that starts from its neighbour gets the work of a cold solve, and then starts over.

    After a cold solve, the next LP follows only if the last two optima were close together.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._engine: HostEngine | None = None
        self._basis: Basis | None = None  # The last one that is worth starting from.
        self._follows = False
        self._budget = 0  # The pivots that cost as much as the last cold solve.
        self._too_far = math.inf  # The fewest exchanges between optima that following has missed.

    def solve(self, problem: Problem) -> Result:
        """The next LP's answer. Its `iterations` include those of a start that was given up."""
        if not self._follows:
            return self._solve_cold(problem, wasted=None)
        task = Task(Role.NEIGHBOUR, *shape_of(problem), 1, problem, self._basis)
        result = follow_route(task, self._run.options, partial(self._follow, problem))
        if result is None or result.status in (Status.ITERATION_LIMIT, Status.NUMERICAL_ERROR):
            self._engine = None  # The cold solve may need its memory.
            return self._solve_cold(problem, wasted=0 if result is None else result.iterations)
        self._basis = result.basis
        return result

    def _follow(self, problem: Problem, route: Route) -> Result | None:
        """None if the factors do not fit in memory, where a crash's smaller LPs may."""
        from gpusimplex._simplex.engine import engine_for

        kept, self._engine = self._engine, None  # An engine that raises is not kept.
        try:
            engine = engine_for(problem, self._run.options, route.gpu, kept)
            result = engine.solve(self._basis, deadline=self._run.deadline, budget=self._budget)
        except (MemoryError, ValueError):
            return None
        self._engine = engine
        return result

    def _solve_cold(self, problem: Problem, wasted: int | None) -> Result:
        """`wasted` counts the pivots from the neighbour's basis, if that was tried."""
        run, limit = self._run, self._run.options.iteration_limit
        if wasted and limit is not None:
            run = replace(run, options=replace(run.options, iteration_limit=limit - wasted))

        def solve(route: Route) -> Result:
            result = solve_by_route(problem, run, None, None, route)
            self._budget = _cold_work(problem, route, result.iterations)
            if limit is not None:  # Leave ample room to start over.
                self._budget = min(self._budget, limit - 2 * result.iterations)
            return result

        result = follow_route(Task(Role.LP, *shape_of(problem), 1, problem), run.options, solve)
        self._follows = result.status is Status.OPTIMAL and self._is_close(result.basis, wasted)
        if result.status is Status.OPTIMAL:
            self._basis = result.basis
        return replace(result, iterations=result.iterations + (wasted or 0))

    def _is_close(self, optimum: Basis, wasted: int | None) -> bool:
        """Whether a step like the one to this optimum is likely to fit in the budget."""
        exchanges = (
            _ASSUMED_EXCHANGES if self._basis is None else _count_exchanges(self._basis, optimum)
        )
        if wasted is not None:
            self._too_far = min(self._too_far, exchanges)
        return _PIVOTS_PER_EXCHANGE * exchanges < min(self._budget, self._too_far)


def _cold_work(problem: Problem, route: Route, pivots: int) -> int:
    """In pivots on the whole LP, which those of a crash or after presolve are not."""
    shorter, longer = sorted(shape_of(problem))
    if route.presolve or (route.crash and longer >= _LOPSIDED * shorter):
        # Neither makes a sparse A dense, which may take more memory than there is.
        return 0 if isinstance(resident_matrix(problem), SparseMatrix) else _FEW_PIVOTS
    return max(pivots, int(_CRASH_PIVOTS * shorter)) if route.crash else pivots


def _count_exchanges(first: Basis, second: Basis) -> int:
    """How many variables are basic in the second and not in the first."""
    pairs = (first.columns, second.columns), (first.rows, second.rows)
    return sum(int(np.count_nonzero((b == State.BASIC) & (a != State.BASIC))) for a, b in pairs)
