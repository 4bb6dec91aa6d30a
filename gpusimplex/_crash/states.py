"""Where the variables of a large LP stand, and which of them may move."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import DISTANT_BOUND, Floats, States
from gpusimplex._model.basis import Basis, State
from gpusimplex._model.problem import Problem, variable_bounds
from gpusimplex._simplex.vertex import nonbasic_states

Mask = NDArray[np.bool_]

# Verification forgives 1e-12 of a sum's terms, so this leaves the least bound six sound digits.
_FAR_BEYOND = 1e6


class WorkingSet(NamedTuple):
    """A basis of the whole LP, and the variables whose state may change."""

    states: States
    members: Mask


def starting_states(problem: Problem, start: Basis | None) -> States:
    """Those of `start`, or of the slack basis, with no variable on a bound that it lacks."""
    lower, upper = variable_bounds(problem)
    states = resting_states(lower, upper, np.abs(upper) < np.abs(lower))
    if start is None:
        states[len(problem.c) :] = State.BASIC
        return states
    given = np.concatenate([start.columns, start.rows])
    has_place = np.isfinite(np.where(given == State.AT_LOWER, lower, upper))
    return np.where((given == State.BASIC) | (has_place & (given != State.AT_ZERO)), given, states)


def resting_states(lower: Floats, upper: Floats, prefers_upper: Mask) -> States:
    """Each variable on the bound that it prefers, on its other one, or else at zero.

    None is put on a bound so far beyond the others that round-off there would hide a violation.
    """
    sizes = np.abs(np.concatenate([lower, upper]))
    far = max(DISTANT_BOUND, _FAR_BEYOND * sizes.min(where=sizes > 0, initial=np.inf))
    near = np.where(lower <= -far, -np.inf, lower), np.where(upper >= far, np.inf, upper)
    return nonbasic_states(*near, prefers_upper)


def gains_of(states: States, prices: Floats, is_fixed: Mask) -> Floats:
    """How fast the objective would improve as each variable left its place; -inf if it cannot."""
    gains = np.where(states == State.AT_LOWER, -prices, prices)
    np.abs(gains, out=gains, where=states == State.AT_ZERO)
    gains[is_fixed | (states == State.BASIC)] = -np.inf
    return gains


def greatest(values: Floats, wanted: int) -> Mask:
    """Which are the `wanted` greatest."""
    chosen = np.full(len(values), wanted > 0)
    if 0 < wanted < len(values):
        chosen[np.argpartition(values, -wanted)[:-wanted]] = False
    return chosen


def count(chosen: Mask) -> int:
    return int(np.count_nonzero(chosen))
