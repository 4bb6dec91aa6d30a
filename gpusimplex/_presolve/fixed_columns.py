"""Take out the columns whose value is known, and move their activity into the rows' bounds.

A column is known if its bounds are equal, or if neither its cost nor any row stands against its
going to one of them. An empty column is the plainest case of that.
"""

from __future__ import annotations

import numpy as np

from gpusimplex._model.arrays import DISTANT_BOUND
from gpusimplex._presolve.entries import Mask
from gpusimplex._presolve.lps import AT_LOWER, AT_UPPER, Answers, Lps, Reduced, in_all


def remove_fixed_columns(lps: Lps) -> Reduced | None:
    may_fall, may_rise = _unopposed_by_rows(lps)
    falls = lps.lower == lps.upper
    falls = falls | (may_fall & (lps.c >= 0) & (np.abs(lps.lower) < DISTANT_BOUND))
    rises = may_rise & (lps.c <= 0) & (np.abs(lps.upper) < DISTANT_BOUND)
    is_known = in_all(falls | rises)
    if not is_known.any():
        return None
    (columns,), (kept,) = is_known.nonzero(), (~is_known).nonzero()
    falls = falls.take(columns, axis=1)
    values = np.where(falls, lps.lower.take(columns, axis=1), lps.upper.take(columns, axis=1))

    def undo(answers: Answers) -> Answers:
        answers = answers.with_columns(kept, len(is_known))
        answers.x[:, columns] = values * answers.x_is_point
        answers.columns[:, columns] = np.where(falls, AT_LOWER, AT_UPPER)
        return answers

    smaller = lps.take_columns(kept)
    if values.any():
        smaller = smaller.less_activity(lps.A.take_columns(columns).times(values))
    return Reduced(smaller, undo, lambda starts: starts.take_columns(kept))


def _unopposed_by_rows(lps: Lps) -> tuple[Mask, Mask]:
    """The columns that can fall, and those that can rise, with no row coming nearer to a bound."""
    A = lps.A
    may_fall, may_rise = np.ones((2, A.shape[1]), np.bool_)
    has_lower = ~in_all(np.isinf(lps.row_lower))[A.rows]
    has_upper = ~in_all(np.isinf(lps.row_upper))[A.rows]
    is_positive = A.values > 0
    may_fall[A.columns.compress((is_positive & has_lower) | (~is_positive & has_upper))] = False
    may_rise[A.columns.compress((is_positive & has_upper) | (~is_positive & has_lower))] = False
    return may_fall, may_rise
