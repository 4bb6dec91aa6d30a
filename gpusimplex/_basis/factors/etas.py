"""Eta files: products E_1 E_2 ... E_k of matrices that differ from the identity in one line.

A column eta has a pivot d at place p, and other entries v in that column. Solving with it scatters,
and solving with its transpose, which is a row eta, gathers:

    x[p] /= d;  x -= x[p] v                        x[p] = (x[p] - v @ x) / d

Short lines are walked by the interpreter and long ones by NumPy, on the same memory.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from gpusimplex._basis.factors.factor import numpy_work
from gpusimplex._model.arrays import Floats, Indices

# Up to this length, a loop over a line is quicker than the calls to NumPy.
_SHORT = 20

# Zeros are stored too, where that is no more than this many times the numbers: a run is far quicker
# than a list of places, and takes no more memory.
_MOST_PADDING = 2

_STEPS_PER_ETA, _CALLS_PER_ETA = 3, 2

# Place and pivot; then the other entries, as pairs if they are few, or else as places and values.
_Eta = tuple[int, float, "list[tuple[int, float]] | None", Any, Any]


class _EtaFile:
    def __init__(self) -> None:
        self._etas: list[_Eta] = []
        self.size = self.work = 0

    def __len__(self) -> int:
        return len(self._etas)

    def append(self, place: int, entries: dict[int, float]) -> None:
        """Add an eta whose pivot is 1, unless it is the identity."""
        if len(entries) > _SHORT:
            self.append_arrays(place, np.array(list(entries)), np.array(list(entries.values())))
        elif entries:
            self._append_short(place, 1.0, list(entries.items()))

    def append_arrays(
        self, place: int, places: Indices, values: Floats, pivot: float = 1.0
    ) -> None:
        """Add an eta. `places` does not hold the pivot's own."""
        if len(places) <= _SHORT:
            pairs = zip(places.tolist(), values.tolist(), strict=True)
            self._append_short(place, pivot, list(pairs))
            return
        first, stop = int(places.min()), int(places.max()) + 1
        if stop - first <= _MOST_PADDING * len(places):
            run = np.zeros(stop - first)
            run[places - first] = values
            self._etas.append((place, pivot, None, slice(first, stop), run))
        else:
            self._etas.append((place, pivot, None, places.copy(), values.copy()))
        self.size += len(places) + (pivot != 1.0)
        self.work += _STEPS_PER_ETA + numpy_work(_CALLS_PER_ETA, stop - first)

    def _append_short(self, place: int, pivot: float, pairs: list[tuple[int, float]]) -> None:
        self._etas.append((place, pivot, pairs, None, None))
        self.size += len(pairs) + (pivot != 1.0)
        self.work += _STEPS_PER_ETA + len(pairs)


class ColumnEtas(_EtaFile):
    def solve(self, vector: Floats) -> Floats:
        return _scatter(self._etas, vector)

    def solve_transposed(self, vector: Floats) -> Floats:
        return _gather(reversed(self._etas), vector)


class RowEtas(_EtaFile):
    def solve(self, vector: Floats) -> Floats:
        return _gather(self._etas, vector)

    def solve_transposed(self, vector: Floats) -> Floats:
        return _scatter(reversed(self._etas), vector)


class SingleEtas:
    """Etas of one entry each: a multiple of a source row is taken from a target row."""

    def __init__(self) -> None:
        self.eliminations: list[tuple[int, int, float]] = []

    def __len__(self) -> int:
        return len(self.eliminations)

    @property
    def size(self) -> int:
        return len(self)

    @property
    def work(self) -> int:
        return _STEPS_PER_ETA * len(self)

    def append(self, target: int, source: int, multiplier: float) -> None:
        self.eliminations.append((target, source, multiplier))

    def solve(self, vector: Floats) -> Floats:
        x = cells(vector)
        for target, source, multiplier in self.eliminations:
            if value := x[source]:
                x[target] -= multiplier * value
        return vector

    def solve_transposed(self, vector: Floats) -> Floats:
        x = cells(vector)
        for target, source, multiplier in reversed(self.eliminations):
            if value := x[target]:
                x[source] -= multiplier * value
        return vector


def cells(vector: Floats) -> Any:
    """A view whose entries are read and written as Python floats, three times as fast."""
    return vector.data


def _scatter(etas: Iterable[_Eta], vector: Floats) -> Floats:
    x = cells(vector)
    for place, pivot, pairs, places, values in etas:
        if value := x[place]:
            x[place] = value = value / pivot
            if pairs is None:
                vector[places] -= value * values
            else:
                for other, entry in pairs:
                    x[other] -= value * entry
    return vector


def _gather(etas: Iterable[_Eta], vector: Floats) -> Floats:
    x = cells(vector)
    for place, pivot, pairs, places, values in etas:
        value = x[place]
        if pairs is None:
            value -= values.dot(vector[places])
        else:
            for other, entry in pairs:
                value -= entry * x[other]
        x[place] = value / pivot
    return vector
