"""Cholesky factors on the host, at the speed of matrix products.

NumPy has no triangular solve, and factorises in float64 whatever it is given. So only the small
diagonal blocks go to LAPACK, and all else is a product in the precision of the matrix.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gpusimplex._model.arrays import Matrix

# Wider blocks make faster products, but LAPACK's share grows with the square of the width.
_BLOCK = 48

# The most multiplications between two pauses: a fraction of a second.
_UNBROKEN_WORK = 1 << 33

# Larger than any entry of the inverse of a block that single precision can hold.
_HUGE = 1e100


def lower_products(rows: Matrix, pause: Callable[[], None]) -> Matrix:
    """The lower triangle of ``rows @ rows.T``."""
    products = np.zeros((len(rows), len(rows)), rows.dtype)
    height = max(_BLOCK, _UNBROKEN_WORK // rows.size)
    for start in range(0, len(rows), height):
        pause()
        band = slice(start, start + height)
        np.matmul(rows[band], rows[:start].T, out=products[band, :start])
        np.matmul(rows[band], rows[band].T, out=products[band, band])
    return products


class BlockCholesky:
    """Reads the lower triangle. Raises LinAlgError unless the matrix is positive definite."""

    def __init__(self, matrix: Matrix, pause: Callable[[], None]) -> None:
        factor = np.empty_like(matrix)
        # A block row of L, solved for its own unknowns: x[start:stop] = substitution @ x[:stop].
        self._substitutions: list[tuple[int, int, Matrix]] = []
        for start in range(0, len(matrix), _BLOCK):
            pause()
            stop, known = start + _BLOCK, factor[start:, :start]
            panel = matrix[start:, start:stop] - known @ known[:_BLOCK].T
            inverse = _inverse_factor(panel[:_BLOCK]).astype(matrix.dtype)
            factor[stop:, start:stop] = panel[_BLOCK:] @ inverse.T
            substitution = np.concatenate([-inverse @ known[:_BLOCK], inverse], axis=1)
            self._substitutions.append((start, stop, substitution))

    def solve(self, right_side: Matrix) -> Matrix:
        x = right_side.copy()
        for start, stop, substitution in self._substitutions:
            x[start:stop] = substitution.dot(x[:stop])
        for start, stop, substitution in reversed(self._substitutions):
            changes = x[start:stop].dot(substitution)
            changes[:start] += x[:start]
            x[:stop] = changes
        return x


def _inverse_factor(block: Matrix) -> Matrix:
    """The inverse of the block's L, at half the cost of `inv`.

    The factor of [[block, I], [I, huge]] holds its transpose, below L itself.
    """
    size = len(block)
    bordered = np.eye(2 * size, k=-size)  # Only the lower triangle is read.
    np.fill_diagonal(bordered, _HUGE)
    bordered[:size, :size] = block
    return np.linalg.cholesky(bordered)[size:, :size].T
