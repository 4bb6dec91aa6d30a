"""Drop ``t >= 0`` where the column's only two rows imply it, as in an absolute value.

    t + g @ x >= a,    t - ratio * g @ x >= b,    so    (1 + ratio) * t >= ratio * a + b

A free column with two entries is an equality with two entries in the dual, which a substitution
then removes. The feasible points stay the same, so there is next to nothing to undo.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusimplex._model.arrays import Floats
from gpusimplex._presolve.entries import Entries, Mask, scrambled
from gpusimplex._presolve.lps import (
    AT_LOWER,
    AT_ZERO,
    CANCELLED,
    Answers,
    Lps,
    Reduced,
    difference,
    in_all,
    with_values,
)


def drop_implied_signs(lps: Lps) -> Reduced | None:
    A = lps.A
    is_candidate = (A.column_counts == 2) & in_all((lps.lower == 0) & (lps.upper == np.inf))
    if not is_candidate.any():
        return None
    entries = A.select(is_candidate[A.columns])
    order = np.argsort(entries.columns, kind="stable")
    first, second = entries.select(order[::2]), entries.select(order[1::2])
    are_opposed, ratios = _opposed(A, first, second)
    first, second, ratios = (
        first.select(are_opposed),
        second.select(are_opposed),
        ratios[are_opposed],
    )
    is_implied = in_all(difference(ratios * _floors(lps, first), -_floors(lps, second)) >= 0)
    if not len(columns := first.columns[is_implied]):
        return None

    def undo(answers: Answers) -> Answers:
        states = answers.columns.take(columns, axis=1)
        answers.columns[:, columns] = np.where(states == AT_ZERO, AT_LOWER, states)
        return answers

    lower = with_values(lps.lower, columns, np.full((1, 1), -np.inf))
    return Reduced(replace(lps, lower=lower), undo, lambda starts: starts)


def _opposed(A: Entries, first: Entries, second: Entries) -> tuple[Mask, Floats]:
    """Where the rest of the second entry's row is ``-ratio`` times the first's, and those ratios.

    Rows are compared by their product with one vector. Should that mislead, verification finds out.
    """
    probe = scrambled(A.shape[1]) ** 2  # Squared, or sums of a few columns' places would tie.
    sizes, products = A.row_sums(np.abs(A.values)), A.row_sums(A.values * probe[A.columns])
    size, other_size = (sizes[each.rows] / np.abs(each.values) - 1 for each in (first, second))
    product, other_product = (
        products[each.rows] / each.values - probe[each.columns] for each in (first, second)
    )
    ratios = other_size / size
    error = np.abs(other_product + ratios * product)
    return (ratios > 0) & (error < CANCELLED * (1 + other_size + ratios)), ratios


def _floors(lps: Lps, entries: Entries) -> Floats:
    """The lower bound of each entry's row, once the row is divided by that entry."""
    ends = (side.take(entries.rows, axis=1) for side in (lps.row_lower, lps.row_upper))
    floors: Floats = np.minimum(*(end / entries.values for end in ends))
    return floors
