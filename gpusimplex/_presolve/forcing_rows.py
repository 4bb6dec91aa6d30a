"""A row that only one corner of its columns' bounds can meet fixes them there, and goes.

Undone, the row gets the least dual that gives each of its columns' reduced costs the right sign.
The column that needs all of that dual takes the row's place in the basis.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusimplex._presolve.lps import (
    AT_LOWER,
    Answers,
    Lps,
    Reduced,
    Runs,
    Starts,
    all_but,
    in_all,
    standing,
    with_values,
)
from gpusimplex._presolve.redundant_rows import activity_range


def fix_by_forcing_rows(lps: Lps) -> Reduced | None:
    A, (least, most) = lps.A, activity_range(lps)
    is_at_upper = in_all(least == lps.row_upper)
    is_forcing = is_at_upper | in_all(most == lps.row_lower)
    if not is_forcing.any():
        return None
    if len(lps.lower) > 1 or len(lps.upper) > 1:  # An LP whose corner falls short needs the row.
        is_shared = in_all(lps.lower == lps.lower[0]) & in_all(lps.upper == lps.upper[0])
        is_forcing[A.rows[~is_shared[A.columns]]] = False
    # Rows that share no column can be undone all at once. The others wait for the next round.
    entries = A.select(is_forcing[A.rows])
    owners = np.full(A.shape[1], A.shape[0])
    np.minimum.at(owners, entries.columns, entries.rows)
    is_forcing[entries.rows[owners[entries.columns] != entries.rows]] = False
    entries = entries.select(is_forcing[entries.rows])
    if not len(entries.rows):
        return None
    entries = entries.select(np.argsort(entries.rows, kind="stable"))
    runs, columns = Runs(entries.rows), entries.columns
    rows, signs = runs.keys, np.where(is_at_upper, -1.0, 1.0)
    slopes = signs[entries.rows] * entries.values
    places = np.where(slopes > 0, lps.upper[:, columns], lps.lower[:, columns])
    kept = all_but(rows, count := A.shape[0])
    smaller = lps.take_rows(kept)
    price = smaller.pricing(columns)

    def undo(answers: Answers) -> Answers:
        need, is_neediest = runs.greatest(price(answers) / slopes)
        answers = answers.with_rows(kept, count)
        is_held = need > 0
        answers.y[:, rows] = signs[rows] * np.maximum(need, 0)
        answers.rows[:, rows] = standing((is_held * signs[rows]).astype(np.int8))
        is_basic = is_neediest & runs.to_entries(is_held)
        answers.columns[:, columns] = standing((~is_basic * np.sign(-slopes)).astype(np.int8))
        return answers

    def carry(starts: Starts) -> Starts:
        starts.columns[:, columns] = AT_LOWER
        return starts.take_rows(kept)

    lower, upper = (with_values(bounds, columns, places) for bounds in (lps.lower, lps.upper))
    return Reduced(replace(smaller, lower=lower, upper=upper), undo, carry)
