"""Sifting: grow a working set until the verdict on its subproblem holds for the whole LP.

One product with A shows the *infeasibilities* outside the subproblem: a carrier beyond its bounds,
or a resting variable that would gain by moving. The same test finds what blocks a ray or breaks a
proof of infeasibility. The working set only grows, so the rounds come to an end.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gpusimplex._crash.states import WorkingSet, gains_of, greatest
from gpusimplex._crash.structure import LargeProgram
from gpusimplex._crash.subproblem import Subproblem
from gpusimplex._model.arrays import Floats, Indices, largest
from gpusimplex._model.basis import Basis, State
from gpusimplex._model.options import Options
from gpusimplex._model.problem import Problem, shape_of
from gpusimplex._model.result import Result
from gpusimplex._model.status import VERDICTS, Status
from gpusimplex._verify.rule import RAY_TOLERANCE
from gpusimplex._verify.verification import Claim

# An error counts from this share of its tolerance, so that verification has room.
_STRICTNESS = 0.1

# A ray's tolerance is itself near round-off, so it counts whole.
_RAY_ERROR = RAY_TOLERANCE / _STRICTNESS

# A round adds at most this many for each of the short side, or this share of the subproblem if
# that is more, so that even one that must hold everything gets there in a few rounds.
_ADDED, _ADDED_SHARE = 2, 0.5

# Variables that are feasible are added only while they are this small a share of all.
_FEW_SHARE = 0.05


class Sifting:
    """`states` is the basis of the whole LP so far."""

    def __init__(self, program: LargeProgram, first: WorkingSet, options: Options) -> None:
        self._program, self._options = program, options
        self.states, self._members = first

    def search(self, solve: Callable[[Problem, Basis], Result]) -> Claim:
        while True:
            subproblem = Subproblem(self._program, WorkingSet(self.states, self._members))
            result = solve(subproblem.problem, subproblem.start)
            self.states, self._members = subproblem.states_after(result), subproblem.members.copy()
            claim, excess = self._judge(subproblem, result)
            excess[self._members] = -np.inf
            if result.status not in VERDICTS or not excess.max() > 0:
                return claim
            self._grow(excess, max(shape_of(subproblem.problem)))

    def _grow(self, excess: Floats, long_side: int) -> None:
        added = _ADDED * max(1, self._program.order)
        few = min(added, int(_FEW_SHARE * len(excess)))
        if np.count_nonzero(excess > 0) < few:
            # Those that are nearly infeasible would only cost another round.
            self._members |= greatest(excess, few)
        else:
            most = max(added, int(_ADDED_SHARE * long_side))
            self._members[_worst_of_each_run(excess, most)] = True

    def _judge(self, subproblem: Subproblem, result: Result) -> tuple[Claim, Floats]:
        """The claim, and by how much each variable outside breaks it, if above zero."""
        program, options = self._program, self._options
        status, columns = result.status, program.columns
        if result.dual_ray is not None:
            prices = subproblem.prices(result.dual_ray, no_costs := np.zeros_like(program.costs))
            excess = self._gains(prices, no_costs, _RAY_ERROR)
            return Claim(status, self.states, ray=prices[columns:]), excess
        if np.isnan(result.x).any():
            return Claim(status, self.states), np.zeros_like(program.costs)

        point, bounds = subproblem.point(result.x), (program.lower, program.upper)
        excess = self._misses(point, *bounds, options.primal_tolerance)
        if result.primal_ray is not None:
            ray = subproblem.direction(result.primal_ray)
            lower, upper = (np.where(np.isinf(side), side, 0) for side in bounds)
            blocks = self._misses(ray, lower, upper, _RAY_ERROR)
            claim = Claim(status, self.states, point[:columns], ray=ray[:columns])
            return claim, blocks if (blocks[~subproblem.members] > 0).any() else excess
        if status is not Status.OPTIMAL:
            return Claim(status, self.states, point[:columns]), excess
        prices = subproblem.prices(result.row_duals, program.costs)
        excess = np.maximum(excess, self._gains(prices, program.costs, options.dual_tolerance))
        return Claim(status, self.states, point[:columns], prices[columns:]), excess

    def _misses(self, values: Floats, lower: Floats, upper: Floats, tolerance: float) -> Floats:
        """How far each basic variable is beyond its bounds."""
        units, columns = self._program.units, self._program.columns
        misses = np.maximum(lower - values, values - upper)
        misses[self.states != State.BASIC] = -np.inf
        return _excess(misses, units, np.abs(values[:columns]) / units[:columns], tolerance)

    def _gains(self, prices: Floats, costs: Floats, tolerance: float) -> Floats:
        """How fast the objective would improve if each nonbasic variable left its bound."""
        program = self._program
        gains = gains_of(self.states, prices, program.lower == program.upper)
        given = np.append(costs[: program.columns], prices[program.columns :])
        return _excess(gains, 1 / program.units, np.abs(given) * program.units, tolerance)


def _excess(errors: Floats, units: Floats, sizes: Floats, tolerance: float) -> Floats:
    """In natural units, what is left of `errors` once verification has forgiven what it will."""
    return (errors - _STRICTNESS * tolerance * np.minimum(1, largest(sizes) * units)) / units


def _worst_of_each_run(excess: Floats, count: int) -> Indices:
    """Up to `count` variables that are infeasible, each the worst among its neighbours.

    The worst of all would often be near copies of one another, as samples of one curve are.
    """
    infeasible = np.flatnonzero(excess > 0)
    length = -(-len(infeasible) // count)
    runs = np.pad(excess[infeasible], (0, -len(infeasible) % length)).reshape(-1, length)
    worst: Indices = infeasible[runs.argmax(axis=1) + length * np.arange(len(runs))]
    return worst
