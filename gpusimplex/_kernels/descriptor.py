"""The one argument of the fused engine, laid out as `Batch` is in batch.hpp."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpusimplex._model.options import Options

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

_METHODS = {"auto": 0, "primal": 1, "dual": 2}
_NO_LIMIT = 1 << 62
_LAYOUT = struct.Struct("=" + "Qq" * len(INPUTS + OUTPUTS) + "7q3d")


def describe(
    inputs: Mapping[str, Any], outputs: Mapping[str, Any], options: Options, group_size: int
) -> bytes:
    """Point the engine at C-ordered NumPy or CuPy arrays, which the caller must keep alive.

    Flags, states and statuses are int8, `iterations` is int64, and all else is float64. The two
    start arrays may be left out.
    """
    places: list[int] = []
    for name in INPUTS:
        array = inputs.get(name)
        places += (0, 0) if array is None else _place(array, array.ndim > AXES[name])
    for name in OUTPUTS:
        places += _place(outputs[name], True)
    return _LAYOUT.pack(
        *places,
        len(outputs["status"]),
        *inputs["A"].shape[-2:],
        group_size,
        _NO_LIMIT if options.iteration_limit is None else options.iteration_limit,
        _METHODS[options.method],
        options.scaling,
        options.primal_tolerance,
        options.dual_tolerance,
        options.pivot_tolerance,
    )


def _place(array: Any, varies: bool) -> tuple[int, int]:
    """The address, and the entries from one LP to the next."""
    address = array.ctypes.data if isinstance(array, np.ndarray) else array.data.ptr
    return address, array.size // (len(array) or 1) if varies else 0
