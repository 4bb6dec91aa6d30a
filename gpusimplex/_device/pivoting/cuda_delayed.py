"""Delayed matrices on a GPU, through the kernels of delayed.cu.

A read makes at most one upload, and then:

    record_updates    if a matrix has changed since the last read
    gemm              for each matrix whose terms are now full
    weigh_terms       if a line is a combination
    read_lines
"""

from __future__ import annotations

import struct
import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpusimplex._device.gpu import Gpu
from gpusimplex._device.pivoting.launches import LANES, launch
from gpusimplex._device.pivoting.protocol import MOST_LINES, Combination, exchange_term
from gpusimplex._device.pivoting.transfers import Transfers
from gpusimplex._device.protocol import Array
from gpusimplex._model.arrays import Floats, Indices

_MOST_UPDATES = 2  # A tableau's and a Gram matrix's.

# The vectors that a read may send: two for the tableau's update and four for the Gram matrix's,
# and the places and weights of two combinations.
_MOST_VECTORS_SENT = 10

# The structs `Line` and `Update` of delayed.cu.
_LINE = struct.Struct("=7Q7q")
_UPDATE = struct.Struct("=5Q6q")


class _Line(NamedTuple):
    matrix: CudaDelayedMatrix
    is_row: bool
    which: int | Combination

    @property
    def length(self) -> int:
        return self.matrix.shape[self.is_row]


class _Update(NamedTuple):
    """Terms to subtract, once a row and a column have been cleared."""

    lefts: Floats
    rights: Floats
    row: int = -1
    column: int = -1


class CudaDelayedMatrices:
    def __init__(self, gpu: Gpu, longest: int) -> None:
        self.gpu = gpu
        self._transfers = Transfers(gpu, _MOST_VECTORS_SENT * longest, MOST_LINES * longest)
        self._record_updates, self._weigh_terms, self._read_lines = (
            gpu.kernel("delayed.cu", name)
            for name in ("record_updates", "weigh_terms", "read_lines")
        )
        # Weak, so that a matrix that is dropped with an update to come gives up its memory at once.
        self._changed: weakref.WeakKeyDictionary[CudaDelayedMatrix, _Update]
        self._changed = weakref.WeakKeyDictionary()

    def add(self, stored: Array, depth: int) -> CudaDelayedMatrix:
        return CudaDelayedMatrix(self, stored, depth)

    def read(self, *lines: _Line | None) -> Sequence[Any]:
        wanted, transfers = [line for line in lines if line is not None], self._transfers
        changed = dict(self._changed)
        self._changed.clear()
        updates = [matrix.describe_update(update, transfers) for matrix, update in changed.items()]
        staged = [_stage(line.which, transfers) for line in wanted]
        transfers.send()
        if changed:
            self._launch_updates(changed, updates)
        if wanted:
            self._launch_lines(wanted, staged)
        results = iter(transfers.receive())
        return [None if line is None else next(results) for line in lines]

    def _launch_updates(
        self, changed: dict[CudaDelayedMatrix, _Update], described: list[bytes]
    ) -> None:
        threads = max(
            max(update.lefts.size, update.rights.size, matrix.waiting)
            for matrix, update in changed.items()
        )
        launch(self._record_updates, threads, len(changed), _struct(described, _MOST_UPDATES))
        for matrix, update in changed.items():
            matrix.count_terms(len(update.lefts))

    def _launch_lines(self, lines: list[_Line], staged: list[tuple[int, int, int, int]]) -> None:
        described = [
            line.matrix.describe_line(line, number, which, self._transfers.reserve(line.length))
            for number, (line, which) in enumerate(zip(lines, staged, strict=True))
        ]
        argument = _struct(described, MOST_LINES)
        depths = [line.matrix.waiting for line in lines if isinstance(line.which, Combination)]
        if any(depths):
            launch(self._weigh_terms, LANES * max(depths), len(lines), argument)
        launch(self._read_lines, LANES * max(line.length for line in lines), len(lines), argument)

    def queue(self, matrix: CudaDelayedMatrix, update: _Update) -> None:
        """Keep an update for the next read."""
        if matrix in self._changed or len(self._changed) == _MOST_UPDATES:
            self.catch_up()
        self._changed[matrix] = update

    def catch_up(self) -> None:
        if self._changed:
            self.read()


