"""An equality with two entries clears one of its columns out of every other row.

Multiples of it are subtracted from those rows, which adds no entries and changes neither x nor the
basis. The column is then a singleton. Once that is folded the row is one too, and so both go.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusimplex._presolve.entries import Entries, joined
from gpusimplex._presolve.lps import CANCELLED, Answers, Lps, Reduced

# The entry that is divided by is at least this share of the other, so that errors grow little.
_LEAST_PIVOT_SHARE = 1e-2

_GOLDEN_RATIO = (1 + 5**0.5) / 2


def eliminate_by_doubleton_rows(lps: Lps) -> Reduced | None:
    A = lps.A
    is_doubleton = (A.row_counts == 2) & lps.equalities()
    if not is_doubleton.any():
        return None
    pivots, partners = _pivots_and_partners(A, A.select(is_doubleton[A.rows]))
    pivot_of = np.full(A.shape[1], -1)
    pivot_of[pivots.columns] = np.arange(len(pivots.columns))
    pivot = pivot_of[A.columns]
    is_cleared = (pivot >= 0) & (A.rows != pivots.rows[pivot])
    if not is_cleared.any():
        return None
    cleared, pivot = A.select(is_cleared), pivot[is_cleared]
    factors = cleared.values / pivots.values[pivot]
    multiples = Entries(cleared.rows, pivot, factors, (A.shape[0], len(pivots.rows)))

    def undo(answers: Answers) -> Answers:
        answers.y[:, pivots.rows] -= multiples.T.times(answers.y)
        return answers

    moved = Entries(
        cleared.rows, partners.columns[pivot], -factors * partners.values[pivot], A.shape
    )
    eliminated = replace(lps, A=_added(A.select(~is_cleared), moved))
    totals = lps.row_lower.take(pivots.rows, axis=1)
    return Reduced(eliminated.less_activity(multiples.times(totals)), undo)


def _pivots_and_partners(A: Entries, pairs: Entries) -> tuple[Entries, Entries]:
    """The two entries of each of some rows, such that no pivot's column is in another of them."""
    firsts, seconds = np.argsort(pairs.rows, kind="stable").reshape(-1, 2).T
    sizes, lengths = np.abs(pairs.values), A.column_counts[pairs.columns]
    takes_first = np.where(
        lengths[firsts] <= lengths[seconds],
        sizes[firsts] >= _LEAST_PIVOT_SHARE * sizes[seconds],
        sizes[seconds] < _LEAST_PIVOT_SHARE * sizes[firsts],
    )
    pivots = pairs.select(np.where(takes_first, firsts, seconds))
    partners = pairs.select(np.where(takes_first, seconds, firsts))

    # Where two rows clash, the earlier in a scrambled order wins. In their own order, a chain of
    # rows would lose only one in each round.
    ranks = np.arange(len(firsts)) * _GOLDEN_RATIO % 1
    as_pivot, as_partner = np.full((2, A.shape[1]), np.inf)
    np.minimum.at(as_pivot, pivots.columns, ranks)
    np.minimum.at(as_partner, partners.columns, ranks)
    wins = (ranks == as_pivot[pivots.columns]) & (ranks < as_partner[pivots.columns])
    wins &= ranks < as_pivot[partners.columns]
    return pivots.select(wins), partners.select(wins)


def _added(A: Entries, more: Entries) -> Entries:
    """Their sum. `more` may name a place twice."""
    is_touched = np.zeros(A.shape[1], np.bool_)
    is_touched[more.columns] = True
    touched = is_touched[A.columns]
    terms = joined(A.shape, A.select(touched), more)
    places, sum_of = np.unique(terms.rows * A.shape[1] + terms.columns, return_inverse=True)
    sums, sizes = np.bincount(sum_of, terms.values), np.bincount(sum_of, np.abs(terms.values))
    added = Entries(places // A.shape[1], places % A.shape[1], sums.astype(float), A.shape)
    return joined(A.shape, A.select(~touched), added.select(np.abs(sums) > CANCELLED * sizes))
