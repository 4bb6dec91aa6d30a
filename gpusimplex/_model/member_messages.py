"""Say what `Problem` would say of many LPs at once, at far less than the cost of making each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import (
    INFINITE_BOUND,
    Floats,
    describe_bad_bound,
    describe_bad_coefficient,
)
from gpusimplex._model.problem import describe_crossing


def describe_bad_data(members: Mapping[str, Floats]) -> dict[int, str]:
    """The first bad entry of each LP that has one. Every array has a leading axis of LPs."""
    messages: dict[int, str] = {}
    for name, values in members.items():
        if name in ("c", "A"):
            is_bad, describe = ~np.isfinite(values), describe_bad_coefficient
        else:
            sign = 1 if name.endswith("lower") else -1
            is_bad, describe = ~(sign * values < INFINITE_BOUND), describe_bad_bound
        for place in _first_of_each(is_bad):
            messages.setdefault(place[0], f"{describe(name, place[1:], values.item(place))}.")
    return messages


def describe_crossings(members: Mapping[str, Floats]) -> dict[int, str]:
    """Likewise, the pair of bounds that cross farthest. The tolerance may forgive the others."""
    lower = np.concatenate([members["lower"], members["row_lower"]], axis=1)
    upper = np.concatenate([members["upper"], members["row_upper"]], axis=1)
    widths, columns = lower - upper, members["lower"].shape[1]
    is_widest = (widths > 0) & (widths == widths.max(axis=1, keepdims=True, initial=0.0))
    return {
        lp: describe_crossing(
            f"column {index}" if index < columns else f"row {index - columns}",
            lower.item(lp, index),
            upper.item(lp, index),
        )
        for lp, index in _first_of_each(is_widest)
    }


def _first_of_each(mask: NDArray[np.bool_]) -> Iterator[tuple[int, ...]]:
    """For each LP with a true entry, its number and then the index of the first."""
    if mask.size:
        flat = mask.reshape(len(mask), -1)
        lps = np.flatnonzero(flat.any(axis=1))
        places = np.unravel_index(flat.argmax(axis=1)[lps], mask.shape[1:])
        yield from zip(lps.tolist(), *(axis.tolist() for axis in places), strict=True)
