"""Check an engine's claim on the caller's own data, in float64, and only then make it a Result.

A tolerance is absolute in the caller's units, and also in the natural units of `scaling.py`
wherever those are smaller, so a model written in tiny numbers earns no slack. To it is added the
round-off of the sum that was checked. With X and C the largest value and cost in natural units:

    a row may miss a bound by        tolerance * min(1, X / rows[i])    + ROUND_OFF * (|A| @ |x|)[i]
    a reduced cost may be wrong by   tolerance * min(1, C / columns[j]) + ROUND_OFF * (|y| @ |A|)[j]

`_kernels/simplex/verification.hpp` makes the same checks for the fused engine.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpusimplex._device.placement import sweeps_of
from gpusimplex._model.arrays import DISTANT_BOUND, Floats, States
from gpusimplex._model.basis import State, trusted_basis
from gpusimplex._model.options import Options
from gpusimplex._model.problem import Problem, resident_matrix, shape_of, variable_bounds
from gpusimplex._model.result import NOT_MEASURED, Residuals, Result
from gpusimplex._model.status import MESSAGES, Status
from gpusimplex._verify.scaling import Scaling

# The share of a sum's terms that may be lost to cancellation: some thousands of last digits.
ROUND_OFF = 1e-12

# A ray may stray by this share of the terms that cancel, where it should not move at all.
RAY_TOLERANCE = 1e-9

# An entry of a ray this far below its largest is noise, whether or not it cancels.
_RAY_NOISE = 1e-3

# A ray's proof must hold even if its strays meet values this many times the bounds or costs that it
# rests on. Otherwise the same noise that is forgiven as a stray could be all of the proof.
_STRAY_REACH = 100

# A multiplier this far inside its tolerance is noise, and is not charged for a distant bound.
_MULTIPLIER_NOISE = 1e-2

# A few last digits: what a sum that is exactly zero comes to in floating point.
_LAST_DIGITS = 2e-15

_TINY = float(np.finfo(np.float64).tiny)


@dataclass(frozen=True)
class Claim:
    """An unproved answer in the caller's units, with duals as for a minimisation."""

    status: Status
    states: States  # Columns, then rows.
    x: Floats | None = None
    row_duals: Floats | None = None
    ray: Floats | None = None


def verify(
    problem: Problem, claim: Claim, scaling: Scaling, options: Options, iterations: int, device: str
) -> Result:
    """The claim as a Result: NUMERICAL_ERROR, with what was measured, unless it is proved.

    After a limit, the point is reported only if it is feasible.
    """
    unproved = unproved_result(problem, claim, iterations, device)
    verifier = _Verifier(problem, scaling, options, unproved)
    # A wild claim may overflow. It then measures NaN, which passes no comparison.
    with np.errstate(all="ignore"):
        if claim.status is Status.OPTIMAL:
            # The allowance for round-off is most of the work, and an optimum seldom needs it.
            strict = verifier.optimum(claim, with_terms=False)
            return strict if strict.status is Status.OPTIMAL else verifier.optimum(claim)
        if claim.status is Status.INFEASIBLE:
            return verifier.infeasibility(claim)
        if claim.status is Status.UNBOUNDED:
            return verifier.unboundedness(claim)
        return verifier.point_so_far(claim)


def unproved_result(problem: Problem, claim: Claim, iterations: int, device: str) -> Result:
    """The claim's status and basis, with no numbers."""
    rows, columns = shape_of(problem)
    return Result(
        status=claim.status,
        objective=math.nan,
        x=np.full(columns, np.nan),
        row_activity=np.full(rows, np.nan),
        row_duals=np.full(rows, np.nan),
        reduced_costs=np.full(columns, np.nan),
        primal_ray=None,
        dual_ray=None,
        basis=trusted_basis(claim.states[:columns].copy(), claim.states[columns:].copy()),
        iterations=iterations,
        residuals=NOT_MEASURED,
        message=MESSAGES[claim.status],
        device=device,
        engine="host",
    )


class _Measured(NamedTuple):
    """A vector over columns and then rows, with the yardsticks of each entry."""

    values: Floats
    terms: Floats  # The sum of the magnitudes that made the entry.
    units: Floats  # How large the entry would be, were it as large as the largest.

    def yardsticks(self, tolerance: float) -> Floats:
        return np.minimum(1, self.units) + ROUND_OFF / tolerance * self.terms + _TINY

    def ray_yardsticks(self) -> Floats:
        return self.terms + _RAY_NOISE * self.units + _TINY


