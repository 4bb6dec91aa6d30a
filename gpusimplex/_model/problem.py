"""A linear program in general form, checked once and never changed."""

from __future__ import annotations

import dataclasses
import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gpusimplex._model import duality
from gpusimplex._model.arrays import (
    Floats,
    Matrix,
    as_bounds,
    as_real,
    own_vector,
    require_finite,
)
from gpusimplex._model.basis import Basis
from gpusimplex._model.counting import describe_shape
from gpusimplex._model.gpu_matrix import GpuMatrix, copied_on_gpu, require_finite_on_gpu
from gpusimplex._model.labels import aligned_problem, has_labels
from gpusimplex._model.matrices import AnyMatrix, as_matrix, require_finite_entries
from gpusimplex._model.memory import require_copy_fits
from gpusimplex._model.public import public
from gpusimplex._model.sparse import SparseMatrix

# In the order in which they are checked.
BOUND_NAMES = ("row_lower", "row_upper", "lower", "upper")
ARRAY_NAMES = ("c", "A", *BOUND_NAMES)

_SINGLE, _DOUBLE = np.dtype(np.float32), np.dtype(np.float64)


class _DenseOnDemand:
    """The field `A`, as a NumPy array. The instance holds the matrix in whatever form it came."""

    def __get__(self, problem: Problem | None, owner: type | None = None) -> Matrix:
        if problem is None:
            raise AttributeError("A")  # Tells `dataclass` that the field has no default.
        # `dataclasses.replace` only hands the field on to a new Problem, and has no hook for that.
        caller = sys._getframe(1)
        if caller.f_globals is vars(dataclasses) and caller.f_code.co_name.endswith("replace"):
            return vars(problem)["A"]  # type: ignore[no-any-return]
        matrix = matrix_of(problem)
        return matrix.kept_dense if isinstance(matrix, SparseMatrix) else matrix

    def __set__(self, problem: Problem, value: object) -> None:
        """With this method, the descriptor is asked before the instance's own dictionary."""
        vars(problem)["A"] = value


