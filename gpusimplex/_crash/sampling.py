"""First guesses for a tall or wide LP, from a sample of its long side."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpusimplex._crash.form import Form, Guess, Mask, greatest, resting_states
from gpusimplex._crash.part import Part
from gpusimplex._model.arrays import Indices, States
from gpusimplex._model.basis import State
from gpusimplex._model.problem import Problem
from gpusimplex._model.result import Result
from gpusimplex._model.status import Status
from gpusimplex._simplex.program import REMOTE_BOUND, standing_beyond

# The first part has this many variables of the long side for each of the short one. With fewer
# than twice as many, a random part is likely to be unbounded or infeasible.
_SAMPLE = 4

# Duals from a poll of s columns put about n * sqrt(m / s) of them near the wrong bound. This many
# times as many are held in doubt, to cover the tails.
_POLL_MARGIN = 2.5

_GOLDEN_RATIO = (1 + 5**0.5) / 2


def sampled_guess(form: Form, states: States) -> Guess:
    """`states`, with all of the short side of A in doubt, and a sample of the long one."""
    doubtful = _sample(form, _SAMPLE * form.order)
    # To rest on a remote bound outside the part would wipe out the digits of the part's own bounds.
    doubtful |= standing_beyond(form.problem, states, REMOTE_BOUND)
    return Guess(states, doubtful)


def polled_guess(form: Form, states: States, solve: Callable[[Problem], Result]) -> Guess:
    """For a wide LP whose columns may end on either bound, so that no few can stand for all.

    Each column of a sample is given the range of as many as it speaks for. The duals of that LP
    are near the true ones, and settle every column whose reduced cost is far from zero.
    """
    # This size makes the sample and the doubtful columns together as few as can be.
    size = int((_POLL_MARGIN / 2 * form.columns) ** (2 / 3) * form.rows ** (1 / 3))
    part = Part(form, states, _sample(form, size))
    lower, upper, weight = part.problem.lower, part.problem.upper, max(1, len(form.dense) / size)
    rests_on_top = part.start.columns == State.AT_UPPER
    more = (weight - 1) * np.where(np.isfinite(upper - lower), upper - lower, 0)
    result = solve(
        replace(part.problem, lower=lower - more * rests_on_top, upper=upper + more * ~rests_on_top)
    )
    if result.status is not Status.OPTIMAL:
        return Guess(part.states_after(result), part.members)

    prices = part.prices(result.row_duals, form.costs)
    states = resting_states(form.lower, form.upper, prices < 0)
    states[part.states_after(result) == State.BASIC] = State.BASIC
    doubt = int(_POLL_MARGIN * form.columns * (form.rows / size) ** 0.5)
    doubtful = greatest(-np.abs(prices) * form.units, doubt)
    doubtful[form.columns :] = True
    return Guess(states, doubtful)


def _sample(form: Form, size: int) -> Mask:
    """Up to `size` dense columns, and as many rows."""
    chosen = np.zeros(len(form.costs), np.bool_)
    chosen[_spread(form.dense, size)] = True
    chosen[_spread(np.arange(form.columns, len(chosen)), size)] = True
    return chosen


def _spread(variables: Indices, size: int) -> Indices:
    """Spread evenly, but with no stride that a pattern in the data could fall in step with."""
    if size >= len(variables):
        return variables
    steps = np.arange(size)
    places = (steps + steps * _GOLDEN_RATIO % 1) * len(variables) / size
    spread: Indices = variables[places.astype(np.intp)]
    return spread
