"""The inverse's columns on a GPU, through cuBLAS and the kernels of inverse.cu and rank_one.cu.

A look makes one upload, launches `subtract_outer` if there has been a pivot, and then:

    to solve    form_right_sides, and a product with the inverse
    to price    form_multipliers, and a product with A
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gpusimplex._device.gpu import Gpu
from gpusimplex._device.matrix import Constraints
from gpusimplex._device.pivoting.launches import LANES, launch
from gpusimplex._device.pivoting.protocol import (
    MOST_LINES,
    NO_RENEWAL,
    Combination,
    Renewal,
    RightSide,
)
from gpusimplex._device.pivoting.transfers import Transfers
from gpusimplex._device.protocol import Array
from gpusimplex._model.arrays import Floats, Indices

# A warp lies along a row, so that its 32 entries are one run of memory.
_BLOCK = (32, 8)

# Each thread takes this many rows, for one read of its entry of the right-hand vector.
_ROWS_PER_THREAD = 4

_MOST_BLOCKS_DOWN = 65_535  # CUDA's limit on a grid's second axis.

_NOTHING = Combination(np.empty(0, np.intp), np.empty(0))


class CudaInverseColumns:
    """Each column is a row of `room`, so that it is one run of memory."""

    def __init__(self, gpu: Gpu, constraints: Constraints, room: Array, count: int) -> None:
        self._gpu, self._constraints = gpu, constraints
        self._room, self._stored = room, room[:count]
        self._update: tuple[int, Floats, Floats, Renewal] | None = None
        rows, longest = constraints.rows, max(constraints.rows, constraints.columns)
        # An update and the rows' places; for each line, a vector, a combination and its ends.
        most_sent = 3 * rows + MOST_LINES * (rows + 2 * longest + 2)
        self._transfers = Transfers(gpu, most_sent, MOST_LINES * (rows + longest))
        self._tight_sides = gpu.cupy.empty(MOST_LINES * len(room))
        self._form_right_sides, self._form_multipliers, self._price_singles = (
            gpu.kernel("inverse.cu", name)
            for name in ("form_right_sides", "form_multipliers", "price_singles")
        )

    def solve(self, tight: Indices, sides: Sequence[RightSide]) -> Iterable[tuple[Floats, Floats]]:
        constraints, transfers = self._constraints, self._transfers
        rows, count = constraints.rows, len(sides)
        given = np.zeros((count, rows))
        combinations = [self._split(*pair) for pair in zip(sides, given, strict=True)]
        arguments = self._send(tight, combinations, given)

        vectors, products = transfers.reserve(count, rows), transfers.reserve(count, rows)
        tight_sides = self._tight_sides[: count * len(tight)].reshape(count, len(tight))
        matrix = constraints.matrix
        precisions = (matrix, None) if matrix.dtype == np.float64 else (None, matrix)
        arguments += (*precisions, constraints.columns, vectors, tight_sides)
        launch(self._form_right_sides, LANES * rows, count, *arguments)
        self._multiply(tight_sides, self._stored, products)
        return zip(*transfers.receive(), strict=True)

    def solve_transposed(self, vector: Floats) -> Floats:
        transfers = self._transfers
        staged = transfers.stage(vector).reshape(1, len(vector))
        self._send_with_update()
        self._multiply(staged, self._stored.T, transfers.reserve(1, len(self._stored)))
        tight_y: Floats = transfers.receive()[0][0]
        return tight_y

    def price(
        self, tight: Indices, basic: Indices, combinations: Sequence[Combination]
    ) -> Iterable[tuple[Floats, Floats]]:
        constraints, transfers = self._constraints, self._transfers
        rows, columns, count = constraints.rows, constraints.columns, len(combinations)
        given = np.zeros((count, rows))
        for y, (places, weights) in zip(given, combinations, strict=True):
            owners = basic[places] - columns
            y[owners[owners >= 0]] = -weights[owners >= 0]
        arguments = self._send(tight, combinations, given)

        prices, tight_y = transfers.reserve(count, columns), transfers.reserve(count, len(tight))
        launch(self._form_multipliers, LANES * rows, count, *arguments, self._stored, tight_y)
        matrix, multipliers = constraints.matrix, arguments[0].reshape(count, rows)  # Over `given`.
        if matrix.dtype == np.float64:
            self._multiply(multipliers, matrix, prices)
        else:  # cuBLAS would round the multipliers to single precision too.
            arguments = multipliers, matrix, rows, columns, prices
            launch(self._price_singles, LANES * columns, count, *arguments)

        prices, tight_y = transfers.receive()
        return zip(prices * constraints.column_factors, tight_y, strict=True)

    def update(self, row: int, eta: Floats, multipliers: Floats, renewal: Renewal) -> None:
        self.settled()
        self._update = row, eta, multipliers, renewal

    def settled(self) -> Array:
        if self._update is not None:
            self._send_with_update()
            self._transfers.receive()
        return self._stored

    def _split(self, side: RightSide, given: Floats) -> Combination:
        """The part of a right side that is columns of A. The rest is written to `given`."""
        if isinstance(side, np.ndarray):
            given[:] = side
            return _NOTHING
        if isinstance(side, int):
            side = Combination(np.array([side]), np.ones(1))
        return Combination(*self._constraints.split(*side, slack_part=given))

    def _send(
        self, tight: Indices, combinations: Sequence[Combination], given: Floats
    ) -> tuple[Any, ...]:
        """Upload what both kernels begin with, and return it as their first arguments."""
        constraints, stage = self._constraints, self._transfers.stage
        place_of = np.full(constraints.rows, -1)
        place_of[tight] = np.arange(len(tight))
        starts = np.array([0, *itertools.accumulate(len(places) for places, _ in combinations)])
        places, weights = map(np.concatenate, zip(*combinations, strict=True))
        staged = [stage(array) for array in (given, starts, places, weights, place_of)]
        self._send_with_update()
        return *staged, constraints.device_row_factors, constraints.rows, len(tight)

    def _send_with_update(self) -> None:
        transfers, update, self._update = self._transfers, self._update, None
        if update is None:
            transfers.send()
            return
        row, eta, multipliers, renewal = update
        left, right = transfers.stage(multipliers), transfers.stage(eta)
        transfers.send()
        self._stored = self._room[: len(multipliers)]
        subtract_outer(self._gpu, self._stored, left, right, row, renewal)

    def _multiply(self, vectors: Array, matrix: Array, products: Array) -> None:
        """``products[:] = vectors @ matrix``, in one pass."""
        if not matrix.size:  # cuBLAS would refuse it, or leave the products unwritten.
            products.fill(0.0)
        elif len(vectors) == 1:
            self._gpu.cublas.gemv("T", 1.0, matrix, vectors[0], 0.0, products[0])
        else:
            self._gpu.cublas.gemm("N", "N", vectors, matrix, out=products)


def subtract_outer(
    gpu: Gpu,
    matrix: Array,
    left: Array,
    right: Array,
    cleared_column: int = -1,
    renewal: Renewal = NO_RENEWAL,
) -> None:
    """``matrix -= outer(left, right)``, as rank_one.cu describes it."""
    if not matrix.size:
        return
    rows, columns = matrix.shape
    across = -(-columns // _BLOCK[0])
    down = min(_MOST_BLOCKS_DOWN, -(-rows // (_BLOCK[1] * _ROWS_PER_THREAD)))
    arguments = matrix, left, right, rows, columns, int(cleared_column), *renewal
    gpu.kernel("rank_one.cu", "subtract_outer")((across, down), _BLOCK, arguments)
