"""Sparse matrices: a list of entries to build one, and dicts where it has to change."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import Floats, Indices

Line = dict[int, float]  # The nonzeros of a row or a column, by place.

# A difference under this share of what it was taken from is an exact zero, but for round-off.
CANCELLED = 1e-14

# Filing lines of this many entries adds up to seconds, so the clock is read between them.
_LONG_LINE = 100


class Entries(NamedTuple):
    rows: Indices
    columns: Indices
    values: Floats

    @classmethod
    def of_rows(cls, rows: Mapping[int, Line]) -> Entries:
        lines = rows.values()
        return cls(
            np.repeat(np.fromiter(rows, np.intp), np.fromiter(map(len, lines), np.intp)),
            np.fromiter(chain.from_iterable(lines), np.intp),
            np.fromiter(chain.from_iterable(map(dict.values, lines)), np.float64),
        )

    def where(self, chosen: NDArray[np.bool_] | Indices) -> Entries:
        return Entries(self.rows[chosen], self.columns[chosen], self.values[chosen])

    def lines(self, size: int, pause: Callable[[], None]) -> tuple[list[Line], list[Line]]:
        """The rows and the columns of a square matrix."""
        return (
            _grouped(self.rows, self.columns, self.values, size, pause),
            _grouped(self.columns, self.rows, self.values, size, pause),
        )


def joined(parts: Iterable[Entries]) -> Entries:
    return Entries(*map(np.concatenate, zip(*parts, strict=True)))


def _grouped(
    owners: Indices, places: Indices, values: Floats, size: int, pause: Callable[[], None]
) -> list[Line]:
    order = owners.argsort(kind="stable")
    pairs = zip(places[order].tolist(), values[order].tolist(), strict=True)
    lines = []
    for count in np.bincount(owners, minlength=size).tolist():
        if count > _LONG_LINE:
            pause()
        lines.append(dict(islice(pairs, count)))
    return lines


def eliminate_entry(target: Line, source: Line, place: int) -> float:
    """Take from `target` the multiple of `source` that clears `place`, and return it."""
    multiplier = target[place] / source[place]
    for other, entry in source.items():
        old = target.get(other, 0.0)
        new = old - multiplier * entry
        if abs(new) > CANCELLED * abs(old):
            target[other] = new
        elif old:
            del target[other]
    target.pop(place, None)
    return multiplier
