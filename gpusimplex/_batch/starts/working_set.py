"""Grow a part of a large LP until its verdict holds for the whole.

One product with A shows which variables outside the part are at *fault*: a carrier beyond its
bounds, or a resting variable that would gain by moving. The same test says who blocks a ray or
breaks a proof of infeasibility. The part only grows, so the rounds come to an end.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._batch.starts.form import Form, Guess
from gpusimplex._batch.starts.part import Part
from gpusimplex._model.arrays import Floats, Indices, States, largest
from gpusimplex._model.basis import Basis, State
from gpusimplex._model.options import Options
from gpusimplex._model.problem import Problem
from gpusimplex._model.result import Result
from gpusimplex._model.status import VERDICTS, Status
from gpusimplex._simplex.verification import RAY_TOLERANCE, Claim
from gpusimplex._simplex.vertex import nonbasic_states

# An error counts from this share of its tolerance, so that verification has room.
_STRICTNESS = 0.1

# The first part has this many variables of the long side for each of the short one. With fewer
# than twice as many, a random part is likely to be unbounded or infeasible.
_SAMPLE = 4

# A round adds at most this many for each of the short side, or this share of the part if that is
# more, so that even a part that must hold everything gets there in a few rounds.
_ADDED, _ADDED_SHARE = 2, 0.5


def starting_states(problem: Problem, start: Basis | None) -> States:
    """Those of `start`, or of the slack basis, with no variable on a bound that it lacks."""
    lower = np.concatenate([problem.lower, problem.row_lower])
    upper = np.concatenate([problem.upper, problem.row_upper])
    if start is None:
        basic, at_upper = np.arange(len(lower)) >= len(problem.c), np.abs(upper) < np.abs(lower)
    else:
        given = np.concatenate([start.columns, start.rows])
        basic, at_upper = given == State.BASIC, given == State.AT_UPPER
    states = nonbasic_states(lower, upper, at_upper)
    states[basic] = State.BASIC
    return states


def sampled_guess(form: Form, start: Basis | None) -> Guess:
    """`start`, with all of the short side of A in doubt, and an even sample of the long one."""
    states = starting_states(form.problem, start)
    size = _SAMPLE * form.order
    doubtful = np.zeros(len(states), np.bool_)
    dense = np.delete(np.arange(len(states)), form.singletons.variables)
    for side in (dense, np.arange(form.columns, len(states))):
        doubtful[side[np.linspace(0, len(side) - 1, min(size, len(side)), dtype=np.intp)]] = True
    return Guess(states, doubtful)


class WorkingSet:
    """The basis of the whole LP so far, and the variables that may change it."""

    def __init__(self, form: Form, guess: Guess) -> None:
        self.form = form
        self.states, self._wanted = guess.states, guess.doubtful

    def part(self) -> Part:
        return Part(self.form, self.states, self._wanted)

    def extend(self, part: Part, result: Result, options: Options) -> Claim | None:
        """Take the part's `result` as a claim on the whole LP, or else grow and return None."""
        states = self.states.copy()
        states[part.members] = np.concatenate([result.basis.columns, result.basis.rows])
        self.states, self._wanted = states, part.members
        claim, faults = self._judge(part, result, options)
        faults[part.members] = 0
        if result.status not in VERDICTS or not faults.any():
            return claim
        size = max(_ADDED * self.form.order, _ADDED_SHARE * max(part.problem.A.shape), 1)
        self._wanted[_worst_of_each_run(faults, int(size))] = True
        return None

    def _judge(self, part: Part, result: Result, options: Options) -> tuple[Claim, Floats]:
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
            cone = [np.where(np.isinf(side), side, 0) for side in (form.lower, form.upper)]
            blocks = self._misses(ray, cone[0], cone[1], RAY_TOLERANCE) * ~part.members
            claim = Claim(status, self.states, point[:columns], ray=ray[:columns])
            return claim, blocks if blocks.any() else faults
        if status is not Status.OPTIMAL:
            return Claim(status, self.states, point[:columns]), faults
        prices = part.prices(result.row_duals, form.costs)
        faults += self._gains(prices, form.costs, options.dual_tolerance)
        return Claim(status, self.states, point[:columns], prices[columns:]), faults

    def _misses(self, values: Floats, lower: Floats, upper: Floats, tolerance: float) -> Floats:
        units, columns = self.form.units, self.form.columns
        scale = largest(np.abs(values[:columns]) / units[:columns])
        return _faults(np.maximum(lower - values, values - upper), units, scale, tolerance)

    def _gains(self, prices: Floats, costs: Floats, tolerance: float) -> Floats:
        form, states = self.form, self.states
        scale = largest(
            np.abs(np.append(costs[: form.columns], prices[form.columns :])) * form.units
        )
        gains = np.maximum(
            prices * (states != State.AT_LOWER), -prices * (states != State.AT_UPPER)
        )
        gains *= (states != State.BASIC) & (form.lower < form.upper)
        return _faults(gains, 1 / form.units, scale, tolerance)


def _faults(errors: Floats, units: Floats, scale: float, tolerance: float) -> Floats:
    """In natural units, the errors that verification might not forgive, and zero for the rest."""
    allowed = _STRICTNESS * tolerance * np.minimum(1, scale * units)
    return np.where(errors > allowed, errors / units, 0.0)


def _worst_of_each_run(faults: Floats, count: int) -> Indices:
    """Up to `count` variables at fault, each the worst among its neighbours.

    The worst of all would often be near copies of one another, as samples of one curve are.
    """
    faulty = np.flatnonzero(faults)
    length = -(-len(faulty) // count)
    runs = np.pad(faults[faulty], (0, -len(faulty) % length)).reshape(-1, length)
    worst: Indices = faulty[runs.argmax(axis=1) + length * np.arange(len(runs))]
    return worst