@public
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Minimise or maximise ``c @ x + offset`` subject to ``row_lower <= A @ x <= row_upper``
    and ``lower <= x <= upper``.

    It is minimised unless `maximize` is True. `row_names` and `column_names` are distinct strings.

    Scalars broadcast, and a bound of magnitude 1e20 or more is infinite. The problem keeps
    read-only copies of its arrays, but shares an `A` that is already read-only and in C order.
    A float32 `A` stays float32; all else becomes float64. `dataclasses.replace` gives a variant.

    A sparse `A` is kept sparse, and one on a GPU is kept there. Reading the field `A` makes a dense
    NumPy array of either. pandas objects are aligned by their labels, which become the names.
    """

    c: Floats
    A: Matrix
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    maximize: bool
    offset: float
    row_names: tuple[str, ...] | None
    column_names: tuple[str, ...] | None

    if not TYPE_CHECKING:  # Type checkers would take it for a default.
        A = _DenseOnDemand()

    def __init__(
        self,
        c: ArrayLike,
        A: ArrayLike | SparseMatrix | GpuMatrix,
        row_lower: ArrayLike = -math.inf,
        row_upper: ArrayLike = math.inf,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        maximize: bool = False,
        offset: float = 0.0,
        row_names: Iterable[str] | None = None,
        column_names: Iterable[str] | None = None,
    ) -> None:
        if has_labels(c, A, row_lower, row_upper, lower, upper):
            (c, A, row_lower, row_upper, lower, upper), (row_names, column_names) = aligned_problem(
                (c, A, row_lower, row_upper, lower, upper), row_names, column_names
            )
        costs, matrix = _costs_and_matrix(c, A)
        rows, columns = matrix.shape
        vars(self).update(
            c=costs,
            A=matrix,
            row_lower=as_bounds("row_lower", row_lower, rows, "rows"),
            row_upper=as_bounds("row_upper", row_upper, rows, "rows"),
            lower=as_bounds("lower", lower, columns, "columns"),
            upper=as_bounds("upper", upper, columns, "columns"),
            maximize=as_flag("maximize", maximize),
            offset=_as_offset(offset),
            row_names=_as_names("row_names", row_names, rows, "rows"),
            column_names=_as_names("column_names", column_names, columns, "columns"),
        )

    def dual(self) -> Problem:
        """The dual LP. It has the same optimal objective, and its row duals are this LP's `x`.

        It has a row for each column and a column for each row. Further columns follow, for the
        upper bounds of ranged rows and for the columns' finite bounds other than 0.
        """
        multipliers = self._multipliers()
        arrays = duality.dual_arrays(self.c, matrix_of(self), multipliers)
        names = None
        if self.row_names is not None:
            names = duality.dual_names(multipliers, column_names(self), self.row_names)
        return Problem(
            *arrays,
            maximize=not self.maximize,
            offset=self.offset,
            row_names=self.column_names,
            column_names=names,
        )

    def dual_basis(self, basis: Basis) -> Basis:
        """The basis of `dual()` that is complementary to `basis`, and optimal if that is."""
        return duality.dual_basis(self._multipliers(), basis)

    def primal_basis(self, basis: Basis) -> Basis:
        """The basis of this LP that is complementary to `basis`, which is one of `dual()`."""
        return duality.primal_basis(self._multipliers(), basis)

    def _multipliers(self) -> duality.Multipliers:
        return duality.multipliers_of(*variable_bounds(self), len(self.c), maximize=self.maximize)

    def __getstate__(self) -> dict[str, Any]:
        """A sparse matrix goes as plain arrays, so that a pickle names no private class."""
        matrix = matrix_of(self)
        return {**vars(self), "A": matrix.parts() if isinstance(matrix, SparseMatrix) else self.A}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickling and copying make arrays writable again."""
        matrix = state["A"]
        vars(self).update(state, A=SparseMatrix(*matrix) if isinstance(matrix, tuple) else matrix)
        _freeze(state.values())

    def __repr__(self) -> str:
        sense = "maximize" if self.maximize else "minimize"
        return f"<Problem: {sense}, {describe_shape(*shape_of(self))}>"


def matrix_of(problem: Problem) -> AnyMatrix:
    """The matrix on the host, dense or sparse as the problem keeps it."""
    matrix = kept_matrix(problem)
    return matrix.on_host() if isinstance(matrix, GpuMatrix) else matrix


def resident_matrix(problem: Problem) -> Any:
    """The matrix where it is: a CuPy array if it is on a GPU, and else as `matrix_of` gives it."""
    matrix = kept_matrix(problem)
    return matrix.array if isinstance(matrix, GpuMatrix) else matrix


def kept_matrix(problem: Problem) -> AnyMatrix | GpuMatrix:
    """The matrix in the form that another Problem can share."""
    matrix: AnyMatrix | GpuMatrix = problem.__dict__["A"]
    return matrix


def replaced(problem: Problem, **fields: Any) -> Problem:
    """`dataclasses.replace` for fields that need no check. A is neither read nor made dense."""
    variant = object.__new__(type(problem))
    vars(variant).update(vars(problem), **fields)
    _freeze(fields.values())
    return variant


def shape_of(problem: Problem) -> tuple[int, int]:
    """Its rows and columns."""
    return len(problem.row_lower), len(problem.c)


def row_names(problem: Problem) -> tuple[str, ...]:
    """The names to show: the problem's own, or r0, r1, ..."""
    return problem.row_names or tuple(f"r{row}" for row in range(len(problem.row_lower)))


def column_names(problem: Problem) -> tuple[str, ...]:
    """The names to show: the problem's own, or x0, x1, ..."""
    return problem.column_names or tuple(f"x{column}" for column in range(len(problem.c)))


def variable_bounds(problem: Problem) -> tuple[Floats, Floats]:
    """The lower and the upper bounds of the columns, and then of the rows' activities."""
    return (
        np.concatenate([problem.lower, problem.row_lower]),
        np.concatenate([problem.upper, problem.row_upper]),
    )


