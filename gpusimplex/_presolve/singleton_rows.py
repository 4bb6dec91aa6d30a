"""A row with one entry becomes bounds of its column.

Undone, a column that stands on a bound which came from a row is basic, and the row stands on its
bound in the column's place, with the column's reduced cost, over the entry, as its dual.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusimplex._model.basis import holding_bounds
from gpusimplex._presolve.entries import Entries
from gpusimplex._presolve.lps import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    Answers,
    Lps,
    Reduced,
    all_but,
    greatest_of_runs,
    in_all,
    with_values,
)


def bound_by_singleton_rows(lps: Lps) -> Reduced | None:
    A = lps.A
    is_singleton = A.row_counts == 1
    if not is_singleton.any():
        return None
    entries = A.select(is_singleton[A.rows])
    return _as_bounds(lps, entries.select(np.argsort(entries.columns, kind="stable")))


def _as_bounds(lps: Lps, entries: Entries) -> Reduced | None:
    """`entries` are in the order of their columns."""
    if not len(entries.rows):
        return None
    (starts,) = np.diff(entries.columns, prepend=-1).nonzero()
    columns = entries.columns[starts]
    ends = [side.take(entries.rows, 1) / entries.values for side in (lps.row_lower, lps.row_upper)]
    floors, floor_entries = greatest_of_runs(np.minimum(*ends), starts)
    ceilings, ceiling_entries = greatest_of_runs(-np.maximum(*ends), starts)
    own_lower, own_upper = lps.lower.take(columns, axis=1), lps.upper.take(columns, axis=1)
    lower, upper = np.maximum(own_lower, floors), np.minimum(own_upper, -ceilings)
    has_room = in_all(lower <= upper)
    if not has_room.all():  # Such rows stay, for an engine to prove that they cannot be met.
        return _as_bounds(lps, entries.select(np.isin(entries.columns, columns[has_room])))
    count, price = lps.A.shape[0], lps.pricing(columns)
    kept = all_but(entries.rows, count)

    def undo(answers: Answers) -> Answers:
        answers = answers.with_rows(kept, count)
        slopes, states = price(answers), answers.columns.take(columns, axis=1)
        by_lower, by_upper = holding_bounds(states, slopes, lower, upper)
        answers.columns[:, columns] = np.where(
            by_upper, AT_UPPER, np.where(by_lower, AT_LOWER, states)
        )
        for sign, is_held, is_from_row, sources in (
            (1, by_lower, lower > own_lower, floor_entries),
            (-1, by_upper, upper < own_upper, ceiling_entries),
        ):
            sources = np.broadcast_to(sources, slopes.shape)
            lp, run = (is_held & is_from_row).nonzero()
            source = sources[lp, run]
            answers.columns[lp, columns[run]] = BASIC
            stands = np.where(sign * entries.values > 0, AT_LOWER, AT_UPPER)
            answers.rows[lp, entries.rows[source]] = stands[source]
            # A ray leans on whichever bound its sign points to, wherever the column stands.
            leans = np.where(answers.y_is_duals, is_held, sign * slopes > 0)
            lp, run = (leans & is_from_row).nonzero()
            source = sources[lp, run]
            answers.y[lp, entries.rows[source]] = slopes[lp, run] / entries.values[source]
        return answers

    bounded = replace(
        lps,
        lower=with_values(lps.lower, columns, lower),
        upper=with_values(lps.upper, columns, upper),
    )
    return Reduced(bounded.take_rows(kept), undo)
