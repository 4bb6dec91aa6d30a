"""The LP as the loops see it: a scaled minimisation over z, the columns and then the slacks.

minimise  costs @ z    subject to  W z = 0,  lower <= z <= upper
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import DISTANT_BOUND, Floats, States
from gpusimplex._model.basis import State
from gpusimplex._model.problem import Problem, shape_of, variable_bounds
from gpusimplex._verify.scaling import Scaling

# Beside a value this large, round-off does exceed the usual tolerances. A start may lead straight
# to a vertex out there, with no attempt made nearer in, so such an answer is looked at again.
REMOTE_BOUND = 1e10


class Program:
    """Costs and bounds in scaled units, and the way back to the caller's.

    Bounds at or beyond the `horizon` are left out, and a pair that crosses meets half way.
    `bounds` may stand in for the problem's own.
    """

    def __init__(
        self,
        problem: Problem,
        scaling: Scaling,
        horizon: float,
        bounds: tuple[Floats, Floats] | None = None,
    ) -> None:
        self.problem, self.scaling = problem, scaling
        self.rows, self.columns = shape_of(problem)
        self.factors = scaling.of_variables()
        costs = -problem.c if problem.maximize else problem.c
        self.costs = np.concatenate([costs * scaling.columns, np.zeros(self.rows)])
        lower, upper = bounds or variable_bounds(problem)
        if (crossed := lower > upper).any():
            lower[crossed] = upper[crossed] = (lower[crossed] + upper[crossed]) / 2
        lower[lower <= -horizon], upper[upper >= horizon] = -np.inf, np.inf
        self.lower, self.upper = lower / self.factors, upper / self.factors

    def is_distant(self, z: Floats) -> NDArray[np.bool_]:
        distant: NDArray[np.bool_] = np.abs(z * self.factors) >= DISTANT_BOUND
        return distant

    def unscaled_columns(self, z: Floats) -> Floats:
        return z[: self.columns] * self.scaling.columns

    def unscaled_multipliers(self, y: Floats) -> Floats:
        return y * self.scaling.rows


def may_relax(problem: Problem, start: States | None, horizon: float) -> bool:
    """Whether there are distant bounds to leave out, and the start stands on none of them."""
    lower, upper = variable_bounds(problem)
    distances = np.concatenate([-lower, upper])
    if not ((horizon <= distances) & (distances < np.inf)).any():
        return False
    return start is None or not standing_beyond(problem, start, horizon).any()


def places_of(states: States, lower: Floats, upper: Floats) -> Floats:
    """The bound that each variable stands on, or 0 if it stands on none."""
    return np.select([states == State.AT_LOWER, states == State.AT_UPPER], [lower, upper])


def standing_beyond(problem: Problem, states: States, horizon: float) -> NDArray[np.bool_]:
    """Which variables stand on a bound that `horizon` would leave out."""
    lower, upper = variable_bounds(problem)
    distances = np.where(states == State.AT_LOWER, -lower, 0.0)
    distances = np.where(states == State.AT_UPPER, upper, distances)
    beyond: NDArray[np.bool_] = (horizon <= distances) & (distances < np.inf)
    return beyond
