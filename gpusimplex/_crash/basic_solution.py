"""One basis of a large LP, measured in natural units with as few products with A as will do.

`Vertex` refines all that it holds. Here a vector is refined only for a claim, or where the error
of the factors leaves it in doubt whether a variable is beyond a bound, or would gain by moving.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpusimplex._basis.core_factors import CoreFactors
from gpusimplex._crash.states import Mask, gains_of
from gpusimplex._model.arrays import Floats, States, largest
from gpusimplex._model.basis import State
from gpusimplex._model.status import Status
from gpusimplex._simplex import claims
from gpusimplex._simplex.program import Program, places_of
from gpusimplex._simplex.refinement import dual_solution, refined_duals, refined_point
from gpusimplex._simplex.settings import Settings
from gpusimplex._verify.verification import Claim

# The factors' error is known from a probe or two. Another solve's may be this many times it.
_ERROR_MARGIN = 30

# Nor does a probe that happens to come back exactly prove more than this.
_LEAST_ERROR = 1e-14

# An entry of a ray that was not refined is taken for zero under this share of the largest.
_RAY_NOISE = 1e-9


class _Rough(NamedTuple):
    """A point and duals before any refinement, with what one pass over A says of them."""

    z: Floats
    residuals: Floats
    y: Floats
    prices: Floats


@dataclass(frozen=True, eq=False)
class BasicSolution:
    program: Program
    settings: Settings
    basis: CoreFactors
    states: States
    estimate: Floats  # Of z. Only its basic values are read.

    @property
    def noise(self) -> float:
        """The share of its largest entry by which a solve that is not refined may be wrong."""
        return _ERROR_MARGIN * max(self.basis.error, _LEAST_ERROR)

    @cached_property
    def values(self) -> Floats:
        """z. A value that is within the tolerance of being feasible is made so."""
        basis, z = self.basis, self._rough.z.copy()
        z[basis.basic] -= basis.solve(self._rough.residuals)
        lower, upper, size = self.program.lower, self.program.upper, largest(z)
        tolerance = self.settings.primal_tolerance(size)
        if _is_within_noise(np.maximum(lower - z, z - upper), tolerance, self.noise * size):
            refined_point(basis, z)
        inside = np.clip(z, lower, upper)
        return np.where(np.abs(inside - z) <= tolerance, inside, z)

    @cached_property
    def prices(self) -> Floats:
        """The reduced costs. One that is within the tolerance of its right sign is made zero."""
        costs, prices, size = self.program.costs, self._rough.prices, largest(self._rough.y)
        tolerance = self.settings.dual_tolerance(max(size, largest(costs)), size)
        gains = self.gains(prices)
        if _is_within_noise(gains, tolerance, self.noise * largest(prices)):
            prices = self.basis.constraints.reduced_costs(costs, self._duals)
            gains = self.gains(prices)
        return np.where((gains > 0) & (gains <= tolerance), 0.0, prices)

    @cached_property
    def _rough(self) -> _Rough:
        basis, costs = self.basis, self.program.costs
        z, y = self._placed(self.estimate), basis.solve_transposed(costs[basis.basic])
        residuals, combined = basis.constraints.times_and_price(z, y)
        return _Rough(z, residuals, y, costs - combined)

    @cached_property
    def _duals(self) -> Floats:
        rough = self._rough
        return refined_duals(self.basis, self.program.costs, rough.y.copy(), rough.prices).vector

    def gains(self, prices: Floats) -> Floats:
        return gains_of(self.states, prices, self.program.lower == self.program.upper)

    def misses_bounds(self) -> Mask:
        return (self.values < self.program.lower) | (self.values > self.program.upper)

    # Claims in the caller's units, refined.

    def optimum(self) -> Claim:
        program, states = self.program, self.states.copy()
        # A fixed variable stands on the bound that holds it.
        fixed = (program.lower == program.upper) & (states != State.BASIC)
        states[fixed] = np.where(self.prices[fixed] < 0, State.AT_UPPER, State.AT_LOWER)
        y = program.unscaled_multipliers(self._duals)
        return Claim(Status.OPTIMAL, states, self._point(), y)

    def unboundedness(self, direction: Floats) -> Claim:
        direction = refined_point(self.basis, _without_noise(direction)).vector
        ray = claims.primal_ray(self.program, direction)
        return Claim(Status.UNBOUNDED, self.states, self._point(), ray=ray)

    def infeasibility(self, multipliers: Floats) -> tuple[Claim | None, Floats]:
        """Complete the basic variables' `multipliers`. There is a claim if they make a proof."""
        program, basis = self.program, self.basis
        y = dual_solution(basis, -_without_noise(multipliers)).vector
        multipliers = _without_noise(-basis.constraints.price(y))
        bounds = np.where(multipliers > 0, program.lower, program.upper)
        if not multipliers @ np.where(multipliers == 0, 0.0, bounds) > 0:
            return None, multipliers
        return Claim(Status.INFEASIBLE, self.states, ray=claims.dual_ray(program, y)), multipliers

    def _point(self) -> Floats:
        if self.estimate.any():
            z = refined_point(self.basis, self._rough.z.copy(), self._rough.residuals).vector
        else:
            z = refined_point(self.basis, self._placed(self.values)).vector
        return claims.tidy_point(self.program, z, self.settings.primal_tolerance(largest(z)))

    def _placed(self, z: Floats) -> Floats:
        """`z`, with each nonbasic variable exactly in its place."""
        places = places_of(self.states, self.program.lower, self.program.upper)
        return np.where(self.states == State.BASIC, z, places)


def _is_within_noise(errors: Floats, tolerance: float, noise: float) -> bool:
    sizes = np.abs(errors)
    return bool(((tolerance < sizes) & (sizes <= noise)).any())


def _without_noise(ray: Floats) -> Floats:
    return np.where(np.abs(ray) > _RAY_NOISE * largest(ray), ray, 0.0)