def crossed_bounds(problem: Problem) -> str | None:
    """A sentence that names the pair of bounds that cross farthest, if any do."""
    pairs = (
        ("column", problem.lower, problem.upper, problem.column_names),
        ("row", problem.row_lower, problem.row_upper, problem.row_names),
    )
    widest, message = 0.0, None
    for kind, lower, upper, names in pairs:
        if (lower > upper).any() and (widths := lower - upper).max() > widest:
            index = int(widths.argmax())
            name = f"{kind} {names[index]!r}" if names else f"{kind} {index}"
            widest, message = widths[index], describe_crossing(name, lower[index], upper[index])
    return message


def describe_crossing(name: str, lower: float, upper: float) -> str:
    """The message of an LP that is infeasible because of one pair of bounds."""
    return f"The bounds of {name} cross: its lower bound {lower} is above its upper bound {upper}."


def as_flag(name: str, value: object) -> bool:
    """A real boolean: the string "false" would otherwise count as true."""
    if isinstance(value, bool):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, (bool, np.bool_, int, np.integer)) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _freeze(fields: Iterable[object]) -> None:
    for value in fields:
        if isinstance(value, np.ndarray):
            value.setflags(write=False)


def _costs_and_matrix(c: ArrayLike, A: object) -> tuple[Floats, AnyMatrix | GpuMatrix]:
    given_costs = as_real("c", c)
    matrix = A if isinstance(A, GpuMatrix) else copied_on_gpu(A) or as_matrix("A", A)
    if matrix.shape == (0,):  # `[]` is how one writes "no rows".
        matrix = np.empty((0, given_costs.size))
    if matrix.ndim != 2:
        hint = "; for a batch, call solve_batch" if matrix.ndim == 3 else ""
        raise ValueError(f"A must have two axes, but has shape {matrix.shape}{hint}")
    columns = matrix.shape[1]
    if given_costs.shape not in ((), (columns,)):
        raise ValueError(f"c has shape {given_costs.shape}, but A has {columns} columns")

    costs = own_vector(given_costs, columns)
    costs.setflags(write=False)
    if isinstance(matrix, np.ndarray):
        matrix = _own_copy(matrix, A)
        matrix.setflags(write=False)
    require_finite("c", costs)
    if isinstance(matrix, GpuMatrix):
        require_finite_on_gpu("A", matrix.array)
    else:
        require_finite_entries("A", matrix)
    return costs, matrix


def _own_copy(matrix: Matrix, given: object) -> Matrix:
    """In C order and in floats, where nobody can change it. That may need no copy."""
    precision = _SINGLE if matrix.dtype == _SINGLE else _DOUBLE
    # A frame hands out a read-only view of numbers that its owner can still change.
    frozen = isinstance(given, np.ndarray) and not matrix.flags.writeable
    is_ours = frozen or hasattr(given, "toarray")
    if is_ours and matrix.dtype == precision and matrix.flags.c_contiguous and matrix.flags.aligned:
        return matrix
    require_copy_fits("A", matrix.shape, precision.itemsize)
    return np.array(matrix, precision, order="C")


def _as_offset(value: float) -> float:
    offset = value if isinstance(value, float) else as_real("offset", value)
    if getattr(offset, "ndim", 0) or not math.isfinite(offset):
        raise ValueError(f"offset must be one finite number, not {value!r}")
    return float(offset)


def _as_names(
    argument: str, given: Iterable[str] | None, length: int, of: str
) -> tuple[str, ...] | None:
    if given is None:
        return None
    if isinstance(given, (str, bytes)) or not isinstance(given, Iterable):
        raise TypeError(f"{argument} must be a sequence of strings, not {given!r}")
    places: dict[str, int] = {}
    for index, name in enumerate(given):
        if not isinstance(name, str):
            raise TypeError(f"{argument}[{index}] is {name!r}, not a string")
        if places.setdefault(str(name), index) != index:
            raise ValueError(f"{argument}[{index}] repeats {argument}[{places[name]}], {name!r}")
    if len(places) != length:
        raise ValueError(f"{argument} has {len(places)} names, but A has {length} {of}")
    return tuple(places)
