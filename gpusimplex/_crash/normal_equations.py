"""Solve the equations of an interior-point step while factorising only the part that matters.

For a matrix B with no more rows than columns, and weights a and b that are not negative:

    u = a (f + v B),    B u + b v = g,        so that        (B a B.T + b) v = g - B a f.

Along the central path the weights spread apart around the *watershed*, the one that would be the
last to enter a basis. A *light* column, far below it, adds little to the product, and an *outer*
row, whose b is far above it, is nearly solved by its diagonal. What is left is the *core*, which
shrinks towards the optimal basis. Nothing is dropped for good: the error is one more residual.

Small parts still add up along the leading singular vectors, which dwarf all others where entries
have one sign. So the core gains one column that lumps the light ones, and one row for the outer.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gpusimplex._crash.cholesky import Cholesky
from gpusimplex._crash.form import submatrix
from gpusimplex._model.arrays import Floats, Matrix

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


class NormalEquations:
    """`weigh` and `solve` raise LinAlgError when the matrix's precision can go no further."""

    def __init__(self, matrix: Matrix, pause: Callable[[], None]) -> None:
        self._matrix, self._pause = matrix, pause
        self._reach, self._error = _LEAST_REACH, 0.0

        # B is about outer(left, right), plus noise of variance outer(row_noise, column_noise).
        left = np.ones(len(matrix))
        for _ in range(_POWER_STEPS):
            left = self._multiply(self._combine(left)).astype(np.float64)
            left /= np.linalg.norm(left) or 1
        right = self._combine(left).astype(np.float64)
        rows = np.maximum(np.einsum("ij,ij->i", matrix, matrix) - left**2 * (right @ right), 0)
        columns = np.maximum(np.einsum("ij,ij->j", matrix, matrix) - right**2, 0)
        self._left, self._right = left, right
        self._row_noise, self._column_noise = rows, columns / (columns.sum() or 1)

    def weigh(self, a: Floats, b: Floats) -> None:
        """Take the weights of a new step."""
        self._a, self._b = a, b
        self._watershed = np.partition(np.concatenate([a, b]), len(a))[len(a)]
        if self._error < _ALLOWED_ERROR / _WIDENING:
            self._reach = max(_LEAST_REACH, self._reach / 2)
        self._factorize()

    def solve(self, f: Floats, g: Floats) -> tuple[Floats, Floats]:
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
        a, b = self._a, self._b
        self._inner = b <= self._watershed * self._reach
        self._lump = np.where(self._inner, 0, self._left / b)  # The mix of the outer rows.
        heavy = a >= self._watershed / self._reach
        light = np.where(heavy, 0, a)
        rows, columns = np.flatnonzero(self._inner), np.flatnonzero(heavy)

        core = np.empty((len(rows) + 1, len(columns) + 1), self._matrix.dtype)
        weights = np.sqrt(a[columns], dtype=core.dtype)
        np.multiply(submatrix(self._matrix, rows, columns), weights, out=core[:-1, :-1])
        core[-1, :-1] = self._combine(self._lump)[columns] * weights
        lumped = self._multiply(light * self._right / (np.sqrt(light @ self._right**2) or 1))
        core[:, -1] = np.append(lumped[rows], lumped @ self._lump)

        diagonal = b[rows] + self._row_noise[rows] * (self._column_noise @ light)
        self._factor = Cholesky(core, np.append(diagonal, self._lump @ self._left), self._pause)

    def _sweep(self, f: Floats, g: Floats) -> tuple[Floats, Floats, float]:
        """The outer rows by their diagonal, then the core, then the outer rows again."""
        a, b, inner = self._a, self._b, self._inner
        has_outer = not inner.all()
        pull = f + self._combine(np.where(inner, 0, g / b)) if has_outer else f
        made = self._multiply(a * pull)
        solved = self._factor.solve(np.append((g - made)[inner], -(self._lump @ made)))
        v = solved[-1] * self._lump
        v[inner] = solved[:-1]
        pull = pull + self._combine(v)
        u = a * pull
        if has_outer:
            v = np.where(inner, v, (g - self._multiply(u)) / b)
        # These two are equal for an exact solution, so their difference measures the error.
        energy, work = u @ pull + v @ (b * v), u @ f + v @ g
        return u, v, abs(energy - work) / (energy or 1)

    def _multiply(self, u: Matrix) -> Matrix:
        return self._matrix @ u.astype(self._matrix.dtype)

    def _combine(self, v: Floats) -> Matrix:
        return v.astype(self._matrix.dtype) @ self._matrix
