"""Solve a compiled batch, and give its answers in CVXPY's terms."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from cvxpy import settings
from numpy.typing import NDArray

from gpusimplex._model.arrays import Floats
from gpusimplex._model.counting import counted
from gpusimplex._model.options import parse_options
from gpusimplex._model.result import BatchResult
from gpusimplex._model.status import Status
from gpusimplex._solve.batch import solve_batch
from gpusimplex.interfaces._cvxpy.compiled import Compiled
from gpusimplex.interfaces._cvxpy.folding import Folding

STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.ITERATION_LIMIT: settings.USER_LIMIT,
    Status.TIME_LIMIT: settings.USER_LIMIT,
    Status.NUMERICAL_ERROR: settings.SOLVER_ERROR,
    Status.INTERRUPTED: settings.USER_LIMIT,
    Status.INVALID: settings.SOLVER_ERROR,
}

_READ = ("x", "row_duals", "reduced_costs")


class Answers:
    """The answers to a CVXPY problem, each with a leading axis over its parameters' values.

    `status` holds CVXPY's words, such as "optimal". `objective` is infinite, with CVXPY's sign, for
    an LP that is infeasible or unbounded. Every other number of an LP that is not optimal is NaN.
    """

    def __init__(self, compiled: Compiled, folding: Folding, results: BatchResult) -> None:
        self._compiled, self._folding, self._results = compiled, folding, results
        codes = results.status
        self._is_optimal = codes == Status.OPTIMAL
        self.status: NDArray[np.str_] = np.array([STATUSES[code] for code in Status])[codes]
        least = np.select(
            [self._is_optimal, codes == Status.INFEASIBLE, codes == Status.UNBOUNDED],
            [results.objective + compiled.offset, np.inf, -np.inf],
            np.nan,
        )
        self.objective: Floats = 0 - least if compiled.maximize else least

    def value(self, variable: Any) -> Floats:
        """What ``variable.value`` would be for each LP."""
        columns = self._compiled.columns_of(variable)
        # CVXPY too moves a value that round-off left outside a variable's bounds onto them.
        x = self._results.x.clip(*self._folding.bounds)
        return self._if_optimal(np.where(columns < 0, 0, x[:, columns]))

    def dual_value(self, constraint: Any) -> Floats:
        """What ``constraint.dual_value`` would be for each LP."""
        return self._if_optimal(self._multipliers[:, self._compiled.rows_of(constraint)])

    def __len__(self) -> int:
        return len(self.status)

    def __repr__(self) -> str:
        counts = Counter(self.status.tolist()).most_common()
        tally = "".join(f", {count:,} {status}" for status, count in counts)
        return f"<Answers: {counted(len(self), 'LP')}{tally}>"

    @cached_property
    def _multipliers(self) -> Floats:
        return self._folding.multipliers(self._results.row_duals, self._results.reduced_costs)

    def _if_optimal(self, values: Floats) -> Floats:
        values[~self._is_optimal] = np.nan
        return values


def solve_compiled(compiled: Compiled, client: Any, options: Mapping[str, Any]) -> Answers:
    """An LP with bad data is named in a warning, since CVXPY has no status that says so."""
    chosen = parse_options(options)
    folding = Folding(compiled, chosen.primal_tolerance)
    arguments = folding.arguments(chosen.memory_limit)
    results = solve_batch(*arguments, outputs=_READ, client=client, **options)
    if len(invalid := np.flatnonzero(results.status == Status.INVALID)):
        warnings.warn(
            f"the parameters' values give {counted(len(invalid), 'LP')} a NaN or an infinite "
            f"coefficient, and so the status 'solver_error'; the first is LP {invalid[0]}",
            stacklevel=3,
        )
    return Answers(compiled, folding, results)
