"""The dot products of every pair of edges, so that steepest edge needs no pass over the tableau.

A pivot takes u[i] times edge r from each edge i. With g row r of the Gram matrix G,

    G  -=  outer(u, h) + outer(h, u),    h = g - g[r] u / 2,

and these updates are delayed like the tableau's. G is only ever a cache. It is built once the
passes that it would have saved have cost as much as building it, and dropped when it has drifted.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gpusimplex._basis.protocol import Look
from gpusimplex._device.pivoting.delayed import best_depth
from gpusimplex._device.pivoting.protocol import DelayedMatrices, DelayedMatrix, Line
from gpusimplex._device.protocol import Array, Device
from gpusimplex._model.arrays import Floats

# With more edges than this for each of their entries, updating G costs more than the pass it saves.
_MOST_EDGES_PER_ENTRY = 3

# A pass over a matrix costs as much as this many multiplications for each entry, in a product.
_PASS_COST = 16

# A tableau with fewer entries stays in cache, where a pass costs less than the calls that update G.
_SMALL_TABLEAU = 30_000

# Weights only guide a choice, so they may err by this share.
_DRIFT = 1e-3


class Gram:
    """G for `edges` edges, in a tableau whose other side has `entries` entries."""

    def __init__(self, device: Device, matrices: DelayedMatrices, edges: int, entries: int) -> None:
        self._device, self._matrices = device, matrices
        self._edges, self._entries = edges, entries
        self._pays = self._is_worth_keeping(edges, entries)
        self._matrix: DelayedMatrix | None = None
        self._passes = 0  # Made for want of G.
        self._looked_up: tuple[int, Floats] | None = None

    @staticmethod
    def _is_worth_keeping(edges: int, entries: int) -> bool:
        return edges <= _MOST_EDGES_PER_ENTRY * entries and edges * entries > _SMALL_TABLEAU

    @classmethod
    def bytes_needed(cls, rows: int, columns: int) -> int:
        """For the larger G that either method would keep."""
        sides = ((rows, columns), (columns, rows))
        return max(8 * side[0] ** 2 * cls._is_worth_keeping(*side) for side in sides)

    @property
    def is_missed(self) -> bool:
        return self._matrix is None and self._pays

    def is_due(self, length: int) -> bool:
        """Whether the time has come to build it from edges of this length."""
        return self._passes * _PASS_COST * self._entries >= self._edges * length

    def build(self, entries: Array, has_unit_entry: NDArray[np.bool_]) -> None:
        """From a matrix whose columns are the edges, less the unit entry that some have."""
        device = self._device
        stored = device.xp.zeros((self._edges, self._edges))
        diagonal = device.upload(has_unit_entry.nonzero()[0])
        stored[diagonal, diagonal] = -1.0
        device.subtract_product(stored, entries, entries)
        stored *= -1.0
        self._matrix = self._matrices.add(stored, 2 * best_depth(*stored.shape))
        self._passes = 0

    def look_up(self, edge: int, weight: float, line: Line, combined: Line | None) -> Look | None:
        """Read the lines with the products of `edge`, if G is there and has its `weight` right."""
        if self._matrix is not None:
            line, products, combined = self._matrices.read(line, self._matrix.row(edge), combined)
            if abs(products.item(edge) - weight) <= _DRIFT * weight:
                self._looked_up = edge, products.copy()
                return Look(line, products, combined)
            self._matrix = None
        self._passes += 1
        return None

    def update(self, edge: int, line: Floats, sign: float) -> None:
        """Follow a pivot whose `line` of the tableau runs over the edges.

        Edge `edge` itself is divided by the pivot, and takes on `sign`.
        """
        looked_up, self._looked_up = self._looked_up, None
        if self._matrix is None or looked_up is None or looked_up[0] != edge:
            self._matrix = None
            return
        products, reciprocal = looked_up[1], 1.0 / line.item(edge)
        shares = line * reciprocal
        shares[edge] = 1.0 - sign * reciprocal
        products -= shares * (0.5 * products.item(edge))
        self._matrix.subtract_symmetric(shares, products)
