"""Follow the central path with Mehrotra's predictor-corrector and Gondzio's extra correctors.

Each finite bound has a positive `gap`, which at a solution is ``side * (z - bound)``, and a
positive `force`, its multiplier. A step aims at ``gap * force = target`` for every bound, and at

    M z = 0,        costs - M.T y = the sum of side * force over each variable's bounds.

A step's vectors stay on the device. The host sees its lengths, and the point after it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpusimplex._crash.newton import NewtonSystem
from gpusimplex._crash.states import Mask
from gpusimplex._crash.structure import LargeProgram
from gpusimplex._device.products import download_numbers
from gpusimplex._device.protocol import Array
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
    z: Array
    y: Array
    gaps: Array
    forces: Array
    primal_step: float
    dual_step: float


class CentralPath:
    """An interior point that `advance` moves towards the optimum, in the system's variables."""

    mean_product: float  # Of gap and force. It falls to zero along the path.
    relative_gap: float  # The duality gap, as a share of the terms of the objective.
    freedom: Floats  # Gap over force: it grows without end for a basic variable, else vanishes.
    leans_up: Mask  # Whether the upper bound holds a variable more than the lower one does.

    def __init__(self, program: LargeProgram, system: NewtonSystem) -> None:
        self._system, self._device, upload = system, program.device, program.device.upload
        lower, upper = (v[system.variables] / system.units for v in (program.lower, program.upper))
        self._fixed, self._free = lower == upper, np.isinf(lower) & np.isinf(upper)
        below, above = (np.flatnonzero(np.isfinite(side) & ~self._fixed) for side in (lower, upper))
        owners, bounds = np.append(below, above), np.append(lower[below], upper[above])
        sides = np.repeat([1.0, -1.0], [len(below), len(above)])
        # Where each variable's two bounds are. An absent one has the place after the last.
        places = np.full((2, len(lower)), len(owners))
        places[(sides < 0).astype(np.intp), owners] = np.arange(len(owners))
        self._owners, self._sides, self._zero = map(upload, (owners, sides, np.zeros(1)))
        self._places = tuple(map(upload, places))

        costs = program.costs[system.variables] * system.units
        if not costs.any():  # Any vertex will do, but only costs lead the path to one.
            pulls = sides * (2 + np.cos(np.arange(len(bounds)) ** 2.0))
            costs = np.bincount(owners, pulls, len(costs))
        # Values and costs are brought near 1, to stay within the range of single precision.
        nearest = np.clip(0, lower, upper)
        size = _typical(np.concatenate([bounds, nearest]))
        self._bounds, self._costs = upload(bounds / size), upload(costs / _typical(costs))
        self._start(upload(nearest / size), program.rows)
        self._take_stock()

    def advance(self) -> None:
        """Take one step: one factorisation, and two solves and one more for each corrector."""
        system, mean = self._system, self.mean_product
        system.weigh(self.freedom, self._equality_freedom)
        self._row_residual = system.multiply(self._z)
        self._gap_residual = self._true_gaps() - self._gaps
        self._gap_pull = self._forces * self._gap_residual
        self._reduced_costs = self._costs - system.combine(self._y)

        predictor = self._direction(0.0)
        products = self._products(predictor, predictor.primal_step, predictor.dual_step)
        (reached,) = download_numbers(self._device, products.sum())
        centre = float(mean * (reached / len(products) / mean) ** 3)
        best = self._recentred(centre - predictor.gaps * predictor.forces, centre)

        primal_step, dual_step = _STEP_SHARE * best.primal_step, _STEP_SHARE * best.dual_step
        self._z += primal_step * best.z
        self._gaps += primal_step * best.gaps
        self._y += dual_step * best.y
        self._forces += dual_step * best.forces
        self._take_stock()

    def _take_stock(self) -> None:
        of_lower, of_upper = self._by_side(self._forces / self._gaps)
        stiffness, leaning, z, y = self._device.download(
            of_lower + of_upper, of_upper - of_lower, self._z, self._y
        )
        gap, terms = download_numbers(
            self._device, self._gaps @ self._forces, abs(self._costs) @ abs(self._z)
        )
        self.mean_product, self.relative_gap = gap / len(self._gaps), gap / terms
        if self._free.any():
            stiffness[self._free] = self._phantom_stiffness(z)[self._free]
        stiffness[self._fixed] = np.inf
        self.freedom, self.leans_up = 1 / stiffness, leaning > 0
        self._equality_freedom = self._phantom_stiffness(y)

    def _start(self, nearest: Array, rows: int) -> None:
        """The least-squares solutions of both sets of equations, pushed inside the bounds."""
        system, device = self._system, self._device
        system.weigh(np.where(self._fixed, 0.0, 1.0), _FIRST_EQUALITY_FREEDOM)
        self._z = nearest + system.solve(device.xp.zeros(len(nearest)), system.multiply(nearest))[0]
        _, self._y = system.solve(-self._costs, device.xp.zeros(rows))
        reduced_costs = self._costs - system.combine(self._y)
        gaps, forces = device.download(self._true_gaps(), self._sides * reduced_costs[self._owners])
        missed = np.sqrt(np.mean(np.minimum(gaps, 0) ** 2))
        gaps = np.maximum(gaps, 2 * missed + _typical(gaps) / _FIRST_SPREAD)
        forces = np.maximum(forces, 0) + _typical(forces)
        # A bound that is very far away must not set the scale for all the others.
        forces *= np.minimum(1, _FIRST_SPREAD * _typical(gaps) / gaps)
        self._gaps, self._forces = device.upload(gaps), device.upload(forces)

    def _recentred(self, targets: Array, centre: float) -> _Direction:
        """The direction to `targets`, bent towards the path for as long as that lengthens it."""
        best = self._direction(targets)
        low, high = centre / _CENTRAL_BAND, centre * _CENTRAL_BAND
        for _ in range(_MOST_CORRECTORS):
            steps = best.primal_step, best.dual_step
            if min(steps) > _LONG_STEP:
                break
            aims = (min(1, _AIM_FACTOR * step + _AIM_EXTRA) for step in steps)
            products = self._products(best, *aims)
            targets = targets + (products.clip(low, high) - products).clip(-high, np.inf)
            bent = self._direction(targets)
            if bent.primal_step + bent.dual_step <= sum(steps):
                break
            best = bent
        return best

    def _direction(self, targets: Array | float) -> _Direction:
        gaps, forces = self._gaps, self._forces
        of_lower, of_upper = self._by_side((targets - self._gap_pull) / gaps)
        dz, dy = self._system.solve(of_lower - of_upper - self._reduced_costs, self._row_residual)
        dgaps = self._sides * dz[self._owners] + self._gap_residual
        dforces = (targets - forces * dgaps) / gaps - forces
        # A step goes as far, up to all the way, as leaves the gaps or the forces positive.
        falls = download_numbers(self._device, (dgaps / gaps).min(), (dforces / forces).min())
        return _Direction(dz, dy, dgaps, dforces, *(-1 / min(-1.0, float(fall)) for fall in falls))

    def _true_gaps(self) -> Array:
        return self._sides * (self._z[self._owners] - self._bounds)

    def _products(self, direction: _Direction, primal_step: float, dual_step: float) -> Array:
        gaps = self._gaps + primal_step * direction.gaps
        return gaps * (self._forces + dual_step * direction.forces)

    def _phantom_stiffness(self, values: Floats) -> Floats:
        sizes = np.abs(values)
        distances: Floats = _PHANTOM_DISTANCE * (sizes + (sizes.mean() or 1))
        return self.mean_product / distances**2

    def _by_side(self, of_bounds: Array) -> list[Array]:
        """The entry of each variable's lower bound and of its upper one, or 0 if it has none."""
        padded = self._device.xp.concatenate([of_bounds, self._zero])
        return [padded[places] for places in self._places]


def _typical(values: Floats) -> float:
    """The median size of the entries that are not zero."""
    sizes = np.abs(values[values != 0])
    return float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) if len(sizes) else 1.0
