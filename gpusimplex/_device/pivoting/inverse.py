"""The inverse's columns in NumPy, where a lone rank-one update is slow, so they are delayed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gpusimplex._device.matrix import Constraints
from gpusimplex._device.pivoting.delayed import DelayedStack
from gpusimplex._device.pivoting.protocol import Combination, Renewal, RightSide
from gpusimplex._model.arrays import Floats, Indices


class HostInverseColumns:
    """Each column is a row of the stack, so that it is one run of memory."""

    def __init__(self, constraints: Constraints, room: Floats, count: int) -> None:
        self._constraints = constraints
        self._stack = DelayedStack(constraints.device, room, count)

    def solve(self, tight: Indices, sides: Sequence[RightSide]) -> Iterator[tuple[Floats, Floats]]:
        for side in sides:
            if isinstance(side, int):
                side = self._constraints.column(side)
            elif isinstance(side, Combination):
                side = self._constraints.times(*side)
            yield side, self._stack.vecmat(side[tight])

    def solve_transposed(self, vector: Floats) -> Floats:
        tight_y: Floats = self._stack.matvec(vector)
        return tight_y

    def price(
        self, tight: Indices, basic: Indices, combinations: Sequence[Combination]
    ) -> Iterator[tuple[Floats, Floats]]:
        for rows, weights in combinations:
            if len(rows) == 1:
                tight_y = self._stack.column(rows.item()) * weights.item()
            else:
                spread = np.zeros(len(basic))
                spread[rows] = weights
                tight_y = self._stack.matvec(spread)
            owners = basic[rows] - self._constraints.columns
            slack = owners >= 0
            y = np.concatenate([tight_y, -weights[slack]])
            yield self._constraints.queue_price(np.concatenate([tight, owners[slack]]), y), tight_y

    def update(self, row: int, eta: Floats, multipliers: Floats, renewal: Renewal) -> None:
        stack = self._stack
        stack.resize(len(multipliers))
        if renewal.source >= 0:
            stack.copy_row(renewal.source, renewal.place)
        elif renewal.place >= 0:
            stack.clear_row(renewal.place)
        stack.clear_column(row)
        stack.subtract_outer(multipliers, eta)

    def settled(self) -> Floats:
        return self._stack.settled()
