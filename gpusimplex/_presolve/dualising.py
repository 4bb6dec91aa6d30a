"""Solve the dual in the LP's place. `_model/duality.py` says what its variables are.

The dual has a row for each column. That of a singleton column is a singleton row, which the other
reductions then turn into a bound, and that of a free column with two entries is substituted.
Undone, x and y change places, and so do the two kinds of ray.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._model.arrays import DISTANT_BOUND, Floats
from gpusimplex._model.duality import Multipliers, dual_states, multipliers_of, primal_states
from gpusimplex._model.status import Status
from gpusimplex._presolve.entries import Entries, joined
from gpusimplex._presolve.lps import (
    AT_LOWER,
    AT_UPPER,
    Answers,
    Lps,
    Reduced,
    Starts,
    in_all,
    least_of,
    most_of,
    with_values,
)

# Verification forgives 1e-12 of a sum's terms, so this leaves the least bound six sound digits.
_FAR_BEYOND = 1e6

_OF_PRIMAL = np.array(list(Status), np.int8)
_OF_PRIMAL[[Status.INFEASIBLE, Status.UNBOUNDED]] = Status.UNBOUNDED, Status.INFEASIBLE


def count_dual_rows(lps: Lps) -> int:
    """How many the dual keeps: one for each column with over two entries and bounds in all."""
    has_lower, has_upper = ~in_all(lps.lower <= -DISTANT_BOUND), ~in_all(lps.upper >= DISTANT_BOUND)
    return int(np.count_nonzero(lps.A.column_counts + has_lower + has_upper > 2))


def can_carry(lps: Lps, starts: Starts) -> bool:
    """Whether no start stands on a bound that the dual would leave out."""
    far = _far(lps)
    return not any(
        ((states == state) & (np.abs(side) >= far) & np.isfinite(side)).any()
        for states, sides in zip(
            starts, [(lps.lower, lps.upper), (lps.row_lower, lps.row_upper)], strict=True
        )
        for state, side in zip((AT_LOWER, AT_UPPER), sides, strict=True)
    )


def dualise(lps: Lps) -> Reduced | None:
    """None unless the same bounds are finite in every LP, as the duals would differ in shape."""
    A, (height, width), far = lps.A, lps.A.shape, _far(lps)
    of_each = [_pattern(lps.lower, lps.upper, far), _pattern(lps.row_lower, lps.row_upper, far)]
    lower, upper = np.hstack(of_each)
    if np.isnan(lower).any() or np.isnan(upper).any():
        return None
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
    costs = -_priced_bounds(lps, multipliers)
    row_lower, row_upper = lps.c - most[:, size:], lps.c - least[:, size:]
    duals = Lps(matrix, costs, row_lower, row_upper, least[:, :size], most[:, :size])
    return Reduced(duals, undo, lambda starts: Starts(*dual_states(multipliers, *starts)))


def _priced_bounds(lps: Lps, multipliers: Multipliers) -> Floats:
    """The bound that each of the dual's columns belongs to, or 0."""
    size, width = multipliers.further.stop, lps.A.shape[1]
    for_lower, for_upper = multipliers.for_lower[:size], multipliers.for_upper[:size]
    owners = multipliers.owners[:size]
    bounds, is_row = np.zeros((1, size)), owners >= width
    for is_priced, side, first in (
        (is_row & for_lower, lps.row_lower, width),
        (is_row & for_upper & ~for_lower, lps.row_upper, width),
        (~is_row & for_lower, lps.lower, 0),
        (~is_row & ~for_lower, lps.upper, 0),
    ):
        if len(places := is_priced.nonzero()[0]):
            bounds = with_values(bounds, places, side.take(owners[places] - first, axis=1))
    return bounds


def _far(lps: Lps) -> float:
    """The size from which a bound only stands in for none, and is left out of the dual.

    An engine keeps off such bounds while it can, since round-off there hides real errors. In the
    dual they would be costs, which it cannot keep off.
    """
    sizes = [np.abs(side) for side in (lps.lower, lps.upper, lps.row_lower, lps.row_upper)]
    least = min(size.min(where=size > 0, initial=np.inf) for size in sizes)
    return max(DISTANT_BOUND, _FAR_BEYOND * float(least))


def _pattern(lower: Floats, upper: Floats, far: float) -> Floats:
    """Bounds that are absent, zero or equal where every LP's are. NaN where only some lack one."""
    is_fixed = in_all(lower == upper)

    def mark(least: Floats, most: Floats) -> Floats:
        """For upper bounds from `least` to `most`."""
        is_zero = (least == 0) & (most == 0)
        return np.select([is_zero, is_fixed | (most < far), least >= far], [0, 1, np.inf], np.nan)

    below = -mark(-most_of(lower), -least_of(lower))
    return np.array([below, np.where(is_fixed, below, mark(least_of(upper), most_of(upper)))])
