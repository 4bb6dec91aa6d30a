"""Quantile regression, for several quantiles in one batch.

The fit minimises the sum of the residuals, weighted q above the curve and 1 - q below it. That LP
has a row for each sample, but its dual has only one for each feature:

    maximise y @ a   subject to   X.T @ a = (1 - q) * X.sum(axis=0),   0 <= a <= 1

The coefficients are the row duals. Only the right-hand side depends on q, so X is shared.

    python examples/quantile_regression.py [PICTURE.png]
"""

import sys

import numpy as np

import gpusimplex as gs

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def make_samples(count=2000, seed=0):
    """A parabola with skewed noise that grows with x."""
    rng = np.random.default_rng(seed)
    x = np.sort(rng.uniform(0, 4, count))
    return x, 1 + 3 * x - 0.5 * x**2 + (0.2 + 0.4 * x) * rng.exponential(1, count)


def features(x):
    return np.vander(x, 3, increasing=True)


def fit(X, y, quantiles):
    """One row of coefficients for each quantile."""
    totals = np.outer(1 - np.asarray(quantiles), X.sum(axis=0))
    results = gs.solve_batch(y, X.T, totals, totals, upper=1, maximize=True)
    if (results.status != gs.Status.OPTIMAL).any():
        raise RuntimeError(f"not every quantile has a fit: {results}")
    return results.row_duals


def draw(x, y, coefficients, path):
    from matplotlib.figure import Figure

    figure = Figure((7.5, 5), layout="constrained")
    axes = figure.subplots(subplot_kw={"xlabel": "x", "ylabel": "y", "title": "Quantile curves"})
    axes.plot(x, y, ".", color="0.7", markersize=3)
    axes.plot(x, features(x) @ coefficients.T, label=[f"{q:.0%}" for q in QUANTILES])
    axes.legend(frameon=False, reverse=True)
    figure.savefig(path)


def main(picture=None):
    x, y = make_samples()
    coefficients = fit(features(x), y, QUANTILES)
    print("quantile  constant         x       x^2  samples below")
    for quantile, curve in zip(QUANTILES, coefficients, strict=True):
        below = np.mean(y < features(x) @ curve)
        print(f"{quantile:8.0%}", *(f"{term:9.3f}" for term in curve), f"{below:14.1%}")
    if picture:
        draw(x, y, coefficients, picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
