"""The route's rules for where presolve repays its cost, and where the dual is the quicker LP."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpusimplex._model.arrays import Indices, row_blocks
from gpusimplex._model.matrices import AnyMatrix, estimate_density
from gpusimplex._model.memory import allowed_bytes
from gpusimplex._model.sparse import SparseMatrix
from gpusimplex._solve.sparsity import MOST_SPARSE_DENSITY

# Work is counted in steps of about this time. A pivot takes one for each row, and one for every so
# many nonzeros. An LP takes about as many pivots as A's shorter side is long.
_STEP_SECONDS, _NONZEROS_IN_A_STEP = 5e-9, 8

# Presolve runs on one core and saves about half of the pivots' work. So that work must be a few
# times its own: this much for its Python, for each nonzero, and for each variable of each LP.
_LEAST_WORK, _LEAST_FOR_A_NONZERO, _LEAST_FOR_A_VARIABLE = 3e6, 60, 50

# One round of reductions, or dualising, costs this share of all that.
_ROUND_SHARE = 0.25

# A fuller matrix has no identity block or bound rows to speak of, and is not searched for them.
_MOST_DENSITY = 0.6

# With longer rows, in a matrix that is not mostly zeros, a crash's matrix products are done sooner
# than presolve's passes over the nonzeros. A batch shares those passes.
_LONG_ROW = 150

# Reductions begin at rows of up to two entries and at singleton columns. With fewer than this many
# for each row, too little goes.
_LEAST_OPENINGS = 0.05

# If more than this share of an LP is left, it is solved as given. In a batch, warm starts leave
# less to save.
_MOST_LEFT, _MOST_LEFT_OF_A_BATCH = 0.9, 0.5

# The inverse has a row for each row of the LP, so the dual must have at most this share of them.
_MOST_DUAL_SHARE = 0.5

# What presolve holds at most for each nonzero, and for each variable of each LP.
_BYTES_EACH = 150

# From a start, few pivots are left to save. Only beyond this many rows is the inverse itself dear.
_MOST_WARM_ROWS = 2000

# A batch is reduced in blocks of about this many variables, which bounds presolve's memory.
_BLOCK_VARIABLES = 1 << 21


class Payoff(NamedTuple):
    """For a batch of `lps` with one matrix, or for one LP."""

    lps: int
    is_warm: bool = False  # Whether the caller gave a start.

    def block_length(self, rows: int, columns: int, memory_limit: int | None) -> int:
        """The most LPs that are reduced together."""
        allowed = allowed_bytes(memory_limit, _BYTES_EACH * _BLOCK_VARIABLES) // _BYTES_EACH
        return max(1, allowed // max(1, rows + columns))

    def is_large(self, rows: int, columns: int) -> bool:
        """Whether presolve could pay for any matrix of this shape."""
        return self._work(rows, columns, rows * columns) >= _ROUND_SHARE * _LEAST_WORK

    def repays_presolve(self, matrix: AnyMatrix, memory_limit: int | None) -> bool:
        """For large work. It reads only a sample of a full matrix."""
        if estimate_density(matrix) > _MOST_DENSITY:
            return False
        (rows, columns), (row_counts, column_counts) = matrix.shape, _counts(matrix)
        nonzeros = int(row_counts.sum())
        if self.lps == 1 and nonzeros > rows * max(_LONG_ROW, MOST_SPARSE_DENSITY * columns):
            return False
        needed = _BYTES_EACH * (nonzeros + rows + columns)
        if allowed_bytes(memory_limit, needed) < needed:
            return False
        singletons = np.count_nonzero(column_counts <= 1)
        # The column of an absolute value or a maximum has two rows to itself.
        pairs = np.count_nonzero(column_counts == 2)
        dual_rows = int(columns - singletons - (pairs if 2 * pairs <= rows else 0))
        if self.prefers_dual(rows, columns, dual_rows):
            return self.repays_round(rows, columns, nonzeros)
        # Singleton columns mostly save a cold start's first pivots, which neighbours skip anyway.
        openings = np.count_nonzero(row_counts <= 2) + (singletons if self.lps == 1 else 0)
        return bool(
            openings >= _LEAST_OPENINGS * rows
            and self._work(rows, columns, nonzeros) >= self._least_work(rows, columns, nonzeros)
            and (not self.is_warm or rows > _MOST_WARM_ROWS)
        )

    def repays_round(self, rows: int, columns: int, nonzeros: int) -> bool:
        return self._work(rows, columns, nonzeros) >= _ROUND_SHARE * self._least_work(
            rows, columns, nonzeros
        )

    def least_seconds(self, rows: int, columns: int) -> float:
        """Whatever solves the LPs sooner than this is better off without presolve."""
        return _STEP_SECONDS * _ROUND_SHARE * self._least_work(rows, columns, 0)

    def repays_undoing(self, given: tuple[int, int], reduced: tuple[int, int]) -> bool:
        """By the size of their tableaus."""
        share = _MOST_LEFT if self.lps == 1 else _MOST_LEFT_OF_A_BATCH
        return reduced[0] * sum(reduced) <= share * given[0] * sum(given)

    def prefers_dual(self, rows: int, columns: int, dual_rows: int) -> bool:
        return 0 < dual_rows <= _MOST_DUAL_SHARE * rows

    def _work(self, rows: int, columns: int, nonzeros: int) -> float:
        return self.lps * min(rows, columns) * (rows + nonzeros / _NONZEROS_IN_A_STEP)

    def _least_work(self, rows: int, columns: int, nonzeros: int) -> float:
        variables = self.lps * (rows + columns)
        return _LEAST_WORK + _LEAST_FOR_A_NONZERO * nonzeros + _LEAST_FOR_A_VARIABLE * variables


def _counts(matrix: AnyMatrix) -> tuple[Indices, Indices]:
    """The nonzeros of each row, and those of each column in the rows that are not mere bounds."""
    if isinstance(matrix, SparseMatrix):
        of_rows = matrix.row_counts()
        of_bounds = np.bincount(
            matrix.indices[matrix.starts[:-1][of_rows == 1]], None, matrix.shape[1]
        )
        return of_rows, matrix.column_counts() - of_bounds
    of_rows, of_columns = (np.zeros(length, np.intp) for length in matrix.shape)
    for block in row_blocks(matrix):
        is_present = matrix[block] != 0
        of_rows[block] = is_present.sum(axis=1, dtype=np.int32)
        is_present[of_rows[block] == 1] = False
        of_columns += is_present.sum(axis=0, dtype=np.int32)
    return of_rows, of_columns
