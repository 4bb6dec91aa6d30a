"""Grow a part of a large LP until its verdict holds for the whole.

One product with A shows which variables outside the part are at *fault*: a carrier beyond its
bounds, or a resting variable that would gain by moving. The same test says who blocks a ray or
breaks a proof of infeasibility. The part only grows, so the rounds come to an end.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._crash.form import Form, Guess, gains_of, greatest
from gpusimplex._crash.part import Part
from gpusimplex._model.arrays import Floats, Indices, largest
from gpusimplex._model.basis import State
from gpusimplex._model.options import Options
from gpusimplex._model.problem import shape_of
from gpusimplex._model.result import Result
from gpusimplex._model.status import VERDICTS, Status
from gpusimplex._verify.verification import RAY_TOLERANCE, Claim

# An error counts from this share of its tolerance, so that verification has room.
_STRICTNESS = 0.1

# A round adds at most this many for each of the short side, or this share of the part if that is
# more, so that even a part that must hold everything gets there in a few rounds.
_ADDED, _ADDED_SHARE = 2, 0.5

# Variables that are not at fault are added only while they are this small a share of all.
_FEW_SHARE = 0.05


class WorkingSet:
    """The basis of the whole LP so far, and the variables that may change it."""

    def __init__(self, form: Form, guess: Guess) -> None:
        self.form = form
        self.states, self._wanted = guess.states, guess.doubtful

    def part(self) -> Part:
        return Part(self.form, self.states, self._wanted)

    def extend(self, part: Part, result: Result, options: Options) -> Claim | None:
        """Take the part's `result` as a claim on the whole LP, or else grow and return None."""
        self.states, self._wanted = part.states_after(result), part.members.copy()
        claim, faults = self._judge(part, result, options)
        faults[part.members] = -np.inf
        if result.status not in VERDICTS or not faults.max() > 0:
            return claim
        order = max(1, self.form.order)
        count = int(max(_ADDED * order, _ADDED_SHARE * max(shape_of(part.problem))))
        few = min(_ADDED * order, int(_FEW_SHARE * len(faults)))
        if np.count_nonzero(faults > 0) < few:
            # Those that are nearly at fault would only cost another round.
            self._wanted |= greatest(faults, few)
        else:
            self._wanted[_worst_of_each_run(faults, count)] = True
        return None

    def _judge(self, part: Part, result: Result, options: Options) -> tuple[Claim, Floats]:
        """The claim, and by how much each variable outside the part breaks it, if above zero."""
        form, status, columns = self.form, result.status, self.form.columns
        if result.dual_ray is not None:
            prices = part.prices(result.dual_ray, no_costs := np.zeros_like(form.costs))
            faults = self._gains(prices, no_costs, RAY_TOLERANCE)
            return Claim(status, self.states, ray=prices[columns:]), faults
        if np.isnan(result.x).any():
            return Claim(status, self.states), np.zeros_like(form.costs)

        point = part.point(result.x)
        faults = self._misses(point, form.lower, form.upper, options.primal_tolerance)
        if result.primal_ray is not None:
            ray = part.direction(result.primal_ray)
            lower, upper = (np.where(np.isinf(side), side, 0) for side in (form.lower, form.upper))
            blocks = self._misses(ray, lower, upper, RAY_TOLERANCE)
            claim = Claim(status, self.states, point[:columns], ray=ray[:columns])
            return claim, blocks if (blocks[~part.members] > 0).any() else faults
        if status is not Status.OPTIMAL:
            return Claim(status, self.states, point[:columns]), faults
        prices = part.prices(result.row_duals, form.costs)
        faults = np.maximum(faults, self._gains(prices, form.costs, options.dual_tolerance))
        return Claim(status, self.states, point[:columns], prices[columns:]), faults

    def _misses(self, values: Floats, lower: Floats, upper: Floats, tolerance: float) -> Floats:
        """How far each basic variable is beyond its bounds."""
        units, columns = self.form.units, self.form.columns
        misses = np.maximum(lower - values, values - upper)
        misses[self.states != State.BASIC] = -np.inf
        return _excess(misses, units, np.abs(values[:columns]) / units[:columns], tolerance)

    def _gains(self, prices: Floats, costs: Floats, tolerance: float) -> Floats:
        """How fast the objective would improve if each nonbasic variable left its bound."""
        form = self.form
        gains = gains_of(self.states, prices, form.lower == form.upper)
        given = np.append(costs[: form.columns], prices[form.columns :])
        return _excess(gains, 1 / form.units, np.abs(given) * form.units, tolerance)


def _excess(errors: Floats, units: Floats, sizes: Floats, tolerance: float) -> Floats:
    """In natural units, what is left of `errors` once verification has forgiven what it will."""
    return (errors - _STRICTNESS * tolerance * np.minimum(1, largest(sizes) * units)) / units


def _worst_of_each_run(faults: Floats, count: int) -> Indices:
    """Up to `count` variables at fault, each the worst among its neighbours.

    The worst of all would often be near copies of one another, as samples of one curve are.
    """
    faulty = np.flatnonzero(faults > 0)
    length = -(-len(faulty) // count)
    runs = np.pad(faults[faulty], (0, -len(faulty) % length)).reshape(-1, length)
    worst: Indices = faulty[runs.argmax(axis=1) + length * np.arange(len(runs))]
    return worst
