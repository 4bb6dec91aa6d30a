"""A column whose only entry is in an equality becomes that row's slack.

    a @ x + entry * s = b,    so    s = (b - a @ x) / entry

The bounds of s become those of ``a @ x``, and its cost is spread over x. Undone, the column takes
the row's state, and the row's dual gains ``cost / entry``.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusimplex._presolve.entries import one_of_each
from gpusimplex._presolve.lps import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    Answers,
    Lps,
    Reduced,
    Starts,
    all_but,
    difference,
    least_of,
    most_of,
    sides_of,
    standing,
    with_values,
)


def fold_singleton_columns(lps: Lps) -> Reduced | None:
    A, (height, width) = lps.A, lps.A.shape
    is_singleton, is_equality = A.column_counts == 1, lps.equalities()
    if not (is_singleton.any() and is_equality.any()):
        return None
    slacks = A.select(is_singleton[A.columns] & is_equality[A.rows])
    if not len(slacks.rows):
        return None
    # Of several in a row, the one that leaves it the most room is the likeliest to be basic.
    room = np.abs(slacks.values) * (most_of(lps.upper) - least_of(lps.lower))[slacks.columns]
    slacks = slacks.select(one_of_each(slacks.rows, height, np.argsort(-room, kind="stable")))
    rows, columns, entries = slacks.rows, slacks.columns, slacks.values

    kept = all_but(columns, width)
    smaller = lps.take_columns(kept)
    others = smaller.A.take_rows(rows)
    totals, prices = lps.row_lower.take(rows, axis=1), lps.c.take(columns, axis=1) / entries
    lower, upper = lps.lower.take(columns, axis=1), lps.upper.take(columns, axis=1)
    ends = difference(totals, entries * lower), difference(totals, entries * upper)

    def undo(answers: Answers) -> Answers:
        is_point, states = answers.x_is_point, answers.rows.take(rows, axis=1)
        is_held = (states == AT_LOWER) | (states == AT_UPPER)
        is_low = (states == AT_LOWER) == (entries < 0)
        values = (totals * is_point - others.times(answers.x)) / entries
        answers = answers.with_columns(kept, width)
        answers.x[:, columns] = np.where(is_held & is_point, np.where(is_low, lower, upper), values)
        answers.columns[:, columns] = np.where(
            is_held, np.where(is_low, AT_LOWER, AT_UPPER), states
        )
        answers.y[:, rows] += prices * answers.y_is_duals
        answers.rows[:, rows] = AT_LOWER
        return answers

    def carry(starts: Starts) -> Starts:
        states = starts.columns.take(columns, axis=1)
        sides = sides_of(states)
        turned = np.where((sides != 0) & (entries > 0), standing(-sides), states)
        starts.rows[:, rows] = np.where(starts.rows.take(rows, axis=1) == BASIC, BASIC, turned)
        return starts.take_columns(kept)

    folded = replace(
        smaller,
        c=difference(smaller.c, others.T.times(prices)) if prices.any() else smaller.c,
        row_lower=with_values(lps.row_lower, rows, np.minimum(*ends)),
        row_upper=with_values(lps.row_upper, rows, np.maximum(*ends)),
    )
    return Reduced(folded, undo, carry)