class _Verifier:
    def __init__(
        self, problem: Problem, scaling: Scaling, options: Options, unproved: Result
    ) -> None:
        self.problem, self.options, self.unproved = problem, options, unproved
        self.matrix, self.columns = sweeps_of(resident_matrix(problem)), len(problem.c)
        self.sense = -1.0 if problem.maximize else 1.0
        self.costs = self.sense * problem.c
        self.lower, self.upper = variable_bounds(problem)
        self.factors = scaling.of_variables()

    def optimum(self, claim: Claim, *, with_terms: bool = True) -> Result:
        """A vertex, feasible duals that are complementary to it, and no gap between them."""
        assert claim.x is not None
        assert claim.row_duals is not None
        x, y = claim.x, claim.row_duals
        activity, combined = (None, None) if with_terms else self.matrix.both_products(x, y)
        point = self._measure_point(x, activity)
        duals = self._measure_multipliers(self.costs, y, combined)
        states = claim.states

        # A variable that is not basic has only one place to be.
        places = np.where(states == State.AT_LOWER, self.lower, self.upper)
        places[states == State.AT_ZERO] = 0
        basic = states == State.BASIC
        primal = self._infeasibility(
            point,
            np.where(basic, self.lower, np.maximum(self.lower, places)),
            np.where(basic, self.upper, np.minimum(self.upper, places)),
        )

        movable = basic | (self.lower < self.upper)
        improving = np.where(duals.values > 0, states != State.AT_LOWER, states != State.AT_UPPER)
        wrong = np.where(movable & improving, np.abs(duals.values), 0)
        wrong /= duals.yardsticks(self.options.dual_tolerance)

        tolerance = max(self.options.primal_tolerance, self.options.dual_tolerance)
        stands = np.where(basic, point.values, places)
        gap = self._gap(point, duals, stands, wrong, tolerance)
        residuals = Residuals(primal, _largest(wrong), gap, math.nan)
        if not (
            residuals.primal <= self.options.primal_tolerance
            and residuals.dual <= self.options.dual_tolerance
            and residuals.gap <= tolerance
            and np.count_nonzero(basic) == len(claim.row_duals)
        ):
            return self._refuted("optimum", residuals)
        # What is left on a basic variable is round-off. Adding zero clears a negative zero.
        reported = np.where(basic, 0.0, self.sense * duals.values) + 0.0
        return replace(
            self._with_point(point, residuals),
            row_duals=reported[self.columns :],
            reduced_costs=reported[: self.columns],
        )

    def infeasibility(self, claim: Claim) -> Result:
        """With z = -y @ A, every solution has z @ x + y @ (A @ x) = 0; the bounds forbid it."""
        assert claim.ray is not None
        ray = self._measure_multipliers(np.zeros(self.columns), claim.ray)
        bounds = np.where(ray.values > 0, self.lower, self.upper)
        strays = np.abs(ray.values) / ray.ray_yardsticks()
        absent = np.isinf(bounds) | ((np.abs(bounds) >= DISTANT_BOUND) & (strays <= RAY_TOLERANCE))
        stray = _largest(strays[absent])
        counted = ~absent & (np.abs(ray.values) > _LAST_DIGITS * ray.terms)
        margin = ray.values[counted] @ bounds[counted]
        reach = _STRAY_REACH * _largest(np.abs(bounds[counted]) / self.factors[counted])
        doubt = _LAST_DIGITS * (ray.terms[counted] @ np.abs(bounds[counted]))
        doubt += reach * (np.abs(ray.values[absent]) @ self.factors[absent])
        residuals = replace(NOT_MEASURED, ray=stray)
        if not (stray <= RAY_TOLERANCE and margin > doubt and np.isfinite(ray.terms).all()):
            return self._refuted("proof of infeasibility", residuals)
        return replace(self.unproved, dual_ray=claim.ray + 0.0, residuals=residuals)

    def unboundedness(self, claim: Claim) -> Result:
        """A feasible point, and a direction that improves it and meets no bound."""
        assert claim.x is not None
        assert claim.ray is not None
        point, ray = self._measure_point(claim.x), self._measure_point(claim.ray)
        blocked = np.isfinite(np.where(ray.values > 0, self.upper, self.lower))
        stray = _largest(np.where(blocked, np.abs(ray.values), 0) / ray.ray_yardsticks())
        primal = self._infeasibility(point, self.lower, self.upper)
        residuals = replace(NOT_MEASURED, primal=primal, ray=stray)
        reach = _STRAY_REACH * _largest(np.abs(self.costs) * self.factors[: self.columns])
        doubt = ROUND_OFF * (np.abs(self.costs) @ np.abs(claim.ray))
        doubt += reach * np.sum(np.abs(ray.values[blocked]) / self.factors[blocked])
        if not (
            primal <= self.options.primal_tolerance
            and stray <= RAY_TOLERANCE
            and self.costs @ claim.ray < -doubt
        ):
            return self._refuted("unbounded ray", residuals)
        with_point = self._with_point(point, residuals)
        return replace(with_point, objective=math.nan, primal_ray=claim.ray + 0.0)

    def point_so_far(self, claim: Claim) -> Result:
        if claim.x is None:
            return self.unproved
        point = self._measure_point(claim.x)
        primal = self._infeasibility(point, self.lower, self.upper)
        if not primal <= self.options.primal_tolerance:
            return self.unproved
        return self._with_point(point, replace(NOT_MEASURED, primal=primal))

    def _measure_point(self, x: Floats, activity: Floats | None = None) -> _Measured:
        """A sum that is given stands for its own terms. It is never larger, so only stricter."""
        if activity is None:
            activity, terms = self.matrix.times(x), self.matrix.magnitudes_times(np.abs(x))
        else:
            terms = np.abs(activity)
        largest = _largest(np.abs(x) / self.factors[: self.columns])
        return _Measured(
            np.concatenate([x, activity]),
            np.concatenate([np.abs(x), terms]),
            largest * self.factors,
        )

    def _measure_multipliers(
        self, costs: Floats, y: Floats, combined: Floats | None = None
    ) -> _Measured:
        if combined is None:
            combined, terms = self.matrix.combine(y), self.matrix.combine_magnitudes(np.abs(y))
        else:
            terms = np.abs(combined)
        given = np.abs(np.concatenate([costs, y]))
        return _Measured(
            np.concatenate([costs - combined, y]),
            given + np.concatenate([terms, np.zeros_like(y)]),
            _largest(given * self.factors) / self.factors,
        )

    def _infeasibility(self, point: _Measured, lower: Floats, upper: Floats) -> float:
        missed = np.maximum(lower - point.values, point.values - upper)
        return _largest(missed / point.yardsticks(self.options.primal_tolerance))

    def _gap(
        self, point: _Measured, duals: _Measured, stands: Floats, wrong: Floats, tolerance: float
    ) -> float:
        """Primal less dual objective, summed term by term so that nothing large cancels."""
        bounds = np.where(duals.values > 0, self.lower, self.upper)
        charged = np.isfinite(bounds) & (wrong > _MULTIPLIER_NOISE * self.options.dual_tolerance)
        gap = np.abs(duals.values) @ np.abs(point.values - np.where(charged, bounds, stands))
        objective = self.costs @ point.values[: self.columns]
        unit = min(1.0, _largest(point.units * duals.units))
        round_off = ROUND_OFF / tolerance * (duals.terms @ point.terms)
        yardstick = unit + abs(objective) + round_off + _TINY
        return float(gap / yardstick) if yardstick < math.inf else math.nan

    def _with_point(self, point: _Measured, residuals: Residuals[float]) -> Result:
        x = point.values[: self.columns] + 0.0
        return replace(
            self.unproved,
            objective=float(self.problem.c @ x) + self.problem.offset,
            x=x,
            row_activity=point.values[self.columns :] + 0.0,
            residuals=residuals,
        )

    def _refuted(self, what: str, residuals: Residuals[float]) -> Result:
        return replace(
            self.unproved,
            status=Status.NUMERICAL_ERROR,
            residuals=residuals,
            message=f"The {what} that was found did not pass verification.",
        )


def _largest(values: Floats) -> float:
    return float(values.max(initial=0.0))
