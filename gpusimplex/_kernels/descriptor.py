"""The one argument of the fused engine, laid out as `Batch` is in batch.hpp."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gpusimplex._model.options import Options
from gpusimplex._model.sparse import SparseMatrix

INPUTS = (
    "c",
    "A",
    "row_lower",
    "row_upper",
    "lower",
    "upper",
    "maximize",
    "start_columns",
    "start_rows",
    "patch_places",
    "patch_values",
    "row_starts",
    "column_indices",
)
OUTPUTS = (
    "status",
    "objective",
    "x",
    "row_activity",
    "row_duals",
    "reduced_costs",
    "primal_ray",
    "dual_ray",
    "column_states",
    "row_states",
    "iterations",
    "residuals",
)

# How many axes one LP's part of an input has. One more means that it varies.
AXES = dict.fromkeys(INPUTS, 1) | {"A": 2, "maximize": 0}

# The status of an LP that the engine has not reached.
UNFINISHED = -1

# In place of a count of nonzeros, for storage that keeps the zeros.
DENSE = -1

# With "none", the engine only verifies the claims that stand in the outputs.
METHODS = {"auto": 0, "primal": 1, "dual": 2, "none": 3}

_SHARED_AXES = bytes([*AXES.values(), *[0] * len(OUTPUTS)])
_NO_LIMIT = 1 << 62
_SETTINGS = struct.Struct("=9q3d")


def locate(arrays: list[Any], shared_axes: bytes) -> bytes:
    """A `PerLp` for each array or None: its address, and its entries from one LP to the next."""
    places = [0] * (2 * len(arrays))
    for index, array in enumerate(arrays):
        if array is not None:
            is_numpy = isinstance(array, np.ndarray)
            places[2 * index] = array.ctypes.data if is_numpy else array.data.ptr
            if array.ndim > shared_axes[index]:
                places[2 * index + 1] = math.prod(array.shape[1:])
    return struct.pack("=" + "Qq" * len(arrays), *places)


def describe(
    inputs: Mapping[str, Any],
    outputs: Mapping[str, Any],
    options: Options,
    group_size: int,
    nonzeros: int = DENSE,
    locate: Callable[[list[Any], bytes], bytes] = locate,
) -> bytes:
    """Point the engine at C-ordered NumPy or CuPy arrays, which the caller must keep alive.

    Flags, states and statuses are int8, `iterations` and `patch_places` are int64, and all else is
    float64. The start, the patch and any output that is a vector for each LP may be left out. With
    no outputs at all, it is a batch of no LPs. With a count of `nonzeros`, A may be sparse.
    """
    matrix, count = inputs["A"], len(outputs["status"]) if outputs else 0
    if isinstance(matrix, SparseMatrix):
        parts = {"A": matrix.values, "row_starts": matrix.starts, "column_indices": matrix.indices}
        inputs = {**inputs, **parts}
    arrays = [*map(inputs.get, INPUTS), *map(outputs.get, OUTPUTS)]
    return locate(arrays, _SHARED_AXES) + _SETTINGS.pack(
        count,
        *matrix.shape[-2:],
        group_size,
        patch_size(inputs),
        nonzeros,
        _NO_LIMIT if options.iteration_limit is None else options.iteration_limit,
        METHODS[options.method],
        options.scaling,
        options.primal_tolerance,
        options.dual_tolerance,
        options.pivot_tolerance,
    )


def patch_size(inputs: Mapping[str, Any]) -> int:
    """How many entries of the shared matrix each LP replaces."""
    return len(inputs["patch_places"]) if "patch_places" in inputs else 0


def may_draft(inputs: Mapping[str, Any], options: Options) -> bool:
    """Whether pivots may be made in single precision first (see draft/draft.hpp).

    A caller's start gets no draft, as round-off could lead one away from an optimal basis.
    """
    return options.scaling and "start_columns" not in inputs
