"""A constraint matrix in either form, dense or sparse: how it is taken in and converted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import (
    Matrix,
    as_real,
    describe_bad_coefficient,
    describe_complex,
    first,
    is_sparse_tensor,
    on_host,
    require_finite,
)
from gpusimplex._model.memory import require_dense_fits
from gpusimplex._model.sparse import SparseMatrix, stacked

AnyMatrix = Matrix | SparseMatrix

# From this share of nonzeros on, the dense form is at most three times as large and is quicker
# in every use, so a matrix that comes sparse is kept dense.
_FULL_SHARE = 0.25

# SciPy makes a matrix of up to this many places dense sooner than we could check its entries.
_FEW_PLACES = 30_000

_SAMPLED_ROWS, _SAMPLED_COLUMNS = 32, 4096


def as_matrix(
    name: str, value: Any, memory_limit: int | None = None
) -> NDArray[Any] | SparseMatrix:
    """As `as_real`, but a sparse matrix of SciPy or PyTorch stays sparse where that pays.

    A `SparseMatrix` is left as it is.
    """
    if type(value) is np.ndarray:
        return as_real(name, value)
    if isinstance(value, SparseMatrix):
        return value
    if hasattr(value, "tocsr") and value.ndim == 2 and _pays_to_keep(value.nnz, value.shape):
        by_rows = value.tocsr()
        starts, columns, values = map(on_host, (by_rows.indptr, by_rows.indices, by_rows.data))
        rows = np.repeat(np.arange(value.shape[0]), np.diff(starts))
        return _checked(name, rows, columns[: len(rows)], values[: len(rows)], value.shape)
    if is_sparse_tensor(value) and value.ndim == value.sparse_dim() == 2:
        entries = value.detach().to_sparse_coo().coalesce()
        rows, columns = on_host(entries.indices())
        matrix = _checked(name, rows, columns, on_host(entries.values()), value.shape)
        return compact(matrix, memory_limit)
    if hasattr(value, "toarray"):
        require_dense_fits(value.shape, memory_limit)
        value = value.toarray(order="C")
    return as_real(name, value)


def compact(matrix: SparseMatrix, memory_limit: int | None = None) -> AnyMatrix:
    """In the form that suits it: dense if it is well filled."""
    return matrix.dense(memory_limit) if is_full(matrix.nonzeros, matrix.shape) else matrix


def as_dense(matrix: AnyMatrix, memory_limit: int | None = None) -> Matrix:
    return matrix.dense(memory_limit) if isinstance(matrix, SparseMatrix) else matrix


def as_sparse(matrix: AnyMatrix) -> SparseMatrix:
    return matrix if isinstance(matrix, SparseMatrix) else SparseMatrix.from_dense(matrix)


def count_nonzeros(matrix: AnyMatrix) -> int:
    """It takes a pass over a dense matrix."""
    return matrix.nonzeros if isinstance(matrix, SparseMatrix) else int(np.count_nonzero(matrix))


def estimate_density(matrix: object) -> float:
    """The share of nonzeros, from a sample of a dense matrix or of the first of a stack.

    A matrix that is not in the host's memory counts as full, and so does one with no entries.
    """
    if not isinstance(matrix, np.ndarray | SparseMatrix) or 0 in matrix.shape:
        return 1.0
    if isinstance(matrix, SparseMatrix):
        return matrix.nonzeros / math.prod(matrix.shape)
    rows = matrix if matrix.ndim == 2 else matrix[0]
    # An odd stride keeps out of step with columns that come in pairs.
    sample = rows[:: max(1, len(rows) // _SAMPLED_ROWS), :: rows.shape[1] // _SAMPLED_COLUMNS | 1]
    return np.count_nonzero(sample != 0) / sample.size


def are_same(one: object, other: object) -> bool:
    """Whether two matrices are known to be equal, without a pass over a dense one."""
    if isinstance(one, SparseMatrix) and isinstance(other, SparseMatrix):
        return one is other or all(map(np.array_equal, one.parts(), other.parts()))
    return one is other


def are_equal(one: AnyMatrix, other: AnyMatrix) -> bool:
    """As `are_same`, at the cost of that pass."""
    if isinstance(one, SparseMatrix) or isinstance(other, SparseMatrix):
        return are_same(one, other)
    return np.array_equal(one, other)


def joined(blocks: Sequence[AnyMatrix], axis: int, memory_limit: int | None = None) -> AnyMatrix:
    """`np.concatenate` for either form. The whole is dense if what the blocks hold fills it."""
    shape = list(blocks[0].shape)
    shape[axis] = sum(block.shape[axis] for block in blocks)
    held = sum(
        block.nonzeros if isinstance(block, SparseMatrix) else block.size for block in blocks
    )
    if not is_full(held, shape):
        return stacked(map(as_sparse, blocks), axis)
    require_dense_fits(tuple(shape), memory_limit)
    whole = np.concatenate([as_dense(block, memory_limit) for block in blocks], axis)
    whole.flags.writeable = False  # So that a problem shares it.
    return whole


def require_finite_entries(name: str, matrix: AnyMatrix) -> None:
    """`require_finite` for either form."""
    if not isinstance(matrix, SparseMatrix):
        require_finite(name, matrix)
    elif not (is_finite := np.isfinite(matrix.values)).all():
        (bad,) = first(~is_finite)
        place = int(matrix.entry_rows()[bad]), int(matrix.indices[bad])
        raise ValueError(describe_bad_coefficient(name, place, matrix.values[bad]))


def is_full(nonzeros: int, shape: Sequence[int]) -> bool:
    """Whether a matrix of so many nonzeros is better kept dense."""
    return nonzeros >= _FULL_SHARE * shape[0] * shape[1]


def _pays_to_keep(nonzeros: int, shape: Sequence[int]) -> bool:
    return shape[0] * shape[1] > _FEW_PLACES and not is_full(nonzeros, shape)


def _checked(
    name: str, rows: NDArray[Any], columns: NDArray[Any], values: NDArray[Any], shape: Sequence[int]
) -> SparseMatrix:
    """SciPy and PyTorch take indices on trust, and compiled code will read memory by them."""
    height, width = shape
    is_outside = (rows < 0) | (rows >= height) | (columns < 0) | (columns >= width)
    if is_outside.any():
        (bad,) = first(is_outside)
        place = f"[{rows[bad]}, {columns[bad]}]"
        raise ValueError(f"{name} has shape {(height, width)}, but holds an entry at {place}")
    if values.dtype.kind == "c":
        places = zip(rows[values.imag != 0], columns[values.imag != 0], strict=True)
        raise TypeError(describe_complex(name, next(places, ())))
    return SparseMatrix.from_entries(rows, columns, values, (height, width))
