"""Three ways for the primal method to find a feasible point, from any basis.

Each minimises ``penalties @ z[basic]``, where a penalty is -1 below a bound and +1 above one. If
that ends above zero, its duals prove that there is no feasible point.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._device.pivoting.protocol import Combination, nonzeros
from gpusimplex._model.arrays import Floats, largest
from gpusimplex._simplex.loop import Search, Stop
from gpusimplex._simplex.primal import PrimalSimplex
from gpusimplex._simplex.ratio_tests import Thresholds, long_step
from gpusimplex._simplex.vertex import BreakdownError

# The weight of the objective, scaled to a largest cost of 1, falls through these values.
_COMPOSITE_WEIGHTS = (1.0, 1e-1, 1e-2, 1e-3, 0.0)

# A row with no entry above this is redundant, and keeps its artificial variable at zero.
_REDUNDANT = 1e-7

# Harris's test lets a value slip past its bound. To penalise that would change the objective back
# and forth, which can cycle; so up to this many tolerances are left to the clean-up.
_SLIP = 1e3

_ALMOST_ALL = 1.0 - 1e-9  # Of a sum, allowing for the order of its terms.


class InfeasibilitySum(PrimalSimplex):
    """The penalties follow the values, and a step passes bounds for as long as the sum falls."""

    _weights: tuple[float, ...] = (0.0,)

    def __init__(self, search: Search) -> None:
        super().__init__(search, phase=1)
        self.penalties = np.zeros(len(self.vertex.basic_values))
        self._is_feasible = False

    def run(self) -> Stop:
        """OPTIMAL here means that the point is feasible."""
        costs = self.vertex.program.costs
        for weight in self._weights:
            self._base_costs = costs * (weight / (largest(costs) or 1.0))
            self._start_over()
            stop = super().run()
            if self._is_feasible:
                return Stop.OPTIMAL
        if stop is Stop.UNBOUNDED:  # Only noise can lower a sum of distances without end.
            raise BreakdownError
        self.search.ray = self.vertex.duals
        return Stop.INFEASIBLE

    def _start_over(self) -> None:
        self.penalties = self.wanted_penalties(self.violations(self.vertex.basic_values))
        self.vertex.costs = self._base_costs.copy()
        self.vertex.costs[self.vertex.basis.basic] += self.penalties
        self._charged = self.vertex.basis.basic.copy()
        self.vertex.refresh()
        self.forget_visits()

    def pivot(self) -> Stop | None:
        return Stop.OPTIMAL if self._is_feasible else super().pivot()

    def recover(self) -> None:
        if not np.array_equal(self._charged, self.vertex.basis.basic):  # The basis was repaired.
            self.penalties[:] = 0.0
            self._start_over()
        self._charge()

    def cost_changes(self, row: int, step: float, pivot_column: Floats) -> Combination | None:
        """Foreseen, so that they are priced in the same look at the device as the pivot's row."""
        violations = self.violations(self.vertex.basic_values - step * pivot_column)
        violations[row] = 0.0
        wanted = self.wanted_penalties(violations)
        changes = wanted - self.penalties
        wanted[row] = changes[row] = 0.0  # That row's penalty leaves with its variable.
        self._foreseen = wanted, not np.count_nonzero(violations)
        return nonzeros(changes) if np.count_nonzero(changes) else None

    def follow(self, row: int | None, slot: int) -> None:
        if row is None:
            self._charge()
            return
        # The variable that has left stands on a bound, and its penalty goes.
        self.vertex.shift_costs(slot, -self.penalties[row])
        self.penalties, self._is_feasible = self._foreseen
        self._charged[row] = self.vertex.basis.basic[row]

    def _charge(self) -> None:
        """Bring the penalties up to date, and with them the reduced costs."""
        vertex = self.vertex
        violations = self.violations(vertex.basic_values)
        wanted = self.wanted_penalties(violations)
        changes = nonzeros(wanted - self.penalties)
        if len(changes.places):
            vertex.shift_basic_costs(changes, vertex.basis.combine_rows(*changes))
        self.penalties, self._is_feasible = wanted, not np.count_nonzero(violations)

    def violations(self, values: Floats) -> Floats:
        """-1 below a bound and +1 above one, unless the value has only slipped there."""
        vertex = self.vertex
        leeway = np.where(self.penalties, 1.0, _SLIP) * vertex.primal_tolerance
        above = values > vertex.basic_upper + leeway
        below = values < vertex.basic_lower - leeway
        signs: Floats = np.subtract(above, below, dtype=np.float64)
        return signs

    def wanted_penalties(self, violations: Floats) -> Floats:
        return violations

    def targets(self, slot: int, rates: Floats, thresholds: Thresholds) -> Floats:
        """A penalised value may stray further, and is stopped where it becomes feasible."""
        vertex, far = self.vertex, super().targets(slot, rates, thresholds)
        near = np.where(self.penalties > 0, vertex.basic_upper, vertex.basic_lower)
        gains = -self.penalties * rates
        straying = np.where(self.penalties, np.copysign(np.inf, rates), far)
        targets = np.where(gains > 0, near, straying)
        if self.passes_bounds():
            room, slope = np.abs(near - vertex.basic_values), abs(vertex.reduced_costs.item(slot))
            # The last of them must stop the step, whatever round-off makes of the slope.
            slope = min(slope, _ALMOST_ALL * gains.sum(where=gains > thresholds.pivot))
            if block := long_step(gains, room, np.ones(len(room)), slope, thresholds):
                targets[block.passed] = far[block.passed]
        return targets

    def passes_bounds(self) -> bool:
        return self.tie_breakers(self.vertex.basis.basic) is None


class Composite(InfeasibilitySum):
    """The objective is minimised along with the penalties, with less weight each time it stalls."""

    _weights = _COMPOSITE_WEIGHTS


class Artificial(InfeasibilitySum):
    """An artificial variable takes up each bound's shortfall, and each equality has one too.

    Its column is that of the basic variable whose bound it makes good, so that variable stands in
    for it, and no column is stored. It keeps its cost until it leaves, and never returns.
    """

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self.penalties[self.vertex.basic_lower == self.vertex.basic_upper] = 1.0

    def run(self) -> Stop:
        stop = super().run()
        if stop is Stop.OPTIMAL:
            self._drive_out()
        return stop

    def wanted_penalties(self, violations: Floats) -> Floats:
        return np.where(violations, violations, self.penalties)

    def passes_bounds(self) -> bool:
        return False

    def _drive_out(self) -> None:
        """Swap out, with steps of zero, each equality's artificial variable that is still basic."""
        vertex, basis = self.vertex, self.vertex.basis
        stuck = (self.penalties != 0) & (vertex.basic_lower == vertex.basic_upper)
        for row in stuck.nonzero()[0].tolist():
            pivot_row = basis.tableau_row(row)
            sizes = np.abs(pivot_row) * (vertex.spans > 0)
            if not sizes.max(initial=0.0) > _REDUNDANT:
                continue
            slot = int(sizes.argmax())
            pivot = row, slot, pivot_row, basis.tableau_column(slot)
            if not self.is_suspect(*pivot):
                self.monitor.before_pivot()
                vertex.shift_bound(row, vertex.basic_values.item(row), upper=False)
                self.cost_changes(row, 0.0, pivot[3])  # None, since no value moves.
                self.exchange(*pivot, to_upper=False)


PRIMAL_PHASE_ONES = {
    "auto": InfeasibilitySum,
    "infeasibility-sum": InfeasibilitySum,
    "composite": Composite,
    "artificial": Artificial,
}
