"""Ratio tests on every row and column of an optimal tableau.

With S the basic columns and T the tight rows, all of it follows from the core K = A[T, S], which
is no larger than A. The nonbasic columns are N, and the loose rows are L.

    as c[S[p]] rises by 1,        (y[T], d[N]) changes by row p of  K^-1 [I, -A[T, N]]
    as the bound of T[t] does,    (x[S], s[L]) changes by row t of  K^-T [I, A[L, S].T]

A range ends where the first of these meets a limit. The two are one computation, transposed.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import Floats, Indices, Matrix
from gpusimplex._model.basis import State
from gpusimplex._model.problem import Problem, variable_bounds
from gpusimplex._model.result import Result
from gpusimplex._verify.scaling import natural_scaling

# The tableau is formed in pieces of this many entries, or of the core's size if that is more.
_BLOCK_ENTRIES = 1 << 18

# The data's own last digits, by which 0.1 + 0.2 - 0.3 misses zero, and those of a residual.
_LAST_DIGITS = 2e-15

# The bound on a rate's error holds only to first order, and an exact zero can attain it.
_ERROR_MARGIN = 2.0

# An end of a range that cancels to this share of its terms is zero.
_CANCELLED = 1e-13


class _Room(NamedTuple):
    """How far each of some numbers may fall and rise. Neither is negative."""

    down: Floats
    up: Floats

    def of(self, places: Indices | slice) -> _Room:
        return _Room(self.down[places], self.up[places])

    def ends_around(self, values: Floats) -> tuple[Floats, Floats]:
        lower, upper = (
            np.where(np.abs(end) <= _CANCELLED * np.abs(values), 0.0, end)
            for end in (values - self.down, values + self.up)
        )
        return lower, upper


class Ranging:
    """The ranges of one verified optimum."""

    def __init__(self, problem: Problem, result: Result) -> None:
        self._problem, self._result, self._columns = problem, result, len(problem.c)
        self._states = np.concatenate([result.basis.columns, result.basis.rows])
        self._lower, self._upper = variable_bounds(problem)
        self._basic, self._nonbasic = _split(result.basis.columns == State.BASIC)
        self._loose, self._tight = _split(result.basis.rows == State.BASIC)
        self._core = _Core(problem.A[np.ix_(self._tight, self._basic)])

    def cost_ranges(self) -> tuple[Floats, Floats]:
        """The least and the greatest value of each cost."""
        matrix, nonbasic, room = self._problem.A, self._nonbasic, self._multiplier_room()
        steps = self._core.steps(
            lambda part: -matrix[np.ix_(self._tight, nonbasic[part])],
            room.of(self._columns + self._tight),
            room.of(nonbasic),
        )
        # A nonbasic column's cost moves its own reduced cost, and nothing else.
        room.down[self._basic], room.up[self._basic] = steps
        return room.of(slice(self._columns)).ends_around(self._problem.c)

    def rhs_ranges(self) -> tuple[Floats, Floats, Floats]:
        """Each row's right-hand side, and its least and greatest value."""
        problem, result, loose = self._problem, self._result, self._loose
        values = np.concatenate([result.x, result.row_activity])
        room = _Room(np.maximum(values - self._lower, 0.0), np.maximum(self._upper - values, 0.0))
        steps = self._core.transposed().steps(
            lambda part: problem.A[np.ix_(loose[part], self._basic)].T,
            room.of(self._basic),
            room.of(self._columns + loose),
        )
        row_room, states = room.of(slice(self._columns, None)), result.basis.rows
        is_upper = np.where(
            states == State.BASIC, row_room.up <= row_room.down, states == State.AT_UPPER
        )
        rhs = np.where(is_upper, problem.row_upper, problem.row_lower)
        is_equality, is_free = problem.row_lower == problem.row_upper, np.isinf(rhs)
        rhs[is_free] = np.nan

        # A bound that is not active may close in as far as the activity, and withdraw without end.
        activity = np.clip(result.row_activity, problem.row_lower, problem.row_upper)
        least = np.where(is_upper | is_equality, activity, -np.inf)
        most = np.where(~is_upper | is_equality, activity, np.inf)
        least[self._tight], most[self._tight] = steps.ends_around(rhs[self._tight])

        # One bound of a ranged row cannot pass the other, whereas an equality's move together.
        np.maximum(least, problem.row_lower, out=least, where=is_upper & ~is_equality)
        np.minimum(most, problem.row_upper, out=most, where=~is_upper & ~is_equality)
        least[is_free], most[is_free] = -np.inf, np.inf
        return rhs, least, most

    def _multiplier_room(self) -> _Room:
        """How far each reduced cost and row dual may move before its sign is wrong."""
        result, is_fixed = self._result, self._lower == self._upper
        multipliers = np.concatenate([result.reduced_costs, result.row_duals])
        rises, falls = self._states == State.AT_LOWER, self._states == State.AT_UPPER
        if self._problem.maximize:
            rises, falls = falls, rises
        return _Room(
            np.where(falls | is_fixed, np.inf, np.maximum(multipliers, 0.0) * rises),
            np.where(rises | is_fixed, np.inf, np.maximum(-multipliers, 0.0) * falls),
        )


