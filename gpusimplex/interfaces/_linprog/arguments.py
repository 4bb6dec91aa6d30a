"""`linprog`'s arrays in general form: the rows of A_ub, and under them those of A_eq.

Whatever SciPy accepts keeps SciPy's meaning, so a c of shape (1, n) or (n, 1) is one cost vector.
Only a shape that SciPy refuses makes a batch. Errors have SciPy's types and opening words.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpusimplex._fused.inputs import common_count
from gpusimplex._model.arrays import Floats, is_sparse_tensor, require_finite
from gpusimplex._model.basis import Basis, State, trusted_basis
from gpusimplex._model.errors import warn
from gpusimplex._model.labels import Alignment, has_labels
from gpusimplex._model.matrices import (
    AnyMatrix,
    as_dense,
    as_matrix,
    joined,
    require_finite_entries,
)
from gpusimplex._model.problem import Problem, matrix_of
from gpusimplex._model.sparse import SparseMatrix
from gpusimplex.interfaces._conventions import attainable

_INVALID = "Invalid input for linprog: "

# What each argument's axes count, for one LP.
_AXES = {
    "c": ("columns",),
    "A_ub": ("inequalities", "columns"),
    "b_ub": ("inequalities",),
    "A_eq": ("equalities", "columns"),
    "b_eq": ("equalities",),
    "bounds": ("columns", "sides"),
}

# How near x0 must be to a bound to stand on it. A wrong guess only costs a pivot.
_ON_A_BOUND = 1e-9


class GeneralForm(NamedTuple):
    arrays: dict[str, Any]  # Keywords for `Problem` or `solve_batch`.
    inequalities: int
    is_batch: bool
    given: dict[str, Any]  # By SciPy's names, for messages.


def read_form(
    c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any, memory_limit: int | None
) -> GeneralForm:
    """Check the arguments' shapes. `problem_of` or `attainable_arrays` checks their numbers."""
    if has_labels(c, A_ub, b_ub, A_eq, b_eq, bounds):
        _warn_of_labels(A_ub=A_ub, A_eq=A_eq, c=c, b_ub=b_ub, b_eq=b_eq, bounds=bounds)
    A_ub, A_eq = _matrix("A_ub", A_ub, memory_limit), _matrix("A_eq", A_eq, memory_limit)
    given = {"c": _costs(c, (A_ub, A_eq))}
    columns = given["c"].shape[-1]
    for name, matrix, side, values in (("A_ub", A_ub, "b_ub", b_ub), ("A_eq", A_eq, "b_eq", b_eq)):
        if matrix is not None or values is not None:
            given[name] = _fitted(name, matrix, columns)
            given[side] = _right_side(side, values, name, given[name].shape[-2])
    given["bounds"] = _bounds(bounds, columns)
    counts = {name: len(array) for name, array in given.items() if array.ndim > len(_AXES[name])}
    count = common_count(counts) if counts else None

    for name, length in counts.items():
        if length != count:  # A leading axis of length 1.
            given[name] = given[name][0]
    arrays = {"c": given["c"], **_rows(given, memory_limit)}
    arrays["lower"], arrays["upper"] = _sides(given["bounds"])
    inequalities = given["b_ub"].shape[-1] if "b_ub" in given else 0
    return GeneralForm(arrays, inequalities, count is not None, given)


def attainable_arrays(form: GeneralForm) -> dict[str, Any]:
    """With crossed bounds in place of those that no finite value can meet.

    Raises for a bad number in a shared array. One in an array that varies spoils only its own LP.
    """
    for name, array in form.given.items():
        if name != "bounds" and array.ndim == len(_AXES[name]):
            _require_finite(name, array)
    arrays = dict(form.arrays)
    for lower, upper in (("row_lower", "row_upper"), ("lower", "upper")):
        arrays[lower], arrays[upper] = attainable(arrays[lower], arrays[upper])
    return arrays


