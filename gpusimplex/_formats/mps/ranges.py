"""Rows with two bounds, which MPS gives as one bound and a distance."""

from __future__ import annotations

import decimal
import math

from gpusimplex._formats.text import number

# Between some pairs of doubles, such as -0.7 and 0.9, the distance is no double. It is then
# written with this many digits, which tell our reader to add it exactly. Others miss by an ulp.
_EXACT_DIGITS = 30
_EXACT = decimal.Context(prec=2 * _EXACT_DIGITS, traps=[])


def row_bounds(kind: str, side: float, distance: str | None) -> tuple[float, float]:
    """The bounds of an L, G or E row with this right-hand side and RANGES entry."""
    if distance is None:
        return -math.inf if kind == "L" else side, math.inf if kind == "G" else side
    width = number(distance)
    downward = kind == "L" or (kind == "E" and width < 0)
    step = math.copysign(width, -1.0 if downward else 1.0)
    other = side + step if math.isfinite(step) else step
    if math.isfinite(other) and len(distance) > _EXACT_DIGITS:
        exact = _EXACT.create_decimal(distance.lower().replace("d", "e"))
        other = float(_EXACT.add(_decimal(side), exact.copy_sign(_decimal(step))))
    return (other, side) if downward else (side, other)


def as_range(lower: float, upper: float) -> tuple[str, float, str] | None:
    """The kind, side and distance from which `row_bounds` gives these very bits, if any."""
    sides = [("G", lower), ("L", upper)]
    width = upper - lower
    exact = _EXACT.subtract(_decimal(upper), _decimal(lower))
    nearby = (width, math.nextafter(width, 0), math.nextafter(width, math.inf))
    for distance in (*map(repr, nearby), f"{exact:.{_EXACT_DIGITS}e}"):
        # Starting from the smaller bound keeps other readers' round-off small beside each bound.
        for kind, side in sorted(sides, key=lambda choice: abs(choice[1])):
            if repr(row_bounds(kind, side, distance)) == repr((lower, upper)):
                return kind, side, distance
    return None


def _decimal(value: float) -> decimal.Decimal:
    return _EXACT.create_decimal_from_float(value)
