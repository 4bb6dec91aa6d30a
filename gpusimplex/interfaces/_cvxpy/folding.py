"""Constraints such as ``x >= 0`` as bounds of their columns, for a whole batch.

As in `_sparse_model.py`, a row is folded if its one entry is 1 or -1, which involves no rounding.
Here its side may differ from LP to LP, and so may the row that holds a column.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from gpusimplex._fused.patched import Patched
from gpusimplex._model.arrays import Floats, Indices
from gpusimplex._model.matrices import compact
from gpusimplex._model.sparse import SparseMatrix
from gpusimplex.interfaces._conventions import attainable
from gpusimplex.interfaces._cvxpy.compiled import Compiled
from gpusimplex.interfaces._sparse_model import without_round_off


class Folding:
    """The batch that is solved, and the way back to the multipliers of all of CVXPY's rows."""

    def __init__(self, compiled: Compiled, tolerance: float) -> None:
        self._compiled, self._tolerance = compiled, tolerance
        rows, entries = compiled.rows, compiled.entries
        is_nonzero = entries.varies | (entries.constants != 0)
        counts = np.bincount(rows[is_nonzero], minlength=compiled.shape[0])
        self._is_empty, self._terms = counts == 0, compiled.sides.magnitudes()
        is_unit = ~entries.varies & (np.abs(entries.constants) == 1)
        lone = np.flatnonzero(is_unit & (counts == 1)[rows])
        self._choose(lone)
        lower, upper = self.bounds = 0 - self._below.limits, self._above.limits
        # Bounds that cross are infeasible outright. Rows get the tolerance, so they stay rows.
        cross: Any = np.atleast_2d(lower > upper).any(0)
        if cross.any():
            self._choose(lone[~cross[compiled.columns[lone]]])

    def _choose(self, entries: Indices) -> None:
        compiled = self._compiled
        self._kept = np.delete(np.arange(compiled.shape[0]), compiled.rows[entries])
        self._below = _Limits(compiled, self._sides, entries, -1)
        self._above = _Limits(compiled, self._sides, entries, 1)

    def _sides(self, rows: Indices) -> Floats:
        sides, terms = self._compiled.sides.at(rows), self._terms.at(rows)
        return without_round_off(sides, terms, self._is_empty[rows], self._tolerance)

    def arguments(self, memory_limit: int | None) -> tuple[Any, ...]:
        """The first six of `gpusimplex.solve_batch`. Only what varies has a leading axis."""
        compiled = self._compiled
        is_equality = self._kept < compiled.equalities
        equal_to = self._sides(self._kept[is_equality])
        row_lower = np.full((*equal_to.shape[:-1], len(self._kept)), -np.inf)
        row_lower[..., is_equality] = equal_to
        return (
            np.broadcast_to(compiled.c, (compiled.count, compiled.shape[1])),
            self._matrix(memory_limit),
            *attainable(row_lower, self._sides(self._kept)),
            *attainable(0 - self._below.limits, self._above.limits),
        )

    def multipliers(self, row_duals: Floats, reduced_costs: Floats) -> Floats:
        """CVXPY's multiplier of ``A @ x <= b`` is minus the objective's derivative."""
        multipliers = np.zeros((len(row_duals), self._compiled.shape[0]))
        multipliers[:, self._kept] -= row_duals
        for limits in (self._below, self._above):
            multipliers[:, limits.rows] += limits.multipliers(reduced_costs)
        return multipliers

    def _matrix(self, memory_limit: int | None) -> Any:
        compiled = self._compiled
        whole = SparseMatrix.from_entries(
            compiled.rows, compiled.columns, compiled.entries.constants, compiled.shape
        )
        shared = whole.take_rows(self._kept)
        varying = np.flatnonzero(compiled.entries.varies)
        if not len(varying):
            return compact(shared, memory_limit)
        index = np.searchsorted(self._kept, compiled.rows[varying]), compiled.columns[varying]
        return Patched(shared.dense(memory_limit), index, compiled.entries.at(varying))


class _Limits:
    """``direction * x <= limits``: the least that the folded rows allow."""

    def __init__(
        self,
        compiled: Compiled,
        sides: Callable[[Indices], Floats],
        entries: Indices,
        direction: int,
    ) -> None:
        signs = direction * compiled.entries.constants[entries]
        limits_it = (signs > 0) | (compiled.rows[entries] < compiled.equalities)
        entries, self._signs, self._direction = entries[limits_it], signs[limits_it], direction
        self.rows, self._columns = compiled.rows[entries], compiled.columns[entries]
        self._width = compiled.shape[1]
        self._sides = self._signs * sides(self.rows)
        self.limits = self._least(self._sides)

    def multipliers(self, reduced_costs: Floats) -> Floats:
        """Of `rows`. The first that gives a column its limit takes over its reduced cost."""
        numbers = np.arange(len(self.rows), dtype=float)
        givers = np.where(self._sides == self.limits[..., self._columns], numbers, np.inf)
        firsts = self._least(givers)
        pressures = np.maximum(-self._direction * reduced_costs[:, self._columns], 0)
        return np.where(firsts[..., self._columns] == numbers, self._signs * pressures, 0)

    def _least(self, of_rows: Floats) -> Floats:
        """For each column, the least number of its rows."""
        least = np.full((*of_rows.shape[:-1], self._width), np.inf)
        with np.errstate(invalid="ignore"):  # A NaN is passed on, and makes its LP invalid.
            np.minimum.at(np.atleast_2d(least).T, self._columns, np.atleast_2d(of_rows).T)
        return least