def problem_of(form: GeneralForm) -> Problem:
    """`Problem` checks all but one of SciPy's rules. What it refuses gets SciPy's message."""
    try:
        if "b_ub" in form.given:  # For us, infinity would be no bound.
            require_finite("b_ub", form.given["b_ub"])
        return Problem(**form.arrays)
    except ValueError:
        return Problem(**attainable_arrays(form))


def read_point(x0: ArrayLike, form: GeneralForm) -> Floats:
    """SciPy checks x0 even for a method that will not use it."""
    x, costs = np.atleast_1d(_numbers("x0", x0).squeeze()), form.arrays["c"]
    if x.shape != costs.shape[-1:]:
        raise ValueError(f"{_INVALID}x0 has shape {x.shape}, but c has shape {costs.shape}")
    _require_finite("x0", x)
    return x


def basis_at(problem: Problem, x: Floats) -> Basis:
    """The basis that a point suggests. Unless it is a plain vertex, the engine must repair it."""
    return trusted_basis(
        _states(x, problem.lower, problem.upper),
        _states(matrix_of(problem) @ x, problem.row_lower, problem.row_upper),
    )


def _warn_of_labels(**arguments: Any) -> None:
    """SciPy goes by position, so labels in two orders give the optimum of another LP."""
    alignment = Alignment()
    for name, value in arguments.items():
        alignment.along(("LPs", *_AXES[name]), name, value)
    for axes in alignment.moved:
        warn(
            f"{axes} have the same labels in different orders, but linprog goes by position, "
            "as SciPy does; reindex one of them, or use Problem, which aligns them"
        )


def _states(values: Floats, lower: Floats, upper: Floats) -> NDArray[np.int8]:
    on = [np.isclose(values, bound, _ON_A_BOUND, _ON_A_BOUND) for bound in (lower, upper)]
    return np.select(on, [State.AT_LOWER, State.AT_UPPER], State.BASIC).astype(np.int8)


