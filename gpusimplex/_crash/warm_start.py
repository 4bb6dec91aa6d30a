"""Solve a large LP from a basis that is not many pivots from its answer.

On the whole LP, each pivot would read all of A. Here the start is factorized once, and an engine
pivots on the tableau's columns for the few variables that are likely to enter. For the dual method
as for the primal, those are the ones whose reduced costs are wrong or nearly so. One product with A
then shows whether any other variable spoils the verdict, and if so the partial tableau grows.

An *infeasibility* is a basic variable beyond a bound, or a nonbasic one that would gain by moving.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpusimplex._basis.core_factors import CoreFactors
from gpusimplex._crash.basic_solution import BasicSolution
from gpusimplex._crash.partial_tableau import PartialTableau
from gpusimplex._crash.states import count, greatest, resting_states
from gpusimplex._crash.structure import LargeProgram
from gpusimplex._device.matrix import Constraints
from gpusimplex._model.arrays import DISTANT_BOUND, Floats, Indices, States
from gpusimplex._model.basis import Basis, State
from gpusimplex._model.options import Options
from gpusimplex._model.problem import Problem
from gpusimplex._model.result import Result
from gpusimplex._model.status import VERDICTS
from gpusimplex._simplex.factorization import Factorization
from gpusimplex._simplex.program import Program, standing_beyond
from gpusimplex._simplex.settings import Settings
from gpusimplex._verify.verification import Claim

# For f infeasibilities, a round adds 2 f + 14 sqrt(f) columns. That is enough nine times in ten,
# and one that is missed costs a further round, which takes as long as some hundred columns do.
_ADDED_PER_INFEASIBILITY, _ADDED_PER_ROOT = 2, 14

# With more of them than this share of A's shorter side, a start is too far off for a round.
_MOST_INFEASIBILITIES = 0.4

# Of the partial tableau: our own, the problem's, and an engine's.
_COPIES = 5


class _Need(NamedTuple):
    """How many more columns the partial tableau should have, and which."""

    promise: Floats  # Above zero for one that must join, and -inf for one that cannot help.
    columns: int


def columns_that_fit(program: LargeProgram) -> int:
    """In a partial tableau, beside the factors. More than A's shorter side would not be few."""
    rows, columns = program.rows, program.columns
    factors, column = CoreFactors.bytes_needed(rows, columns), _COPIES * 8 * rows
    wanted = factors + column * min(rows, columns)
    return max(0, (program.device.allowed_bytes(program.memory_limit, wanted) - factors) // column)


class WarmStart:
    """`states` is the basis of the whole LP so far, and `room` how many more columns may join."""

    def __init__(self, program: LargeProgram, states: States, options: Options, room: int) -> None:
        self._program, self.states, self._options, self._room = program, states, options, room

    def search(self, solve: Callable[[Problem, Basis], Result]) -> Claim | None:
        """A claim on the whole LP, or None if the answer is out of reach."""
        program, origin = self._program, self._factorize()
        if origin is None:
            return None
        promise = origin.gains(origin.prices)
        infeasibilities = count(origin.misses_bounds() | (promise > 0))
        if not infeasibilities:
            return origin.optimum()
        if infeasibilities > _MOST_INFEASIBILITIES * min(program.rows, program.columns):
            return None

        tableau = PartialTableau(origin)
        outcome: Claim | _Need = _Need(promise, _columns_for(infeasibilities))
        while isinstance(outcome, _Need):
            if not len(added := self._likeliest(outcome)):
                return None
            tableau.add(added)
            self._room = max(0, self._room - len(added))
            result = solve(tableau.problem(), tableau.own_basis(self.states))
            states = tableau.whole_states(result.basis)
            if standing_beyond(program.problem, states, DISTANT_BOUND).any():
                # Only an engine knows when to believe what it finds out there. A stop still holds.
                return None if result.status in VERDICTS else Claim(result.status, self.states)
            self.states = states
            try:
                outcome = _judge(tableau, result)
            except np.linalg.LinAlgError:  # The pivots have led to a basis that may be singular.
                return None
        return outcome

    def _factorize(self) -> BasicSolution | None:
        """The start, repaired if need be. None if that leaves too small a core."""
        program, scaling = self._program, self._program.natural_scaling
        constraints = Constraints(program.device, program.dense_matrix(), *scaling)
        # That much has been granted, and to ask the system again would be slow.
        granted = CoreFactors.bytes_needed(program.rows, program.columns)
        options = replace(self._options, memory_limit=granted)
        basis = Factorization(constraints, options, self.states).basis
        lower, upper = program.lower, program.upper
        resting = resting_states(lower, upper, np.abs(upper) < np.abs(lower))
        states = np.where(self.states == State.BASIC, resting, self.states)
        states[basis.basic] = State.BASIC
        self.states = states
        if not isinstance(basis, CoreFactors):
            return None
        settings = Settings(self._options, self._options.pivot_tolerance)
        scaled = Program(program.problem, scaling, np.inf)
        return BasicSolution(scaled, settings, basis, states, estimate=np.zeros(len(states)))

    def _likeliest(self, need: _Need) -> Indices:
        """The variables of most promise, and no more than there is room for."""
        promise, most = need.promise, min(need.columns, self._room)
        chosen = promise > 0
        others, spare = (promise > -np.inf) & ~chosen, most - count(chosen)
        if spare <= 0:
            return np.flatnonzero(greatest(promise, most))
        # A singleton's edge is far shorter than a dense column's, and its reduced cost smaller to
        # match. So each kind is ranked by itself, and gives the same share.
        singletons = np.zeros_like(others)
        singletons[self._program.singletons.variables] = True
        share = spare / max(1, count(others))
        for kind in (others & singletons, others & ~singletons):
            chosen[kind] = greatest(promise[kind], round(share * count(kind)))
        return np.flatnonzero(chosen)


def _judge(tableau: PartialTableau, result: Result) -> Claim | _Need:
    """What the partial tableau's `result` means for the whole LP."""
    origin = tableau.origin
    if result.status not in VERDICTS:
        states, z = tableau.whole_states(result.basis), tableau.point(result.x)
        return Claim(result.status, states, origin.program.unscaled_columns(z))
    solution = tableau.solution(result.basis, result.x)
    if result.primal_ray is not None:
        return solution.unboundedness(tableau.direction(result.primal_ray))
    if result.dual_ray is not None:
        claim, multipliers = solution.infeasibility(tableau.multipliers(result.dual_ray))
        # As in the dual ratio test, those that mend the row at the least cost come first.
        mending = tableau.of_outsiders(solution.gains(multipliers))
        promise = np.where(mending > 0, -np.abs(origin.prices) / mending, -np.inf)
        return claim or _Need(promise, len(tableau.columns))
    gains = tableau.of_outsiders(solution.gains(solution.prices))
    infeasibilities = count(gains > 0)
    return _Need(gains, _columns_for(infeasibilities)) if infeasibilities else solution.optimum()


def _columns_for(infeasible: int) -> int:
    return int(_ADDED_PER_INFEASIBILITY * infeasible + _ADDED_PER_ROOT * math.sqrt(infeasible))
