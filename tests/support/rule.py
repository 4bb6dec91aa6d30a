"""The rule for verdicts of docs/interface.md, in exact fractions, and LPs at its edge."""

from fractions import Fraction

import numpy as np

from gpusimplex import Problem, Status
from gpusimplex._verify.scaling import natural_scaling

ROUND_OFF, RAY_TOLERANCE, DISTANT = Fraction(5e-16), Fraction(1e-13), 1e8

_exact = np.frompyfunc(Fraction, 1, 1)


def _bounds(problem):
    return np.r_[problem.lower, problem.row_lower], np.r_[problem.upper, problem.row_upper]


def _units(problem):
    return natural_scaling(problem.A).of_variables()


def tolerances(problem, tolerance=1e-7):
    """The manual's t, for the columns and then the rows."""
    (lower, upper), units = _bounds(problem), _units(problem)
    near = [np.where(side < DISTANT, abs(side), 0) / units for side in (-lower, upper)]
    return _exact(tolerance * np.minimum(1, (np.max(near) or np.inf) * units))


def assert_follows_the_rule(problem, result, tolerance=1e-7):
    """The point is within the whole tolerance, or the ray rules out all within half of it."""
    (lower, upper), t, A = _bounds(problem), tolerances(problem, tolerance), _exact(problem.A)
    if result.status is not Status.INFEASIBLE:
        x = _exact(result.x)
        values, terms = np.r_[x, A @ x], np.r_[abs(x), abs(A) @ abs(x)]
        allowed = t + ROUND_OFF * (abs(values) + terms)
        assert ((values + allowed >= lower) & (values - allowed <= upper)).all(), (
            "a bound is missed"
        )
        return
    y = _exact(result.dual_ray)
    ray, terms = np.r_[-y @ A, y], np.r_[abs(y) @ abs(A), abs(y)]
    bounds, units = np.where(ray > 0, lower, upper), _exact(_units(problem))
    sizes = max(abs(y) * units[len(problem.c) :]) / units
    is_slight = abs(ray) <= RAY_TOLERANCE * (terms + sizes)
    assert is_slight[np.isinf(bounds)].all(), "the ray strays"
    counted = np.isfinite(bounds) & ~is_slight
    ray, bounds, t = ray[counted], _exact(bounds[counted]), t[counted]
    assert ray @ bounds > abs(ray) @ (t + ROUND_OFF * abs(bounds)) / 2, "a point is not ruled out"


def planted_conflict(seed, size, *, is_inside):
    """Equalities around a point of this `size`, and one more row: minus their sum, which conflicts.

    A point within 0.49 of every tolerance meets them all, or none within 1.02 of it does.
    """
    rng = np.random.default_rng([seed, 15])
    rows, columns = rng.integers(1, 4), rng.integers(4, 7)
    A = rng.integers(1, 4, (rows, columns)) * rng.choice([-1, 1], (rows, columns), p=[0.2, 0.8])
    A = np.r_[A, -A.sum(axis=0, keepdims=True)].astype(float)
    # Few digits, so that the sides are exact. The box keeps the terms of any point near x's.
    x = 2.0 ** np.round(np.log2(size)) * rng.integers(8, 16, columns) / 8
    costs, sides = rng.integers(-3, 4, columns), A @ x
    if seed % 2:
        lower, upper = x / 2, 1.5 * x
    else:
        lower, upper, costs = 0, np.where(np.arange(columns) > 0, 1.5 * x, x), abs(costs)
    t = tolerances(Problem(costs, A, sides, sides, lower, upper))[columns:].astype(float)
    if is_inside:
        conflict = 0.49 * np.sum(t + 5e-16 * abs(sides))
    else:
        conflict = 1.02 * np.sum(t + 5e-16 * (abs(sides) + abs(A) @ upper))
    # Rounding the side must not carry it across the edge, or back to no conflict at all.
    moved = np.nextafter(sides[-1] + conflict, -np.inf if is_inside else np.inf)
    sides[-1] = max(moved, np.nextafter(sides[-1], np.inf))
    return Problem(costs, A, sides, sides, lower, upper)
