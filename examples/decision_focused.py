"""Decision-focused learning: train a predictor of travel times on the routes that it leads to.

A linear model cannot match the true times, and least squares spends its errors with no thought for
the route. The SPO+ loss of Elmachtoub and Grigas bounds the time that a wrong route loses. For a
prediction p and true times c, a subgradient is  2 (route(c) - route(2 p - c)),  so each step of
training solves one LP for each sample: one polytope under many cost vectors.

    python examples/decision_focused.py [PICTURE.png]
"""

import sys

import numpy as np

import gpusimplex as gs

SIDE = 5  # Junctions along each side of a grid, which is crossed from one corner to the opposite.
STEP = 0.2  # Adagrad's first step, for times with a mean of 1.


def make_grid():
    """A row for each junction, and a column for each one-way street."""
    junctions = np.eye(SIDE * SIDE).reshape(SIDE, SIDE, -1)
    east, south = junctions[:, :-1] - junctions[:, 1:], junctions[:-1] - junctions[1:]
    streets = np.vstack([east.reshape(-1, SIDE * SIDE), south.reshape(-1, SIDE * SIDE)])
    return streets.T, junctions[0, 0] - junctions[-1, -1]


def make_trips(count=1000, seed=0):
    """Features, with a constant among them, and times that are far from linear in those."""
    rng = np.random.default_rng(seed)
    features = rng.standard_normal((count, 5))
    effects = rng.integers(0, 2, (5, 2 * SIDE * (SIDE - 1))) / np.sqrt(5)
    times = ((features @ effects + 3) ** 6 + 1) * rng.uniform(0.75, 1.25, (count, effects.shape[1]))
    return np.c_[features, np.ones(count)], times / times.mean()


def routes(times, start=None):
    """The quickest route under each row of `times`. The matrix and the bounds are shared."""
    A, supply = make_grid()
    results = gs.solve_batch(times, A, supply, supply, start=start)
    if (results.status != gs.Status.OPTIMAL).any():
        raise RuntimeError(f"not every trip has a route: {results}")
    return results


def regret(weights, features, times):
    """The time lost by trusting the predictions, as a share of the best time."""
    taken = np.sum(times * routes(features @ weights).x)
    return taken / routes(times).objective.sum() - 1


def train(features, times, epochs=40):
    """Yields the least-squares weights, and then those after each step from there."""
    weights = np.linalg.lstsq(features, times, rcond=None)[0]
    best = last = routes(times)
    squares = np.full_like(weights, 1e-12)
    yield weights
    for _ in range(epochs):
        # The costs have moved only a little, so each LP starts from its own last basis.
        last = routes(2 * features @ weights - times, start=last.basis)
        gradient = 2 * features.T @ (best.x - last.x) / len(times)
        squares += gradient**2
        weights = weights - STEP * gradient / np.sqrt(squares)
        yield weights


def draw(regrets, path):
    from matplotlib.figure import Figure

    figure = Figure((7, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot(100 * np.array(regrets), "o-", markersize=3, label="SPO+")
    axes.axhline(100 * regrets[0], color="0.4", linestyle="--", label="least squares")
    axes.set(xlabel="epoch", ylabel="time lost, %", ylim=0, title="Regret on unseen trips")
    axes.legend(frameon=False)
    figure.savefig(path)


def main(picture=None):
    (features, unseen_features), (times, unseen_times) = (np.split(a, 2) for a in make_trips())
    history = list(train(features, times))
    shown = history if picture else [history[0], history[-1]]
    regrets = [regret(weights, unseen_features, unseen_times) for weights in shown]
    print(f"On unseen trips, least squares loses {regrets[0]:.1%} and SPO+ {regrets[-1]:.1%}.")
    if picture:
        draw(regrets, picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
