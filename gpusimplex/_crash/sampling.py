"""First working sets for a tall or wide LP, from a sample of its long side."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gpusimplex._crash.states import Mask, WorkingSet, greatest, resting_states, starting_states
from gpusimplex._crash.structure import LargeProgram
from gpusimplex._crash.subproblem import Subproblem
from gpusimplex._model.arrays import Indices, as_bounds
from gpusimplex._model.basis import Basis, State
from gpusimplex._model.problem import Problem, replaced
from gpusimplex._model.result import Result
from gpusimplex._model.status import Status
from gpusimplex._simplex.program import REMOTE_BOUND, standing_beyond

# The first subproblem has this many variables of the long side for each of the short one. With
# fewer than twice as many, a random one is likely to be unbounded or infeasible.
_SAMPLE = 4

# Duals from a sample of s columns put about n * sqrt(m / s) of them near the wrong bound. This many
# times as many join the working set, to cover the tails.
_MARGIN = 2.5

_GOLDEN_RATIO = (1 + 5**0.5) / 2


def sampled_working_set(program: LargeProgram, start: Basis | None) -> WorkingSet:
    """All of the short side of A, and a sample of the long one."""
    states = starting_states(program.problem, start)
    members = _sample(program, _SAMPLE * program.order)
    # To rest on a remote bound outside the subproblem would wipe out the digits of its bounds.
    members |= standing_beyond(program.problem, states, REMOTE_BOUND)
    return WorkingSet(states, members)


def weighted_working_set(program: LargeProgram, solve: Callable[[Problem], Result]) -> WorkingSet:
    """For a wide LP whose columns may end on either bound, so that no few can stand for all.

    Each column of a sample is given the range of as many as it speaks for. The duals of that LP
    are near the true ones, and settle every column whose reduced cost is far from zero.
    """
    # This size makes the sample and the working set together as few as can be.
    size = int((_MARGIN / 2 * program.columns) ** (2 / 3) * program.rows ** (1 / 3))
    sample = WorkingSet(starting_states(program.problem, None), _sample(program, size))
    subproblem = Subproblem(program, sample)
    lower, upper = subproblem.problem.lower, subproblem.problem.upper
    weight = max(1, len(program.dense) / size)
    rests_on_top = subproblem.start.columns == State.AT_UPPER
    more = (weight - 1) * np.where(np.isfinite(upper - lower), upper - lower, 0)
    lower = as_bounds("lower", lower - more * rests_on_top, len(more), "columns")
    upper = as_bounds("upper", upper + more * ~rests_on_top, len(more), "columns")
    result = solve(replaced(subproblem.problem, lower=lower, upper=upper))
    if result.status is not Status.OPTIMAL:
        return WorkingSet(subproblem.states_after(result), subproblem.members)

    prices = subproblem.prices(result.row_duals, program.costs)
    states = resting_states(program.lower, program.upper, prices < 0)
    states[subproblem.states_after(result) == State.BASIC] = State.BASIC
    undecided = int(_MARGIN * program.columns * (program.rows / size) ** 0.5)
    members = greatest(-np.abs(prices) * program.units, undecided)
    members[program.columns :] = True
    return WorkingSet(states, members)


def _sample(program: LargeProgram, size: int) -> Mask:
    """Up to `size` dense columns, and as many rows."""
    chosen = np.zeros(len(program.costs), np.bool_)
    chosen[_spread(program.dense, size)] = True
    chosen[_spread(np.arange(program.columns, len(chosen)), size)] = True
    return chosen


def _spread(variables: Indices, size: int) -> Indices:
    """Spread evenly, but with no stride that a pattern in the data could fall in step with."""
    if size >= len(variables):
        return variables
    steps = np.arange(size)
    places = (steps + steps * _GOLDEN_RATIO % 1) * len(variables) / size
    spread: Indices = variables[places.astype(np.intp)]
    return spread
