"""Verification's products with A, in float64, each with the size of the terms that made it.

Without `with_terms`, the size of the sum stands in for that of its terms. It is never larger, so a
check that allows for round-off by it is only the stricter.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._model.arrays import Floats, Matrix, row_blocks


def of_rows(matrix: Matrix, x: Floats, *, with_terms: bool) -> tuple[Floats, Floats]:
    """``A @ x`` and ``|A| @ |x|``."""
    sums, terms = np.empty((2, len(matrix)))
    magnitudes = np.abs(x)
    for block in row_blocks(matrix):
        sums[block] = matrix[block] @ x
        if with_terms:
            terms[block] = np.abs(matrix[block]) @ magnitudes
    return sums, terms if with_terms else np.abs(sums)


def of_columns(matrix: Matrix, y: Floats, *, with_terms: bool) -> tuple[Floats, Floats]:
    """``y @ A`` and ``|y| @ |A|``."""
    sums, terms = np.zeros((2, matrix.shape[1]))
    for block in row_blocks(matrix):
        if y[block].any():
            sums += y[block] @ matrix[block]
            if with_terms:
                terms += np.abs(y[block]) @ np.abs(matrix[block])
    return sums, terms if with_terms else np.abs(sums)
