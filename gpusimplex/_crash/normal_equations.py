"""Solve the equations of an interior-point step while factorising only what matters.

For a matrix B with no more rows than columns, and weights a and b that are not negative:

    u = a (f + v B),    B u + b v = g,        so that        (B a B.T + b) v = g - B a f.

Along the central path the weights spread apart around the *watershed*, the one that would be the
last to enter a basis. A *light* column, far below it, adds little to the product, and an *outer*
row, whose b is far above it, is nearly solved by its diagonal. What is left is the *core*, which
shrinks towards the optimal basis. Nothing is dropped for good: the error is one more residual.

Small terms still add up along the leading singular vectors, which dwarf all others where entries
have one sign. So the core gains one column that lumps the light ones, and one row for the outer.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpusimplex._device.products import blocks, download_numbers, submatrix
from gpusimplex._device.protocol import Array, Device, Factors
from gpusimplex._model.arrays import Floats

# The core holds the weights within a factor, its reach, of the watershed. This much is enough for
# a random matrix. One with near-parallel rows needs more, and shows it by a large error.
_LEAST_REACH = 3.0
_WIDENING = 4.0

# With this reach the core is as good as the whole, and any error that is left is round-off.
_MOST_REACH = 1000.0

# Steps with a relative error under this go about as far as exact ones; at twice it they stall.
_ALLOWED_ERROR = 0.12

# A singular vector that matters stands so far out that it is found at once.
_POWER_STEPS = 2

# The diagonal grows by this many last digits, and by more if round-off has made it indefinite.
_DIAGONAL_SHIFTS = (2, 20, 200)


class RoughMatrix(NamedTuple):
    """A matrix in single precision. Its products are in that precision, and on its device."""

    device: Device
    array: Array

    @property
    def T(self) -> RoughMatrix:
        return RoughMatrix(self.device, self.array.T)

    def times(self, u: Array) -> Array:
        return self.device.matvec(self.array, u.astype(np.float32, copy=False))

    def combine(self, v: Array) -> Array:
        return self.device.vecmat(v.astype(np.float32, copy=False), self.array)

    def squared_lengths(self) -> Sequence[Floats]:
        """Of the rows, and of the columns."""
        device, array = self
        if not array.flags.c_contiguous:
            return self.T.squared_lengths()[::-1]
        down, across = (device.upload(np.ones(length, np.float32)) for length in array.shape)
        rows, columns = (device.xp.zeros(length) for length in array.shape)
        for block in blocks(device, *array.shape):
            squares = array[block] * array[block]
            rows[block] = device.matvec(squares, across)
            columns += device.vecmat(down[block], squares)
        return device.download(rows, columns)


class NormalEquations:
    """The weights are on the host, where they choose the core. Other vectors are on the device.

    `weigh` and `solve` raise LinAlgError when single precision can go no further.
    """

    def __init__(self, matrix: RoughMatrix) -> None:
        self._matrix, self._device = matrix, matrix.device
        self._reach, self._error = _LEAST_REACH, 0.0

        # B is about outer(left, right), plus noise of variance outer(row_noise, column_noise).
        left = np.ones(len(matrix.array))
        for _ in range(_POWER_STEPS):
            left = self._download(matrix.times(matrix.combine(self._device.upload(left))))
            left /= np.linalg.norm(left) or 1
        right = self._download(matrix.combine(self._device.upload(left)))
        rows, columns = matrix.squared_lengths()
        rows = np.maximum(rows - left**2 * (right @ right), 0)
        columns = np.maximum(columns - right**2, 0)
        self._left, self._right = left, right
        self._row_noise, self._column_noise = rows, columns / (columns.sum() or 1)

    def weigh(self, a: Floats, b: Floats) -> None:
        """Take the weights of a new step."""
        self._weights = a, b
        self._a, self._b = map(self._device.upload, self._weights)
        self._watershed = np.partition(np.concatenate([a, b]), len(a))[len(a)]
        if self._error < _ALLOWED_ERROR / _WIDENING:
            self._reach = max(_LEAST_REACH, self._reach / 2)
        self._factorize()

    def solve(self, f: Array, g: Array) -> tuple[Array, Array]:
        """``u`` and ``v``, from a core that is widened until they are good enough."""
        while True:
            u, v, self._error = self._sweep(f, g)
            if self._error <= _ALLOWED_ERROR:
                return u, v
            if self._reach >= _MOST_REACH:
                raise np.linalg.LinAlgError("the normal equations have lost their digits")
            self._reach *= _WIDENING
            self._factorize()

    def _factorize(self) -> None:
        (a, b), matrix, device = self._weights, self._matrix, self._device
        inner, heavy = b <= self._watershed * self._reach, a >= self._watershed / self._reach
        rows, columns = np.flatnonzero(inner), np.flatnonzero(heavy)
        outer, light = np.where(inner, 0, 1 / b), np.where(heavy, 0, a)
        lump = self._left * outer  # The mix of the outer rows.
        self._inner, self._outer, self._lump = map(device.upload, (rows, outer, lump))
        vars(self).pop("_factor", None)  # Its memory is wanted for the next.

        core = device.xp.empty((len(rows) + 1, len(columns) + 1), np.float32)
        weights = device.upload(np.sqrt(a[columns], dtype=np.float32))
        device.xp.multiply(submatrix(device, matrix.array, rows, columns), weights, core[:-1, :-1])
        core[-1, :-1] = matrix.combine(self._lump)[device.upload(columns)] * weights
        mix = light * self._right / (np.sqrt(light @ self._right**2) or 1)
        lumped = matrix.times(device.upload(mix))
        core[:, -1] = self._in_core(lumped, lumped @ self._lump)

        diagonal = b[rows] + self._row_noise[rows] * (self._column_noise @ light)
        self._factor = _shifted_cholesky(device, core, np.append(diagonal, lump @ self._left))

    def _sweep(self, f: Array, g: Array) -> tuple[Array, Array, float]:
        """The outer rows by their diagonal, then the core, then the outer rows again."""
        matrix, a, has_outer = self._matrix, self._a, len(self._inner) < len(g)
        pull = f + matrix.combine(g * self._outer) if has_outer else f
        made = matrix.times(a * pull)
        solved = self._factor.solve(self._in_core(g - made, -(self._lump @ made)))
        v = self._lump * solved[-1]
        v[self._inner] = solved[:-1]
        pull = pull + matrix.combine(v)
        u = a * pull
        if has_outer:
            v = (g - matrix.times(u)) * self._outer
            v[self._inner] = solved[:-1]
        # These two are equal for an exact solution, so their difference measures the error.
        energy, work = download_numbers(self._device, u @ pull + v @ (self._b * v), u @ f + v @ g)
        return u, v, abs(energy - work) / (energy or 1)

    def _in_core(self, of_rows: Array, of_lump: Array) -> Array:
        joined = self._device.xp.concatenate([of_rows[self._inner], of_lump.reshape(1)])
        return joined.astype(np.float32)

    def _download(self, vector: Array) -> Floats:
        return self._device.download(vector)[0].astype(np.float64)


def _shifted_cholesky(device: Device, rows: Array, diagonal: Floats) -> Factors:
    """Factors of ``rows @ rows.T + diag(diagonal)``, or of a matrix within round-off of it."""
    matrix, last_digit = device.row_products(rows), float(np.finfo(rows.dtype).eps)
    own_diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
    diagonal = diagonal + device.download(own_diagonal)[0]
    diagonal[diagonal == 0] = 1  # An empty row.
    for shift in _DIAGONAL_SHIFTS:
        own_diagonal[:] = device.upload(diagonal * (1 + shift * last_digit))
        with contextlib.suppress(np.linalg.LinAlgError):
            return device.cholesky(matrix)
    raise np.linalg.LinAlgError("the matrix is not positive definite")
