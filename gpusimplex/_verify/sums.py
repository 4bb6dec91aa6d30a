"""Verification's products with A, in float64, each with the size of the terms that made it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpusimplex._device.sweeps import both_products
from gpusimplex._model.arrays import Floats, Matrix, row_blocks


class Sums(NamedTuple):
    values: Floats
    terms: Floats


def of_rows(matrix: Matrix, x: Floats) -> Sums:
    """``A @ x`` and ``|A| @ |x|``."""
    sums, terms = np.empty((2, len(matrix)))
    magnitudes = np.abs(x)
    for block in row_blocks(matrix):
        sums[block] = matrix[block] @ x
        terms[block] = np.abs(matrix[block]) @ magnitudes
    return Sums(sums, terms)


def of_columns(matrix: Matrix, y: Floats) -> Sums:
    """``y @ A`` and ``|y| @ |A|``."""
    sums, terms = np.zeros((2, matrix.shape[1]))
    for block in row_blocks(matrix):
        if y[block].any():
            sums += y[block] @ matrix[block]
            terms += np.abs(y[block]) @ np.abs(matrix[block])
    return Sums(sums, terms)


def without_terms(matrix: Matrix, x: Floats, y: Floats) -> tuple[Sums, Sums]:
    """Both of the above in one quick pass, with the size of each sum for that of its terms.

    It is never larger, so a check that allows for round-off by it is only the stricter.
    """
    activity, combined = both_products(matrix, x, y)
    return Sums(activity, np.abs(activity)), Sums(combined, np.abs(combined))