class CudaDelayedMatrix:
    def __init__(self, group: CudaDelayedMatrices, stored: Array, depth: int) -> None:
        cupy = group.gpu.cupy
        self._group, self._stored = group, stored
        self.shape: tuple[int, int] = stored.shape
        self._lefts, self._rights = (cupy.empty((depth, length)) for length in self.shape)
        self._term_weights = cupy.empty((MOST_LINES, depth))
        self._addresses = [array.data.ptr for array in (stored, self._lefts, self._rights)]
        self.waiting = 0  # The terms that are on the device.

    def row(self, row: int) -> _Line:
        return _Line(self, True, row)

    def column(self, column: int) -> _Line:
        return _Line(self, False, column)

    def combine_rows(self, rows: Indices, weights: Floats) -> _Line:
        return _Line(self, True, Combination(rows, weights))

    def combine_columns(self, columns: Indices, weights: Floats) -> _Line:
        return _Line(self, False, Combination(columns, weights))

    def pivot(self, row: int, column: int, pivot_row: Floats, pivot_column: Floats) -> None:
        left, right = exchange_term(row, column, pivot_row, pivot_column)
        self._group.queue(self, _Update(left[None], right[None], row, column))

    def subtract_symmetric(self, u: Floats, h: Floats) -> None:
        pair = np.array([u, h])
        self._group.queue(self, _Update(pair, pair[::-1]))

    def settled(self) -> Array:
        self._group.catch_up()
        self._apply_terms()
        return self._stored

    # For the group's `read`.

    def describe_update(self, update: _Update, transfers: Transfers) -> bytes:
        terms = (transfers.stage(vectors).data.ptr for vectors in (update.lefts, update.rights))
        counts = self.waiting, len(update.lefts)
        return _UPDATE.pack(
            *self._addresses, *terms, *self.shape, *counts, update.row, update.column
        )

    def count_terms(self, count: int) -> None:
        self.waiting += count
        if self.waiting == len(self._lefts):
            self._apply_terms()

    def describe_line(
        self, line: _Line, number: int, which: tuple[int, int, int, int], result: Array
    ) -> bytes:
        (rows, columns), (stored, lefts, rights) = self.shape, self._addresses
        if line.is_row:
            arrays, sizes = (stored, lefts, rights), (rows, columns, columns, 1)
        else:  # A row of the transpose.
            arrays, sizes = (stored, rights, lefts), (columns, rows, 1, columns)
        scratch = self._term_weights[number].data.ptr
        return _LINE.pack(*arrays, scratch, result.data.ptr, *which, *sizes, self.waiting)

    def _apply_terms(self) -> None:
        waiting, self.waiting = self.waiting, 0
        if waiting:
            lefts, rights = self._lefts[:waiting], self._rights[:waiting]
            self._group.gpu.cublas.gemm(
                "T", "N", lefts, rights, out=self._stored, alpha=-1.0, beta=1.0
            )


def _stage(which: int | Combination, transfers: Transfers) -> tuple[int, int, int, int]:
    """The fields `places`, `weights`, `count` and `single` of a `Line`."""
    if not isinstance(which, Combination):
        return 0, 0, 0, which
    places, weights = (transfers.stage(array).data.ptr for array in which)
    return places, weights, len(which.places), -1


def _struct(members: list[bytes], room: int) -> Array:
    """An array of `room` structs, in the form that CuPy passes by value."""
    packed = b"".join(members).ljust(room * len(members[0]), b"\0")
    return np.frombuffer(packed, f"V{len(packed)}")
