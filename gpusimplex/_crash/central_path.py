"""Follow the central path with Mehrotra's predictor-corrector and Gondzio's extra correctors.

Each finite bound has a positive `gap`, which at a solution is ``side * (z - bound)``, and a
positive `force`, its multiplier. A step aims at ``gap * force = target`` for every bound, and at

    M z = 0,        costs - M.T y = the sum of side * force over each variable's bounds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpusimplex._crash.newton import NewtonSystem
from gpusimplex._crash.states import Mask
from gpusimplex._crash.structure import LargeProgram
from gpusimplex._model.arrays import Floats

# The share of the way to the nearest bound that a step goes.
_STEP_SHARE = 0.99

# A corrector is worth its solve only while a step is short, and a third one hardly ever is.
_MOST_CORRECTORS, _LONG_STEP = 2, 0.8

# A corrector aims at a step this much longer, as a factor and then an amount, and pulls the
# products of gap and force there to within a band, this factor either side of their target.
_AIM_FACTOR, _AIM_EXTRA, _CENTRAL_BAND = 1.3, 0.15, 5.0

# First gaps are at least the typical one over this, and those beyond it times this count as far.
_FIRST_SPREAD = 10.0

# What an equality is lent at the start, where every other variable has a freedom of 1.
_FIRST_EQUALITY_FREEDOM = 1e-3

# A free variable moves as if it had a bound this many times its own size away, and so does an
# equality's multiplier. Nearer bounds slow the steps, and further ones cost digits.
_PHANTOM_DISTANCE = 10.0


class _Direction(NamedTuple):
    z: Floats
    y: Floats
    gaps: Floats
    forces: Floats
    primal_step: float
    dual_step: float


class CentralPath:
    """An interior point that `advance` moves towards the optimum."""

    mean_product: float  # Of gap and force. It falls to zero along the path.
    freedom: Floats  # Gap over force: it grows without end for a basic variable, else vanishes.

    def __init__(self, program: LargeProgram, system: NewtonSystem) -> None:
        self._system = system
        lower, upper = program.lower / system.units, program.upper / system.units
        self._fixed, self._free = lower == upper, np.isinf(lower) & np.isinf(upper)
        below, above = (np.flatnonzero(np.isfinite(side) & ~self._fixed) for side in (lower, upper))
        self._owners = np.concatenate([below, above])
        self._sides = np.repeat([1.0, -1.0], [len(below), len(above)])
        # Values and costs are brought near 1, to stay within the range of single precision.
        bounds, costs = np.concatenate([lower[below], upper[above]]), program.costs * system.units
        if not costs.any():  # Any vertex will do, but only costs lead the path to one.
            costs = self._by_variable(self._sides * (2 + np.cos(np.arange(len(bounds)) ** 2.0)))
        nearest = np.clip(0, lower, upper)
        size = _typical(np.concatenate([bounds, nearest]))
        self._bounds, self._costs = bounds / size, costs / _typical(costs)
        self._start(nearest / size, program.rows)
        self._take_stock()

    def relative_gap(self) -> float:
        """The duality gap, as a share of the terms of the objective."""
        return float(self._gaps @ self._forces / (np.abs(self._costs) @ np.abs(self._z)))

    def leans_up(self) -> Mask:
        """Which variables are held by their upper bound more than by their lower one."""
        return self._by_variable(self._sides * self._forces / self._gaps) < 0

    def advance(self) -> None:
        """Take one step: one factorisation, and two solves and one more for each corrector."""
        system, mean = self._system, self.mean_product
        system.weigh(self.freedom, self._phantom_stiffness(self._y))
        self._row_residual = system.multiply(self._z)
        self._gap_residual = self._sides * (self._z[self._owners] - self._bounds) - self._gaps
        self._reduced_costs = self._costs - system.combine(self._y)

        predictor = self._direction(0.0)
        reached = self._products(predictor, predictor.primal_step, predictor.dual_step).mean()
        centre = mean * (reached / mean) ** 3
        best = self._recentred(centre - predictor.gaps * predictor.forces, centre)

        primal_step, dual_step = _STEP_SHARE * best.primal_step, _STEP_SHARE * best.dual_step
        self._z += primal_step * best.z
        self._gaps += primal_step * best.gaps
        self._y += dual_step * best.y
        self._forces += dual_step * best.forces
        self._take_stock()

    def _take_stock(self) -> None:
        self.mean_product = float(self._gaps @ self._forces) / len(self._gaps)
        stiffness = self._by_variable(self._forces / self._gaps)
        stiffness[self._free] = self._phantom_stiffness(self._z)[self._free]
        stiffness[self._fixed] = np.inf
        self.freedom = 1 / stiffness

    def _start(self, nearest: Floats, rows: int) -> None:
        """The least-squares solutions of both sets of equations, pushed inside the bounds."""
        system = self._system
        system.weigh(np.where(self._fixed, 0.0, 1.0), _FIRST_EQUALITY_FREEDOM)
        self._z = nearest + system.solve(np.zeros_like(nearest), system.multiply(nearest))[0]
        _, self._y = system.solve(-self._costs, np.zeros(rows))
        gaps = self._sides * (self._z[self._owners] - self._bounds)
        forces = self._sides * (self._costs - system.combine(self._y))[self._owners]
        missed = np.sqrt(np.mean(np.minimum(gaps, 0) ** 2))
        self._gaps = np.maximum(gaps, 2 * missed + _typical(gaps) / _FIRST_SPREAD)
        self._forces = np.maximum(forces, 0) + _typical(forces)
        # A bound that is very far away must not set the scale for all the others.
        self._forces *= np.minimum(1, _FIRST_SPREAD * _typical(self._gaps) / self._gaps)

    def _recentred(self, targets: Floats, centre: float) -> _Direction:
        """The direction to `targets`, bent towards the path for as long as that lengthens it."""
        best = self._direction(targets)
        low, high = centre / _CENTRAL_BAND, centre * _CENTRAL_BAND
        for _ in range(_MOST_CORRECTORS):
            steps = best.primal_step, best.dual_step
            if min(steps) > _LONG_STEP:
                break
            aims = (min(1, _AIM_FACTOR * step + _AIM_EXTRA) for step in steps)
            products = self._products(best, *aims)
            targets = targets + np.maximum(np.clip(products, low, high) - products, -high)
            bent = self._direction(targets)
            if bent.primal_step + bent.dual_step <= sum(steps):
                break
            best = bent
        return best

    def _direction(self, targets: Floats | float) -> _Direction:
        gaps, forces = self._gaps, self._forces
        wanted = self._by_variable(self._sides * (targets - forces * self._gap_residual) / gaps)
        dz, dy = self._system.solve(wanted - self._reduced_costs, self._row_residual)
        dgaps = self._sides * dz[self._owners] + self._gap_residual
        dforces = (targets - forces * dgaps) / gaps - forces
        steps = _longest_step(gaps, dgaps), _longest_step(forces, dforces)
        return _Direction(dz, dy, dgaps, dforces, *steps)

    def _products(self, direction: _Direction, primal_step: float, dual_step: float) -> Floats:
        gaps: Floats = self._gaps + primal_step * direction.gaps
        forces: Floats = self._forces + dual_step * direction.forces
        return gaps * forces

    def _phantom_stiffness(self, values: Floats) -> Floats:
        sizes = np.abs(values)
        distances: Floats = _PHANTOM_DISTANCE * (sizes + (sizes.mean() or 1))
        return self.mean_product / distances**2

    def _by_variable(self, of_bounds: Floats) -> Floats:
        return np.bincount(self._owners, of_bounds, len(self._fixed)).astype(np.float64, copy=False)


def _longest_step(values: Floats, changes: Floats) -> float:
    """How much of `changes`, up to all of them, leaves `values` positive."""
    return -1 / min(-1.0, float((changes / values).min()))


def _typical(values: Floats) -> float:
    """The median size of the entries that are not zero."""
    sizes = np.abs(values[values != 0])
    return float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) if len(sizes) else 1.0
