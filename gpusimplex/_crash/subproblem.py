"""The LP that is left of a large one when only a working set of its variables may change state.

A column outside the subproblem rests on a bound. A row outside has one basic singleton, its
*carrier*, which takes up whatever the row needs and so fixes the row's dual. As a rule that is the
row's own activity, with a dual of zero. A basis of the subproblem is therefore one of the whole.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._crash.states import WorkingSet
from gpusimplex._crash.structure import LargeProgram, Singletons
from gpusimplex._model.arrays import Floats, States
from gpusimplex._model.basis import State, trusted_basis
from gpusimplex._model.problem import Problem
from gpusimplex._model.result import Result
from gpusimplex._simplex.program import places_of


class Subproblem:
    """The working set, and as many more variables as its basis needs. It is formed where A is."""

    def __init__(self, program: LargeProgram, working_set: WorkingSet) -> None:
        states, wanted = working_set
        self._program, self._states = program, states
        singles, homes, entries = program.singletons
        basic = states == State.BASIC
        # A row and its singletons are inside or outside together.
        is_carrier = basic[singles]
        inside = np.bincount(homes[is_carrier], minlength=program.rows) != 1
        inside[homes[wanted[singles]]] = True
        self.members = wanted | basic
        self.members[singles] = is_inside = inside[homes]
        self._rows = np.flatnonzero(inside)
        self._columns = np.flatnonzero(self.members[: program.columns])
        carrying = np.flatnonzero(is_carrier & ~is_inside)
        self._carriers = Singletons(singles[carrying], homes[carrying], entries[carrying])

        self._resting = places_of(states, program.lower, program.upper)
        self._resting[self.members | basic] = 0
        self.start = trusted_basis(states[self._columns], states[program.columns + self._rows])
        self.problem = self._restrict()

    def states_after(self, result: Result) -> States:
        """The basis of the whole LP, once the subproblem has come to `result`."""
        states = self._states.copy()
        states[self.members] = np.concatenate([result.basis.columns, result.basis.rows])
        return states

    def point(self, x: Floats) -> Floats:
        """All columns, and the activities of the rows outside, at the subproblem's point `x`."""
        return self._carry(x, self._resting.copy())

    def direction(self, ray: Floats) -> Floats:
        """As `point`, along a ray."""
        return self._carry(ray, np.zeros_like(self._resting))

    def prices(self, duals: Floats, costs: Floats) -> Floats:
        """All reduced costs, which for rows are their duals, under the subproblem's `duals`."""
        y = self._carried_duals(costs)
        y[self._rows] = duals
        return np.concatenate([costs[: self._program.columns] - self._program.sweeps.combine(y), y])

    def _restrict(self) -> Problem:
        program, rows, columns = self._program, self._rows, self._columns
        whole, carried = program.problem, program.sweeps.combine(self._carried_duals(program.costs))
        used = program.sweeps.times(self._resting[: program.columns])[rows]
        return Problem(
            program.costs[columns] - carried[columns],
            program.submatrix(rows, columns),
            whole.row_lower[rows] - used,
            whole.row_upper[rows] - used,
            whole.lower[columns],
            whole.upper[columns],
        )

    def _carry(self, inside: Floats, values: Floats) -> Floats:
        carriers, columns = self._carriers, self._program.columns
        values[self._columns] = inside
        if len(carriers.rows):
            needed = values[columns:] - self._program.sweeps.times(values[:columns])
            values[carriers.variables] = needed[carriers.rows] / carriers.entries
        return values

    def _carried_duals(self, costs: Floats) -> Floats:
        duals = np.zeros(self._program.rows)
        variables, rows, entries = self._carriers
        # A row's own activity costs nothing, and those come last.
        own = slice(np.searchsorted(variables, self._program.columns))
        duals[rows[own]] = costs[variables[own]] / entries[own]
        return duals
