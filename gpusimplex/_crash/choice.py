"""Which shortcut suits an LP, from its shape. The figures come from timing some 30 families."""

from __future__ import annotations

from enum import Enum, auto

import numpy as np

from gpusimplex._crash import interior, neighbourhood
from gpusimplex._crash.form import Form
from gpusimplex._device.gpu import find_gpu
from gpusimplex._model.arrays import DISTANT_BOUND, States
from gpusimplex._model.basis import State
from gpusimplex._model.memory import allowed_bytes
from gpusimplex._model.options import Options
from gpusimplex._model.run import estimate_work
from gpusimplex._simplex import keeping
from gpusimplex._simplex.program import standing_beyond

# A pivot makes about three passes over k x m numbers and one over k x n. While that, for
# k = min(m, n) pivots, is under this, the simplex method is done before ten steps in NumPy are.
_LEAST_INTERIOR_WORK = 2e8

# Sparse LPs are as a rule degenerate and ill-conditioned, which single precision cannot follow,
# and on which a dictionary wastes pivots.
_LEAST_DENSITY = 0.15

# How many times the long side must be the short one. A sample grows to some 8 times the short side
# and must stay well below the whole. At 150 times, a poll's two LPs come to 70% of the whole.
_LEAST_LOPSIDEDNESS, _LEAST_POLLED = 16, 150

# Pivots on a part grow faster with the order than interior-point steps on the whole. The two are
# level at a lopsidedness of order / 7 for a sample, and of (order / 14)**3 for a poll.
_SAMPLE_LEVEL, _POLL_LEVEL = 7, 14

# The simplex method is given a trial of this many pivots for each of the order, in case the LP is
# an easy one. From the slack basis they are the cheap ones, and cost a tenth of the steps.
# From the caller's basis, which may well be close, they cost about as much as the steps.
_COLD_TRIAL, _WARM_TRIAL = 0.125, 0.5

# Beyond this many, the rows that a pivot reads leave the cache, and the trial's share grows.
_MOST_COLD_TRIAL = 200

# Below this order, merely loading A for a trial from the slack basis takes too large a share.
# Singleton columns raise it, since they cost the engine as much as any other.
_LEAST_TRIAL_ORDER = 300

# In a smaller A, the fused engine takes up a start and finishes before a dictionary is made.
_LEAST_DICTIONARY_ENTRIES = 250_000


class Way(Enum):
    PLAIN = auto()
    SAMPLE = auto()  # A working set that begins as a sample.
    POLL = auto()  # A working set that begins around the optimum of a weighted sample.
    INTERIOR = auto()  # A working set that begins around an interior-point guess.


def choose_way(form: Form, memory_limit: int | None, *, is_warm: bool = False) -> Way:
    if not form.order:
        return Way.PLAIN
    if _suits_sample(form):
        return Way.SAMPLE
    if _suits_poll(form):
        return Way.SAMPLE if is_warm else Way.POLL

    work = min(form.rows, form.columns) ** 2 * (3 * form.rows + form.columns)
    needed = interior.bytes_needed(form)
    if work < _LEAST_INTERIOR_WORK or allowed_bytes(memory_limit, needed) < needed:
        return Way.PLAIN
    return Way.INTERIOR if _density(form) >= _LEAST_DENSITY else Way.PLAIN


def dictionary_room(form: Form, states: States, options: Options) -> int:
    """How many columns the dictionary of a start may have. If none, the start goes another way."""
    core = int(np.count_nonzero(states[: form.columns] == State.BASIC))
    limit = options.iteration_limit
    if (
        min(core, form.order) < keeping.LARGE_CORE
        or form.problem.A.size < _LEAST_DICTIONARY_ENTRIES
        or _density(form) < _LEAST_DENSITY
        # A dictionary has every row, and the sample of a tall LP only a few.
        or (form.rows > form.columns and _suits_sample(form))
        # Pivots on a dictionary may spoil the outsiders, so a series of short solves could cycle.
        or (limit is not None and limit <= trial_pivots(form, is_warm=True))
        or standing_beyond(form.problem, states, DISTANT_BOUND).any()
        or find_gpu(options.device, estimate_work(form.rows, form.columns)) is not None
    ):
        return 0
    return neighbourhood.columns_that_fit(form, options.memory_limit)


def trial_pivots(form: Form, *, is_warm: bool) -> int:
    """How many pivots to try before any interior-point step."""
    if is_warm:
        return int(_WARM_TRIAL * min(form.rows, form.columns))
    is_worthwhile = form.order * len(form.dense) >= _LEAST_TRIAL_ORDER * form.columns
    return min(int(_COLD_TRIAL * form.order), _MOST_COLD_TRIAL) if is_worthwhile else 0


def _suits_sample(form: Form) -> bool:
    least = max(_LEAST_LOPSIDEDNESS, form.order / _SAMPLE_LEVEL)
    return _lopsidedness(form) >= least and _count_undecided(form) <= form.order


def _suits_poll(form: Form) -> bool:
    least = max(_LEAST_POLLED, (form.order / _POLL_LEVEL) ** 3)
    return _lopsidedness(form) >= least and _count_undecided(form) > form.order == form.rows


def _lopsidedness(form: Form) -> float:
    return max(form.rows, len(form.dense)) / form.order


def _count_undecided(form: Form) -> int:
    """How many variables of the long side may well end in another state than they begin in."""
    if form.rows > form.order:  # A singleton column may take over as its row's carrier.
        return form.columns - len(form.dense)
    # Columns begin on the bound that is nearer to zero.
    is_drawn_away = np.where(np.abs(form.upper) < np.abs(form.lower), -form.costs, form.costs) < 0
    return int(np.count_nonzero(is_drawn_away & np.isfinite(form.upper - form.lower)))


def _density(form: Form) -> float:
    """The share of nonzeros in the columns that are not singletons, from some 32 rows."""
    sample = form.problem.A[:: max(1, form.rows // 32)]
    return int(np.count_nonzero(sample)) / (len(sample) * len(form.dense))
