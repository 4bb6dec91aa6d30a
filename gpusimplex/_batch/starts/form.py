"""One LP seen as n + m variables, columns and then row activities, under ``A x - s = 0``."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import Floats, Indices, Matrix, States, row_blocks
from gpusimplex._model.problem import Problem
from gpusimplex._simplex.scaling import Scaling, natural_scaling

Mask = NDArray[np.bool_]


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
        self.lower = np.concatenate([problem.lower, problem.row_lower])
        self.upper = np.concatenate([problem.upper, problem.row_upper])
        self.singletons = _find_singletons(problem.A)
        self.dense_columns = self.columns + self.rows - len(self.singletons.variables)
        # No basis has more columns than this that are not singletons.
        self.order = min(self.rows, self.dense_columns)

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
