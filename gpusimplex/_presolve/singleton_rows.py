"""A row with one entry becomes bounds of its column.

Undone, a column that stands on a bound which came from a row is basic, and the row stands on its
bound in the column's place, with the column's reduced cost, over the entry, as its dual.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpusimplex._model.arrays import States
from gpusimplex._model.basis import holding_bounds
from gpusimplex._presolve.entries import Entries
from gpusimplex._presolve.lps import (
    AT_ZERO,
    Answers,
    Lps,
    Reduced,
    Runs,
    Starts,
    all_but,
    in_all,
    sides_of,
    standing,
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
    runs, rows, values = Runs(entries.columns), entries.rows, entries.values
    columns = runs.keys
    ends = [side.take(rows, axis=1) / values for side in (lps.row_lower, lps.row_upper)]
    floors, is_floor = runs.greatest(np.minimum(*ends))
    ceilings, is_ceiling = runs.greatest(-np.maximum(*ends))
    own_lower, own_upper = lps.lower.take(columns, axis=1), lps.upper.take(columns, axis=1)
    lower, upper = np.maximum(own_lower, floors), np.minimum(own_upper, -ceilings)
    has_room = in_all(lower <= upper)
    if not has_room.all():  # Such rows stay, for an engine to prove that they cannot be met.
        return _as_bounds(lps, entries.select(np.isin(entries.columns, columns[has_room])))
    count = lps.A.shape[0]
    kept = all_but(rows, count)
    smaller = lps.take_rows(kept)
    price = smaller.pricing(columns)
    is_raised, is_lowered = lower > own_lower, upper < own_upper
    gives_lower = is_floor & runs.to_entries(is_raised)
    gives_upper = is_ceiling & runs.to_entries(is_lowered)

    def passed_to_rows(sides: States) -> States:
        """Each column's side for the row that gave it that bound, and 0 for the other rows."""
        sides = runs.to_entries(sides)
        passed: States = sides * (((sides > 0) & gives_lower) | ((sides < 0) & gives_upper))
        return passed

    def undo(answers: Answers) -> Answers:
        slopes, states = price(answers), answers.columns.take(columns, axis=1)
        answers = answers.with_rows(kept, count)
        by_lower, by_upper = holding_bounds(states, slopes, lower, upper)
        sides = np.subtract(by_lower, by_upper, dtype=np.int8)
        own_sides = sides * ~((by_lower & is_raised) | (by_upper & is_lowered))
        answers.columns[:, columns] = np.where(states == AT_ZERO, states, standing(own_sides))
        passed = passed_to_rows(sides)
        answers.rows[:, rows] = standing(passed * np.sign(values).astype(np.int8))
        if not answers.y_is_duals.all():  # A ray leans on the bound that its sign points to.
            leaning = passed_to_rows(np.sign(slopes).astype(np.int8))
            passed = np.where(answers.y_is_duals, passed, leaning)
        answers.y[:, rows] = runs.to_entries(slopes) * (passed != 0) / values
        return answers

    def carry(starts: Starts) -> Starts:
        sides = sides_of(starts.rows.take(rows, axis=1)) * np.sign(values).astype(np.int8)
        lps, tight = sides.nonzero()
        starts.columns[lps, entries.columns[tight]] = standing(sides[lps, tight])
        return starts.take_rows(kept)

    bounded = replace(
        smaller,
        lower=with_values(lps.lower, columns, lower),
        upper=with_values(lps.upper, columns, upper),
    )
    return Reduced(bounded, undo, carry)
