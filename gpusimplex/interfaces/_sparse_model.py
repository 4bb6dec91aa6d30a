"""What the plug-ins share: a modelling tool's sparse LP, solved and remembered.

Modellers often write a bound as a constraint, such as ``x >= 0``. Kept as rows, those would
outweigh the rest of a dense matrix, so a row whose one entry is 1 or -1 is folded into its
column's bounds. That involves no rounding, so what is verified is still the caller's model.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpusimplex._model.arrays import Floats, Indices, States
from gpusimplex._model.basis import State, holding_bounds, trusted_basis
from gpusimplex._model.matrices import compact
from gpusimplex._model.options import parse_options
from gpusimplex._model.problem import Problem, matrix_of
from gpusimplex._model.result import Result
from gpusimplex._model.sparse import SparseMatrix
from gpusimplex._model.status import Status
from gpusimplex.interfaces._conventions import attainable, solve_or_stop

# A sum is off by a few of its terms' last digits, and by a few more if they come from a solve.
_ROUND_OFF = 16 * np.finfo(float).eps


class Entries(NamedTuple):
    """A sparse matrix that names no place twice."""

    rows: Indices
    columns: Indices
    values: Floats


@dataclass(frozen=True, kw_only=True)
class SparseModel:
    """As `Problem`. The keys recognise a row or column after the model has been edited."""

    c: Floats
    entries: Entries
    row_bounds: tuple[Floats, Floats]
    bounds: tuple[Floats, Floats]
    row_keys: Sequence[Hashable]
    column_keys: Sequence[Hashable]
    maximize: bool = False
    offset: float = 0.0
    side_terms: Floats | float = 0.0  # For `without_round_off`.


class Solved(NamedTuple):
    """The answer to the whole model, and the states from which its next solve can start."""

    result: Result
    column_states: Mapping[Hashable, int]
    row_states: Mapping[Hashable, int]


def solve_model(model: SparseModel, options: Mapping[str, Any], last: Solved | None) -> Solved:
    """From the states of the `last` solve, if there was one."""
    chosen = parse_options(options)
    folding = _Folding(model, chosen.primal_tolerance)
    problem = folding.problem(chosen.memory_limit)
    row_keys = [model.row_keys[row] for row in folding.kept.tolist()]
    start = last and trusted_basis(
        _recalled(last.column_states, model.column_keys, State.AT_LOWER),
        _recalled(last.row_states, row_keys, State.BASIC),
    )
    result = solve_or_stop(problem, start, options)
    return Solved(
        folding.unfolded(result, problem),
        dict(zip(model.column_keys, result.basis.columns.tolist(), strict=True)),
        dict(zip(row_keys, result.basis.rows.tolist(), strict=True)),
    )


def entries_of(matrix: Any) -> Entries:
    """Of one of SciPy's sparse matrices."""
    compressed = matrix.tocsr()
    compressed.sum_duplicates()
    listed = compressed.tocoo(copy=False)
    return Entries(listed.row, listed.col, listed.data)


def without_round_off(
    sides: Floats, terms: Floats | float, is_empty: NDArray[np.bool_], tolerance: float
) -> Floats:
    """A tool makes ``x == 5e-17`` of ``x + 0.3 == 0.1 + 0.2``, which would pass for tiny units.

    `terms` sums the magnitudes that each side is known to be made of. A row with no entries has no
    units of its own, so it gets the whole tolerance.
    """
    round_off = np.where(is_empty, tolerance, np.minimum(_ROUND_OFF * terms, tolerance))
    return np.where(np.abs(sides) <= round_off, 0.0, sides)


def bounds_of(pairs: ArrayLike) -> tuple[Floats, Floats]:
    """Of pairs in which None is an absent bound."""
    sides = np.array(pairs, object).reshape(-1, 2)
    lower, upper = np.where(sides == np.array(None), [-np.inf, np.inf], sides).astype(float).T
    return lower, upper


def has_point(result: Result) -> bool:
    """Whether x is worth reporting. That of an unbounded LP would pass for an answer."""
    return result.status is not Status.UNBOUNDED and not np.isnan(result.objective)


def summary(result: Result) -> str:
    """What a plug-in prints when it is asked to speak."""
    return f"gpusimplex: {result!r} {result.message}"


def _recalled(states: Mapping[Hashable, int], keys: Sequence[Hashable], new: State) -> States:
    return np.array([states.get(key, new) for key in keys], np.int8)