class _Core:
    """A square matrix K, to solve with. It is balanced first, so that units choose no pivot."""

    def __init__(self, matrix: Matrix) -> None:
        self._given = matrix
        self._rows, self._columns = (factors[:, None] for factors in natural_scaling(matrix))
        self._matrix = self._rows * matrix * self._columns.T
        self._magnitudes = np.abs(self._matrix)

    def transposed(self) -> _Core:
        return _Core(self._given.T)

    def steps(self, others: Callable[[slice], Matrix], own: _Room, theirs: _Room) -> _Room:
        """How far each row of ``K^-1 [I, others]`` can be followed, within its columns' room."""
        size = len(self._matrix)
        if not size:
            return own
        scaled_identity = np.diag(self._rows[:, 0])
        inverse = np.linalg.solve(self._matrix, scaled_identity)
        spread = np.abs(inverse) / self._rows.T
        steps = _ratio_test(self._without_noise(inverse, scaled_identity, spread), own)
        width = max(size, _BLOCK_ENTRIES // size)
        for start in range(0, len(theirs.up), width):
            part = slice(start, start + width)
            block = self._rows * others(part)
            rates = self._without_noise(np.linalg.solve(self._matrix, block), block, spread)
            steps = _Room(*np.minimum(steps, _ratio_test(rates, theirs.of(part))))
        return steps

    def _without_noise(self, solution: Matrix, block: Floats, spread: Floats) -> Floats:
        """The solution in the caller's units, with zero for each entry that is within its error.

        Round-off taken for a rate would end a range that has no end, or close one at a degenerate
        vertex. Each entry has its own bound, so a tiny rate still counts. `spread` is ``|K^-1|``.
        """
        residual = np.abs(block - self._matrix @ solution)
        residual += _LAST_DIGITS * (self._magnitudes @ np.abs(solution))
        is_real = np.abs(solution) > _ERROR_MARGIN * (spread @ residual)
        return np.where(is_real, solution * self._columns, 0.0)


def _ratio_test(rates: Floats, room: _Room) -> _Room:
    """For each row of `rates`, the longest step backwards and forwards."""
    speeds, is_rising, moves = np.abs(rates), rates > 0, rates != 0

    def longest(if_rising: Floats, if_falling: Floats) -> Floats:
        with np.errstate(all="ignore"):
            ratios = np.where(is_rising, if_rising, if_falling) / speeds
        least: Floats = ratios.min(axis=1, initial=np.inf, where=moves)
        return least

    return _Room(longest(room.down, room.up), longest(room.up, room.down))


def _split(mask: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    return np.flatnonzero(mask), np.flatnonzero(~mask)
