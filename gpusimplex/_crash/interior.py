"""Guess the optimal basis from a few interior-point steps in single precision.

Some ten steps, each a matrix product, name nearly all of the basis, where the simplex method takes
thousands of pivots that wait on memory. Nothing here is trusted: a bad guess only costs pivots.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from gpusimplex._crash.central_path import CentralPath
from gpusimplex._crash.form import Form, Guess, Mask, greatest, resting_states
from gpusimplex._crash.newton import NewtonSystem
from gpusimplex._model.arrays import Floats
from gpusimplex._model.basis import State

# A dense LP that is going to converge has done so in half as many.
_MOST_STEPS = 30

# Far from the optimum a basis may stand still, and at this relative gap it is no longer far.
_NEAR_GAP = 1e-2

# Single precision has nothing to tell beyond this.
_LAST_GAP = 1e-7

# When gap times force grows by this factor, the point is running off along a ray.
_DIVERGED = 1e3

# A step halves the mistakes, and each takes the simplex a few pivots. A step that changed no more
# variables than these few, and this share of the order, leaves too little to repay another.
_SETTLED, _SETTLED_SHARE = 6, 0.014

# How many variables on each side of the basis's edge are in doubt: a few, a share of the LP's
# order, and a multiple of the disputed ones. A variable that is missed costs a new factorisation.
_LEAST_DOUBT, _DOUBT_SHARE, _DOUBT_PER_DISPUTE = 20, 0.15, 3


class _Reading(NamedTuple):
    """What one step says of each variable."""

    promise: Floats  # Its freedom two steps on, at its present rate of growth.
    basic: Mask  # Among the m of greatest promise.
    growing: Mask  # At an optimum that is not degenerate, the same as `basic`.
    leans_up: Mask
    gap: float

    def disputes(self) -> int:
        return _count(self.basic ^ self.growing)

    def changes_since(self, last: _Reading) -> int:
        """At a degenerate optimum the ranking never settles, but the growing variables do."""
        return min(_count(self.basic & ~last.basic), _count(self.growing ^ last.growing))


def bytes_needed(form: Form) -> int:
    """Three single-precision copies of the dense columns, three factors, and some 50 vectors."""
    return 12 * (form.rows * len(form.dense) + form.order**2) + 400 * len(form.costs)


def guess_basis(form: Form) -> Guess | None:
    """A basis near the optimum, or near a proof that there is none. None if no step succeeds."""
    last, changes, settled = None, form.rows, _SETTLED + _SETTLED_SHARE * form.order
    with contextlib.suppress(np.linalg.LinAlgError):
        for reading in islice(_readings(form), _MOST_STEPS):
            last, changes = reading, changes if last is None else reading.changes_since(last)
            is_near = reading.gap < _NEAR_GAP or reading.disputes() <= settled
            if reading.gap < _LAST_GAP or (is_near and changes <= settled):
                break
    if last is None:
        return None
    states = resting_states(form.lower, form.upper, last.leans_up)
    states[last.basic] = State.BASIC
    disputes = changes + last.disputes()
    doubt = int(_LEAST_DOUBT + _DOUBT_SHARE * form.order + _DOUBT_PER_DISPUTE * disputes)
    perhaps, surely = (greatest(last.promise, form.rows + side * doubt) for side in (1, -1))
    return Guess(states, perhaps & ~surely)


def _readings(form: Form) -> Iterator[_Reading]:
    """One for each step, until the point diverges."""
    if not (np.isfinite([form.lower, form.upper]) & (form.lower < form.upper)).any():
        return  # Equations alone have no interior.
    path = CentralPath(form, NewtonSystem(form))
    freedom, least = path.freedom, path.mean_product
    while True:
        path.advance()
        if not path.mean_product < _DIVERGED * least:
            return
        previous, freedom, least = freedom, path.freedom, min(least, path.mean_product)
        growth = np.divide(freedom, previous, out=np.zeros_like(freedom), where=previous > 0)
        promise = freedom * growth**2
        basic = greatest(promise, form.rows)
        yield _Reading(promise, basic, growth > 1, path.leans_up(), path.relative_gap())


def _count(mask: Mask) -> int:
    return int(np.count_nonzero(mask))