def _numbers(name: str, value: Any) -> NDArray[Any]:
    """None becomes NaN, as in SciPy."""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "c":
            raise TypeError("complex numbers are not allowed")
        return array if array.dtype.kind in "iuf" else array.astype(float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{_INVALID}{name} must be an array of numbers: {error}") from None


def _matrix(name: str, value: Any, memory_limit: int | None) -> Any:
    if value is None:
        return None
    if type(value) is np.ndarray or not (hasattr(value, "toarray") or is_sparse_tensor(value)):
        return _numbers(name, value)
    try:
        return as_matrix(name, value, memory_limit)
    except TypeError as error:
        raise TypeError(f"{_INVALID}{name} must be an array of numbers: {error}") from None


def _costs(c: Any, matrices: tuple[Any, Any]) -> NDArray[Any]:
    if c is None:
        raise TypeError(f"{_INVALID}c must be an array of numbers, not None")
    costs = _numbers("c", c)
    if costs.ndim == 1 and costs.size:
        return costs
    widths = [matrix.shape[-1:] for matrix in matrices if matrix is not None]
    if costs.size and costs.size == max(costs.shape, default=1):
        is_batch_of_one_column = costs.shape[1:] == (1,) and costs.size > 1 and (1,) in widths
        return costs if is_batch_of_one_column else costs.reshape(-1)
    if costs.ndim == 2 and costs.shape[1]:
        return costs
    raise ValueError(
        f"{_INVALID}c must be a 1-D array with at least one entry, or 2-D for a batch, "
        f"not of shape {costs.shape}"
    )


def _fitted(name: str, matrix: Any, columns: int) -> Any:
    if matrix is None:
        return np.empty((0, columns))
    if matrix.ndim not in (2, 3) or matrix.shape[-1] != columns:
        raise ValueError(
            f"{_INVALID}{name} must have exactly two dimensions, or three for a batch, and "
            f"a column for each of the {columns} entries of c, not shape {matrix.shape}"
        )
    return matrix


def _right_side(name: str, value: Any, matrix_name: str, rows: int) -> NDArray[Any]:
    values = _numbers(name, () if value is None else value)
    if values.shape == (rows,):
        return values
    if values.size == rows and rows in (0, max(values.shape, default=1)):
        return values.reshape(rows)
    if values.shape[1:] == (rows,):
        return values
    raise ValueError(
        f"{_INVALID}{name} must be a 1-D array, or 2-D for a batch, with a value for each of "
        f"the {rows} rows in {matrix_name}, not of shape {values.shape}"
    )


def _bounds(bounds: Any, columns: int) -> Floats:
    """Pairs, one for each column or one for all. NaN is an absent bound."""
    try:
        pairs = np.array(() if bounds is None else bounds, float, ndmin=2)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{_INVALID}unable to interpret bounds: {error}") from None
    if pairs.shape == (1, 0):
        return np.array([[0.0, np.inf]])
    if pairs.shape == (2, 1):
        return pairs.T
    if pairs.ndim <= 3 and pairs.shape[-2:] in ((columns, 2), (1, 2)):
        return pairs
    raise ValueError(
        f"{_INVALID}provide a {columns} x 2 array for bounds, or one pair for all, with one more "
        f"axis for a batch, not shape {pairs.shape}"
    )


def _sides(pairs: Floats) -> tuple[Any, Any]:
    if pairs.shape == (1, 2):
        lower, upper = pairs.item(0), pairs.item(1)
        return -math.inf if math.isnan(lower) else lower, math.inf if math.isnan(upper) else upper
    return np.fmax(pairs[..., 0], -np.inf), np.fmin(pairs[..., 1], np.inf)


def _rows(given: dict[str, Any], memory_limit: int | None) -> dict[str, Any]:
    """Those of A_ub, of A_eq or of both, whichever were given."""
    if "A_eq" not in given:
        matrix = given["A_ub"] if "A_ub" in given else np.empty((0, given["c"].shape[-1]))
        return {
            "A": _shared(matrix),
            "row_lower": -math.inf,
            "row_upper": given.get("b_ub", math.inf),
        }
    sides = given["b_eq"]
    if "A_ub" not in given:
        return {"A": _shared(given["A_eq"]), "row_lower": sides, "row_upper": sides}
    return {
        "A": _shared(_joined_matrices(given["A_ub"], given["A_eq"], memory_limit)),
        "row_lower": _joined(np.full(given["b_ub"].shape[-1], -np.inf), sides, -1),
        "row_upper": _joined(given["b_ub"], sides, -1),
    }


def _shared(matrix: AnyMatrix) -> AnyMatrix:
    """Read-only, so that `Problem` makes no copy of it."""
    if isinstance(matrix, np.ndarray):
        matrix = matrix.view()
        matrix.setflags(write=False)
    return matrix


def _joined_matrices(top: AnyMatrix, bottom: AnyMatrix, memory_limit: int | None) -> AnyMatrix:
    """A matrix that varies is dense, and so is whatever is joined to it."""
    has_sparse = isinstance(top, SparseMatrix) or isinstance(bottom, SparseMatrix)
    if has_sparse and top.ndim == bottom.ndim:
        return joined([top, bottom], 0, memory_limit)
    return _joined(as_dense(top, memory_limit), as_dense(bottom, memory_limit), -2)


def _require_finite(name: str, array: AnyMatrix) -> None:
    try:
        require_finite_entries(name, array)
    except ValueError as error:
        cause = f"{name} must not contain values inf, nan, or None: {error}"
        raise ValueError(_INVALID + cause) from None


def _joined(top: NDArray[Any], bottom: NDArray[Any], axis: int) -> NDArray[Any]:
    """One under the other, with no copy if either is empty."""
    if top.ndim != bottom.ndim:
        count = len(top if top.ndim > bottom.ndim else bottom)
        top, bottom = (np.broadcast_to(a, (count, *a.shape[axis:])) for a in (top, bottom))
    if top.shape[axis] and bottom.shape[axis]:
        return np.concatenate([top, bottom], axis)
    return top if top.shape[axis] else bottom
