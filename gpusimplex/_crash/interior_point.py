"""Find a working set from a few interior-point steps in single precision.

Some ten steps, each a matrix product, name nearly all of the basis, where the simplex method takes
thousands of pivots that wait on memory. Nothing here is trusted: a bad basis only costs pivots.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from gpusimplex._crash.central_path import CentralPath
from gpusimplex._crash.newton import NewtonSystem
from gpusimplex._crash.states import Mask, WorkingSet, count, greatest, resting_states
from gpusimplex._crash.structure import LargeProgram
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

# How many variables on each side of the basis's edge stay open: a few, a share of the LP's
# order, and a multiple of the disputed ones. A variable that is missed costs a new factorisation.
_LEAST_BAND, _BAND_SHARE, _BAND_PER_DISPUTE = 20, 0.15, 3


class _Ranking(NamedTuple):
    """What one step says of each of the Newton system's variables."""

    promise: Floats  # Its freedom two steps on, at its present rate of growth.
    basic: Mask  # Among the m of greatest promise.
    growing: Mask  # At an optimum that is not degenerate, the same as `basic`.
    leans_up: Mask
    gap: float

    def disputes(self) -> int:
        return count(self.basic ^ self.growing)

    def changes_since(self, last: _Ranking) -> int:
        """At a degenerate optimum the ranking never settles, but the growing variables do."""
        return min(count(self.basic & ~last.basic), count(self.growing ^ last.growing))


def bytes_needed(program: LargeProgram) -> int:
    """Three single-precision copies of the dense columns, three factors, and some 50 vectors."""
    return 12 * (program.rows * len(program.dense) + program.order**2) + 400 * len(program.costs)


def interior_working_set(program: LargeProgram) -> WorkingSet | None:
    """A basis near the optimum, or near a proof that there is none. None if no step succeeds."""
    if not (np.isfinite([program.lower, program.upper]) & (program.lower < program.upper)).any():
        return None  # Equations alone have no interior.
    system = NewtonSystem(program)
    last, changes, settled = None, program.rows, _SETTLED + _SETTLED_SHARE * program.order
    with contextlib.suppress(np.linalg.LinAlgError):
        for ranking in islice(_rankings(CentralPath(program, system), program.rows), _MOST_STEPS):
            last, changes = ranking, changes if last is None else ranking.changes_since(last)
            is_near = ranking.gap < _NEAR_GAP or ranking.disputes() <= settled
            if ranking.gap < _LAST_GAP or (is_near and changes <= settled):
                break
    if last is None:
        return None
    places = np.argsort(system.variables, kind="stable")
    states = resting_states(program.lower, program.upper, last.leans_up[places])
    states[last.basic[places]] = State.BASIC
    disputes = changes + last.disputes()
    band = int(_LEAST_BAND + _BAND_SHARE * program.order + _BAND_PER_DISPUTE * disputes)
    perhaps, surely = (greatest(last.promise, program.rows + side * band) for side in (1, -1))
    return WorkingSet(states, (perhaps & ~surely)[places])


def _rankings(path: CentralPath, rows: int) -> Iterator[_Ranking]:
    """One for each step, until the point diverges."""
    freedom, least = path.freedom, path.mean_product
    while True:
        path.advance()
        if not path.mean_product < _DIVERGED * least:
            return
        previous, freedom, least = freedom, path.freedom, min(least, path.mean_product)
        growth = np.divide(freedom, previous, out=np.zeros_like(freedom), where=previous > 0)
        promise = freedom * growth**2
        basic = greatest(promise, rows)
        yield _Ranking(promise, basic, growth > 1, path.leans_up, path.relative_gap)
