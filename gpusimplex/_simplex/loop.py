"""What the primal and the dual simplex method share: the checks around their pivots."""

from __future__ import annotations

import enum
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpusimplex._model.arrays import Floats, Indices
from gpusimplex._simplex.factorization import Factorization
from gpusimplex._simplex.monitor import Monitor
from gpusimplex._simplex.pricing import Bland, pricing_rule
from gpusimplex._simplex.refinement import column_error
from gpusimplex._simplex.vertex import BreakdownError, Vertex

# Pivots between residual checks. A check costs some tens of pivots, so the interval grows for as
# long as the checks find no more than `_CLEAN`.
_CAREFUL_INTERVAL, _FIRST_INTERVAL, _LONGEST_INTERVAL = 25, 100, 800
_CLEAN = 1e-11

# The row and the column must give one pivot to this share of it.
_AGREEMENT = 1e-7

# A pivot under this share of its column's length is checked against the data before it is used...
_SMALL_PIVOT = 1e-6
# ...and is round-off if even a fresh basis gets it wrong by this share.
_NOISE_PIVOT = 1e-2

# A pivot under this share costs so many digits that a few other candidates are tried first.
_TINY_PIVOT = 1e-8
_MOST_POSTPONED = 8

# Steps of zero length in a row before a perturbation. The textbook's rules get far longer, so that
# a small example goes as it does in the book.
_PATIENCE, _TEXTBOOK_PATIENCE = 3, 50

# If there are this many in spite of that, Bland's rule takes over until the next real step.
_LAST_RESORT = 200

# A perturbation is this many tolerances, plus this share of the number that it is added to.
_PERTURBATION_TOLERANCES, _PERTURBATION_SHARE = 50.0, 5e-7

# A refresh may overturn an ending this often; after that, the difference is only noise.
_MOST_FALSE_ENDINGS = 20

# Weighted pricing takes a few pivots for each variable. Far more means that noise is steering.
_LEAST_BUDGET, _BUDGET_PER_VARIABLE = 5000, 50


class Stop(enum.Enum):
    OPTIMAL = enum.auto()  # For the working costs and bounds.
    INFEASIBLE = enum.auto()
    UNBOUNDED = enum.auto()
    INACCURATE_BASIS = enum.auto()  # Never leaves the loop.


@dataclass
class Search:
    """What one attempt's loops hand on to each other."""

    vertex: Vertex
    factorization: Factorization
    monitor: Monitor
    may_perturb: bool = True
    ray: Floats | None = None  # Set along with INFEASIBLE and UNBOUNDED, in scaled units.

    @cached_property
    def random(self) -> np.random.Generator:
        return np.random.default_rng(0)  # The same input gives the same answer.


