"""Solve for the basic values and the duals from the original data, with iterative refinement.

The first correction is also the residual check: it measures how far the representation has drifted.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpusimplex._basis.protocol import Representation
from gpusimplex._model.arrays import Floats, largest

# Each correction shrinks the error by about the size of the first. Below this, none is left.
_LAST_DIGIT = 1e-16

_MOST_CORRECTIONS = 4  # Each gains many digits, or none.


class Refined(NamedTuple):
    vector: Floats
    error: float  # The first correction, relative to the solution.


def basic_solution(
    basis: Representation, nonbasic_values: Floats, *, compensated: bool = False
) -> Refined:
    """The z with W z = 0 that has the given values in the slots."""
    z = np.zeros(len(basis.basic) + len(basis.nonbasic))
    z[basis.nonbasic] = nonbasic_values
    (slots,) = nonbasic_values.nonzero()
    if not len(slots):
        return Refined(z, 0.0)
    z[basis.basic] = -basis.combine_columns(slots, nonbasic_values[slots])
    return refined_point(basis, z, compensated=compensated)


def refined_point(
    basis: Representation, z: Floats, residuals: Floats | None = None, *, compensated: bool = False
) -> Refined:
    """Correct, in place, basic values that nearly give W z = 0. `residuals` is W z, if known."""
    constraints = basis.constraints

    def measure() -> Floats:
        if compensated:
            return constraints.compensated_residuals(z)
        return constraints.times(np.arange(len(z)), z)

    def correct(residuals: Floats) -> Floats:
        correction = basis.solve(residuals)
        z[basis.basic] -= correction
        return correction

    return _refine(z, measure, correct, residuals)


def dual_solution(basis: Representation, costs: Floats, *, compensated: bool = False) -> Refined:
    """The y that gives each basic variable a reduced cost of zero."""
    basic_costs = costs[basis.basic]
    if not basic_costs.any():
        return Refined(np.zeros(len(basic_costs)), 0.0)
    y = basis.solve_transposed(basic_costs)
    return refined_duals(basis, costs, y, compensated=compensated)


def refined_duals(
    basis: Representation,
    costs: Floats,
    y: Floats,
    prices: Floats | None = None,
    *,
    compensated: bool = False,
) -> Refined:
    """Correct, in place, duals that are nearly right. `prices` is costs - y W, if known."""
    slacks = basis.basic[basis.basic >= basis.constraints.columns]

    def correct(prices: Floats) -> Floats:
        correction = basis.solve_transposed(prices[basis.basic])
        y[:] += correction
        y[slacks - basis.constraints.columns] = -costs[slacks]  # Known exactly.
        return correction

    return _refine(
        y, lambda: reduced_costs(basis, costs, y, compensated=compensated), correct, prices
    )


def reduced_costs(basis: Representation, costs: Floats, y: Floats, *, compensated: bool) -> Floats:
    """``costs - y @ W``."""
    if compensated:
        return basis.constraints.compensated_reduced_costs(costs, y)
    return basis.constraints.reduced_costs(costs, y)


def column_error(basis: Representation, slot: int, column: Floats) -> Floats:
    """How far each entry of a tableau column is from the truth."""
    variables = np.append(basis.basic, basis.nonbasic[slot])
    return basis.solve(basis.constraints.times(variables, np.append(column, -1.0)))


def _refine(
    solution: Floats,
    measure: Callable[[], Floats],
    correct: Callable[[Floats], Floats],
    known: Floats | None,
) -> Refined:
    """`known` saves the first measurement."""
    errors = []
    for step in range(_MOST_CORRECTIONS):
        correction = correct(measure() if step or known is None else known)
        errors.append(largest(correction) / (largest(solution) or 1.0))
        if not errors[0] * errors[-1] > _LAST_DIGIT:
            break
    return Refined(solution, errors[0])
