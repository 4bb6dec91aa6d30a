"""The primal simplex method: keep the values within bounds, and bring the objective down."""

from __future__ import annotations

import math

import numpy as np

from gpusimplex._device.pivoting.protocol import Combination
from gpusimplex._model.arrays import Floats
from gpusimplex._simplex.loop import Loop, Stop
from gpusimplex._simplex.monitor import Move
from gpusimplex._simplex.ratio_tests import Thresholds, harris
from gpusimplex._simplex.refinement import basic_solution

_NO_FLIPS = np.empty(0, np.intp)


class PrimalSimplex(Loop):
    """Phase II as it stands. The Phase I methods override the last four methods."""

    is_dual = False

    def pivot(self) -> Stop | None:
        vertex, basis = self.vertex, self.vertex.basis
        slot = self.choose(vertex.dual_excess(), vertex.dual_tolerance)
        if slot is None:
            return Stop.OPTIMAL

        pivot_column = basis.tableau_column(slot)
        row, target, length = self._ratio_test(slot, pivot_column)
        if length >= vertex.spans.item(slot) < math.inf:
            self._flip(slot, pivot_column)
            return None
        if row is None:
            return self._unbounded(slot)

        edge = pivot_column if self.pricing.needs_products else None
        changes = self.cost_changes(row, vertex.directions.item(slot) * length, pivot_column)
        pivot_row, products, priced = basis.look_at_row(row, slot, edge, changes)
        pivot = row, slot, pivot_row, pivot_column
        if self.is_suspect(*pivot) and self.refuses(*pivot):
            return None

        self.monitor.before_pivot()
        self.pricing.update(slot, pivot_row, pivot_column, products)
        if changes is not None and priced is not None:
            vertex.shift_basic_costs(changes, priced)
        to_upper = target == vertex.basic_upper.item(row)
        if not length:  # The value may have slipped past its bound, and must not step back.
            vertex.shift_bound(row, vertex.basic_values.item(row), upper=to_upper)
        self.exchange(*pivot, to_upper=to_upper)
        room = length * abs(pivot_column.item(row))
        self.note_step(slot, is_degenerate=room <= vertex.primal_tolerance)
        return None

    def _ratio_test(self, slot: int, pivot_column: Floats) -> tuple[int | None, float, float]:
        """The row that blocks, the bound that it meets, and the length of the step."""
        vertex = self.vertex
        rates = pivot_column * -vertex.directions.item(slot)
        if self.noise:
            rates[[row for row, noisy_slot in self.noise if noisy_slot == slot]] = 0.0
        thresholds = Thresholds(vertex.primal_tolerance, vertex.settings.pivot_tolerance)
        targets = self.targets(slot, rates, thresholds)
        room = np.maximum((targets - vertex.basic_values) * np.copysign(1.0, rates), 0.0)
        speeds = np.abs(rates)
        block = harris(speeds, room, thresholds, self.tie_breakers(vertex.basis.basic))
        if block is None:
            return None, math.nan, math.inf
        row = block.place
        return row, targets.item(row), room.item(row) / speeds.item(row)

    def _flip(self, slot: int, pivot_column: Floats) -> None:
        vertex, slots = self.vertex, np.array([slot])
        self.monitor.before_pivot()
        step = vertex.directions.item(slot) * vertex.spans.item(slot)
        vertex.flip(slots, step * pivot_column)
        self.follow(None, slot)
        move = Move(vertex.basis.nonbasic.item(slot), None, step, slots)
        self.monitor.after_pivot(vertex, "primal", self.phase, move)
        self.note_step(slot, is_degenerate=False)

    def exchange(
        self, row: int, slot: int, pivot_row: Floats, pivot_column: Floats, *, to_upper: bool
    ) -> None:
        vertex, basis = self.vertex, self.vertex.basis
        step = vertex.exchange(row, slot, pivot_row, pivot_column, to_upper=to_upper)
        self.follow(row, slot)
        move = Move(basis.basic.item(row), basis.nonbasic.item(slot), step, _NO_FLIPS)
        self.monitor.after_pivot(vertex, "primal", self.phase, move)

    def _unbounded(self, slot: int) -> Stop:
        """Nothing blocks the slot, so its edge is the ray."""
        vertex = self.vertex
        if vertex.is_fresh:
            moves = np.zeros(len(vertex.directions))
            moves[slot] = vertex.directions[slot]
            compensated = vertex.settings.compensated
            self.search.ray = basic_solution(vertex.basis, moves, compensated=compensated).vector
        return Stop.UNBOUNDED

    def perturb(self) -> None:
        """Widen the bounds that basic values stand on. Fixed variables leave once and for all."""
        vertex, basic = self.vertex, self.vertex.basis.basic
        values, lower, upper = vertex.basic_values, vertex.basic_lower, vertex.basic_upper
        sizes = self.perturbations(values, vertex.primal_tolerance)
        reach = np.where(lower < upper, 0.5 * sizes, 0.0)
        lower -= sizes * (np.abs(values - lower) < reach)
        upper += sizes * (np.abs(values - upper) < reach)
        vertex.lower[basic], vertex.upper[basic] = lower, upper

    def recover(self) -> None:
        """Nothing to do: a value that has slipped past a bound blocks at once, and is shifted."""

    def targets(self, slot: int, rates: Floats, thresholds: Thresholds) -> Floats:
        """The bound that stops each basic value, as it changes at its rate."""
        return np.where(np.signbit(rates), self.vertex.basic_lower, self.vertex.basic_upper)

    def cost_changes(self, row: int, step: float, pivot_column: Floats) -> Combination | None:
        """How the other rows' costs change if the pivot in `row` is made, with this step."""
        return None

    def follow(self, row: int | None, slot: int) -> None:
        """Called when `slot` has swapped with `row`, or has gone to its other bound."""
