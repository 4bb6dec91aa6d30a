"""Which shortcut suits an LP, from its shape. The figures come from timing some 30 families."""

from __future__ import annotations

from enum import Enum, auto

import numpy as np

from gpusimplex._batch.starts import interior
from gpusimplex._batch.starts.form import Form
from gpusimplex._model.memory import allowed_bytes

# Up to this many operations, min(m, n)**2 * (m + n), the simplex method runs in cache and is done
# before NumPy has taken ten interior-point steps.
_LEAST_INTERIOR_WORK = 6e7

# Sparse LPs are as a rule degenerate and ill-conditioned, which single precision cannot follow.
_LEAST_DENSITY = 0.05

# A part grows to some seven times the short side, and must stay well below the whole.
_LEAST_LOPSIDEDNESS = 16

# The parts take time in proportion to order**3, and interior-point steps to the entries of A.
# They are level where the long side is order**2 over this.
_LEVEL = 7

# The simplex method is given a trial of this many pivots for each of the order, in case the LP is
# an easy one. From the slack basis they are the cheap ones, and cost a twentieth of the steps.
# From the caller's basis, which may well be close, they cost about as much as the steps.
_COLD_TRIAL, _WARM_TRIAL = 0.125, 0.5

# Below this order, merely loading A for a trial from the slack basis takes too large a share.
_LEAST_TRIAL_ORDER = 300


class Way(Enum):
    PLAIN = auto()
    SAMPLE = auto()  # A working set that begins as an even sample.
    INTERIOR = auto()  # A working set that begins around an interior-point guess.


def choose_way(form: Form, memory_limit: int | None) -> Way:
    if _few_matter(form):
        return Way.SAMPLE
    work = min(form.rows, form.columns) ** 2 * (form.rows + form.columns)
    needed = interior.bytes_needed(form)
    if (
        work < _LEAST_INTERIOR_WORK
        or not form.order
        or allowed_bytes(memory_limit, needed) < needed
    ):
        return Way.PLAIN
    return Way.INTERIOR if _density(form) >= _LEAST_DENSITY else Way.PLAIN


def trial_pivots(form: Form, *, is_warm: bool) -> int:
    """How many pivots to try before any interior-point step."""
    if is_warm:
        return int(_WARM_TRIAL * min(form.rows, form.columns))
    return int(_COLD_TRIAL * form.order) if form.order >= _LEAST_TRIAL_ORDER else 0


def _few_matter(form: Form) -> bool:
    """Whether the LP is tall or wide, and most of its long side should stay as it begins."""
    order, length = form.order, max(form.rows, form.dense_columns)
    if not order or length < max(_LEAST_LOPSIDEDNESS * order, order**2 / _LEVEL):
        return False
    if form.rows > order:  # A row with a singleton column may need either as its carrier.
        undecided = form.columns - form.dense_columns
    else:  # A column that is drawn to its upper bound may end on either.
        undecided = int(np.count_nonzero((form.costs < 0) & np.isfinite(form.upper - form.lower)))
    return undecided <= order


def _density(form: Form) -> float:
    """The share of nonzeros in the columns that are not singletons, from some 32 rows."""
    sample = form.problem.A[:: max(1, form.rows // 32)]
    return int(np.count_nonzero(sample)) / (len(sample) * form.dense_columns)
