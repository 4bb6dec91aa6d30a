"""How far each cost and each right-hand side may move before an optimal basis must change."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpusimplex._model.arrays import Floats
from gpusimplex._model.basis import State
from gpusimplex._model.counting import describe_shape
from gpusimplex._model.problem import Problem
from gpusimplex._model.public import public
from gpusimplex._model.result import BatchResult, Result, require_vectors
from gpusimplex._model.status import Status


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sensitivity:
    """The ends of the range over which one number may move alone, with the basis still optimal.

    While a cost moves, x stays as it is. While a right-hand side moves, so do the shadow prices.
    """

    reduced_costs: Floats
    cost_lower: Floats
    cost_upper: Floats
    shadow_prices: Floats
    rhs: Floats  # The bound of each row that is active, or else nearest; NaN if it has none.
    rhs_lower: Floats
    rhs_upper: Floats

    def __repr__(self) -> str:
        return f"<Sensitivity: {describe_shape(len(self.rhs), len(self.cost_lower))}>"


def sensitivity(problem: Problem, result: Result) -> Sensitivity:
    """Ranges for an optimal `result`, which is first verified against `problem` once more."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}")
    if not isinstance(result, Result):
        hint = "; take one LP's with results[k]" if isinstance(result, BatchResult) else ""
        raise TypeError(f"result must be a Result, not {type(result).__name__}{hint}")
    if result.status is not Status.OPTIMAL:
        raise ValueError(f"result is {result.status.name}, and only an optimum has ranges")
    require_vectors(result, "sensitivity")

    from gpusimplex._analysis.ranging import Ranging
    from gpusimplex._analysis.recheck import rechecked

    result = rechecked(problem, result)
    ranging = Ranging(problem, result)
    cost_lower, cost_upper = ranging.cost_ranges()
    rhs, rhs_lower, rhs_upper = ranging.rhs_ranges()
    return Sensitivity(
        reduced_costs=np.where(result.basis.columns == State.BASIC, 0.0, result.reduced_costs),
        cost_lower=cost_lower,
        cost_upper=cost_upper,
        shadow_prices=np.where(result.basis.rows == State.BASIC, 0.0, result.row_duals),
        rhs=rhs,
        rhs_lower=rhs_lower,
        rhs_upper=rhs_upper,
    )
