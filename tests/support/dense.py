"""Dense LPs from applications, at any size: what the crashes for large LPs are judged on."""

from dataclasses import replace

import numpy as np

from gpusimplex import Problem

INF = np.inf


def least_deviations(samples, features, seed=0):
    """L1 regression: equalities, free columns, and two singleton columns in every row."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((samples, features))
    y = X @ rng.standard_normal(features) + rng.standard_t(3, samples)
    A = np.c_[X, np.eye(samples), -np.eye(samples)]
    errors = np.arange(A.shape[1]) >= features
    return Problem(errors, A, y, y, lower=np.where(errors, 0, -INF))


def standard_form(rows, columns, seed=0):
    """Equalities over nonnegative columns, with a primal and a dual point planted."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((rows, columns))
    b = A @ (rng.random(columns) * (rng.random(columns) < 2 * rows / columns))
    return Problem(rng.standard_normal(rows) @ A + rng.random(columns), A, b, b)


def inequality_form(rows, columns, seed=0):
    """Half-spaces around free columns, maximised."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((rows, columns))
    limits = A @ rng.standard_normal(columns) + rng.random(rows)
    return Problem(rng.random(rows) @ A, A, row_upper=limits, lower=-INF, maximize=True, offset=7)


def set_cover(rows, columns, seed=0):
    """A third of the entries are ones, and very few columns are needed."""
    rng = np.random.default_rng(seed)
    return Problem(rng.integers(1, 100, columns), rng.random((rows, columns)) < 0.3, 1, upper=1)


def made_infeasible(problem):
    """With a last row that the sum of the first forty forbids, by a little."""
    sides = np.where(np.isfinite(problem.row_upper), 1.0, -1.0)[:40]
    limit = sides @ np.where(sides > 0, problem.row_upper[:40], problem.row_lower[:40])
    return replace(
        problem,
        A=np.r_[problem.A, [sides @ problem.A[:40]]],
        row_lower=np.r_[problem.row_lower, limit + 0.1],
        row_upper=np.r_[problem.row_upper, INF],
    )


def made_unbounded(problem):
    """With two free columns that cancel in every row, but not in the objective."""
    column = np.random.default_rng(0).standard_normal(len(problem.A))
    return replace(
        problem,
        c=np.r_[problem.c, 1, 1],
        A=np.c_[problem.A, column, -column],
        lower=np.r_[problem.lower, -INF, -INF],
        upper=np.r_[problem.upper, INF, INF],
    )
