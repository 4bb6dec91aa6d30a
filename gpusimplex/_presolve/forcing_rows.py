"""A row that only one corner of its columns' bounds can meet fixes them there, and goes.

Undone, the row gets the least dual that gives each of its columns' reduced costs the right sign.
The column that needs all of that dual takes the row's place in the basis.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusimplex._presolve.lps import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    Answers,
    Lps,
    Reduced,
    all_but,
    greatest_of_runs,
    least_of,
    most_of,
    with_values,
)
from gpusimplex._presolve.redundant_rows import activity_range


def fix_by_forcing_rows(lps: Lps) -> Reduced | None:
    A, (least, most) = lps.A, activity_range(lps)
    is_at_upper = least == most_of(lps.row_upper)
    is_forcing = (is_at_upper | (most == least_of(lps.row_lower))) & np.isfinite(
        np.where(is_at_upper, least, most)
    )
    if not is_forcing.any():
        return None
    # Rows that share no column can be undone all at once. The others wait for the next round.
    entries = A.select(is_forcing[A.rows])
    owners = np.full(A.shape[1], A.shape[0])
    np.minimum.at(owners, entries.columns, entries.rows)
    is_forcing[entries.rows[owners[entries.columns] != entries.rows]] = False
    entries = entries.select(is_forcing[entries.rows])
    if not len(entries.rows):
        return None
    entries = entries.select(np.argsort(entries.rows, kind="stable"))
    rows, starts = np.unique(entries.rows, return_index=True)
    columns, signs = entries.columns, np.where(is_at_upper, -1.0, 1.0)
    goes_up = signs[entries.rows] * entries.values > 0
    places = np.where(goes_up, lps.upper[:, columns], lps.lower[:, columns])
    count, price = A.shape[0], lps.pricing(columns)
    kept = all_but(rows, count)

    def undo(answers: Answers) -> Answers:
        answers = answers.with_rows(kept, count)
        needs = signs[entries.rows] * price(answers) / entries.values
        need, neediest = greatest_of_runs(needs, starts)
        answers.columns[:, columns] = np.where(goes_up, AT_UPPER, AT_LOWER)
        lp, run = (need > 0).nonzero()
        answers.y[lp, rows[run]] = signs[rows[run]] * need[lp, run]
        answers.rows[lp, rows[run]] = np.where(is_at_upper[rows[run]], AT_UPPER, AT_LOWER)
        answers.columns[lp, columns[neediest[lp, run]]] = BASIC
        return answers

    lower, upper = (with_values(bounds, columns, places) for bounds in (lps.lower, lps.upper))
    return Reduced(replace(lps, lower=lower, upper=upper).take_rows(kept), undo)
