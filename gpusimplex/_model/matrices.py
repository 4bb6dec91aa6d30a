"""A constraint matrix in either form, dense or sparse: how it is taken in and converted."""

from __future__ import annotations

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
from gpusimplex._model.sparse import SparseMatrix, stacked

AnyMatrix = Matrix | SparseMatrix

# From this share of nonzeros on, the dense form is at most three times as large and is quicker
# in every use, so a matrix that comes sparse is kept dense.
_FULL_SHARE = 0.25


def as_matrix(name: str, value: Any) -> NDArray[Any] | SparseMatrix:
    """As `as_real`, but a sparse matrix of SciPy or PyTorch stays sparse unless it is well filled.

    A `SparseMatrix` is left as it is.
    """
    if isinstance(value, SparseMatrix):
        return value
    if hasattr(value, "tocsr") and value.ndim == 2 and not _is_full(value.nnz, value.shape):
        by_rows = value.tocsr()
        starts, columns, values = map(on_host, (by_rows.indptr, by_rows.indices, by_rows.data))
        rows = np.repeat(np.arange(value.shape[0]), np.diff(starts))
        return _checked(name, rows, columns[: len(rows)], values[: len(rows)], value.shape)
    if is_sparse_tensor(value) and value.ndim == value.sparse_dim() == 2:
        entries = value.detach().to_sparse_coo().coalesce()
        rows, columns = on_host(entries.indices())
        return compact(_checked(name, rows, columns, on_host(entries.values()), value.shape))
    return as_real(name, value)


def compact(matrix: SparseMatrix, memory_limit: int | None = None) -> AnyMatrix:
    """In the form that suits it: dense if it is well filled."""
    return matrix.dense(memory_limit) if _is_full(matrix.nonzeros, matrix.shape) else matrix


def as_dense(matrix: AnyMatrix, memory_limit: int | None = None) -> Matrix:
    return matrix.dense(memory_limit) if isinstance(matrix, SparseMatrix) else matrix


def as_sparse(matrix: AnyMatrix) -> SparseMatrix:
    return matrix if isinstance(matrix, SparseMatrix) else SparseMatrix.from_dense(matrix)


def count_nonzeros(matrix: AnyMatrix) -> int:
    """It takes a pass over a dense matrix."""
    return matrix.nonzeros if isinstance(matrix, SparseMatrix) else int(np.count_nonzero(matrix))


def joined(blocks: Sequence[AnyMatrix], axis: int) -> AnyMatrix:
    """`np.concatenate` for either form. Sparse blocks stay sparse unless the whole is filled."""
    dense = [block for block in blocks if not isinstance(block, SparseMatrix)]
    if len(dense) == len(blocks):
        return np.concatenate(dense, axis)
    shape = list(blocks[0].shape)
    shape[axis] = sum(block.shape[axis] for block in blocks)
    if _is_full(sum(map(count_nonzeros, blocks)), shape):
        return np.concatenate([as_dense(block) for block in blocks], axis)
    return stacked(map(as_sparse, blocks), axis)


def require_finite_entries(name: str, matrix: AnyMatrix) -> None:
    """`require_finite` for either form."""
    if not isinstance(matrix, SparseMatrix):
        require_finite(name, matrix)
    elif not (is_finite := np.isfinite(matrix.values)).all():
        (bad,) = first(~is_finite)
        place = int(matrix.entry_rows()[bad]), int(matrix.indices[bad])
        raise ValueError(describe_bad_coefficient(name, place, matrix.values[bad]))


def _is_full(nonzeros: int, shape: Sequence[int]) -> bool:
    return nonzeros >= _FULL_SHARE * shape[0] * shape[1]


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
