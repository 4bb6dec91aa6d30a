"""An archive that holds the arguments of SciPy's `linprog`, as one LP or as a batch."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusimplex._formats.errors import Malformed

SCIPY_ARRAYS = ("A_ub", "b_ub", "A_eq", "b_eq", "bounds")


def general_form(arrays: Mapping[str, NDArray[Any]]) -> dict[str, Any]:
    """Under the names of `Problem`'s arguments: the rows of A_ub, and below them those of A_eq."""
    for name in arrays.keys() & {"c", *SCIPY_ARRAYS}:
        if arrays[name].dtype.kind not in "biuf":
            raise Malformed(f"the array {name!r} does not hold real numbers")
    arrays = {name: array for name, array in arrays.items() if not _is_none(name, array)}
    columns = np.atleast_1d(arrays["c"]).shape[-1]
    A_ub, b_ub = _rows(arrays, "A_ub", "b_ub", columns)
    A_eq, b_eq = _rows(arrays, "A_eq", "b_eq", columns)
    lower, upper = _bounds(arrays.get("bounds", np.array([0, np.inf])), columns)
    return {name: array for name, array in arrays.items() if name not in SCIPY_ARRAYS} | {
        "A": _stacked(A_ub, A_eq, -2),
        "row_lower": _stacked(np.full(b_ub.shape[-1], -np.inf), b_eq, -1),
        "row_upper": _stacked(b_ub, b_eq, -1),
        "lower": lower,
        "upper": upper,
    }


def _is_none(name: str, array: NDArray[Any]) -> bool:
    """An argument that was None, saved as a float."""
    return name in SCIPY_ARRAYS and array.ndim == 0 and bool(np.isnan(array))


def _rows(
    arrays: Mapping[str, NDArray[Any]], matrix_name: str, side_name: str, columns: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    if (matrix_name in arrays) != (side_name in arrays):
        raise Malformed(f"it holds only one of {matrix_name} and {side_name}")
    if matrix_name not in arrays or arrays[matrix_name].shape == arrays[side_name].shape == (0,):
        return np.empty((0, columns)), np.empty(0)
    matrix, side = arrays[matrix_name], np.atleast_1d(arrays[side_name])
    if matrix.ndim not in (2, 3) or matrix.shape[-1] != columns:
        raise Malformed(f"{matrix_name} has shape {matrix.shape}, but c has {columns} columns")
    rows = matrix.shape[-2]
    if matrix.ndim == 2 and side.shape in ((rows, 1), (1, rows)):  # SciPy takes these for vectors.
        side = side.reshape(rows)
    if side.ndim > 2 or side.shape[-1] != rows:
        raise Malformed(f"{side_name} has shape {side.shape}, but {matrix_name} has {rows} rows")
    return matrix, side


def _bounds(pairs: NDArray[Any], columns: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """NaN is an absent bound, since that is what NumPy makes of SciPy's None."""
    if pairs.ndim > 3 or pairs.shape[-2:] not in ((2,), (1, 2), (columns, 2)):
        raise Malformed(f"bounds has shape {pairs.shape}; give one pair, or {columns} pairs")
    pairs = np.broadcast_to(pairs, (*pairs.shape[:-2], columns, 2))
    return np.fmax(pairs[..., 0], -np.inf), np.fmin(pairs[..., 1], np.inf)


def _stacked(top: NDArray[Any], bottom: NDArray[Any], axis: int) -> NDArray[Any]:
    """If one varies from LP to LP, the other is repeated for each."""
    if not (top.shape[axis] and bottom.shape[axis]):
        return top if top.shape[axis] else bottom
    counts = {part.shape[:axis] for part in (top, bottom)} - {()}
    if len(counts) > 1:
        raise Malformed(f"its inequalities are of {len(top)} LPs, its equalities of {len(bottom)}")
    count = max(counts, default=())
    parts = [np.broadcast_to(part, count + part.shape[axis:]) for part in (top, bottom)]
    whole = np.concatenate(parts, axis)
    whole.flags.writeable = False  # So that `Problem` shares it.
    return whole
