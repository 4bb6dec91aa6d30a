"""LPs whose answers are smooth in their data, and their derivatives by finite differences."""

import numpy as np

COUNT, ROWS, COLUMNS = 3, 4, 5
FIELDS = ("objective", "x", "row_activity", "row_duals", "reduced_costs")

# Central differences are off by about the square of this, and round-off adds 1e-16 over it.
_STEP = 1e-6


def boxed(varying):
    """Feasible, bounded LPs with one optimal basis each, and rows and columns on both sides."""
    rng = np.random.default_rng(1)
    ranges = {
        "c": ((COLUMNS,), -1, 1),
        "A": ((ROWS, COLUMNS), -1, 1),
        "row_lower": ((ROWS,), -0.6, -0.3),
        "row_upper": ((ROWS,), 0.3, 0.6),
        "lower": ((COLUMNS,), -0.6, -0.3),
        "upper": ((COLUMNS,), 0.3, 0.6),
    }
    return {
        name: rng.uniform(low, high, (COUNT,) * (name in varying.split()) + shape)
        for name, (shape, low, high) in ranges.items()
    }


def finite_differences(function, arrays):
    """For each array, the derivative of a vector `function` in each entry, with those axes last."""
    jacobians = {}
    for name, array in arrays.items():
        steps = _STEP * np.eye(array.size).reshape(-1, *array.shape)
        slopes = [
            (function(arrays | {name: array + step}) - function(arrays | {name: array - step}))
            / (2 * _STEP)
            for step in steps
        ]
        jacobians[name] = np.transpose(slopes).reshape(-1, *array.shape)
    return jacobians
