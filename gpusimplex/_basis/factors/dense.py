"""Dense LU and triangular solves. NumPy has neither, so they are built from its matrix products."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gpusimplex._basis.factors.factor import numpy_work
from gpusimplex._basis.protocol import SingularBasisError
from gpusimplex._model.arrays import Floats, Indices

# Columns eliminated one by one before a matrix product applies them all to the rest.
_PANEL = 64

# A diagonal block costs LAPACK its order cubed, which at this order is about the cost of the call.
_BLOCK = 32

# What one pivot and one diagonal block cost, in calls to NumPy.
_CALLS_PER_PIVOT, _CALLS_PER_BLOCK = 20, 30

# A matrix product does this many multiplications in the time that a pass takes over one entry.
_PRODUCT_SPEED = 10


def factorize_densely(matrix: Floats, pause: Callable[[], None]) -> Indices:
    """Overwrite a matrix with L and U by partial pivoting, and return the order of its rows.

    L's diagonal of ones is left out.
    """
    order = np.arange(len(matrix))
    for start in range(0, len(matrix), _PANEL):
        stop = min(start + _PANEL, len(matrix))
        pause()
        for k in range(start, stop):
            matrix[k:, k] -= matrix[k:, start:k] @ matrix[start:k, k]
            best = k + int(np.abs(matrix[k:, k]).argmax())
            if not abs(matrix[best, k]) > 0:
                raise SingularBasisError
            matrix[k], matrix[best] = matrix[best], matrix[k].copy()
            order[k], order[best] = order[best], order[k]
            matrix[k, k + 1 :] -= matrix[k, start:k] @ matrix[start:k, k + 1 :]
            matrix[k + 1 :, k] /= matrix[k, k]
        matrix[stop:, stop:] -= matrix[stop:, start:stop] @ matrix[start:stop, stop:]
    return order


def factorization_work(order: int) -> int:
    return numpy_work(_CALLS_PER_PIVOT * order, order**3 // (3 * _PRODUCT_SPEED))


def substitution_work(order: int) -> int:
    return numpy_work(_CALLS_PER_BLOCK * -(-order // _BLOCK), order**2 // 2)


def substitute_backward(upper: Floats, vector: Floats) -> Floats:
    """Overwrite the vector with ``upper^-1 @ vector``."""
    for start in reversed(range(0, len(vector), _BLOCK)):
        block, known = slice(start, start + _BLOCK), slice(start + _BLOCK, None)
        rest = vector[block] - upper[block, known] @ vector[known]
        vector[block] = _solve_block(upper[block, block], rest)
    return vector


def substitute_forward(lower: Floats, vector: Floats) -> Floats:
    """Overwrite the vector with ``lower^-1 @ vector``."""
    for start in range(0, len(vector), _BLOCK):
        block = slice(start, start + _BLOCK)
        rest = vector[block] - lower[block, :start] @ vector[:start]
        vector[block] = _solve_block(lower[block, block][::-1, ::-1], rest[::-1])[::-1]
    return vector


def _solve_block(upper: Floats, vector: Floats) -> Floats:
    """LAPACK finds nothing to eliminate in an upper triangle, so this is plain substitution."""
    if np.count_nonzero(vector):
        vector[:] = np.linalg.solve(upper, vector)
    return vector
