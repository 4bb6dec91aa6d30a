"""Check an engine's claim on the caller's own data, in float64, and only then make it a Result.

`rule.py` says by how much a point may miss a bound. With C the largest cost or dual in natural
units, the sign of a reduced cost may be wrong by

    dual_tolerance * min(1, C / unit[j]) + ROUND_OFF * (|c| + |y| @ |A|)[j]

A residual is what is left of an error after round-off, over the factor of its tolerance.
`_kernels/simplex/verification.hpp` makes the same checks for the fused engine.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from gpusimplex._device.placement import sweeps_of
from gpusimplex._model.arrays import DISTANT_BOUND, Floats, States
from gpusimplex._model.basis import State, trusted_basis
from gpusimplex._model.options import Options
from gpusimplex._model.problem import Problem, resident_matrix, shape_of, variable_bounds
from gpusimplex._model.result import NOT_MEASURED, Residuals, Result
from gpusimplex._model.status import MESSAGES, Status
from gpusimplex._verify.rule import RAY_TOLERANCE, ROUND_OFF, RULED_OUT_SHARE, primal_yardsticks
from gpusimplex._verify.scaling import Scaling
from gpusimplex._verify.sums import Activities, Prices, Sums

# A ray's proof must hold even if its strays meet values this many times the bounds or costs that it
# rests on. Otherwise the same noise that is forgiven as a stray could be all of the proof.
_STRAY_REACH = 100

# A multiplier this far inside its tolerance is noise, and is not charged for a distant bound.
_MULTIPLIER_NOISE = 1e-2

# What a ray's entry that should be zero comes to, as a share of its terms, once the ray is rounded.
_RAY_NOISE = 2e-15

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
            # The terms of the sums are most of the work, and an optimum seldom needs them.
            if not scaling.has_negligible_entries:
                quick = verifier.optimum(claim, is_quick=True)
                if quick.status is Status.OPTIMAL:
                    return quick
            return verifier.optimum(claim, is_quick=False)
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


class _Verifier:
    def __init__(
        self, problem: Problem, scaling: Scaling, options: Options, unproved: Result
    ) -> None:
        self.problem, self.options, self.unproved = problem, options, unproved
        self.matrix, self.columns = sweeps_of(resident_matrix(problem)), len(problem.c)
        self.sense = -1.0 if problem.maximize else 1.0
        self.costs = self.sense * problem.c
        self.lower, self.upper = variable_bounds(problem)
        self.scaling, self.units = scaling, scaling.of_variables()
        self.yardsticks = primal_yardsticks(self.lower, self.upper, self.units) + _TINY

    def optimum(self, claim: Claim, *, is_quick: bool) -> Result:
        """A vertex, feasible duals that are complementary to it, and no gap between them."""
        assert claim.x is not None
        assert claim.row_duals is not None
        x, y, states, options = claim.x, claim.row_duals, claim.states, self.options
        activity, combined = self.matrix.both_products(x, y) if is_quick else (None, None)
        point = Activities(self.matrix, self.scaling, x, activity)
        duals = Prices(self.matrix, self.scaling, self.costs, y, combined)

        # A variable that is not basic has only one place to be.
        places = np.where(states == State.AT_LOWER, self.lower, self.upper)
        places[states == State.AT_ZERO] = 0
        basic = states == State.BASIC
        misses, primal = self._misses(
            point,
            np.where(basic, self.lower, np.maximum(self.lower, places)),
            np.where(basic, self.upper, np.minimum(self.upper, places)),
        )
        gains, wrong = self._gains(duals, states)
        tolerance = max(options.primal_tolerance, options.dual_tolerance)
        gap = self._gap(point, duals, np.where(basic, point.values, places), wrong, tolerance)
        residuals = Residuals(primal, _largest(wrong), gap, math.nan)
        if not (
            residuals.primal <= options.primal_tolerance
            and residuals.dual <= options.dual_tolerance
            and residuals.gap <= tolerance
            and np.count_nonzero(basic) == len(y)
        ):
            return self._refuted("optimum", residuals)
        # What is left on a basic variable is round-off. Adding zero clears a negative zero.
        reported = np.where(basic, 0.0, self.sense * duals.values) + 0.0
        result = replace(
            self._with_point(point, residuals),
            row_duals=reported[self.columns :],
            reduced_costs=reported[: self.columns],
        )
        if not self.scaling.has_negligible_entries:
            return result
        ignored = point.ignored_entry(misses, options.primal_tolerance)
        return _owning_to(result, ignored or duals.ignored_entry(gains, options.dual_tolerance))

    def infeasibility(self, claim: Claim) -> Result:
        """With z = -y @ A, every solution has z @ x + y @ (A @ x) = 0; the bounds forbid it.

        If they do not forbid it by enough, `residuals.primal` is the tolerance that they do break.
        """
        assert claim.ray is not None
        no_costs, tolerance = np.zeros(self.columns), self.options.primal_tolerance
        ray = _settled_near_zero(Prices(self.matrix, self.scaling, no_costs, claim.ray))
        share, error_bound, strays = self._ruled_out_share(ray)
        if ray.settle(np.full(len(strays), abs(share - RULED_OUT_SHARE) <= error_bound)):
            share, _, strays = self._ruled_out_share(ray)
        stray = _largest(strays / _ray_yardsticks(ray))
        residuals = replace(NOT_MEASURED, ray=stray)
        if not (
            stray <= RAY_TOLERANCE and share > RULED_OUT_SHARE and np.isfinite(ray.terms).all()
        ):
            residuals = replace(residuals, primal=share * tolerance)
            return self._refuted("proof of infeasibility", residuals)
        result = replace(self.unproved, dual_ray=claim.ray + 0.0, residuals=residuals)
        if (is_stray := strays[self.columns :] > 0).any():  # Only a sum can show the entry.
            ray = Prices(self.matrix, self.scaling, no_costs, claim.ray * ~is_stray)
            _, _, strays = self._ruled_out_share(ray)
        return _owning_to(result, ray.ignored_entry(strays, RAY_TOLERANCE))

    def unboundedness(self, claim: Claim) -> Result:
        """A feasible point, and a direction that improves it and meets no bound."""
        assert claim.x is not None
        assert claim.ray is not None
        point, options = Activities(self.matrix, self.scaling, claim.x), self.options
        misses, primal = self._misses(point, self.lower, self.upper)
        ray = _settled_near_zero(Activities(self.matrix, self.scaling, claim.ray))
        strays = self._blocked_moves(ray)
        stray = _largest(strays / _ray_yardsticks(ray))
        residuals = replace(NOT_MEASURED, primal=primal, ray=stray)
        reach = _STRAY_REACH * _largest(np.abs(self.costs) * self.scaling.columns)
        noise = RAY_TOLERANCE * (np.abs(self.costs) @ np.abs(claim.ray))
        noise += reach * np.sum(strays / self.units)
        if not (
            primal <= options.primal_tolerance
            and stray <= RAY_TOLERANCE
            and self.costs @ claim.ray < -noise
        ):
            return self._refuted("unbounded ray", residuals)
        with_point = self._with_point(point, residuals)
        result = replace(with_point, objective=math.nan, primal_ray=claim.ray + 0.0)
        if (is_stray := strays[: self.columns] > 0).any():  # Only a sum can show the entry.
            ray = Activities(self.matrix, self.scaling, claim.ray * ~is_stray)
            strays = self._blocked_moves(ray)
        ignored = ray.ignored_entry(strays, RAY_TOLERANCE)
        if ignored is None and self.scaling.has_negligible_entries:
            ignored = point.ignored_entry(misses, options.primal_tolerance)
        return _owning_to(result, ignored)

    def point_so_far(self, claim: Claim) -> Result:
        if claim.x is None:
            return self.unproved
        point = Activities(self.matrix, self.scaling, claim.x)
        _, primal = self._misses(point, self.lower, self.upper)
        if not primal <= self.options.primal_tolerance:
            return self.unproved
        return self._with_point(point, replace(NOT_MEASURED, primal=primal))

    def _misses(self, point: Sums, lower: Floats, upper: Floats) -> tuple[Floats, float]:
        """How far each value is outside its bounds, and the primal residual."""
        round_off = ROUND_OFF * (point.terms + np.abs(point.values))
        misses = np.maximum(lower - point.values, point.values - upper)
        allowed = self.options.primal_tolerance * self.yardsticks + round_off
        if point.settle(np.abs(misses - allowed) <= point.error_bounds):
            misses = np.maximum(lower - point.values, point.values - upper)
        return misses, _largest((misses - round_off) / self.yardsticks)

    def _gains(self, duals: Sums, states: States) -> tuple[Floats, Floats]:
        """How fast the objective would fall if each variable moved, and its dual residual."""
        round_off, yardsticks = ROUND_OFF * duals.terms, np.minimum(1, duals.sizes) + _TINY
        allowed = self.options.dual_tolerance * yardsticks + round_off
        duals.settle(np.abs(np.abs(duals.values) - allowed) <= duals.error_bounds)
        movable = (states == State.BASIC) | (self.lower < self.upper)
        improving = np.where(duals.values > 0, states != State.AT_LOWER, states != State.AT_UPPER)
        gains = np.abs(duals.values) * (movable & improving)
        return gains, (gains - round_off) / yardsticks

    def _gap(
        self, point: Sums, duals: Sums, stands: Floats, wrong: Floats, tolerance: float
    ) -> float:
        """How much better a point could be, summed term by term so that nothing large cancels."""
        bounds = np.where(duals.values > 0, self.lower, self.upper)
        charged = np.isfinite(bounds) & (wrong > _MULTIPLIER_NOISE * self.options.dual_tolerance)
        distances = point.values - np.where(charged, bounds, stands)
        gap = np.maximum(duals.values * distances, 0.0).sum()
        objective = self.costs @ point.values[: self.columns]
        unit = min(1.0, _largest(point.sizes * duals.sizes))
        round_off = ROUND_OFF / tolerance * (duals.terms @ point.terms)
        yardstick = unit + abs(objective) + round_off + _TINY
        return float(gap / yardstick) if yardstick < math.inf else math.nan

    def _blocked_moves(self, ray: Sums) -> Floats:
        """The magnitudes of a direction's entries that run into a bound."""
        is_blocked = np.isfinite(np.where(ray.values > 0, self.upper, self.lower))
        return np.where(is_blocked, np.abs(ray.values), 0.0)

    def _ruled_out_share(self, ray: Sums) -> tuple[float, float, Floats]:
        """The share of the allowances within which the ray rules out every point, the bound on
        its error from plain sums, and the magnitudes of the entries that meet no bound.
        """
        bounds, sizes = np.where(ray.values > 0, self.lower, self.upper), np.abs(ray.values)
        is_slight = sizes <= RAY_TOLERANCE * _ray_yardsticks(ray)
        absent = np.isinf(bounds) | ((np.abs(bounds) >= DISTANT_BOUND) & is_slight)
        strays = np.where(absent, sizes, 0.0)
        counted = ~absent & (sizes > _RAY_NOISE * ray.terms)
        bounds = np.where(counted, bounds, 0.0)
        reach = _STRAY_REACH * _largest(np.abs(bounds) / self.units)
        margin = ray.values @ bounds - reach * (strays @ self.units)
        allowance = self.options.primal_tolerance * (sizes * counted) @ self.yardsticks
        allowance += ROUND_OFF * (ray.terms @ np.abs(bounds))
        error_bound = ray.error_bounds @ np.abs(bounds)
        return float(margin / allowance), float(error_bound / allowance), strays

    def _with_point(self, point: Sums, residuals: Residuals[float]) -> Result:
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


def _ray_yardsticks(ray: Sums) -> Floats:
    return ray.terms + ray.sizes + _TINY


def _settled_near_zero(ray: Sums) -> Sums:
    ray.settle(
        np.abs(np.abs(ray.values) - RAY_TOLERANCE * _ray_yardsticks(ray)) <= ray.error_bounds
    )
    return ray


def _owning_to(result: Result, ignored: tuple[int, int, float] | None) -> Result:
    """With a message that names the entry, if the answer holds only without one."""
    if ignored is None:
        return result
    row, column, value = ignored
    note = f"This rests on ignoring A[{row}, {column}] = {value:.3g} as round-off."
    return replace(result, message=f"{result.message} {note}")


def _largest(values: Floats) -> float:
    return float(values.max(initial=0.0))
