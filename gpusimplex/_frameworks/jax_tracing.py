"""`solve_batch` under `jax.jit`, `jax.vmap` and `jax.grad`.

Under `jit` the solve is a callback. `vmap` makes one larger batch, and `grad` uses the formulas of
`derivatives.py`. Both rules call the solve again, so the three combine in any order, and a call
that is left with plain arrays is an ordinary one.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero, zero_from_primal

from gpusimplex._frameworks.derivatives import (
    READ_BY_TANGENTS,
    Framework,
    Tangents,
    Vertices,
    moved_by,
    with_only,
)
from gpusimplex._frameworks.jax_callback import call_back
from gpusimplex._frameworks.jax_trees import UNKNOWN, unlabelled
from gpusimplex._fused.inputs import as_array, count_lps, count_with_start
from gpusimplex._fused.outputs import output_layout, result_of
from gpusimplex._kernels.descriptor import AXES
from gpusimplex._model.arrays import on_host
from gpusimplex._model.basis import Basis, check_start, trusted_basis
from gpusimplex._model.matrices import as_dense
from gpusimplex._model.result import BatchResult

_Arrays = Mapping[str, Any]
_Solve = Callable[[_Arrays, Basis | None, frozenset[str]], BatchResult]

_START = ("start_columns", "start_rows")

_JAX = Framework(
    jnp,
    lambda values, places, length: (
        jnp.zeros((len(values), length), values.dtype).at[:, places].add(values)
    ),
    lambda mask: mask.shape[-1],
)


def solve_traced(
    given: _Arrays, start: Basis | None, kept: frozenset[str], solve: _Solve
) -> BatchResult:
    """`solve` takes arrays of any kind, and comes back here if one is traced."""
    if isinstance(start, Basis):
        given = {**given, "start_columns": start.columns, "start_rows": start.rows}
    elif start is not None:
        check_start(start, 0, 0)
    arrays = {name: value for name, value in given.items() if isinstance(value, jax.Array)}
    others = {name: as_array(name, on_host(given[name])) for name in given if name not in arrays}
    call = _Call(others, kept, solve)

    differentiable = jax.custom_jvp(call.solved)
    differentiable.defjvp(call.with_tangents, symbolic_zeros=True)
    results: BatchResult = differentiable(arrays)
    return results


class _Call:
    """A call as a function of its JAX arrays. JAX never sees the others, so they stay as they are:
    in double precision, and sparse.
    """

    def __init__(self, others: _Arrays, kept: frozenset[str], solve: _Solve) -> None:
        self._others, self._kept, self._solve = others, kept, solve

    def solved(self, arrays: _Arrays) -> Any:
        mappable = jax.custom_batching.custom_vmap(self._called_back)
        mappable.def_vmap(self._mapped)
        return mappable(arrays)

    def with_tangents(self, primals: tuple[_Arrays], tangents: tuple[_Arrays]) -> tuple[Any, Any]:
        data = {**self._others, **primals[0]}
        whole = self._again(data, READ_BY_TANGENTS)
        results = with_only(whole, self._kept)
        changes = {
            name: change
            for name, change in tangents[0].items()
            if not isinstance(change, SymbolicZero) and change.dtype != jax.dtypes.float0
        }
        zeros = jax.tree.map(partial(zero_from_primal, symbolic_zeros=True), results)
        fields = moved_by(changes, self._kept)
        matrix = data.pop("A")
        if fields != ("objective",):  # Its formula does not read A, which may be large and sparse.
            data["A"] = as_dense(matrix)
        return results, replace(zeros, **_tangents(fields, Vertices.of(whole), data, changes))

    def _again(self, data: _Arrays, more: frozenset[str] = frozenset()) -> BatchResult:
        given = dict(data)
        parts = [given.pop(name) for name in _START if name in given]
        return self._solve(given, trusted_basis(*parts) if parts else None, self._kept | more)

    def _called_back(self, arrays: _Arrays) -> Any:
        data = {**self._others, **arrays}
        count = _count(data)
        rows, columns = data["A"].shape[-2:]
        wanted = jax.eval_shape(partial(_blank, count, rows, columns, self._kept))
        return call_back(
            lambda arrays: unlabelled(self._again({**self._others, **arrays})), wanted, arrays
        )

    def _mapped(self, size: int, are_mapped: list[Any], arrays: _Arrays) -> tuple[Any, Any]:
        """`size` batches. Each array that is mapped has that axis first."""
        mapped = {name: array for name, array in arrays.items() if are_mapped[0][name]}
        unmapped = {**self._others, **{name: arrays[name] for name in arrays.keys() - mapped}}
        members = {
            name: jax.ShapeDtypeStruct(array.shape[1:], int) for name, array in mapped.items()
        }
        count = _count(unmapped | members)
        is_patched = "patch_places" in unmapped
        if "A" in mapped and mapped["A"].ndim == 3 and (count > 1 or is_patched):
            # Each batch shares its matrix, which one larger batch would copy for each LP.
            results = jax.lax.map(lambda part: unlabelled(self._again(unmapped | part)), mapped)
        else:
            merged = self._again(_merged(mapped, unmapped, size, count))
            results = jax.tree.map(
                lambda array: jnp.reshape(array, (size, count, *array.shape[1:])), merged
            )
        results = unlabelled(results)
        return results, jax.tree.map(lambda _: True, results)


def _count(data: _Arrays) -> int:
    """The number of LPs. Shapes that disagree are refused now, and not when the program runs."""
    count = count_lps({name: array.shape for name, array in data.items() if name not in _START})
    if "start_rows" in data:
        start = trusted_basis(*(np.zeros(data[name].shape, np.int8) for name in _START))
        count = count_with_start(count, start, *data["A"].shape[-2:])
    return 1 if count is None else count


def _merged(mapped: _Arrays, unmapped: _Arrays, size: int, count: int) -> dict[str, Any]:
    """The arguments of one batch of `size` times `count` LPs. What all share stays shared."""
    merged, columns = dict(unmapped), {**unmapped, **mapped}["A"].shape[-1]
    varying = {name: array[None] for name, array in unmapped.items() if _varies(name, array)}
    for name, array in {**varying, **mapped}.items():
        xp = jnp if isinstance(array, jax.Array) else np
        missing = (1,) * (AXES[name] + 2 - array.ndim)
        of_one_lp = (columns,) if name == "c" else (*missing, *array.shape[1:])[1:]
        whole = xp.broadcast_to(
            array.reshape(len(array), *missing, *array.shape[1:]), (size, count, *of_one_lp)
        )
        merged[name] = whole.reshape(size * count, *of_one_lp)
    return merged


def _varies(name: str, array: Any) -> bool:
    return bool(array.ndim > AXES[name])


@partial(jax.jit, static_argnums=0)
def _tangents(
    fields: tuple[str, ...], vertices: Vertices, data: _Arrays, changes: _Arrays
) -> dict[str, Any]:
    def as_floats(arrays: _Arrays) -> _Arrays:
        return {
            name: array if name == "patch_places" else array.astype(vertices.x.dtype)
            for name, array in arrays.items()
        }

    # By default a GPU multiplies float32 matrices with ten bits of precision.
    with jax.default_matmul_precision("highest"):
        tangents = Tangents(_JAX, vertices, as_floats(data), as_floats(changes))
        return {field: getattr(tangents, field) for field in fields}


def _blank(count: int, rows: int, columns: int, kept: frozenset[str]) -> BatchResult:
    arrays = {
        name: jnp.zeros((count, *shape), jax.dtypes.canonicalize_dtype(kind))
        for name, (shape, kind) in output_layout(rows, columns, kept).items()
    }
    return result_of(arrays, UNKNOWN, UNKNOWN, {}, {})
