"""Solve a large LP from a basis that is not many pivots from its answer.

On the whole LP, each pivot would read all of A. Here the start is factorized once, and an engine
pivots on its dictionary in the few variables that are likely to enter. For the dual method as for
the primal, those are the ones whose reduced costs are wrong or nearly so. One product with A then
shows whether any outsider spoils the verdict, and if so the dictionary grows.

A *fault* is a basic variable beyond its bounds, or a nonbasic one that would gain by moving.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpusimplex._basis.core_factors import CoreFactors
from gpusimplex._crash.corner import Corner
from gpusimplex._crash.dictionary import Dictionary
from gpusimplex._crash.form import Form, Mask, greatest, resting_states
from gpusimplex._device.matrix import Constraints
from gpusimplex._device.numpy_device import NumpyDevice
from gpusimplex._model.arrays import DISTANT_BOUND, Floats, Indices, States
from gpusimplex._model.basis import Basis, State
from gpusimplex._model.memory import allowed_bytes
from gpusimplex._model.options import Options
from gpusimplex._model.problem import Problem
from gpusimplex._model.result import Result
from gpusimplex._model.status import VERDICTS
from gpusimplex._simplex.keeping import Keeper
from gpusimplex._simplex.program import Program, standing_beyond
from gpusimplex._simplex.settings import Settings
from gpusimplex._verify.verification import Claim

# For f faults, a round adds 2 f + 14 sqrt(f) columns. That is enough nine times in ten, and one
# that is missed costs a further round, which takes as long as some hundred columns do.
_ADDED_PER_FAULT, _ADDED_PER_ROOT = 2, 14

# With more faults than this share of A's shorter side, a start is too far off to be worth a round.
_MOST_FAULTS = 0.4

# Of the dictionary's matrix: our own, the problem's, and an engine's.
_COPIES = 5


class _Need(NamedTuple):
    """How many more columns the dictionary should have, and which."""

    promise: Floats  # Above zero for one that must join, and -inf for one that cannot help.
    columns: int


def columns_that_fit(form: Form, memory_limit: int | None) -> int:
    """In a dictionary, beside the factors. More than A's shorter side would not be few."""
    factors, column = CoreFactors.bytes_needed(form.rows, form.columns), _COPIES * 8 * form.rows
    allowed = allowed_bytes(memory_limit, factors + column * min(form.rows, form.columns))
    return max(0, (allowed - factors) // column)


class Neighbourhood:
    """`states` is the basis of the whole LP so far, and `room` how many more columns may join."""

    def __init__(self, form: Form, states: States, options: Options, room: int) -> None:
        self._form, self.states, self._options, self._room = form, states, options, room

    def search(self, solve: Callable[[Problem, Basis], Result]) -> Claim | None:
        """A claim on the whole LP, or None if the answer is out of reach."""
        form, origin = self._form, self._factorize()
        if origin is None:
            return None
        promise = origin.gains(origin.prices)
        faults = _count(origin.misses_bounds() | (promise > 0))
        if not faults:
            return origin.optimum()
        if faults > _MOST_FAULTS * min(form.rows, form.columns):
            return None

        dictionary = Dictionary(origin)
        outcome: Claim | _Need = _Need(promise, _columns_for(faults))
        while isinstance(outcome, _Need):
            if not len(added := self._likeliest(outcome)):
                return None
            dictionary.add(added)
            self._room = max(0, self._room - len(added))
            result = solve(dictionary.problem(), dictionary.own_basis(self.states))
            states = dictionary.whole_states(result.basis)
            if standing_beyond(form.problem, states, DISTANT_BOUND).any():
                # Only an engine knows when to believe what it finds out there. A stop still holds.
                return None if result.status in VERDICTS else Claim(result.status, self.states)
            self.states = states
            try:
                outcome = _judge(dictionary, result)
            except np.linalg.LinAlgError:  # The pivots have led to a basis that may be singular.
                return None
        return outcome

    def _factorize(self) -> Corner | None:
        """The start, repaired if need be. None if that leaves too small a core."""
        form, device = self._form, NumpyDevice()
        device.pause = form.pause
        constraints = Constraints(device, form.problem.A, *form.scaling)
        granted = CoreFactors.bytes_needed(form.rows, form.columns)  # Asking again would be slow.
        basis = Keeper(constraints, replace(self._options, memory_limit=granted), self.states).basis
        resting = resting_states(form.lower, form.upper, np.abs(form.upper) < np.abs(form.lower))
        states = np.where(self.states == State.BASIC, resting, self.states)
        states[basis.basic] = State.BASIC
        self.states = states
        if not isinstance(basis, CoreFactors):
            return None
        settings = Settings(self._options, self._options.pivot_tolerance)
        program = Program(form.problem, form.scaling, np.inf)
        return Corner(program, settings, basis, states, guess=np.zeros(len(states)))

    def _likeliest(self, need: _Need) -> Indices:
        """The variables of most promise, and no more than there is room for."""
        promise, count = need.promise, min(need.columns, self._room)
        chosen = promise > 0
        others, spare = (promise > -np.inf) & ~chosen, count - _count(chosen)
        if spare <= 0:
            return np.flatnonzero(greatest(promise, count))
        # A singleton's edge is far shorter than a dense column's, and its reduced cost smaller to
        # match. So each kind is ranked by itself, and gives the same share.
        singletons = np.zeros_like(others)
        singletons[self._form.singletons.variables] = True
        share = spare / max(1, _count(others))
        for kind in (others & singletons, others & ~singletons):
            chosen[kind] = greatest(promise[kind], round(share * _count(kind)))
        return np.flatnonzero(chosen)


def _judge(dictionary: Dictionary, result: Result) -> Claim | _Need:
    """What the dictionary's `result` means for the whole LP."""
    origin = dictionary.origin
    if result.status not in VERDICTS:
        states, z = dictionary.whole_states(result.basis), dictionary.point(result.x)
        return Claim(result.status, states, origin.program.unscaled_columns(z))
    corner = dictionary.corner(result.basis, result.x)
    if result.primal_ray is not None:
        return corner.unboundedness(dictionary.direction(result.primal_ray))
    if result.dual_ray is not None:
        claim, multipliers = corner.infeasibility(dictionary.multipliers(result.dual_ray))
        # As in the dual ratio test, those that mend the row at the least cost come first.
        mending = dictionary.of_outsiders(corner.gains(multipliers))
        promise = np.where(mending > 0, -np.abs(origin.prices) / mending, -np.inf)
        return claim or _Need(promise, len(dictionary.columns))
    gains = dictionary.of_outsiders(corner.gains(corner.prices))
    faults = _count(gains > 0)
    return _Need(gains, _columns_for(faults)) if faults else corner.optimum()


def _columns_for(faults: int) -> int:
    return int(_ADDED_PER_FAULT * faults + _ADDED_PER_ROOT * math.sqrt(faults))


def _count(chosen: Mask) -> int:
    return int(np.count_nonzero(chosen))
