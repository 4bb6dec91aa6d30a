"""LPs outside `workloads.py`, which show whether its gains hold elsewhere."""

from __future__ import annotations

from functools import partial

import numpy as np

from bench import workloads
from bench.workloads import INF, Array, Case


def _case(c: Array, A: Array, *bounds: Array | float) -> Case:
    """A Case whose row and column bounds may be given as scalars."""
    rows, columns = A.shape[-2:]
    sizes = (rows, rows, columns, columns)
    return Case(c, A, *(np.zeros(size) + bound for size, bound in zip(sizes, bounds, strict=True)))


def diet(nutrients: int, foods: int, seed: int = 0) -> Case:
    """The cheapest mix that covers every need, with units that differ by orders of magnitude."""
    rng = np.random.default_rng(seed)
    A = rng.lognormal(0, 1, (nutrients, foods)) * 10 ** rng.uniform(-2, 2, (nutrients, 1))
    return _case(rng.uniform(1, 2, foods), A, A.mean(axis=1), INF, 0, INF)


def markov(states: int, actions: int, seed: int = 0) -> Case:
    """A discounted Markov decision process, as flows through its states."""
    rng = np.random.default_rng(seed)
    moves = rng.dirichlet(np.full(states, 0.3), states * actions).T
    A = np.tile(np.eye(states), actions) - 0.95 * moves
    return _case(-rng.random(states * actions), A, 1, 1, 0, INF)


def classifier(samples: int, features: int, seed: int = 0) -> Case:
    """A support vector machine with the L1 norm: a dense block beside an identity block."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((samples, features))
    labels = np.sign(X[:, :5].sum(axis=1) + rng.standard_normal(samples))[:, None]
    A = np.c_[labels * X, -labels * X, np.eye(samples)]
    return _case(np.ones(A.shape[1]), A, 1, INF, 0, INF)


def inscribed_balls(faces: int, dimensions: int, count: int, seed: int = 0) -> Case:
    """The largest ball inside each of many polytopes."""
    rng = np.random.default_rng(seed)
    normals = rng.standard_normal((count, faces, dimensions))
    A = np.concatenate([normals, np.linalg.norm(normals, axis=2, keepdims=True)], axis=2)
    radius = np.arange(dimensions + 1) == dimensions
    distances = rng.uniform(1, 2, (count, faces))
    return _case(-1.0 * radius, A, -INF, distances, np.where(radius, 0, -10), 10)


def scenarios(rows: int, columns: int, count: int, seed: int = 0) -> Case:
    """One production plan under many supplies, as in the second stage of a stochastic program."""
    rng = np.random.default_rng(seed)
    A, profits = rng.random((rows, columns)), rng.uniform(1, 2, columns)
    return _case(-profits, A, -INF, rng.uniform(8, 12, (count, rows)), 0, INF)


# Other seeds and sizes that are no multiple of a vector's width, and then other families.
SINGLE = {
    "mixed-203x397": partial(workloads.mixed, 203, 397, seed=1),
    "packing-499x517": partial(workloads.packing, 499, 517, seed=1),
    "game-331": partial(workloads.game, 331, seed=1),
    "minimax-3002x62": partial(workloads.minimax, 1503, 61, seed=1),
    "diet-301x703": partial(diet, 301, 703),
    "markov-250x1250": partial(markov, 250, 5),
    "classifier-500x101": partial(classifier, 500, 101),
}

BATCH = {
    "mixed-11x19-by-10001": partial(workloads.mixed, 11, 19, 10_001, seed=1),
    "mixed-47x103-by-501": partial(workloads.mixed, 47, 103, 501, seed=1),
    "costs-37x83-by-2003": partial(workloads.many_costs, 37, 83, 2003, seed=1),
    "inscribed-balls-41x7-by-10000": partial(inscribed_balls, 41, 6, 10_000),
    "scenarios-29x61-by-5000": partial(scenarios, 29, 61, 5000),
}
