"""The LP as the loops see it: a scaled minimisation over z, the columns and then the slacks.

minimise  costs @ z    subject to  W z = 0,  lower <= z <= upper
"""

from __future__ import annotations

import numpy as np

from gpusimplex._model.arrays import Floats
from gpusimplex._model.problem import Problem
from gpusimplex._simplex.scaling import Scaling


class Program:
    """Costs and bounds in scaled units, and the way back to the caller's."""

    def __init__(self, problem: Problem, scaling: Scaling) -> None:
        self.problem, self.scaling = problem, scaling
        self.rows, self.columns = problem.A.shape
        self.factors = scaling.of_variables()
        costs = -problem.c if problem.maximize else problem.c
        self.costs = np.concatenate([costs * scaling.columns, np.zeros(self.rows)])
        self.lower = np.concatenate([problem.lower, problem.row_lower]) / self.factors
        self.upper = np.concatenate([problem.upper, problem.row_upper]) / self.factors

    def unscaled_columns(self, z: Floats) -> Floats:
        return z[: self.columns] * self.scaling.columns

    def unscaled_multipliers(self, y: Floats) -> Floats:
        return y * self.scaling.rows
