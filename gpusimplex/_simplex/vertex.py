"""A basic solution and its duals, as the loops keep them from pivot to pivot.

The costs and bounds here are working copies. Phase I, perturbation and shifts change them, and
`restore` brings back the program's own. Vectors run over the rows of the basis or over its slots,
so a loop never has to mask out the other kind of variable.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gpusimplex._basis.protocol import Representation
from gpusimplex._device.pivoting.protocol import Combination
from gpusimplex._model.arrays import Floats, Indices, States, largest
from gpusimplex._model.basis import State
from gpusimplex._simplex.program import Program, places_of
from gpusimplex._simplex.refinement import basic_solution, dual_solution, reduced_costs
from gpusimplex._simplex.settings import Settings

# A representation is rebuilt when a solve errs by this much, relative to its result...
_DRIFT = 1e-9

# ...unless the basis is so ill-conditioned that a fresh one came within this factor of that.
_DRIFT_BEYOND_FRESH = 30.0


class BreakdownError(ArithmeticError):
    """This attempt cannot go on: its numbers have overflowed, or it is going round in circles."""


class Vertex:
    basic_values: Floats
    basic_lower: Floats
    basic_upper: Floats

    nonbasic_values: Floats
    reduced_costs: Floats
    directions: Floats  # The way in which a slot may move: 1, -1, or 0 if it is fixed.
    spans: Floats  # Upper bound less lower.
    free_slots: Indices  # These may move either way, so a loop sets their directions as it needs.

    duals: Floats  # As of the last refresh, like the two tolerances and `error`.
    primal_tolerance: float
    dual_tolerance: float
    error: float  # Of a solve, relative to its result.
    is_fresh: bool  # Nothing has moved since the last refresh.

    def __init__(
        self, program: Program, basis: Representation, settings: Settings, states: States
    ) -> None:
        self.program, self.basis, self.settings = program, basis, settings
        self.costs = program.costs.copy()
        self._fresh_error = 0.0
        self.set_bounds(program.lower, program.upper, states[basis.nonbasic] == State.AT_UPPER)
        self.refresh()

    def set_bounds(self, lower: Floats, upper: Floats, at_upper: NDArray[np.bool_]) -> None:
        """Work with these bounds, and stand each slot on the one it asks for, if it has that."""
        self.lower, self.upper = lower.copy(), upper.copy()
        self.basic_lower, self.basic_upper = lower[self.basis.basic], upper[self.basis.basic]
        lower, upper = lower[self.basis.nonbasic], upper[self.basis.nonbasic]
        at_upper = _stands_at_upper(lower, upper, at_upper)
        self.nonbasic_values = np.where(at_upper, upper, lower)
        (self.free_slots,) = np.isinf(self.nonbasic_values).nonzero()
        self.nonbasic_values[self.free_slots] = 0.0
        self.spans = upper - lower
        self.directions = np.where(at_upper, -1.0, 1.0) * (self.spans > 0)
        self.is_fresh = False

    def restore(self) -> None:
        """Go back to the program's own costs and bounds."""
        was_fresh, values = self.is_fresh, self.nonbasic_values
        self.set_bounds(self.program.lower, self.program.upper, self.directions < 0)
        self.is_fresh = (
            was_fresh
            and np.array_equal(values, self.nonbasic_values)
            and np.array_equal(self.costs, self.program.costs)
        )
        self.costs = self.program.costs.copy()
        if not self.is_fresh:
            self.refresh()

    def adjust(self, program: Program, settings: Settings) -> None:
        """Go on from this basis, factorized anew, with other settings and slightly other bounds."""
        at_upper = self.states()[self.basis.nonbasic] == State.AT_UPPER
        self.program, self.settings = program, settings
        self.set_bounds(program.lower, program.upper, at_upper)
        self.rebuild()

    def refresh(self) -> None:
        """Compute everything anew from the data, after a rebuild if the basis has drifted."""
        basis, compensated = self.basis, self.settings.compensated
        point = basic_solution(basis, self.nonbasic_values, compensated=compensated)
        duals = dual_solution(basis, self.costs, compensated=compensated)
        self.error = float(np.maximum(point.error, duals.error))
        basis.statistics.worst_residual = max(basis.statistics.worst_residual, self.error)
        self.basic_values, self.duals = point.vector[basis.basic], duals.vector
        if not basis.age:
            self._fresh_error = self.error
        elif not self.error <= max(_DRIFT, _DRIFT_BEYOND_FRESH * self._fresh_error):
            self.rebuild()
            return
        prices = reduced_costs(basis, self.costs, self.duals, compensated=compensated)
        self.reduced_costs = prices[basis.nonbasic]
        if not np.isfinite(largest(point.vector) + largest(self.reduced_costs)):
            raise BreakdownError
        self._set_tolerances(largest(point.vector))
        self.is_fresh = True

    def rebuild(self, by: Callable[[], Representation] | None = None) -> None:
        """Factorize the basis anew, or get it `by` another representation, and refresh."""
        z, nonbasic = self.values(), self.basis.nonbasic.copy()
        if by is None:
            self.basis.rebuild()
        else:
            self.basis = by()
        if not np.array_equal(nonbasic, self.basis.nonbasic):  # It was singular, and is repaired.
            nearer_upper = np.abs(self.upper - z) < np.abs(z - self.lower)
            self.set_bounds(self.lower, self.upper, nearer_upper[self.basis.nonbasic])
        self.refresh()

    def _set_tolerances(self, largest_value: float) -> None:
        size = max(largest_value, float(self.primal_excess().max(initial=0.0)))
        if not size:  # At the origin, the nearest bound is all that tells of the units.
            bounds = np.abs(np.concatenate([self.lower, self.upper]))
            size = float(bounds.min(initial=1.0, where=bounds > 0))
        self.primal_tolerance = self.settings.primal_tolerance(size)
        largest_dual = largest(self.duals)
        size = max(largest_dual, largest(self.costs))
        self.dual_tolerance = self.settings.dual_tolerance(size, largest_dual)

    def primal_excess(self) -> Floats:
        """How far each basic value lies outside its bounds; negative inside them."""
        return np.maximum(
            self.basic_lower - self.basic_values, self.basic_values - self.basic_upper
        )

    def dual_excess(self) -> Floats:
        """How fast the objective falls as each slot moves; negative if it rises."""
        if len(self.free_slots):
            self.point_free_slots(-self.reduced_costs)
        excess: Floats = self.reduced_costs * self.directions
        return np.negative(excess, out=excess)

    def point_free_slots(self, along: Floats) -> None:
        self.directions[self.free_slots] = np.sign(along[self.free_slots])

    def is_primal_feasible(self) -> bool:
        return not (self.primal_excess() > self.primal_tolerance).any()

    def is_dual_feasible(self) -> bool:
        return not (self.dual_excess() > self.dual_tolerance).any()

    def count_infeasibilities(self) -> int:
        """The values outside their bounds, and the reduced costs of the wrong sign."""
        primal = np.count_nonzero(self.primal_excess() > self.primal_tolerance)
        return int(primal + np.count_nonzero(self.dual_excess() > self.dual_tolerance))

    def shift_costs(self, slots: Indices | int, changes: Floats | float) -> None:
        """Change the working costs of some slots, which moves no other reduced cost."""
        self.costs[self.basis.nonbasic[slots]] += changes
        self.reduced_costs[slots] += changes

    def flips(self, slots: Indices) -> Combination:
        """The moves that send slots to their other bounds."""
        return Combination(slots, self.directions[slots] * self.spans[slots])

    def flip(self, slots: Indices, combined: Floats | None = None) -> None:
        """Make those moves. `combined` is the tableau's columns times them, if that is known."""
        if combined is None:
            combined = self.basis.combine_columns(*self.flips(slots))
        variables, directions = self.basis.nonbasic[slots], self.directions[slots]
        targets = np.where(directions > 0, self.upper[variables], self.lower[variables])
        self.basic_values -= combined
        self.nonbasic_values[slots], self.directions[slots] = targets, -directions
        self.is_fresh = False

    def shift_basic_costs(self, changes: Combination, combined: Floats) -> None:
        """Change the working costs of some rows. `combined` is the changes times the tableau."""
        self.costs[self.basis.basic[changes.places]] += changes.weights
        self.reduced_costs -= combined
        self.is_fresh = False

    def exchange(
        self, row: int, slot: int, pivot_row: Floats, pivot_column: Floats, *, to_upper: bool
    ) -> float:
        """Move `slot` until the value of `row` is on a bound, swap the two, and return the move."""
        entering = self.basis.nonbasic.item(slot)
        lower, upper = self.basic_lower.item(row), self.basic_upper.item(row)
        target = upper if to_upper else lower
        step = (self.basic_values.item(row) - target) / pivot_column.item(row)
        self.basic_values -= step * pivot_column
        self.basic_values[row] = self.nonbasic_values.item(slot) + step
        self.basic_lower[row], self.basic_upper[row] = self.lower[entering], self.upper[entering]

        dual_step = self.reduced_costs.item(slot) / pivot_row.item(slot)
        self.reduced_costs -= dual_step * pivot_row
        self.reduced_costs[slot] = -dual_step
        self.nonbasic_values[slot], self.spans[slot] = target, upper - lower
        self.directions[slot] = 0.0 if lower == upper else -1.0 if to_upper else 1.0
        if len(self.free_slots):
            self.free_slots = self.free_slots[self.free_slots != slot]

        self.is_fresh = False
        self.basis.exchange(row, slot, pivot_row, pivot_column)
        return step

    def shift_bound(self, row: int, value: float, *, upper: bool) -> None:
        """Move one working bound of a basic variable. A fixed variable stays fixed."""
        variable = self.basis.basic[row]
        fixed = self.lower[variable] == self.upper[variable]
        if upper or fixed:
            self.basic_upper[row] = self.upper[variable] = value
        if not upper or fixed:
            self.basic_lower[row] = self.lower[variable] = value

    def values(self) -> Floats:
        """z, over all variables."""
        z = np.zeros(len(self.costs))
        z[self.basis.basic], z[self.basis.nonbasic] = self.basic_values, self.nonbasic_values
        return z

    def true_values(self) -> Floats:
        """z for this basis under the program's own bounds, which the working ones may not be."""
        nonbasic, z = self.basis.nonbasic, self.values()
        z[nonbasic] = places_of(self.states(), self.program.lower, self.program.upper)[nonbasic]
        moves = z[nonbasic] - self.nonbasic_values
        (slots,) = moves.nonzero()
        if len(slots):
            z[self.basis.basic] -= self.basis.combine_columns(slots, moves[slots])
        return z

    def states(self) -> States:
        """The basis as the caller sees it. A fixed variable stands on the bound that holds it."""
        nonbasic = self.basis.nonbasic
        lower, upper = self.program.lower[nonbasic], self.program.upper[nonbasic]
        wants_upper = np.where(self.spans > 0, self.directions < 0, self.reduced_costs < 0)
        states = np.full(len(self.costs), State.BASIC, np.int8)
        states[nonbasic] = nonbasic_states(lower, upper, wants_upper)
        return states


def nonbasic_states(lower: Floats, upper: Floats, wants_upper: NDArray[np.bool_]) -> States:
    """The states nearest to those wanted that stand on no infinite bound."""
    otherwise = np.where(np.isinf(lower), State.AT_ZERO, State.AT_LOWER)
    states = np.where(_stands_at_upper(lower, upper, wants_upper), State.AT_UPPER, otherwise)
    return states.astype(np.int8)


def _stands_at_upper(lower: Floats, upper: Floats, wants: NDArray[np.bool_]) -> NDArray[np.bool_]:
    stands: NDArray[np.bool_] = np.isfinite(upper) & (wants | np.isinf(lower))
    return stands
