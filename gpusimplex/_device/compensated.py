"""Sums of products that lose nothing to cancellation, in plain double precision.

A product is split exactly into its rounded value and its error (Dekker 1971). The rounded value is
split again, on a grid so coarse that the high parts of one sum add up exactly in any order (Rump,
Ogita and Oishi 2008). What is left is some 1e-16 of the terms, so its own round-off does not count.
"""

from __future__ import annotations

from typing import Any

_HALVING = 2.0**27 + 1  # Splits a number into two of 26 bits, whose products are exact.


def split_products(left: Any, right: Any, terms: Any) -> tuple[Any, Any]:
    """The high and the low part of each product, for arrays of either device.

    `terms` is the total magnitude of the sum that each belongs to. CuPy runs each operator as a
    kernel of its own, so no product and sum are fused.
    """
    products, anchors = left * right, 4 * terms
    (left_high, left_low), (right_high, right_low) = _halves(left), _halves(right)
    errors = left_high * right_high - products + left_high * right_low + left_low * right_high
    errors += left_low * right_low
    on_grid = (anchors + products) - anchors
    return on_grid, (products - on_grid) + errors


def _halves(numbers: Any) -> tuple[Any, Any]:
    spread = _HALVING * numbers
    high = spread - (spread - numbers)
    return high, numbers - high
