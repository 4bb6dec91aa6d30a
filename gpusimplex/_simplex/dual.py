"""The dual simplex method: keep the reduced costs feasible, and bring the values within bounds."""

from __future__ import annotations

import numpy as np

from gpusimplex._model.arrays import Floats
from gpusimplex._simplex.loop import Loop, Stop
from gpusimplex._simplex.monitor import Move
from gpusimplex._simplex.ratio_tests import Block, Thresholds, harris, long_step
from gpusimplex._simplex.refinement import dual_solution


class DualSimplex(Loop):
    is_dual = True

    def pivot(self) -> Stop | None:
        vertex, basis = self.vertex, self.vertex.basis
        excess = vertex.primal_excess()
        row = self.choose(excess, vertex.primal_tolerance)
        if row is None:
            return Stop.OPTIMAL
        is_above = vertex.basic_values.item(row) > vertex.basic_upper.item(row)

        pivot_row = basis.tableau_row(row)
        block = self._ratio_test(row, pivot_row if is_above else -pivot_row, excess.item(row))
        if block is None:
            return self._infeasible(row, is_above)
        slot, flips = block

        edge = pivot_row if self.pricing.needs_products else None
        moves = vertex.flips(flips) if len(flips) else None
        pivot_column, products, moved = basis.look_at_column(row, slot, edge, moves)
        pivot = row, slot, pivot_row, pivot_column
        if self.is_suspect(*pivot) and self.refuses(*pivot):
            return None

        self.monitor.before_pivot()
        self.pricing.update(row, pivot_column, pivot_row, products)
        if moved is not None:
            vertex.flip(flips, moved)
        is_degenerate = self._forbid_backward_step(slot)
        step = vertex.exchange(*pivot, to_upper=is_above)
        move = Move(basis.basic.item(row), basis.nonbasic.item(slot), step, flips)
        self.monitor.after_pivot(vertex, "dual", self.phase, move)
        self.note_step(slot, is_degenerate=is_degenerate)
        return None

    def _ratio_test(self, row: int, gains: Floats, excess: float) -> Block | None:
        """`gains` says how fast the row's excess falls as each slot's value rises."""
        vertex = self.vertex
        if len(vertex.free_slots):
            vertex.point_free_slots(gains)
        rates = gains * vertex.directions
        if self.noise:
            rates[[slot for noisy_row, slot in self.noise if noisy_row == row]] = 0.0
        room = np.maximum(vertex.reduced_costs * vertex.directions, 0.0)
        thresholds = Thresholds(vertex.dual_tolerance, vertex.settings.pivot_tolerance)
        if (numbers := self.tie_breakers(vertex.basis.nonbasic)) is not None:
            return harris(rates, room, thresholds, numbers)
        return long_step(rates, room, vertex.spans, excess - vertex.primal_tolerance, thresholds)

    def _forbid_backward_step(self, slot: int) -> bool:
        """Shift a cost that Harris's test has let slip. Say whether the step is as good as zero."""
        vertex = self.vertex
        reduced_cost = vertex.reduced_costs.item(slot)
        room = reduced_cost * vertex.directions.item(slot)
        if room < 0:
            vertex.shift_costs(slot, -reduced_cost)
        return room <= vertex.dual_tolerance

    def _infeasible(self, row: int, is_above: bool) -> Stop:
        """No slot can mend the row, so that row of B^-1 is the proof."""
        vertex = self.vertex
        if vertex.is_fresh:
            costs = np.zeros(len(vertex.costs))
            costs[vertex.basis.basic[row]] = 1.0 if is_above else -1.0
            compensated = vertex.settings.compensated
            self.search.ray = dual_solution(vertex.basis, costs, compensated=compensated).vector
        return Stop.INFEASIBLE

    def recover(self) -> None:
        """Shift each reduced cost of the wrong sign to its mirror image, or a free one to 0."""
        vertex = self.vertex
        (slots,) = (vertex.dual_excess() > vertex.dual_tolerance).nonzero()
        if len(slots):
            times = np.where(np.isin(slots, vertex.free_slots), 1.0, 2.0)
            vertex.shift_costs(slots, -times * vertex.reduced_costs[slots])

    def perturb(self) -> None:
        vertex = self.vertex
        vertex.directions[vertex.free_slots] = 0.0
        sizes = self.perturbations(vertex.costs[vertex.basis.nonbasic], vertex.dual_tolerance)
        (slots,) = (vertex.reduced_costs * vertex.directions < 0.5 * sizes).nonzero()
        vertex.shift_costs(slots, (sizes * vertex.directions)[slots])
