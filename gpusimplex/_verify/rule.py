"""The rule for verdicts, which `docs/interface.md` states in full.

Each bound b of a column or a row v has an allowance, which depends only on A and the bounds:

    allowance = primal_tolerance * min(1, S * unit[v]) + ROUND_OFF * |b|

S is the largest bound in the natural units of `scaling.py`, so a model written in tiny numbers
earns no slack. An optimum is within the whole allowance. A proof of infeasibility rules out every
point within `RULED_OUT_SHARE` of it. Every LP thus has one of the two.

`_kernels/simplex/verification.hpp` has the same constants for the fused engine.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import DISTANT_BOUND, Floats
from gpusimplex._model.problem import Problem, variable_bounds
from gpusimplex._verify.scaling import Scaling

# The share of a sum's terms that rounding them costs: two or three units in the last place.
ROUND_OFF = 5e-16

# Above a half, so that data rounded to float32 seldom reaches it. Below 1, to leave engines room.
RULED_OUT_SHARE = 2 / 3

# A ray may stray by this share of its size where it should not move at all. Rows that are dependent
# but for the rounding of their entries stray by `ROUND_OFF` times the condition of the basis.
RAY_TOLERANCE = 1e-13


def primal_yardsticks(lower: Floats, upper: Floats, units: Floats) -> Floats:
    """``min(1, S * units)``. A distant bound stands for an infinite one, and does not count."""
    bounds = np.stack([-lower, upper])
    size = np.max(np.abs(bounds) / units, where=bounds < DISTANT_BOUND, initial=0.0)
    return np.minimum(1.0, (size or np.inf) * units)


def widened_bounds(
    problem: Problem, scaling: Scaling, tolerance: float, shares: Floats | float
) -> tuple[Floats, Floats]:
    """The bounds of columns and then rows, each moved out by a share of its allowance."""
    lower, upper = variable_bounds(problem)
    slack = tolerance * primal_yardsticks(lower, upper, scaling.of_variables())

    def moves(bounds: Floats) -> Floats:
        return shares * (slack + ROUND_OFF * np.abs(np.where(np.isinf(bounds), 0.0, bounds)))

    return lower - moves(lower), upper + moves(upper)


def cross_too_far(problem: Problem, scaling: Scaling, tolerance: float) -> NDArray[np.bool_]:
    """Which pairs of bounds are a proof of infeasibility by themselves."""
    lower, upper = widened_bounds(problem, scaling, tolerance, RULED_OUT_SHARE)
    return lower > upper
