"""How far a step may go, and what stops it. The tests serve both methods.

Each candidate has some `room`, at least 0, which a unit step uses up at its `rate`; one whose rate
is not positive never blocks. Harris's test lets each overstep by the tolerance, and of those that
block within that longer step takes the one with the largest rate, since the rate is the pivot.

The tests work with *urgency*, the reciprocal of a ratio, so that no candidate need be masked out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpusimplex._model.arrays import Floats, Indices
from gpusimplex._simplex.pricing import lowest_numbered

# Round-off must not put the most urgent candidate beyond its own limit.
_JUST_UNDER = 1.0 - 1e-15

# Bland's rule passes over a tied pivot that is under this share of the largest.
_LEAST_TIED_SHARE = 1e-3

# A long step is cut short rather than end on a pivot under this share of those it has passed.
_LEAST_PASSED_SHARE = 0.1

# Most long steps pass fewer breakpoints than this, so only these are sorted at first.
_FIRST_BREAKPOINTS = 32

_NONE_PASSED: Indices = np.empty(0, np.intp)


class Block(NamedTuple):
    """The candidate that stops a step, and those that the step has passed."""

    place: int
    passed: Indices = _NONE_PASSED


class Thresholds(NamedTuple):
    feasibility: float  # How far a candidate may overstep.
    pivot: float  # A rate no larger than this is taken for zero.


def harris(
    rates: Floats, room: Floats, thresholds: Thresholds, numbers: Indices | None = None
) -> Block | None:
    """What blocks first, if anything does. Given the variables' `numbers`, ties go by Bland."""
    urgency, first = _urgency(rates, room, thresholds)
    if first is None:
        return None
    pivots = _pivots_within(rates, room, urgency.item(first))
    best = int(pivots.argmax())
    if numbers is None:
        return Block(best)
    lowest = lowest_numbered(pivots >= _LEAST_TIED_SHARE * pivots[best], numbers)
    return Block(best if lowest is None else lowest)


def long_step(
    rates: Floats, room: Floats, spans: Floats, slope: float, thresholds: Thresholds
) -> Block | None:
    """Harris's test, but passing each candidate for as long as the objective still gains by it.

    A candidate that is passed takes its rate times its span from the `slope`. None means that the
    slope outlasts them all.
    """
    urgency, first = _urgency(rates, room, thresholds)
    if first is None:
        return None
    if rates.item(first) * spans.item(first) >= slope:
        return Block(int(_pivots_within(rates, room, urgency.item(first)).argmax()))

    order = _breakpoints_within(urgency, rates, spans, slope, thresholds.pivot)
    if order is None:
        return None
    pivots = _pivots_within(rates, room, urgency.item(order[-1]))
    pivots[order[:-1]] = 0.0
    best, met = int(pivots.argmax()), rates[order]
    least = _LEAST_PASSED_SHARE * min(1.0, met.max())
    if pivots[best] >= least:
        return Block(best, order[:-1])
    last = (met >= least).nonzero()[0][-1]
    return Block(int(order[last]), order[:last])


def _urgency(rates: Floats, room: Floats, thresholds: Thresholds) -> tuple[Floats, int | None]:
    """Each candidate's urgency, and the most urgent if any blocks at all."""
    urgency = rates / (room + thresholds.feasibility)
    if not len(urgency):
        return urgency, None
    first = int(urgency.argmax())
    if not rates[first] > thresholds.pivot:
        urgency[~(rates > thresholds.pivot)] = 0.0
        first = int(urgency.argmax())
    return urgency, first if urgency[first] > 0 else None


def _pivots_within(rates: Floats, room: Floats, urgency: float) -> Floats:
    """The rates of the candidates that block within the step of this urgency; 0 for the rest."""
    pivots: Floats = rates * (rates >= room * (urgency * _JUST_UNDER))
    return pivots


def _breakpoints_within(
    urgency: Floats, rates: Floats, spans: Floats, slope: float, least_pivot: float
) -> Indices | None:
    """The candidates in the order that they are met, up to the one that uses up the slope."""
    count = _FIRST_BREAKPOINTS
    while True:
        is_all = count >= len(urgency)
        nearest = np.arange(len(urgency)) if is_all else urgency.argpartition(-count)[-count:]
        nearest = nearest[(rates[nearest] > least_pivot) & (urgency[nearest] > 0)]
        order = nearest[urgency[nearest].argsort()[::-1]]
        last = (rates[order] * spans[order]).cumsum().searchsorted(slope)
        if last < len(order):
            return order[: last + 1]
        if is_all:
            return None
        count *= 8
