"""How a batch's answers change with its data while each basis stays optimal.

Let B be an LP's basic columns, T its tight rows, and A[T, B] its core. A prime marks a tangent,
the rate at which something changes. In either sense, with duals y and reduced costs d:

    x'[j]  = the tangent of the bound that holds column j, if it is not basic
    x'[B]  : (A' x + A x')[T] = b'[T], where b' is the tangent of the bound that holds each row
    y'[T]  : (c' - y A' - y' A)[B] = 0, and y' = 0 elsewhere
    d'     = c' - y A' - y' A
    (c x)' = c' x + y (b' - A' x) + d x', which needs no solve

These are linear in the data's tangents, so JAX and PyTorch each transpose them to get gradients.
They use only operations that the two spell alike. An LP that is not optimal has tangents of zero.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from gpusimplex._model.basis import State, holding_bounds
from gpusimplex._model.result import VECTORS, BatchResult
from gpusimplex._model.status import Status

MATRIX = {"A", "patch_values"}
BOUNDS = {"row_lower", "row_upper", "lower", "upper"}

# The arguments that each answer changes with.
_DEPENDS_ON = {
    "objective": {"c", *MATRIX, *BOUNDS},
    "x": MATRIX | BOUNDS,
    "row_activity": MATRIX | BOUNDS,
    "row_duals": {"c", *MATRIX},
    "reduced_costs": {"c", *MATRIX},
}

# The fields that a solve must keep, whichever the caller wants.
READ_BY_TANGENTS = frozenset({"x", "row_duals", "reduced_costs", "basis"})


def moved_by(arguments: Collection[str], kept: Collection[str]) -> tuple[str, ...]:
    """Of the objective and then the `kept` fields, those that change with one of `arguments`."""
    return tuple(
        field
        for field, names in _DEPENDS_ON.items()
        if field in ("objective", *kept) and not names.isdisjoint(arguments)
    )


def with_only(results: BatchResult, kept: Collection[str]) -> BatchResult:
    left_out: dict[str, Any] = dict.fromkeys(VECTORS.difference(kept))
    return replace(results, **left_out)


class Framework(NamedTuple):
    """What the formulas need of JAX or PyTorch."""

    xp: Any  # `jax.numpy` or `torch`
    # ``scattered(values, places, length)[k, i]`` is the sum of ``values[k, places == i]``.
    scattered: Callable[[Any, Any, int], Any]
    count: Callable[[Any], int]  # At least the most true entries in a row of a mask.


class Vertices(NamedTuple):
    """What the formulas read of a batch's results."""

    status: Any
    x: Any
    y: Any
    d: Any
    column_states: Any
    row_states: Any

    @classmethod
    def of(cls, results: BatchResult) -> Vertices:
        numbers = results.x, results.row_duals, results.reduced_costs
        return cls(results.status, *numbers, results.basis.columns, results.basis.rows)


class Tangents:
    """The tangents of the answers, each computed when it is first read.

    `data` holds the arguments of `solve_batch`, and `changes` the tangents of those that change.
    """

    def __init__(
        self,
        framework: Framework,
        vertices: Vertices,
        data: Mapping[str, Any],
        changes: Mapping[str, Any],
    ) -> None:
        self._framework, self._data, self._changes = framework, data, changes
        self._where = framework.xp.where
        self._is_optimal = (vertices.status == Status.OPTIMAL.value)[:, None]
        self._column_states, self._row_states = vertices.column_states, vertices.row_states
        self._is_basic = self._is_optimal & (self._column_states == State.BASIC.value)
        self._is_tight = self._is_optimal & (self._row_states != State.BASIC.value)
        self._x, self._y, self._d = map(self._if_optimal, (vertices.x, vertices.y, vertices.d))

    @cached_property
    def objective(self) -> Any:
        by_columns = self._changes.get("c", 0) * self._x + self._d * self._nonbasic_x
        by_rows = self._y * (self._row_bounds - self._activity_at_fixed_x)
        return self._if_optimal(by_columns).sum(-1) + self._if_optimal(by_rows).sum(-1)

    @cached_property
    def x(self) -> Any:
        activity = self._activity_at_fixed_x + self._matrix.times(self._nonbasic_x)
        return self._nonbasic_x + self._core.solve(self._row_bounds - activity)

    @cached_property
    def row_activity(self) -> Any:
        activity = self._if_optimal(self._activity_at_fixed_x + self._matrix.times(self.x))
        return self._where(self._is_tight, self._row_bounds, activity)

    @cached_property
    def row_duals(self) -> Any:
        return self._core.solve_transposed(self._costs_at_fixed_y)

    @cached_property
    def reduced_costs(self) -> Any:
        costs = self._costs_at_fixed_y - self._matrix.transposed_times(self.row_duals)
        return self._where(self._is_optimal & ~self._is_basic, costs, 0)

    @cached_property
    def _nonbasic_x(self) -> Any:
        return self._of_holding_bounds("lower", "upper", self._column_states, self._d)

    @cached_property
    def _row_bounds(self) -> Any:
        """b'"""
        return self._of_holding_bounds("row_lower", "row_upper", self._row_states, self._y)

    @cached_property
    def _activity_at_fixed_x(self) -> Any:
        """A' x"""
        return self._matrix_change.times(self._x)

    @cached_property
    def _costs_at_fixed_y(self) -> Any:
        """c' - y A'"""
        return self._changes.get("c", 0) - self._matrix_change.transposed_times(self._y)

    @cached_property
    def _matrix(self) -> _Matrix:
        return self._matrix_in(self._data)

    @cached_property
    def _matrix_change(self) -> _Matrix:
        return self._matrix_in(self._changes)

    @cached_property
    def _core(self) -> _Core:
        return _Core(self._framework, self._matrix, self._is_tight, self._is_basic)

    def _matrix_in(self, arrays: Mapping[str, Any]) -> _Matrix:
        shape = self._y.shape[-1], self._x.shape[-1]
        places = self._data.get("patch_places")
        return _Matrix(self._framework, shape, arrays.get("A"), places, arrays.get("patch_values"))

    def _of_holding_bounds(self, lower: str, upper: str, states: Any, multipliers: Any) -> Any:
        tangents = self._framework.xp.zeros_like(multipliers)
        if lower not in self._changes and upper not in self._changes:
            return tangents
        slopes = self._where(self._data["maximize"].reshape(-1, 1) != 0, -multipliers, multipliers)
        holding = holding_bounds(states, slopes, self._data[lower], self._data[upper])
        for name, holds in zip((lower, upper), holding, strict=True):
            if name in self._changes:
                tangents = self._where(self._is_optimal & holds, self._changes[name], tangents)
        return tangents

    def _if_optimal(self, values: Any) -> Any:
        """Multiplying by zero would not get rid of a NaN."""
        return self._where(self._is_optimal, values, 0)


