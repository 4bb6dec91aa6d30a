"""A large LP as the crash sees it: its matrix where that is, and which columns are singletons."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpusimplex._device.placement import device_of, shareable, sweeps_of
from gpusimplex._device.products import blocks, submatrix
from gpusimplex._device.protocol import Array, Device
from gpusimplex._model.arrays import Floats, Indices
from gpusimplex._model.matrices import as_dense
from gpusimplex._model.problem import Problem, kept_matrix, resident_matrix
from gpusimplex._model.sparse import SparseMatrix
from gpusimplex._simplex.program import Program
from gpusimplex._verify.scaling import Scaling, natural_scaling, no_scaling

_SAMPLED_ROWS = 32  # Enough to tell a dense matrix from a sparse one.


class Singletons(NamedTuple):
    """Variables that appear in one row only. Every row's activity is one, with the entry -1."""

    variables: Indices
    rows: Indices
    entries: Floats


class LargeProgram(Program):
    """In the caller's units. Its `device` is the one that holds the problem's matrix.

    `pause` is called between the pieces of long work, and may raise to end it.
    """

    def __init__(
        self, problem: Problem, pause: Callable[[], None], memory_limit: int | None = None
    ) -> None:
        self._matrix, self.memory_limit = resident_matrix(problem), memory_limit
        super().__init__(problem, no_scaling(self._matrix), math.inf)
        self.device, self.sweeps = device_of(self._matrix, pause), sweeps_of(self._matrix)
        self.singletons = _find_singletons(self.device, self._matrix)
        self.dense = np.delete(np.arange(len(self.costs)), self.singletons.variables)
        # No basis has more columns than this that are not singletons.
        self.order = min(self.rows, len(self.dense))

    @cached_property
    def natural_scaling(self) -> Scaling:
        return natural_scaling(self._matrix, self.device.pause)

    @cached_property
    def units(self) -> Floats:
        """The natural unit of each variable."""
        return self.natural_scaling.of_variables()

    @cached_property
    def density(self) -> float:
        """Roughly the share of nonzeros in the columns that are not singletons."""
        if isinstance(self._matrix, SparseMatrix):
            return self._matrix.nonzeros / (self.rows * len(self.dense))
        sample = self._matrix[:: max(1, self.rows // _SAMPLED_ROWS)]
        return int(self.device.xp.count_nonzero(sample)) / (len(sample) * len(self.dense))

    def dense_matrix(self) -> Array:
        """A, on the device."""
        return as_dense(self._matrix, self.memory_limit)

    def submatrix(self, rows: Indices, columns: Indices) -> Array:
        """These rows and columns of A, in rising order, for a Problem to keep as A is kept."""
        if (len(rows), len(columns)) == (self.rows, self.columns):
            return kept_matrix(self.problem)
        if isinstance(self._matrix, SparseMatrix):
            return self._matrix.take_rows(rows).take_columns(columns)
        return shareable(submatrix(self.device, self._matrix, rows, columns))


def _find_singletons(device: Device, matrix: Array) -> Singletons:
    rows, columns = matrix.shape
    is_sparse = isinstance(matrix, SparseMatrix)
    own = _sparse_singletons(matrix) if is_sparse else _dense_singletons(device, matrix)
    return Singletons(
        np.concatenate([own.variables, columns + np.arange(rows)]),
        np.concatenate([own.rows, np.arange(rows)]),
        np.concatenate([own.entries, np.full(rows, -1.0)]),
    )


def _sparse_singletons(matrix: SparseMatrix) -> Singletons:
    single = np.flatnonzero(matrix.column_counts() == 1)
    places = matrix.T.starts[single]
    return Singletons(single, matrix.T.indices[places].astype(np.intp), matrix.T.values[places])


def _dense_singletons(device: Device, matrix: Array) -> Singletons:
    counts, homes = np.zeros((2, matrix.shape[1]), np.intp)
    for block in blocks(device, *matrix.shape):
        present = matrix[block] != 0
        (found,) = device.download(present.sum(axis=0, dtype=np.int32))
        counts += found
        if counts.min() > 1:  # A dense matrix gets no further than its first rows.
            break
        if len(alone := np.flatnonzero((found == 1) & (counts == 1))):
            (places,) = device.download(present[:, device.upload(alone)].argmax(axis=0))
            homes[alone] = block.start + places
    single = np.flatnonzero(counts == 1)
    (entries,) = device.download(matrix[device.upload(homes[single]), device.upload(single)])
    return Singletons(single, homes[single], entries)
