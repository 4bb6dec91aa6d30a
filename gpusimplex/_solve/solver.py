"""Solve one LP again and again as it changes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gpusimplex._device.placement import GpuCopy
from gpusimplex._fused.inputs import inputs_of
from gpusimplex._fused.outputs import unsolved
from gpusimplex._model.basis import Basis, State, check_start, trusted_basis
from gpusimplex._model.changes import Selection, appended, new_piece, with_entries
from gpusimplex._model.options import Keywords, Options, Unpack, lists_options, parse_options
from gpusimplex._model.problem import Problem, shape_of
from gpusimplex._model.public import public
from gpusimplex._model.result import Result
from gpusimplex._model.run import Run, deadline_of
from gpusimplex._model.status import Status
from gpusimplex._simplex.storage import as_stored
from gpusimplex._solve.following import follow_route
from gpusimplex._solve.route import Route
from gpusimplex._solve.single import Callback, heeding_ctrl_c, solve_by_route, solve_presolved
from gpusimplex._solve.task import Role, Task

if TYPE_CHECKING:
    from gpusimplex._simplex.engine import HostEngine


@public
@lists_options
class Solver:
    """A `problem` to change and solve again. Each solve goes on from the last basis and factors.

    New columns and costs leave that basis feasible, so the primal method goes on; after new rows
    and bounds the dual method does. A change that is refused leaves the solver as it was.
    `columns` and `rows` are indices, names, a slice or a mask; by default, all.
    """

    def __init__(self, problem: Problem, **options: Unpack[Keywords]) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a Problem, not {type(problem).__name__}")
        self._options = parse_options(options)
        self._problem = as_stored(problem, self._options)
        self._basis: Basis | None = None  # The last one, which lacks what has been added since.
        self._engine: HostEngine | None = None
        self._on_gpu, self._reduced_on_gpu = GpuCopy(self._options.storage), GpuCopy()

    @property
    def problem(self) -> Problem:
        """The LP as it now stands. A later change makes a new one, and leaves this as it is."""
        return self._problem

    def solve(self, start: Basis | None = None, callback: Callback | None = None) -> Result:
        """Solve the LP as it now stands. The options' limits apply to each call.

        start: any `Basis` of the right shape; by default, the last solve's.
        callback: is given a `Pivot` after each pivot, and stops the solve by returning True.
        """
        return heeding_ctrl_c(partial(self._solve, start), callback)

    def _solve(self, start: Basis | None, callback: Callback | None) -> Result:
        if start is not None:
            check_start(start, *shape_of(self._problem))
        elif self._basis is not None:
            start = _extended(self._basis, self._problem)
        run = Run(self._options, deadline_of(self._options))
        problem = self._problem
        task = Task(Role.SOLVER, *shape_of(problem), 1, problem, start, callback is not None)
        solve = partial(self._solve_by_route, run, start, callback)
        try:
            result = follow_route(task, self._options, solve)
        except KeyboardInterrupt:  # Before any pivot, as while the factors take in a change.
            result = unsolved(inputs_of(self._problem, start), Status.INTERRUPTED)
        # A copy, since the result's arrays are the caller's to edit.
        self._basis = trusted_basis(result.basis.columns.copy(), result.basis.rows.copy())
        return result

    def add_columns(
        self,
        c: ArrayLike,
        A: ArrayLike,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        column_names: Iterable[str] | None = None,
    ) -> None:
        """Append the columns of `A`, or one column if it is a vector.

        `c`, `lower`, `upper` and `column_names` are as for a `Problem`, for the new columns only.
        """
        piece = new_piece(self._problem, "columns", A, column_names, c=c, lower=lower, upper=upper)
        self._append("columns", piece)

    def add_rows(
        self,
        A: ArrayLike,
        row_lower: ArrayLike = -math.inf,
        row_upper: ArrayLike = math.inf,
        row_names: Iterable[str] | None = None,
    ) -> None:
        """Append the rows of `A`, or one row if it is a vector.

        `row_lower`, `row_upper` and `row_names` are as for a `Problem`, for the new rows only.
        """
        piece = new_piece(
            self._problem, "rows", A, row_names, c=0.0, row_lower=row_lower, row_upper=row_upper
        )
        self._append("rows", piece)

    def set_costs(self, c: ArrayLike, columns: Selection = None) -> None:
        """Change the costs of `columns`, or of all, to `c`."""
        self._problem = with_entries(self._problem, "columns", columns, c=c)

    def set_bounds(
        self,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        columns: Selection = None,
    ) -> None:
        """Change `lower` and `upper` for `columns`, or for all. A side left out stays as it is."""
        self._problem = with_entries(self._problem, "columns", columns, lower=lower, upper=upper)

    def set_row_bounds(
        self,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        rows: Selection = None,
    ) -> None:
        """Change `row_lower` and `row_upper` for `rows`, or for all. A side left out stays."""
        self._problem = with_entries(
            self._problem, "rows", rows, row_lower=row_lower, row_upper=row_upper
        )

    def __getstate__(self) -> dict[str, object]:
        """A copy shares no factors, which may be on a GPU. It makes its own from the basis."""
        return {"_options": vars(self._options), "_problem": self._problem, "_basis": self._basis}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Version 0.1.0 stored the options as an object."""
        options = state["_options"]
        self._options = options if isinstance(options, Options) else Options(**options)
        self._problem, self._basis, self._engine = state["_problem"], state["_basis"], None
        self._on_gpu, self._reduced_on_gpu = GpuCopy(self._options.storage), GpuCopy()

    def __repr__(self) -> str:
        return repr(self._problem).replace("Problem", "Solver", 1)

    def _append(self, kind: str, piece: Problem) -> None:
        stored = as_stored(piece, self._options)
        self._problem = appended(self._problem, kind, stored, self._options.memory_limit)

    def _solve_by_route(
        self, run: Run, start: Basis | None, callback: Callback | None, route: Route
    ) -> Result:
        if route.presolve:
            return solve_presolved(self._problem, run, start, self._solve_reduced)
        problem = self._on_gpu.placed(self._problem, route.gpu, self._options.memory_limit)
        if route.crash or route.engine == "fused":
            return solve_by_route(problem, run, start, callback, route)
        from gpusimplex._simplex.engine import engine_for

        # An engine that fails half way through a change is not kept.
        kept, self._engine = self._engine, None
        engine = engine_for(problem, self._options, route.gpu, kept)
        result = engine.solve(start, callback, run.deadline)
        self._engine = engine
        return result

    def _solve_reduced(self, problem: Problem, run: Run, start: Basis | None) -> Result:
        """What presolve leaves has, as a rule, the same matrix as the last time."""

        def solve(route: Route) -> Result:
            copy = self._on_gpu
            if problem is not self._problem:
                copy = self._reduced_on_gpu
                copy.drop_unless_of(problem)
            placed = copy.placed(problem, route.gpu, run.options.memory_limit)
            return solve_by_route(placed, run, start, None, route)

        task = Task(Role.PRESOLVED, *shape_of(problem), 1, problem, start)
        return follow_route(task, run.options, solve)


def _extended(basis: Basis, problem: Problem) -> Basis:
    """New rows are basic, and new columns stand on the bound that is nearer to zero."""
    new = slice(len(basis.columns), None)
    nearer_upper = np.abs(problem.upper[new]) < np.abs(problem.lower[new])
    columns = np.where(nearer_upper, State.AT_UPPER, State.AT_LOWER).astype(np.int8)
    rows = np.full(len(problem.row_lower) - len(basis.rows), State.BASIC, np.int8)
    return trusted_basis(np.append(basis.columns, columns), np.append(basis.rows, rows))
