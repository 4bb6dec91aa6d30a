"""Seeded LPs in which every reduction finds work, and the seam that switches presolve."""

from contextlib import contextmanager
from unittest import mock

import numpy as np

from gpusimplex import Problem
from gpusimplex._solve.payoff import Payoff
from tests.support.families import ARRAYS, bounds_around


@contextmanager
def presolve(mode):
    """For an LP of any size: "off", "primal" for the reductions, or "dual" to dualise too."""
    rules = {
        "is_large": lambda *_: mode != "off",
        "repays_presolve": lambda *_: True,
        "repays_round": lambda *_: True,
        "least_seconds": lambda *_: 0.0,
        "repays_undoing": lambda *_: True,
        "prefers_dual": lambda *_: mode == "dual",
    }
    with mock.patch.multiple(Payoff, **rules):
        yield


def reducible_batch(seed, count, varying=("c", "row_lower", "row_upper")):
    """Keywords for `solve_batch`: one matrix of short rows and columns, and small whole numbers.

    The same bounds are finite in every LP, and each of the three verdicts is common.
    """
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 16, 2)
    A = rng.choice([-3.0, -2, -1, 1, 2, 4], (rows, columns))
    A *= rng.random(A.shape) < rng.uniform(1, 3.5) / rng.choice([rows, columns])
    point = rng.integers(-3, 4, columns)
    astray = rng.integers(-4, 5, rows) * (rng.random(rows) < 0.05)
    row_lower, row_upper = bounds_around(A @ point + astray, rng)
    is_equality = (rng.random(rows) < rng.uniform(0, 0.7)) & (astray == 0)
    row_lower[is_equality] = row_upper[is_equality] = (A @ point)[is_equality]
    lower, upper = bounds_around(point, rng)
    if seed % 5 == 4:  # The last column is about the absolute value of a sum of the others.
        A[:, -1], lower[-1], upper[-1] = 0, 0, np.inf
        pair, side = np.array([A[0], -2 * A[0]]), A[0] @ point
        pair[:, -1] = 1, 3
        A, row_upper = np.r_[A, pair], np.r_[row_upper, np.inf, np.inf]
        row_lower = np.r_[row_lower, side, rng.integers(-1, 2) - 2 * side]
    shared = dict(
        zip(
            ARRAYS,
            (rng.integers(-4, 5, columns), A, row_lower, row_upper, lower, upper),
            strict=True,
        )
    )

    shifts = rng.integers(-1, 2, (count, columns)) * (rng.random((count, columns)) < 0.3)
    changes = {"c": rng.integers(-2, 3, (count, columns)), "lower": shifts, "upper": shifts}
    changes["row_lower"] = changes["row_upper"] = shifts @ A.T
    return shared | {name: shared[name] + changes[name] for name in varying}


def reducible(seed):
    """One LP like those of `reducible_batch`."""
    return Problem(**reducible_batch(seed, 1, ()), maximize=seed % 2 == 1, offset=seed % 3)
