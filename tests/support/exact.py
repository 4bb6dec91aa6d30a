"""A slow simplex method in exact fractions, which has no tolerances to get wrong."""

from fractions import Fraction

import numpy as np

from gpusimplex import Status
from tests.support.reference import Answer

_exact = np.frompyfunc(Fraction, 1, 1)


def solve_exactly(problem):
    """The answer to the LP that the floats of `problem` spell out."""
    sense = -1 if problem.maximize else 1
    dictionary = _Dictionary(problem, sense)
    if not dictionary.find_feasible_point():
        return Answer(Status.INFEASIBLE)
    if not dictionary.minimise():
        return Answer(Status.UNBOUNDED)
    return Answer(Status.OPTIMAL, sense * float(dictionary.table[-1, -1]) + problem.offset)


def _in_nonnegative_variables(lower, upper):
    """The matrix that gives x from (z, 1) with z >= 0; a free column is a difference of two."""
    identity = np.eye(len(lower))
    signs = np.where(np.isfinite(lower) | np.isinf(upper), 1, -1)
    free = np.isinf(lower) & np.isinf(upper)
    origin = np.select([np.isfinite(lower), np.isfinite(upper)], [lower, upper])
    return np.c_[identity * signs, -identity[:, free], origin]


class _Dictionary:
    """Each row gives a basic variable, which must be >= 0, from the others and a constant.

    The last row is the objective. Bland's rule of least labels makes both phases finite.
    """

    def __init__(self, problem, sense):
        x = _exact(_in_nonnegative_variables(problem.lower, problem.upper))
        values = np.r_[x, _exact(problem.A.astype(float)) @ x]
        lower = np.r_[np.full(len(x), -np.inf), problem.row_lower]
        upper = np.r_[
            np.where(np.isfinite(problem.lower), problem.upper, np.inf), problem.row_upper
        ]
        slacks = []
        for sign, bounds in ((1, lower), (-1, upper)):
            finite = np.isfinite(bounds)
            slacks.append(sign * values[finite])
            slacks[-1][:, -1] -= sign * _exact(bounds[finite])
        self.table = _exact(np.vstack([*slacks, _exact(sense * problem.c) @ x]))
        rows, columns = (size - 1 for size in self.table.shape)
        self.nonbasic, self.basic = np.arange(columns), columns + np.arange(rows)

    def find_feasible_point(self):
        while (row := _least(self.basic, self.table[:-1, -1] < 0)) is not None:
            column = _least(self.nonbasic, self.table[row, :-1] > 0)
            if column is None:
                return False
            self._pivot(row, column)
        return True

    def minimise(self):
        while (column := _least(self.nonbasic, self.table[-1, :-1] < 0)) is not None:
            blocking = [
                (self.table[row, -1] / -self.table[row, column], self.basic[row], row)
                for row in np.flatnonzero(self.table[:-1, column] < 0)
            ]
            if not blocking:
                return False
            self._pivot(min(blocking)[-1], column)
        return True

    def _pivot(self, row, column):
        pivot = self.table[row, column]
        entering = -self.table[row] / pivot
        entering[column] = 1 / pivot
        for other in np.flatnonzero(self.table[:, column]):
            multiplier, self.table[other, column] = self.table[other, column], Fraction(0)
            self.table[other] += multiplier * entering
        self.table[row] = entering
        self.basic[row], self.nonbasic[column] = self.nonbasic[column], self.basic[row]


def _least(labels, eligible):
    return min(np.flatnonzero(eligible), key=labels.__getitem__, default=None)
