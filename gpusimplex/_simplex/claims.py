"""Turn the place where the loops stopped into a claim, in the caller's units."""

from __future__ import annotations

import numpy as np

from gpusimplex._model.arrays import Floats, largest
from gpusimplex._model.status import Status
from gpusimplex._simplex.loop import Search, Stop
from gpusimplex._simplex.program import Program
from gpusimplex._simplex.vertex import Vertex
from gpusimplex._verify.verification import Claim

# A value that misses its bound by less than this share of the largest value is on that bound.
_ROUND_OFF = 1e-13

# A multiplier under this share of the largest is noise, which a huge bound would turn into a cost.
_NOISE_MULTIPLIER = 2e-15


def claim_of(search: Search, stop: Stop) -> Claim:
    vertex, program, states = search.vertex, search.vertex.program, search.vertex.states()
    if stop is Stop.OPTIMAL:
        return Claim(
            Status.OPTIMAL,
            states,
            point(vertex, vertex.values()),
            program.unscaled_multipliers(vertex.duals),
        )
    assert search.ray is not None
    if stop is Stop.INFEASIBLE:
        return Claim(Status.INFEASIBLE, states, ray=dual_ray(program, search.ray))
    x = point(vertex, vertex.values())
    return Claim(Status.UNBOUNDED, states, x, ray=primal_ray(program, search.ray))


def dual_ray(program: Program, y: Floats) -> Floats:
    is_real = np.abs(y) > _NOISE_MULTIPLIER * largest(y)
    return _unit_sized(program.unscaled_multipliers(y * is_real))


def primal_ray(program: Program, z: Floats) -> Floats:
    return _unit_sized(program.unscaled_columns(z))


def point(vertex: Vertex, z: Floats) -> Floats:
    return tidy_point(vertex.program, z, vertex.primal_tolerance)


def tidy_point(program: Program, z: Floats, tolerance: float) -> Floats:
    """x, with no round-off left to make a zero negative."""
    inside = np.clip(z, program.lower, program.upper)
    is_round_off = np.abs(inside - z) <= min(_ROUND_OFF * largest(z), tolerance)
    return program.unscaled_columns(np.where(is_round_off, inside, z))


def _unit_sized(ray: Floats) -> Floats:
    """Scaled by a power of two, to a largest entry between 1 and 2."""
    scaled: Floats = np.ldexp(ray, 1 - np.frexp(largest(ray))[1])
    return scaled
