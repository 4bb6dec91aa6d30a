"""A matrix without its zeros, in NumPy alone."""

from __future__ import annotations

import weakref
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpusimplex._model.arrays import Floats, Indices, Matrix
from gpusimplex._model.memory import require_dense_fits

# A product with many vectors is made in pieces of about this many terms, which stay in cache.
_BLOCK_TERMS = 1 << 16

_FLOAT64 = np.dtype(np.float64)

# Some rows or columns: a slice, a mask, or indices in any order.
Subset = slice | NDArray[np.bool_] | NDArray[np.integer[Any]]


@dataclass(frozen=True, eq=False, repr=False)
class SparseMatrix:
    """Compressed rows: row i has ``values[k]`` in column ``indices[k]``, for k from ``starts[i]``
    up to ``starts[i + 1]``.

    Indices rise strictly within a row, and no value is zero. The constructor takes that on trust
    and makes its arrays read-only; `from_entries` takes entries as they come.
    """

    starts: NDArray[np.int64]
    indices: NDArray[np.int32]
    values: Floats
    shape: tuple[int, int]
    dtype: np.dtype[Any] = _FLOAT64  # Of the dense form: float32 if the caller's was.

    ndim: ClassVar[int] = 2
    __array_ufunc__: ClassVar[None] = None  # So that NumPy leaves `y @ matrix` to `__rmatmul__`.

    def __post_init__(self) -> None:
        for array in (self.starts, self.indices, self.values):
            array.flags.writeable = False

    @staticmethod
    def from_entries(
        rows: NDArray[Any], columns: NDArray[Any], values: NDArray[Any], shape: tuple[int, int]
    ) -> SparseMatrix:
        """From entries in any order. Repeated ones add up, and zeros are dropped."""
        dtype = np.dtype(np.float32 if values.dtype == np.float32 else np.float64)
        values = values.astype(dtype, copy=False)
        places = rows.astype(np.int64) * shape[1] + columns
        if not (places[1:] > places[:-1]).all():
            order = np.argsort(places, kind="stable")
            (firsts,) = np.diff(places[order], prepend=-1).nonzero()
            with np.errstate(over="ignore", invalid="ignore"):  # Reported as any bad entry is.
                values = np.add.reduceat(values[order], firsts)
            rows, columns = rows[order[firsts]], columns[order[firsts]]
        if not (is_kept := values != 0).all():
            rows, columns, values = rows[is_kept], columns[is_kept], values[is_kept]
        starts = _starts(np.bincount(rows, minlength=shape[0]))
        shape = (int(shape[0]), int(shape[1]))
        return SparseMatrix(starts, columns.astype(np.int32), values.astype(float), shape, dtype)

    @staticmethod
    def from_dense(matrix: NDArray[Any]) -> SparseMatrix:
        height, width = matrix.shape
        rows, columns = np.divmod(np.flatnonzero(matrix != 0), max(1, width))
        return SparseMatrix.from_entries(rows, columns, matrix[rows, columns], (height, width))

    @property
    def nonzeros(self) -> int:
        return len(self.values)

    @property
    def nbytes(self) -> int:
        return self.starts.nbytes + self.indices.nbytes + self.values.nbytes

    def row_counts(self) -> NDArray[np.int64]:
        return self.starts[1:] - self.starts[:-1]

    def column_counts(self) -> Indices:
        return np.bincount(self.indices, minlength=self.shape[1])

    def entry_rows(self) -> Indices:
        """The row of each value, as `indices` is its column."""
        return np.repeat(np.arange(len(self)), self.row_counts())

    def row(self, row: int) -> tuple[NDArray[np.int32], Floats]:
        """The columns and the values of one row."""
        entries = slice(self.starts[row], self.starts[row + 1])
        return self.indices[entries], self.values[entries]

    def with_values(self, values: Floats) -> SparseMatrix:
        """Other numbers in the same places, such as scaled ones."""
        if values.all():
            return SparseMatrix(self.starts, self.indices, values, self.shape)
        return SparseMatrix.from_entries(self.entry_rows(), self.indices, values, self.shape)

    def astype(self, dtype: DTypeLike) -> SparseMatrix:
        """Rounded to float32, or marked as float64."""
        values = self.values.astype(dtype)
        return SparseMatrix.from_entries(self.entry_rows(), self.indices, values, self.shape)

    @cached_property
    def T(self) -> SparseMatrix:
        """The transpose, which is this matrix by columns. It is made once."""
        height, width = self.shape
        # NumPy sorts short integers in linear time.
        order = np.argsort(self.indices.astype(np.min_scalar_type(width)), kind="stable")
        indices = self.entry_rows()[order].astype(np.int32)
        starts = _starts(self.column_counts())
        return SparseMatrix(starts, indices, self.values[order], (width, height), self.dtype)

    def take_rows(self, rows: Subset) -> SparseMatrix:
        """``matrix[rows]``."""
        firsts, counts = self.starts[:-1][rows], self.row_counts()[rows]
        starts = _starts(counts)
        taken = np.repeat(firsts - starts[:-1], counts) + np.arange(starts[-1])
        shape = (len(counts), self.shape[1])
        return SparseMatrix(starts, self.indices[taken], self.values[taken], shape, self.dtype)

    def take_columns(self, columns: Subset) -> SparseMatrix:
        """``matrix[:, columns]``."""
        chosen = np.arange(self.shape[1])[columns]
        if not (chosen[1:] > chosen[:-1]).all():
            return self.T.take_rows(chosen).T
        numbers = np.full(self.shape[1], -1, np.int32)
        numbers[chosen] = np.arange(len(chosen))
        indices = numbers[self.indices]
        (taken,) = (indices >= 0).nonzero()
        starts = np.searchsorted(taken, self.starts).astype(np.int64, copy=False)
        shape = (len(self), len(chosen))
        return SparseMatrix(starts, indices[taken], self.values[taken], shape, self.dtype)

    def dense(self, memory_limit: int | None = None) -> Matrix:
        """The read-only dense form, refused if it exceeds the limit.

        All who hold it share one, and it goes with the last of them, so a solve leaves none behind.
        """
        shared = vars(self).get("_shared")
        dense: Matrix | None = shared and shared()
        if dense is None:
            require_dense_fits(self.shape, memory_limit)
            dense = np.zeros(self.shape, self.dtype)
            dense.reshape(-1)[self.entry_rows() * self.shape[1] + self.indices] = self.values
            dense.flags.writeable = False
            vars(self)["_shared"] = weakref.ref(dense)
        return dense

    @cached_property
    def kept_dense(self) -> Matrix:
        """The dense form, for good: a caller may read `problem.A` once for each entry."""
        return self.dense()

    def __len__(self) -> int:
        return self.shape[0]

    def __abs__(self) -> SparseMatrix:
        return SparseMatrix(self.starts, self.indices, np.abs(self.values), self.shape, self.dtype)

    def __matmul__(self, x: NDArray[Any]) -> Floats:
        """``A @ x`` for a vector or a matrix. A zero of A times an infinity counts as zero."""
        return self._times_each(x.T).T

    def __rmatmul__(self, y: NDArray[Any]) -> Floats:
        """``y @ A``, likewise."""
        if y.ndim > 1:
            return self.T._times_each(y)
        terms = np.repeat(y, self.row_counts()) * self.values
        return np.bincount(self.indices, terms, self.shape[1]).astype(float, copy=False)

    def _times_each(self, vectors: NDArray[Any]) -> Floats:
        """The product with one vector, or with each row of `vectors`."""
        if vectors.shape[-1] != self.shape[1]:
            raise ValueError(f"{self!r} cannot multiply a vector of {vectors.shape[-1]}")
        stack = np.atleast_2d(vectors)
        products = np.zeros((len(stack), len(self)))
        (filled,) = self.row_counts().nonzero()  # `reduceat` cannot sum an empty row.
        step = max(1, _BLOCK_TERMS // max(1, self.nonzeros))
        for first in range(0, len(stack), step):
            terms = stack[first : first + step].take(self.indices, axis=1) * self.values
            products[first : first + step, filled] = np.add.reduceat(terms, self.starts[filled], 1)
        return products if vectors.ndim > 1 else products[0]

    def parts(self) -> tuple[Any, ...]:
        """The constructor's arguments, without what was derived from them."""
        return self.starts, self.indices, self.values, self.shape, self.dtype

    def __reduce__(self) -> tuple[Any, ...]:
        return SparseMatrix, self.parts()

    def __repr__(self) -> str:
        return f"<SparseMatrix: {self.shape[0]:,} x {self.shape[1]:,}, {self.nonzeros:,} nonzeros>"


def stacked(blocks: Iterable[SparseMatrix], axis: int) -> SparseMatrix:
    """One below the other for axis 0, and side by side for axis 1."""
    entries, shape = [], [0, 0]
    for block in blocks:
        places: list[NDArray[Any]] = [block.entry_rows(), block.indices]
        places[axis] = places[axis] + shape[axis]
        entries.append((*places, block.values.astype(block.dtype, copy=False)))
        shape[axis] += block.shape[axis]
        shape[1 - axis] = block.shape[1 - axis]
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    return SparseMatrix.from_entries(rows, columns, values, (shape[0], shape[1]))


def _starts(counts: NDArray[Any]) -> NDArray[np.int64]:
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts
