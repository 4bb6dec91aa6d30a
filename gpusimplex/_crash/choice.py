"""Which crash suits an LP, from its structure. The figures come from timing some 30 families."""

from __future__ import annotations

from enum import Enum, auto

import numpy as np

from gpusimplex._crash import interior_point, warm_start
from gpusimplex._crash.states import count
from gpusimplex._crash.structure import LargeProgram
from gpusimplex._model.arrays import DISTANT_BOUND, States
from gpusimplex._model.basis import State
from gpusimplex._simplex import factorization
from gpusimplex._simplex.program import standing_beyond

# A pivot makes about three passes over k x m numbers and one over k x n. While that, for
# k = min(m, n) pivots, is under this, the simplex method is done before ten steps in NumPy are.
_LEAST_INTERIOR_WORK = 2e8

# Sparse LPs are as a rule degenerate and ill-conditioned, which single precision cannot follow,
# and on which a partial tableau wastes pivots.
_LEAST_DENSITY = 0.15

# How many times the long side must be the short one. A sample grows to some 8 times the short side
# and must stay well below the whole. At 150 times, a weighted sample and the working set that it
# leaves come to 70% of the whole.
_LEAST_LOPSIDEDNESS, _LEAST_WEIGHTED = 16, 150

# Pivots on a subproblem grow faster with the order than interior-point steps on the whole. The two
# are level at a lopsidedness of order / 7 for a sample, and of (order / 14)**3 for a weighted one.
_SAMPLE_LEVEL, _WEIGHTED_LEVEL = 7, 14

# The simplex method is given a trial of this many pivots for each of the order, in case the LP is
# an easy one. From the slack basis they are the cheap ones, and cost a tenth of the steps.
# From the caller's basis, which may well be close, they cost about as much as the steps.
_COLD_TRIAL, _WARM_TRIAL = 0.125, 0.5

# Beyond this many, the rows that a pivot reads leave the cache, and the trial's share grows.
_MOST_COLD_TRIAL = 200

# Below this order, merely loading A for a trial from the slack basis takes too large a share.
# Singleton columns raise it, since they cost the engine as much as any other.
_LEAST_TRIAL_ORDER = 300

# In a smaller A, the fused engine takes up a start and finishes before a tableau is begun.
_LEAST_TABLEAU_ENTRIES = 250_000


class Crash(Enum):
    """Where the first working set comes from."""

    NONE = auto()
    SAMPLE = auto()  # A sample of A's long side.
    WEIGHTED_SAMPLE = auto()  # The variables that the optimum of a weighted sample leaves open.
    INTERIOR_POINT = auto()  # Those that interior-point steps leave open.


def choose_crash(program: LargeProgram, *, is_warm: bool = False) -> Crash:
    if not program.order:
        return Crash.NONE
    if _suits_sample(program):
        return Crash.SAMPLE
    if _suits_weighted_sample(program):
        return Crash.SAMPLE if is_warm else Crash.WEIGHTED_SAMPLE

    work = min(program.rows, program.columns) ** 2 * (3 * program.rows + program.columns)
    if work < _LEAST_INTERIOR_WORK or program.density < _LEAST_DENSITY:
        return Crash.NONE
    needed = interior_point.bytes_needed(program)
    fits = program.device.allowed_bytes(program.memory_limit, needed) >= needed
    return Crash.INTERIOR_POINT if fits else Crash.NONE


def partial_tableau_room(program: LargeProgram, states: States, iteration_limit: int | None) -> int:
    """How many columns the partial tableau of a start may have. Zero if none would pay."""
    core = count(states[: program.columns] == State.BASIC)
    if (
        min(core, program.order) < factorization.LARGE_CORE
        or program.rows * program.columns < _LEAST_TABLEAU_ENTRIES
        or program.density < _LEAST_DENSITY
        # A partial tableau has every row, and the sample of a tall LP only a few.
        or (program.rows > program.columns and _suits_sample(program))
        # Its pivots may spoil the other reduced costs, so a series of short solves could cycle.
        or (iteration_limit is not None and iteration_limit <= trial_pivots(program, is_warm=True))
        or standing_beyond(program.problem, states, DISTANT_BOUND).any()
    ):
        return 0
    return warm_start.columns_that_fit(program)


def trial_pivots(program: LargeProgram, *, is_warm: bool) -> int:
    """How many pivots to try before any interior-point step."""
    if is_warm:
        return int(_WARM_TRIAL * min(program.rows, program.columns))
    if program.device.gpu:  # The trial's pivots would wait for it as often as all the steps do.
        return 0
    is_worthwhile = program.order * len(program.dense) >= _LEAST_TRIAL_ORDER * program.columns
    return min(int(_COLD_TRIAL * program.order), _MOST_COLD_TRIAL) if is_worthwhile else 0


def _suits_sample(program: LargeProgram) -> bool:
    least = max(_LEAST_LOPSIDEDNESS, program.order / _SAMPLE_LEVEL)
    return _lopsidedness(program) >= least and _count_undecided(program) <= program.order


def _suits_weighted_sample(program: LargeProgram) -> bool:
    least = max(_LEAST_WEIGHTED, (program.order / _WEIGHTED_LEVEL) ** 3)
    return (
        _lopsidedness(program) >= least
        and _count_undecided(program) > program.order == program.rows
    )


def _lopsidedness(program: LargeProgram) -> float:
    return max(program.rows, len(program.dense)) / program.order


def _count_undecided(program: LargeProgram) -> int:
    """How many variables of the long side may well end in another state than they begin in."""
    if program.rows > program.order:  # A singleton column may take over as its row's carrier.
        return program.columns - len(program.dense)
    # Columns begin on the bound that is nearer to zero.
    on_upper = np.abs(program.upper) < np.abs(program.lower)
    is_drawn_away = np.where(on_upper, -program.costs, program.costs) < 0
    return count(is_drawn_away & np.isfinite(program.upper - program.lower))
