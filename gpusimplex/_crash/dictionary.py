"""The LP that is left of a large one when only a few of a basis's nonbasic variables may move.

Its columns are the moves t of those variables, and its rows are the moves of all the basic ones:

    minimise  reduced costs @ t    subject to  bounds on t,  and on  -T[:, slots] @ t.

Its slack basis is the given one, and each of its other bases is one of the whole LP too.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusimplex._crash.corner import Corner
from gpusimplex._model.arrays import Floats, Indices, States
from gpusimplex._model.basis import Basis, State, trusted_basis
from gpusimplex._model.problem import Problem


class Dictionary:
    """It begins with no columns. Vectors that it returns run over the whole LP's variables."""

    def __init__(self, origin: Corner) -> None:
        self.origin, self._rows = origin, origin.basis.basic
        self.columns: Indices = np.empty(0, np.intp)
        self._tableau: Floats = np.empty((len(self._rows), 0))

    def of_outsiders(self, gains: Floats) -> Floats:
        """`gains`, with -inf for the variables that are in the dictionary."""
        gains = gains.copy()
        gains[self.columns] = gains[self._rows] = -np.inf
        return gains

    def add(self, variables: Indices) -> None:
        basis = self.origin.basis
        added = basis.solve(basis.constraints.queue_block(np.arange(len(self._rows)), variables))
        # An engine would scale up the round-off that stands for a zero, and then pivot on it.
        added[np.abs(added) <= self._noise(added)] = 0
        self.columns = np.append(self.columns, variables)
        self._tableau = np.hstack([self._tableau, added])

    def problem(self) -> Problem:
        origin, columns, rows, matrix = self.origin, self.columns, self._rows, -self._tableau
        below, above = origin.program.lower - origin.values, origin.program.upper - origin.values
        matrix.flags.writeable = False  # So that the problem does not copy it.
        return Problem(
            origin.prices[columns], matrix, below[rows], above[rows], below[columns], above[columns]
        )

    def own_basis(self, states: States) -> Basis:
        return trusted_basis(states[self.columns], states[self._rows])

    def whole_states(self, own: Basis) -> States:
        states = self.origin.states.copy()
        states[self.columns], states[self._rows] = own.columns, own.rows
        return states

    def corner(self, own: Basis, t: Floats) -> Corner:
        """Raises LinAlgError unless the basis is regular beyond doubt."""
        rows, entered = np.flatnonzero(own.rows != State.BASIC), own.columns == State.BASIC
        first, columns = self.origin.basis, self._tableau[:, entered]
        # While this is below 1, no error within the noise can hide a singular block of pivots.
        if not (self._noise(columns) @ np.abs(np.linalg.inv(columns[rows])) < 1).all():
            raise np.linalg.LinAlgError
        basis = first.exchanged(rows, self.columns[entered], columns)
        return replace(self.origin, basis=basis, states=self.whole_states(own), guess=self.point(t))

    def point(self, t: Floats) -> Floats:
        return self.origin.values + self.direction(t)

    def direction(self, t: Floats) -> Floats:
        return self._spread(t, -(self._tableau @ t))

    def multipliers(self, ray: Floats) -> Floats:
        """Under a dual ray. Those of the outsiders are not known, and left at zero."""
        return self._spread(ray @ self._tableau, ray)

    def _spread(self, of_columns: Floats, of_rows: Floats) -> Floats:
        vector = np.zeros(len(self.origin.states))
        vector[self.columns], vector[self._rows] = of_columns, of_rows
        return vector

    def _noise(self, columns: Floats) -> Floats:
        noise: Floats = self.origin.noise * np.abs(columns).max(axis=0)
        return noise
