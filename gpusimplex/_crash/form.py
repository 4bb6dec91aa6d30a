"""One LP seen as n + m variables, columns and then row activities, under ``A x - s = 0``."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import DISTANT_BOUND, Floats, Indices, Matrix, States, row_blocks
from gpusimplex._model.basis import State
from gpusimplex._model.problem import Problem, variable_bounds
from gpusimplex._simplex.vertex import nonbasic_states
from gpusimplex._verify.scaling import Scaling, natural_scaling

Mask = NDArray[np.bool_]

# Verification forgives 1e-12 of a sum's terms, so this leaves the least bound six sound digits.
_FAR_BEYOND = 1e6


class Guess(NamedTuple):
    """A basis to start from, and the variables whose state is in doubt."""

    states: States
    doubtful: Mask


class Singletons(NamedTuple):
    """Variables that appear in one row only. Every row's activity is one, with the entry -1."""

    variables: Indices
    rows: Indices
    entries: Floats


class Form:
    """What the shortcuts need to know of an LP, as a minimisation in the caller's units.

    `pause` is called between the pieces of long work, and may raise to end it.
    """

    def __init__(self, problem: Problem, pause: Callable[[], None]) -> None:
        self.problem, self.pause = problem, pause
        self.rows, self.columns = len(problem.A), len(problem.c)
        self.costs = np.append(-problem.c if problem.maximize else problem.c, np.zeros(self.rows))
        self.lower, self.upper = variable_bounds(problem)
        self.singletons = _find_singletons(problem.A)
        self.dense = np.delete(np.arange(len(self.costs)), self.singletons.variables)
        # No basis has more columns than this that are not singletons.
        self.order = min(self.rows, len(self.dense))

    @cached_property
    def scaling(self) -> Scaling:
        return natural_scaling(self.problem.A, self.pause)

    @cached_property
    def units(self) -> Floats:
        return self.scaling.of_variables()


def _find_singletons(matrix: Matrix) -> Singletons:
    rows, columns = matrix.shape
    counts, homes = np.zeros((2, columns), np.intp)
    for block in row_blocks(matrix):
        present = matrix[block] != 0
        found = present.sum(axis=0, dtype=np.int32)
        counts += found
        if counts.min() > 1:  # A dense matrix gets no further than its first rows.
            break
        alone = np.flatnonzero((found == 1) & (counts == 1))
        homes[alone] = block.start + present[:, alone].argmax(axis=0)
    single = np.flatnonzero(counts == 1)
    return Singletons(
        np.concatenate([single, columns + np.arange(rows)]),
        np.concatenate([homes[single], np.arange(rows)]),
        np.concatenate([matrix[homes[single], single], np.full(rows, -1.0)]),
    )


def resting_states(lower: Floats, upper: Floats, prefers_upper: Mask) -> States:
    """Each variable on the bound that it prefers, on its other one, or else at zero.

    None is put on a bound so far beyond the others that round-off there would hide a violation.
    """
    sizes = np.abs(np.concatenate([lower, upper]))
    far = max(DISTANT_BOUND, _FAR_BEYOND * sizes.min(where=sizes > 0, initial=np.inf))
    near = np.where(lower <= -far, -np.inf, lower), np.where(upper >= far, np.inf, upper)
    return nonbasic_states(*near, prefers_upper)


def gains_of(states: States, prices: Floats, is_fixed: Mask) -> Floats:
    """How fast the objective would improve as each variable left its place; -inf if it cannot."""
    gains = np.where(states == State.AT_LOWER, -prices, prices)
    np.abs(gains, out=gains, where=states == State.AT_ZERO)
    gains[is_fixed | (states == State.BASIC)] = -np.inf
    return gains


def greatest(values: Floats, count: int) -> Mask:
    """Which are the `count` greatest."""
    chosen = np.full(len(values), count > 0)
    if 0 < count < len(values):
        chosen[np.argpartition(values, -count)[:-count]] = False
    return chosen


def submatrix(matrix: Matrix, rows: Indices, columns: Indices) -> Matrix:
    """A copy of these rows and columns, in rising order, or `matrix` itself if they are all."""
    if matrix.shape == (len(rows), len(columns)):
        return matrix
    if not matrix.flags.c_contiguous:
        return submatrix(matrix.T, columns, rows).T
    if len(columns) == matrix.shape[1]:
        return matrix.take(rows, axis=0)
    if len(rows) == len(matrix):
        return matrix.take(columns, axis=1)
    part = np.empty((len(rows), len(columns)), matrix.dtype)
    for block in row_blocks(matrix[: len(rows)]):
        part[block] = matrix.take(rows[block], axis=0).take(columns, axis=1)
    return part
