"""Sums of products that lose nothing to cancellation, in plain double precision.

A product is split exactly into its rounded value and its error (Dekker 1971). The rounded value is
split again, on a grid so coarse that the high parts of one sum add up exactly in any order (Rump,
Ogita and Oishi 2008). What is left is some 1e-16 of the terms, so its own round-off does not count.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from gpusimplex._model.arrays import Floats, Indices

_HALVING = 2.0**27 + 1  # Splits a number into two of 26 bits, whose products are exact.


def compensated_sums(
    pieces: Iterable[tuple[Indices, Floats, Floats]], terms: Floats
) -> tuple[Floats, Floats]:
    """The high and the low part of each sum, given the total magnitude of its `terms`.

    A piece holds, for each of its terms, the sum that it belongs to and its two factors.
    """
    high, low = np.zeros((2, len(terms)))
    for sums, left, right in pieces:
        products, anchors = left * right, 4 * terms[sums]
        (left_high, left_low), (right_high, right_low) = _halves(left), _halves(right)
        errors = left_high * right_high - products + left_high * right_low + left_low * right_high
        errors += left_low * right_low
        on_grid = (anchors + products) - anchors
        high += np.bincount(sums, on_grid, len(terms))
        low += np.bincount(sums, (products - on_grid) + errors, len(terms))
    return high, low


def _halves(numbers: Floats) -> tuple[Floats, Floats]:
    spread = _HALVING * numbers
    high = spread - (spread - numbers)
    return high, numbers - high
