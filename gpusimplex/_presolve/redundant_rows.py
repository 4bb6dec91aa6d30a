"""Drop the rows that every point within the columns' bounds meets, such as empty and free ones."""

from __future__ import annotations

import numpy as np

from gpusimplex._model.arrays import Floats
from gpusimplex._presolve.lps import Lps, Reduced, least_of, most_of


def drop_redundant_rows(lps: Lps) -> Reduced | None:
    least, most = activity_range(lps)
    (kept,) = (~((least >= most_of(lps.row_lower)) & (most <= least_of(lps.row_upper)))).nonzero()
    count = len(least)
    if len(kept) == count:
        return None
    return Reduced(
        lps.take_rows(kept),
        lambda answers: answers.with_rows(kept, count),
        lambda starts: starts.take_rows(kept),
    )


def activity_range(lps: Lps) -> tuple[Floats, Floats]:
    """The least and the greatest activity of each row that the columns' bounds allow in any LP."""
    A = lps.A
    at_lower = A.values * least_of(lps.lower)[A.columns]
    at_upper = A.values * most_of(lps.upper)[A.columns]
    return A.row_sums(np.minimum(at_lower, at_upper)), A.row_sums(np.maximum(at_lower, at_upper))
