"""The LP that is left of a large one when only a few of a basis's nonbasic variables may move.

Its columns are the moves t of those variables, and its rows are the moves of all the basic ones:

    minimise  reduced costs @ t    subject to  bounds on t,  and on  -T[:, slots] @ t.

Its slack basis is the given one, and each of its other bases is one of the whole LP too. The
columns of T are on the device.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusimplex._crash.basic_solution import BasicSolution
from gpusimplex._device.placement import shareable
from gpusimplex._device.protocol import Array
from gpusimplex._model.arrays import Floats, Indices, States
from gpusimplex._model.basis import Basis, State, trusted_basis
from gpusimplex._model.problem import Problem


class PartialTableau:
    """It begins with no columns. Vectors that it returns run over the whole LP's variables."""

    def __init__(self, origin: BasicSolution) -> None:
        self.origin, self._rows = origin, origin.basis.basic
        self.columns: Indices = np.empty(0, np.intp)
        self._device = origin.basis.constraints.device
        self._tableau = self._device.xp.empty((len(self._rows), 0))

    def of_outsiders(self, gains: Floats) -> Floats:
        """`gains`, with -inf for the variables of the rows and columns."""
        gains = gains.copy()
        gains[self.columns] = gains[self._rows] = -np.inf
        return gains

    def add(self, variables: Indices) -> None:
        basis, all_rows = self.origin.basis, np.arange(len(self._rows))
        added = basis.queue_solve(basis.constraints.queue_block(all_rows, variables))
        # An engine would scale up the round-off that stands for a zero, and then pivot on it.
        added *= abs(added) > self._noise(added)
        self.columns = np.append(self.columns, variables)
        self._tableau = self._device.xp.concatenate([self._tableau, added], axis=1)

    def problem(self) -> Problem:
        origin, columns, rows = self.origin, self.columns, self._rows
        below, above = origin.program.lower - origin.values, origin.program.upper - origin.values
        bounds = below[rows], above[rows], below[columns], above[columns]
        return Problem(origin.prices[columns], shareable(-self._tableau), *bounds)

    def own_basis(self, states: States) -> Basis:
        return trusted_basis(states[self.columns], states[self._rows])

    def whole_states(self, own: Basis) -> States:
        states = self.origin.states.copy()
        states[self.columns], states[self._rows] = own.columns, own.rows
        return states

    def solution(self, own: Basis, t: Floats) -> BasicSolution:
        """Raises LinAlgError unless the basis is regular beyond doubt."""
        device, rows = self._device, np.flatnonzero(own.rows != State.BASIC)
        entered = np.flatnonzero(own.columns == State.BASIC)
        if len(rows) != len(entered):
            raise np.linalg.LinAlgError
        columns = self._tableau.take(device.upload(entered), axis=1)
        inverse = device.invert(columns[device.upload(rows)])
        # While this is below 1, no error within the noise can hide a singular block of pivots.
        if not (self._noise(columns) @ abs(inverse) < 1).all():
            raise np.linalg.LinAlgError
        basis = self.origin.basis.exchanged(rows, self.columns[entered], columns)
        states = self.whole_states(own)
        return replace(self.origin, basis=basis, states=states, estimate=self.point(t))

    def point(self, t: Floats) -> Floats:
        return self.origin.values + self.direction(t)

    def direction(self, t: Floats) -> Floats:
        return self._spread(t, -self._device.sweeps(self._tableau).times(t))

    def multipliers(self, ray: Floats) -> Floats:
        """Under a dual ray. Those of the outsiders are not known, and left at zero."""
        return self._spread(self._device.sweeps(self._tableau).combine(ray), ray)

    def _spread(self, of_columns: Floats, of_rows: Floats) -> Floats:
        vector = np.zeros(len(self.origin.states))
        vector[self.columns], vector[self._rows] = of_columns, of_rows
        return vector

    def _noise(self, columns: Array) -> Array:
        return self.origin.noise * abs(columns).max(axis=0)