class _Matrix:
    """Each LP's A, or its tangent, with nothing copied for each LP. None stands for zeros.

    LP k has ``values[k]`` at the flat `places`, and `whole` elsewhere.
    """

    def __init__(
        self, framework: Framework, shape: tuple[int, int], whole: Any, places: Any, values: Any
    ) -> None:
        self._xp, self._scattered, self._shape = framework.xp, framework.scattered, shape
        self._whole, self._values = whole, None
        if places is None or not len(places):
            return
        self._values, self._rows, self._columns = values, places // shape[1], places % shape[1]
        if whole is not None:
            # Which of the values stands at each place, or -1.
            numbers = _indices(self._xp, places)[None] + 1
            self._slots = self._scattered(numbers, places, shape[0] * shape[1]).reshape(shape) - 1
            self._whole = self._xp.where(self._slots < 0, whole, 0)

    def times(self, x: Any) -> Any:
        product = self._product("...ij,...j->...i", x, self._shape[0])
        if self._values is None:
            return product
        terms = self._values * x[:, self._columns]
        return product + self._scattered(terms, self._rows, self._shape[0])

    def transposed_times(self, y: Any) -> Any:
        product = self._product("...ij,...i->...j", y, self._shape[1])
        if self._values is None:
            return product
        terms = self._values * y[:, self._rows]
        return product + self._scattered(terms, self._columns, self._shape[1])

    def entries(self, lps: Any, rows: Any, columns: Any) -> Any:
        """For arrays of indices that broadcast. One LP's data may stand for every LP's."""
        of_lps = (lps % len(self._whole),) if self._whole.ndim == 3 else ()
        entries = self._whole[(*of_lps, rows, columns)]
        if self._values is None:
            return entries
        slots = self._slots[rows, columns]
        return self._xp.where(slots < 0, entries, self._values[lps % len(self._values), slots])

    def _product(self, subscripts: str, vectors: Any, length: int) -> Any:
        if self._whole is None:
            return self._xp.broadcast_to(
                self._xp.zeros_like(vectors.sum(-1))[:, None], (len(vectors), length)
            )
        return self._xp.einsum(subscripts, self._whole, vectors)


class _Core:
    """Each LP's A[T, B], padded with the identity so that all have one size."""

    def __init__(self, framework: Framework, matrix: _Matrix, is_tight: Any, is_basic: Any) -> None:
        xp = self._xp = framework.xp
        self._size = min(framework.count(is_tight), framework.count(is_basic))
        self._is_tight, self._is_basic = is_tight, is_basic
        if not self._size:
            return
        self._lps = _indices(xp, is_tight[:, 0])[:, None]
        self._rows, self._columns = (
            xp.argsort(xp.where(mask, 0, 1), stable=True)[:, : self._size]
            for mask in (is_tight, is_basic)
        )
        self._is_used = is_tight[self._lps, self._rows]
        entries = matrix.entries(self._lps[:, None], self._rows[:, :, None], self._columns[:, None])
        places = _indices(xp, self._rows[0])
        is_inside = self._is_used[:, :, None] & self._is_used[:, None]
        self._square = xp.where(is_inside, entries, places[:, None] == places)

    def solve(self, sides: Any) -> Any:
        """The x with ``(A x)[T] = sides[T]`` that is zero outside B."""
        if not self._size:
            return self._xp.zeros_like(self._is_basic, dtype=sides.dtype)
        return self._solved(self._square, sides[self._lps, self._rows], self._is_basic)

    def solve_transposed(self, costs: Any) -> Any:
        """The y with ``(y A)[B] = costs[B]`` that is zero outside T."""
        if not self._size:
            return self._xp.zeros_like(self._is_tight, dtype=costs.dtype)
        return self._solved(self._square.mT, costs[self._lps, self._columns], self._is_tight)

    def _solved(self, square: Any, sides: Any, is_unknown: Any) -> Any:
        xp = self._xp
        packed = xp.linalg.solve(square, xp.where(self._is_used, sides, 0)[:, :, None])[:, :, 0]
        return xp.where(is_unknown, packed[self._lps, is_unknown.cumsum(-1) - 1], 0)


def _indices(xp: Any, vector: Any) -> Any:
    """0, 1, 2 and so on, as many as the vector has and on its device."""
    return xp.ones_like(vector, dtype=bool).cumsum(0) - 1
