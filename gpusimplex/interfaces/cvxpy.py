"""The CVXPY plug-in: ``problem.solve(solver=GpuSimplex())``, and `solve_batch` for many values
of a problem's parameters. Importing it makes the name "GPUSIMPLEX" known to CVXPY.
"""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import settings
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines, utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from numpy.typing import ArrayLike

from gpusimplex._model.arrays import Floats
from gpusimplex._model.options import Keywords, Unpack, lists_options, parse_options
from gpusimplex._model.result import Result
from gpusimplex._version import __version__
from gpusimplex.interfaces._cvxpy.answers import STATUSES, Answers, solve_compiled
from gpusimplex.interfaces._cvxpy.compiled import Compiled, side_terms
from gpusimplex.interfaces._sparse_model import SparseModel, entries_of, solve_model, summary

__all__ = ["GpuSimplex", "solve_batch"]


class GpuSimplex(ConicSolver):  # type: ignore[misc]
    """Takes the options of `gpusimplex.solve`, here or as keywords of `Problem.solve`.

    A re-solve starts from the last basis unless it is given ``warm_start=False``.
    ``problem.solver_stats.extra_stats`` is the `Result` for the LP that CVXPY compiled.
    """

    # For a solver that takes bounds, CVXPY infers some for its own variables, and 1.9 can get them
    # wrong. So we take the user's bounds as rows, which are then folded.
    BOUNDED_VARIABLES = False

    def __init__(self, **options: Any) -> None:
        super().__init__()
        parse_options(options)
        self._options = options
        self._form = "bounds as rows"  # So a problem pickled by version 0.1.0 is compiled again.

    # CVXPY drops the compiled problem and the basis when it is given a solver that differs.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(frozenset(self._options.items()))

    def name(self) -> str:
        return "GPUSIMPLEX"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: object) -> str:
        return f"@software{{gpusimplex, title = {{gpusimplex}}, version = {{{__version__}}}}}"

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> tuple[Result, float]:
        """The result, and the seconds that it took."""
        options = self._options | solver_opts
        options.pop("use_quad_obj", None)  # It is meant for CVXPY, which passes it on all the same.
        cache = {} if solver_cache is None else solver_cache
        began = time.perf_counter()
        solved = solve_model(_model(data), options, cache.get(self.name()) if warm_start else None)
        cache[self.name()] = solved
        if verbose:
            print(summary(solved.result))
        return solved.result, time.perf_counter() - began

    def invert(self, solution: tuple[Result, float], inverse_data: Any) -> Solution:
        """The answer in terms of CVXPY's variables and constraints."""
        result, seconds = solution
        status = STATUSES[result.status]
        statistics = {
            settings.SOLVE_TIME: seconds,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        if status not in settings.SOLUTION_PRESENT:
            failure = failure_solution(status, statistics)
            failure.dual_vars = self._duals(result.dual_ray, inverse_data)
            return failure
        objective = result.objective + inverse_data[settings.OFFSET]
        primal = {inverse_data[self.VAR_ID]: result.x.copy()}
        duals = self._duals(result.row_duals, inverse_data)
        return Solution(status, objective, primal, duals, statistics)

    def _duals(self, multipliers: Floats | None, inverse_data: Any) -> Any:
        if multipliers is None:
            return {}
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        # CVXPY's multiplier of `A @ x <= b` is minus the objective's derivative.
        return utilities.get_dual_values(0 - multipliers, utilities.extract_dual_value, constraints)


# CVXPY looks a name up here. It chooses its default from other lists, which stay as they are.
defines.SOLVER_MAP_CONIC[GpuSimplex().name()] = GpuSimplex()


@lists_options
def solve_batch(
    problem: cp.Problem,
    values: Mapping[cp.Parameter, ArrayLike],
    *,
    client: Any = None,
    **options: Unpack[Keywords],
) -> Answers:
    """Solve a DPP problem for many values of its parameters, and compile it only once.

    `values` maps each parameter that varies to an array with one more, leading, axis. The other
    parameters keep their `value`. No variable, constraint or parameter is changed.

    The answer has the arrays `status` and `objective`, and the methods ``value(variable)`` and
    ``dual_value(constraint)``, all in CVXPY's terms and with that leading axis. A Dask `client`
    spreads the batch over its cluster.

    The problem must be real. A value that breaks an attribute such as `nonneg` is an error. A NaN
    gives a warning, and the status "solver_error" to its own LP.
    """
    parse_options(options)
    return solve_compiled(Compiled(problem, GpuSimplex(), values), client, options)


def _model(data: dict[str, Any]) -> SparseModel:
    """CVXPY's rows are ``A @ x == b`` and then ``A @ x <= b``."""
    rows, columns = data[settings.A].shape
    sides = np.asarray(data[settings.B], float)
    is_equality = np.arange(rows) < data[ConicSolver.DIMS].zero
    # There are bounds only if version 0.1.0 pickled the problem together with this very solver.
    lower, upper = data.get(settings.LOWER_BOUNDS), data.get(settings.UPPER_BOUNDS)
    return SparseModel(
        c=data[settings.C],
        entries=entries_of(data[settings.A]),
        row_bounds=(np.where(is_equality, sides, -np.inf), sides),
        bounds=(
            np.full(columns, -np.inf if lower is None else lower, float),
            np.full(columns, np.inf if upper is None else upper, float),
        ),
        row_keys=range(rows),
        column_keys=range(columns),
        side_terms=side_terms(data),
    )
