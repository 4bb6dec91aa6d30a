"""An equality clears one of its columns out of every other row, where both can then go.

Multiples of the equality are subtracted from those rows, which changes neither x nor the basis. The
column is then a singleton, and is folded. That leaves a singleton row if the equality had two
entries, and a redundant row if the other columns' bounds imply the column's own.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusimplex._presolve.entries import Entries, Mask, joined, one_of_each, scrambled
from gpusimplex._presolve.lps import CANCELLED, Answers, Lps, Reduced, least_of, most_of

# The entry that is divided by is at least this share of its row's largest, so errors grow little.
_LEAST_PIVOT_SHARE = 1e-2

# A substitution may add this many nonzeros. A row fewer in the inverse is worth more than that.
_MOST_FILL = 30


def substitute_columns(lps: Lps) -> Reduced | None:
    A = lps.A
    equalities = A.select(lps.equalities()[A.rows])
    pivots = _candidates(lps, equalities)
    if not len(pivots.rows):
        return None
    pivots = pivots.select(_are_independent(pivots, equalities.take_rows(pivots.rows)))
    pivot_of = np.full(A.shape[1], -1)
    pivot_of[pivots.columns] = np.arange(len(pivots.columns))
    pivot = pivot_of[A.columns]
    is_cleared = (pivot >= 0) & (A.rows != pivots.rows[pivot])
    cleared, pivot = A.select(is_cleared), pivot[is_cleared]
    factors = cleared.values / pivots.values[pivot]
    multiples = Entries(cleared.rows, pivot, factors, (A.shape[0], len(pivots.rows)))

    def undo(answers: Answers) -> Answers:
        answers.y[:, pivots.rows] -= multiples.T.times(answers.y)
        return answers

    their_rows = equalities.take_rows(pivots.rows)
    subtracted = _product(multiples, their_rows.select(pivot_of[their_rows.columns] < 0))
    totals = lps.row_lower.take(pivots.rows, axis=1)
    substituted = replace(lps, A=_difference(A.select(~is_cleared), subtracted))
    return Reduced(substituted.less_activity(multiples.times(totals)), undo, lambda starts: starts)


def _candidates(lps: Lps, equalities: Entries) -> Entries:
    """The best pivot of each equality that has one."""
    A, sizes = lps.A, np.abs(equalities.values)
    widths, heights = A.row_counts[equalities.rows], A.column_counts[equalities.columns]
    fill = (widths - 2) * (heights - 2) - 2
    largest = np.zeros(A.shape[0])
    np.maximum.at(largest, equalities.rows, sizes)
    is_fit = (
        (heights > 1)
        & (fill <= _MOST_FILL)
        & (sizes >= _LEAST_PIVOT_SHARE * largest[equalities.rows])
    )
    (fit,) = (is_fit & ((widths == 2) | _have_implied_bounds(lps, equalities))).nonzero()
    order = np.argsort(heights[fit], kind="stable")
    return equalities.select(fit[one_of_each(equalities.rows[fit], A.shape[0], order)])


def _have_implied_bounds(lps: Lps, equalities: Entries) -> Mask:
    """For each entry, whether the rest of its row keeps its column within its bounds."""
    rows, columns, values = equalities.rows, equalities.columns, equalities.values
    widest = [values * side[columns] for side in (least_of(lps.lower), most_of(lps.upper))]
    least, most = np.minimum(*widest), np.maximum(*widest)
    is_implied = np.ones(len(values), np.bool_)
    for own, others, totals in (
        (least, most, least_of(lps.row_lower)),
        (-most, -least, -most_of(lps.row_lower)),
    ):
        is_infinite = np.isinf(others)
        others = np.where(is_infinite, 0, others)
        has_end = equalities.row_sums(is_infinite)[rows] == is_infinite
        reach = own + equalities.row_sums(others)[rows] - others
        is_implied &= np.isinf(own) | (has_end & (reach <= totals[rows]))
    return is_implied


def _are_independent(pivots: Entries, their_rows: Entries) -> Mask:
    """Some of the pivots, such that none's column has an entry in the row of another."""
    # Where two clash, the earlier in a scrambled order wins. In their own order, a chain of rows
    # would lose only one in each round.
    ranks = scrambled(len(pivots.rows))
    first_pivot, first_row = np.full((2, pivots.shape[1]), np.inf)
    np.minimum.at(first_pivot, pivots.columns, ranks)
    np.minimum.at(first_row, their_rows.columns, ranks[their_rows.rows])
    wins: Mask = ranks == first_row[pivots.columns]
    wins[their_rows.rows[first_pivot[their_rows.columns] < ranks[their_rows.rows]]] = False
    return wins


def _product(left: Entries, right: Entries) -> Entries:
    """The terms of ``left @ right``, which may name a place twice."""
    right = right.select(np.argsort(right.rows, kind="stable"))
    counts, ends = right.row_counts[left.columns], right.row_counts.cumsum()[left.columns]
    terms = right.select(np.repeat(ends - counts.cumsum(), counts) + np.arange(counts.sum()))
    values = left.values.repeat(counts) * terms.values
    return Entries(left.rows.repeat(counts), terms.columns, values, (left.shape[0], right.shape[1]))


def _difference(A: Entries, less: Entries) -> Entries:
    """`less` may name a place twice."""
    touched = (less.row_counts > 0)[A.rows] & (less.column_counts > 0)[A.columns]
    terms = joined(A.shape, A.select(touched), replace(less, values=-less.values))
    places, sum_of = np.unique(terms.rows * A.shape[1] + terms.columns, return_inverse=True)
    sums, sizes = np.bincount(sum_of, terms.values), np.bincount(sum_of, np.abs(terms.values))
    rest = Entries(places // A.shape[1], places % A.shape[1], sums.astype(float), A.shape)
    return joined(A.shape, A.select(~touched), rest.select(np.abs(sums) > CANCELLED * sizes))