class Loop(ABC):
    """Pivots until an ending holds on freshly computed values."""

    is_dual: bool

    def __init__(self, search: Search, phase: int) -> None:
        self.search, self.vertex, self.monitor = search, search.vertex, search.monitor
        self.phase = phase
        settings = self.vertex.settings
        self._rule = settings.options.pricing
        self._patience = _TEXTBOOK_PATIENCE if settings.is_textbook else _PATIENCE
        self._interval = _CAREFUL_INTERVAL if settings.careful else _FIRST_INTERVAL
        self._began = self.monitor.iterations
        self._visited: set[int] = set()
        self._stalls = 0
        self._postponed: list[int] = []
        self._insists = False
        self.noise: list[tuple[int, int]] = []  # Rows and slots where the tableau is really zero.
        self.pricing = pricing_rule(self._rule, self.vertex.basis, dual=self.is_dual)

    @abstractmethod
    def pivot(self) -> Stop | None:
        """Try to make one iteration."""

    @abstractmethod
    def recover(self) -> None:
        """Regain what the method relies on, at the start and after each refresh."""

    @abstractmethod
    def perturb(self) -> None:
        """Part the ties that hold the method on the spot."""

    def run(self) -> Stop:
        vertex, false_endings = self.vertex, 0
        while True:
            self.recover()
            stop = self._pivot_until_check()
            if stop is None:
                self._check()
            elif stop is Stop.INACCURATE_BASIS:
                vertex.rebuild()
            elif vertex.is_fresh:
                return stop
            else:
                vertex.refresh()
                false_endings += 1
                if stop is Stop.OPTIMAL and false_endings > _MOST_FALSE_ENDINGS:
                    return stop
            self._require_progress()

    def _pivot_until_check(self) -> Stop | None:
        monitor, factorization, vertex = self.monitor, self.search.factorization, self.vertex
        due = monitor.iterations + self._interval
        while monitor.iterations < due:
            if vertex.basis.statistics.updates >= factorization.upgrade_at:
                vertex.rebuild(by=factorization.upgrade)
                self.recover()
                self.pricing = pricing_rule(self._rule, vertex.basis, dual=self.is_dual)
            if (stop := self.pivot()) is not None:
                return stop
            if vertex.basis.age and vertex.basis.worn():
                return Stop.INACCURATE_BASIS
        return None

    def _check(self) -> None:
        vertex = self.vertex
        if vertex.settings.careful:
            vertex.rebuild()
            return
        vertex.refresh()
        is_clean = vertex.error <= _CLEAN
        self._interval = min(2 * self._interval, _LONGEST_INTERVAL) if is_clean else _FIRST_INTERVAL

    def _require_progress(self) -> None:
        """Give up on a loop that noise is leading in circles."""
        vertex = self.vertex
        signature = hash((vertex.states().tobytes(), vertex.costs.tobytes(), vertex.basis.age == 0))
        budget = _LEAST_BUDGET + _BUDGET_PER_VARIABLE * len(vertex.costs)
        is_over_budget = self.monitor.iterations - self._began > budget
        if signature in self._visited or (is_over_budget and not vertex.settings.is_textbook):
            raise BreakdownError
        self._visited.add(signature)

    def forget_visits(self) -> None:
        """With a new objective, coming back to a vertex is no sign of cycling."""
        self._visited.clear()

    def choose(self, excess: Floats, tolerance: float) -> int | None:
        """The pricing rule's choice, but for postponed candidates and the last resort."""
        pricing = self.pricing
        if self._stalls >= _LAST_RESORT:
            pricing = Bland(self.vertex.basis, dual=self.is_dual)
        if self._postponed and not self._insists:
            others = excess.copy()
            others[self._postponed] = 0.0
            chosen = pricing.choose(others, tolerance)
            if chosen is not None and len(self._postponed) < _MOST_POSTPONED:
                return chosen
            self._insists = True
        return pricing.choose(excess, tolerance)

    def tie_breakers(self, variables: Indices) -> Indices | None:
        """The variables' numbers, if the ratio test must follow Bland's rule."""
        return variables if self._rule == "bland" or self._stalls >= _LAST_RESORT else None

    def is_suspect(self, row: int, slot: int, pivot_row: Floats, pivot_column: Floats) -> bool:
        pivot = pivot_column.item(row)
        return not (
            abs(pivot - pivot_row.item(slot)) <= _AGREEMENT * abs(pivot)
            and pivot * pivot > _SMALL_PIVOT**2 * (1.0 + pivot_column.dot(pivot_column))
        )

    def refuses(self, row: int, slot: int, pivot_row: Floats, pivot_column: Floats) -> bool:
        """Look closely at a suspect pivot. If it will not do, see that it is not tried again."""
        vertex, pivot = self.vertex, pivot_column.item(row)
        correction = column_error(vertex.basis, slot, pivot_column)[row]
        error = abs(correction) + abs(pivot - pivot_row[slot])
        length = math.sqrt(1.0 + pivot_column.dot(pivot_column))
        if vertex.basis.age and not error <= _AGREEMENT * abs(pivot):
            vertex.rebuild()
            self.recover()
        elif not error < _NOISE_PIVOT * abs(pivot):
            self.noise.append((row, slot))
        elif abs(pivot) < _TINY_PIVOT * length and not self._insists and self._may_postpone():
            self._postponed.append(row if self.is_dual else slot)
        else:
            return False
        self.monitor.check_clock()
        return True

    def _may_postpone(self) -> bool:
        return not self.vertex.settings.is_textbook and self._stalls < _LAST_RESORT

    def note_step(self, slot: int, *, is_degenerate: bool) -> None:
        """Called after each iteration, with the slot that it changed."""
        if self._postponed or self.noise:
            self._postponed, self.noise, self._insists = [], [], False
        self._stalls = self._stalls + 1 if is_degenerate else 0
        if is_degenerate and self._stalls % self._patience == 0 and self.search.may_perturb:
            self.perturb()
        if self._stalls >= _LAST_RESORT and not self.vertex.spans[slot]:
            self._stalls = 0  # A fixed variable never comes back, so this was no cycle.

    def perturbations(self, numbers: Floats, tolerance: float) -> Floats:
        """Random positive amounts, each small beside its number and large beside the tolerance."""
        sizes = _PERTURBATION_TOLERANCES * tolerance + _PERTURBATION_SHARE * np.abs(numbers)
        return sizes * (1.0 + self.search.random.random(len(numbers)))
