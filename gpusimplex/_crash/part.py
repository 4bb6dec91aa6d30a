"""The LP that is left of a large one when only some of its variables may change state.

A column outside the part rests on a bound. A row outside has one basic singleton, its *carrier*,
which takes up whatever the row needs and so fixes the row's dual. As a rule that is the row's own
activity, with a dual of zero. A basis of the part is therefore a basis of the whole.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._crash.form import Form, Mask, Singletons, submatrix
from gpusimplex._device.numpy_device import NumpyDevice
from gpusimplex._device.products import combine_columns, combine_rows
from gpusimplex._model.arrays import Floats, States
from gpusimplex._model.basis import State, trusted_basis
from gpusimplex._model.problem import Problem
from gpusimplex._model.result import Result
from gpusimplex._simplex.program import places_of

_HOST = NumpyDevice()


class Part:
    """The `wanted` variables, and as many more as a part with the basis `states` must have."""

    def __init__(self, form: Form, states: States, wanted: Mask) -> None:
        self._form, self._states = form, states
        singles, homes, _ = form.singletons
        basic = states == State.BASIC
        # A row and its singletons are inside or outside together.
        carriers = np.bincount(homes, basic[singles])
        inside = (np.bincount(homes, wanted[singles]) > 0) | (carriers != 1)
        self.members = wanted | basic
        self.members[singles] = inside[homes]
        self._rows = np.flatnonzero(inside)
        self._columns = np.flatnonzero(self.members[: form.columns])
        carrying = basic[singles] & ~inside[homes]
        self._carriers = Singletons(*(field[carrying] for field in form.singletons))

        self._resting = places_of(states, form.lower, form.upper)
        self._resting[self.members | basic] = 0
        self.start = trusted_basis(states[self._columns], states[form.columns + self._rows])
        self.problem = self._restrict()

    def states_after(self, result: Result) -> States:
        """The basis of the whole LP, once the part has come to `result`."""
        states = self._states.copy()
        states[self.members] = np.concatenate([result.basis.columns, result.basis.rows])
        return states

    def point(self, x: Floats) -> Floats:
        """All columns, and the activities of the rows outside, at the part's point `x`."""
        return self._carry(x, self._resting.copy())

    def direction(self, ray: Floats) -> Floats:
        """As `point`, along a ray."""
        return self._carry(ray, np.zeros_like(self._resting))

    def prices(self, duals: Floats, costs: Floats) -> Floats:
        """All reduced costs, which for rows are their duals, under the part's `duals`."""
        y = self._carried_duals(costs)
        y[self._rows] = duals
        return np.concatenate([costs[: self._form.columns] - self._combine_rows(y), y])

    def _restrict(self) -> Problem:
        form, whole, rows, columns = self._form, self._form.problem, self._rows, self._columns
        matrix = submatrix(whole.A, rows, columns)
        matrix.flags.writeable = False  # So that the problem does not copy it.
        used = self._combine_columns(self._resting[: form.columns])[rows]
        return Problem(
            form.costs[columns] - self._combine_rows(self._carried_duals(form.costs))[columns],
            matrix,
            whole.row_lower[rows] - used,
            whole.row_upper[rows] - used,
            whole.lower[columns],
            whole.upper[columns],
        )

    def _carry(self, inside: Floats, values: Floats) -> Floats:
        carriers, columns = self._carriers, self._form.columns
        values[self._columns] = inside
        if len(carriers.rows):
            needed = values[columns:] - self._combine_columns(values[:columns])
            values[carriers.variables] = needed[carriers.rows] / carriers.entries
        return values

    def _carried_duals(self, costs: Floats) -> Floats:
        duals = np.zeros(self._form.rows)
        duals[self._carriers.rows] = costs[self._carriers.variables] / self._carriers.entries
        return duals

    def _combine_columns(self, x: Floats) -> Floats:
        used = np.flatnonzero(x)
        activity: Floats = combine_columns(_HOST, self._form.problem.A, used, x[used])
        return activity

    def _combine_rows(self, y: Floats) -> Floats:
        used = np.flatnonzero(y)
        prices: Floats = combine_rows(_HOST, self._form.problem.A, used, y[used])
        return prices
