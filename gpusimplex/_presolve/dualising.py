"""Solve the dual in the LP's place. `_model/duality.py` says what its variables are.

The dual has a row for each column. That of a singleton column is a singleton row, which the other
reductions then turn into a bound. Undone, x and y change places, and so do the two kinds of ray.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._model.arrays import DISTANT_BOUND, Floats
from gpusimplex._model.duality import multipliers_of, primal_states
from gpusimplex._model.status import Status
from gpusimplex._presolve.entries import Entries, joined
from gpusimplex._presolve.lps import AT_LOWER, AT_UPPER, Answers, Lps, Reduced, in_all

# Verification forgives 1e-12 of a sum's terms, so this leaves the least bound six sound digits.
_FAR_BEYOND = 1e6

_OF_PRIMAL = np.array(list(Status), np.int8)
_OF_PRIMAL[[Status.INFEASIBLE, Status.UNBOUNDED]] = Status.UNBOUNDED, Status.INFEASIBLE


def count_dual_rows(lps: Lps) -> int:
    """How many the dual keeps. A singleton column with two bounds leaves no singleton row."""
    is_open = in_all((lps.lower <= -DISTANT_BOUND) | (lps.upper >= DISTANT_BOUND))
    return int(np.count_nonzero((lps.A.column_counts > 1) | ~is_open))


def dualise(lps: Lps) -> Reduced | None:
    """None unless the same bounds are finite in every LP, as the duals would differ in shape."""
    lower, upper = _near_bounds(lps)
    if any((np.isinf(side[1:]) != np.isinf(side[0])).any() for side in (lower, upper)):
        return None
    A, (height, width) = lps.A, lps.A.shape
    multipliers = multipliers_of(lower, upper, width, maximize=False)
    size, owners = multipliers.further.stop, multipliers.owners[multipliers.further]
    is_row, places = owners >= width, height + np.arange(len(owners))
    ranged_rows, of_rows, of_columns = owners[is_row] - width, places[is_row], places[~is_row]
    shape, matrix = (width, size), A.T
    if len(owners):
        again = A.take_rows(ranged_rows)
        matrix = joined(
            shape,
            matrix,
            Entries(again.columns, of_rows[again.rows], again.values, shape),
            Entries(owners[~is_row], of_columns, np.ones(len(of_columns)), shape),
        )

    def undo(dual: Answers) -> Answers:
        columns, rows = primal_states(multipliers, dual.columns, dual.rows)
        answers = Answers(_OF_PRIMAL[dual.status], -dual.y, dual.x[:, :height], columns, rows)
        answers.y[:, ranged_rows] += dual.x[:, of_rows]
        for state, side in ((AT_LOWER, lps.lower), (AT_UPPER, lps.upper)):
            np.copyto(answers.x, side, where=(columns == state) & answers.x_is_point)
        return answers

    least, most = (limit[None] for limit in multipliers.limits())
    costs = -multipliers.bounds[:, :size]
    row_lower, row_upper = lps.c - most[:, size:], lps.c - least[:, size:]
    return Reduced(Lps(matrix, costs, row_lower, row_upper, least[:, :size], most[:, :size]), undo)


def _near_bounds(lps: Lps) -> tuple[Floats, Floats]:
    """Those of the columns and then of the rows, less the ones that only stand in for none.

    An engine keeps off such bounds while it can, since round-off there hides real errors. In the
    dual they would be costs, which it cannot keep off.
    """
    sides = lps.lower, lps.row_lower, lps.upper, lps.row_upper
    count = max(map(len, sides))
    bounds = np.hstack([np.broadcast_to(side, (count, side.shape[1])) for side in sides])
    lower, upper = np.split(bounds, 2, axis=1)
    sizes = np.abs(bounds)
    if ((sizes >= DISTANT_BOUND) & (sizes < np.inf)).any():
        least = sizes.min(axis=1, keepdims=True, where=sizes > 0, initial=np.inf)
        is_far = sizes >= np.maximum(DISTANT_BOUND, _FAR_BEYOND * least)
        is_idle = is_far & np.tile(lower < upper, 2) & np.hstack([lower < 0, upper > 0])
        bounds[is_idle] *= np.inf
    return lower, upper