class _Folding:
    """Row ``rows[k]`` is ``signs[k] * x[columns[k]]``, and keeps that column within `sides`."""

    def __init__(self, model: SparseModel, tolerance: float) -> None:
        self.model = model
        rows, columns, values = model.entries
        counts = np.bincount(rows[values != 0], minlength=len(model.row_keys))
        sides = np.array(model.row_bounds)
        self.row_bounds = attainable(
            *without_round_off(sides, model.side_terms, counts == 0, tolerance)
        )
        lone = np.flatnonzero((counts == 1)[rows] & (np.abs(values) == 1))
        self._choose(lone)
        # Bounds that cross have no ray to prove it, so those rows stay rows.
        self._choose(lone[(self.lower <= self.upper)[columns[lone]]])

    def _choose(self, entries: Indices) -> None:
        rows, columns, values = self.model.entries
        self.rows, self.columns, self.signs = rows[entries], columns[entries], values[entries]
        self.kept = np.delete(np.arange(len(self.model.row_keys)), self.rows)
        low, high = (self.signs * bound[self.rows] for bound in self.row_bounds)
        self.sides = np.where(self.signs > 0, [low, high], [high, low])
        self.lower, self.upper = (bound.copy() for bound in attainable(*self.model.bounds))
        with np.errstate(invalid="ignore"):  # A NaN is passed on, for `Problem` to refuse.
            np.maximum.at(self.lower, self.columns, self.sides[0])
            np.minimum.at(self.upper, self.columns, self.sides[1])

    def problem(self, memory_limit: int | None) -> Problem:
        model = self.model
        whole = SparseMatrix.from_entries(*model.entries, (len(model.row_keys), len(model.c)))
        matrix = compact(whole.take_rows(self.kept), memory_limit)
        row_lower, row_upper = (bound[self.kept] for bound in self.row_bounds)
        return Problem(
            *(model.c, matrix, row_lower, row_upper, self.lower, self.upper),
            maximize=model.maximize,
            offset=model.offset,
        )

    def unfolded(self, result: Result, problem: Problem) -> Result:
        """A folded row that holds its column takes over the column's multiplier and state."""
        slopes = result.reduced_costs * (-1 if problem.maximize else 1)
        on_lower, on_upper = holding_bounds(result.basis.columns, slopes, self.lower, self.upper)
        holders = self._holders(on_lower, on_upper)
        rows, columns = self.rows[holders], self.columns[holders]

        column_states, reduced_costs = result.basis.columns.copy(), result.reduced_costs.copy()
        row_states = self._over_all_rows(result.basis.rows, State.BASIC)
        row_is_low = on_lower[columns] == (self.signs[holders] > 0)
        row_states[rows] = np.where(row_is_low, State.AT_LOWER, State.AT_UPPER)
        column_states[columns] = State.BASIC
        reduced_costs[columns] *= 0  # Absent numbers stay NaN.
        return replace(
            result,
            row_activity=self._over_all_rows(
                result.row_activity, self.signs * result.x[self.columns]
            ),
            row_duals=self._multipliers(result.row_duals, result.reduced_costs, holders),
            reduced_costs=reduced_costs + 0.0,
            dual_ray=None if result.dual_ray is None else self._ray(result.dual_ray, problem),
            basis=trusted_basis(column_states, row_states),
        )

    def _ray(self, ray: Floats, problem: Problem) -> Floats:
        of_columns = -ray @ matrix_of(problem)
        return self._multipliers(ray, of_columns, self._holders(of_columns > 0, of_columns < 0))

    def _holders(self, on_lower: Any, on_upper: Any) -> Indices:
        """For each column on a bound that folded rows gave it, the first of them."""
        gives_lower = on_lower[self.columns] & (self.sides[0] == self.lower[self.columns])
        gives_upper = on_upper[self.columns] & (self.sides[1] == self.upper[self.columns])
        holding = np.flatnonzero(gives_lower | gives_upper)
        return holding[np.unique(self.columns[holding], return_index=True)[1]]

    def _multipliers(self, of_kept: Floats, of_columns: Floats, holders: Indices) -> Floats:
        of_folded = 0 * of_columns[self.columns]
        of_folded[holders] = self.signs[holders] * of_columns[self.columns[holders]]
        multipliers: Floats = self._over_all_rows(of_kept, of_folded) + 0.0
        return multipliers

    def _over_all_rows(self, of_kept: Any, of_folded: Any) -> Any:
        values = np.empty(len(self.model.row_keys), of_kept.dtype)
        values[self.kept], values[self.rows] = of_kept, of_folded
        return values
