"""What to try when an attempt breaks down, or its claim fails verification.

Most failures are a matter of tolerances: a working one is too loose for the caller's units, a sum
has lost its last digits, or the LP is feasible only within the caller's. Those go on from the same
basis with other settings. The rest start again, each time with safer settings. A method, pricing
rule or representation that the caller has named is kept.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from gpusimplex._model.arrays import DISTANT_BOUND, States
from gpusimplex._model.options import Options
from gpusimplex._model.problem import Problem
from gpusimplex._model.result import Residuals
from gpusimplex._model.status import Status
from gpusimplex._simplex.program import may_relax
from gpusimplex._simplex.settings import Settings, Widening
from gpusimplex._simplex.vertex import Vertex
from gpusimplex._verify.rule import RAY_TOLERANCE, RULED_OUT_SHARE

MOST_ADJUSTMENTS = 12  # Of one attempt's settings.

# A new tolerance lies this far under the worst error that the old one let through.
_TIGHTENING = 1e-2

# Shares of the allowances. Under the least, the working tolerance does the same. If the LP is
# infeasible even with the most, its ray rules out enough; and a point has room left to slip.
_LEAST_WIDENING, _MOST_WIDENING = 0.01, 0.8

# Bounds are widened by twice what the last ray asks for, and by this many times more than before.
_WIDENING_GROWTH = 8

# The textbook's rules keep to their path for as long as whole numbers stay above round-off.
_TEXTBOOK_HORIZON = 1e12


class Attempt(NamedTuple):
    settings: Settings
    horizon: float = math.inf  # Leave out the bounds from here on.
    from_slacks: bool = False  # Forget the basis that was reached.
    other_units: bool = False  # Scale if the caller said not to, and the other way about.
    is_patient: bool = False  # Balance the matrix to the end, and scale by that.


def attempts(problem: Problem, options: Options, start: States | None) -> Iterator[Attempt]:
    """The attempts, in order."""
    settings = Settings(options, options.pivot_tolerance)
    horizon = _TEXTBOOK_HORIZON if settings.is_textbook else DISTANT_BOUND
    if may_relax(problem, start, horizon):
        yield Attempt(settings, horizon)
    yield Attempt(settings)
    careful = replace(settings, careful=True)
    yield Attempt(careful)
    # To meet nearly dependent rows to the last digit takes pivots that are nearly zero.
    lenient = replace(careful, other_method=True, widening=Widening(_LEAST_WIDENING))
    yield Attempt(lenient, from_slacks=True)
    # Balancing the matrix can unbalance the costs and the bounds, so either may be the safer.
    yield Attempt(careful, from_slacks=True, other_units=True)
    yield Attempt(lenient, from_slacks=True, other_units=True)
    yield Attempt(careful, from_slacks=True, other_units=not options.scaling, is_patient=True)


def adjusted(
    vertex: Vertex, claimed: Status, residuals: Residuals[float], *, has_negligible_entries: bool
) -> Settings | None:
    """Settings under which the loops would not have made this claim, if there are any."""
    old, options = vertex.settings, vertex.settings.options
    new = replace(old, compensated=True)
    has_strays = claimed is not Status.OPTIMAL and not residuals.ray <= RAY_TOLERANCE
    rules_out_nothing = claimed is Status.INFEASIBLE and not residuals.primal > 0
    may_lack_pivot = has_strays or (rules_out_nothing and has_negligible_entries)
    if may_lack_pivot and old.pivot_tolerance >= _TIGHTENING * RAY_TOLERANCE:
        # An entry that was taken for zero may be real.
        return replace(new, pivot_tolerance=_TIGHTENING * old.pivot_tolerance)
    if claimed is Status.INFEASIBLE:
        needed = residuals.primal / options.primal_tolerance
        if not needed > RULED_OUT_SHARE:
            new = replace(new, widening=_wider(old.widening, needed))
        return None if new == old else new

    has_gap = residuals.gap > max(options.primal_tolerance, options.dual_tolerance)
    worst = vertex.primal_excess().max(initial=0.0)
    if worst > 0 and (has_gap or residuals.primal > options.primal_tolerance):
        new = replace(new, primal_ceiling=_TIGHTENING * min(worst, vertex.primal_tolerance))
    worst = vertex.dual_excess().max(initial=0.0)
    if worst > 0 and (has_gap or residuals.dual > options.dual_tolerance):
        new = replace(new, dual_ceiling=_TIGHTENING * min(worst, vertex.dual_tolerance))
    return None if new == old else new


def _wider(old: Widening, needed: float) -> Widening:
    """Rows first, since callers count on `x` being within its own bounds."""
    if old.rows == _MOST_WIDENING:
        return Widening(_MOST_WIDENING, _MOST_WIDENING)
    share = max(_LEAST_WIDENING, _WIDENING_GROWTH * old.rows, 2 * needed)
    return Widening(min(_MOST_WIDENING, share))
