"""The dense LPs on which speed is judged, built from a seed with NumPy alone.

Every case is: minimise c @ x  subject to  row_lower <= A @ x <= row_upper,  lower <= x <= upper.
In a batch, an array that differs between problems has one more, leading, axis.

    from workloads import SINGLE, BATCH
    lp = SINGLE["mixed-1000x2000"](seed=0)
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
INF = np.inf


class Case(NamedTuple):
    c: Array
    A: Array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array

    def count(self) -> int:
        """The number of problems: 1 unless some array has a batch axis."""
        return max(len(v) if self._batched(name) else 1 for name, v in self._asdict().items())

    def item(self, k: int | slice) -> Case:
        """Problem k of a batch, or a run of them."""
        return Case(*(v[k] if self._batched(name) else v for name, v in self._asdict().items()))

    def _batched(self, name: str) -> bool:
        return bool(getattr(self, name).ndim == (3 if name == "A" else 2))


def mixed(m: int, n: int, count: int | None = None, seed: int = 0) -> Case:
    """Gaussian matrix with <=, >=, = and ranged rows and boxed columns; Phase I is needed."""
    rng = np.random.default_rng(seed)
    lead = () if count is None else (count,)
    A = rng.standard_normal((*lead, m, n))
    activity = np.einsum("...ij,...j->...i", A, rng.uniform(0, 1, (*lead, n)))
    kind = np.arange(m) % 4
    below, above = rng.uniform(0, 2, (2, *lead, m))
    row_lower = np.where(kind == 0, -INF, activity - np.where(kind == 2, 0, below))
    row_upper = np.where(kind == 1, INF, activity + np.where(kind == 2, 0, above))
    upper = np.where(np.arange(n) % 2 == 0, 1.0, 10.0)
    return Case(rng.standard_normal((*lead, n)), A, row_lower, row_upper, np.zeros(n), upper)


def packing(m: int, n: int, count: int | None = None, seed: int = 0) -> Case:
    """Maximise sum(x) under A x <= 10,000, with the entries of A whole numbers in 1..1000."""
    rng = np.random.default_rng(seed)
    A = rng.integers(1, 1001, (m, n) if count is None else (count, m, n)).astype(float)
    return Case(-np.ones(n), A, np.full(m, -INF), np.full(m, 1e4), np.zeros(n), np.full(n, INF))


def game(size: int, seed: int = 0) -> Case:
    """The value of a zero-sum matrix game: one free column, and a degenerate start."""
    payoff = np.random.default_rng(seed).uniform(-1, 1, (size, size))
    A = np.block([[payoff, -np.ones((size, 1))], [np.ones((1, size)), np.zeros((1, 1))]])
    return Case(
        np.r_[np.zeros(size), 1.0],
        A,
        np.r_[np.full(size, -INF), 1.0],
        np.r_[np.zeros(size), 1.0],
        np.r_[np.zeros(size), -INF],
        np.full(size + 1, INF),
    )


def basis_pursuit(m: int, n: int, seed: int = 0) -> Case:
    """Recover a sparse signal by least L1 norm: equality rows, a very degenerate optimum."""
    rng = np.random.default_rng(seed)
    sensing = rng.standard_normal((m, n)) / np.sqrt(m)
    signal = np.zeros(n)
    signal[rng.choice(n, m // 5, replace=False)] = rng.standard_normal(m // 5)
    b = sensing @ signal
    return Case(
        np.ones(2 * n), np.c_[sensing, -sensing], b, b, np.zeros(2 * n), np.full(2 * n, INF)
    )


def quantile(features: int, samples: int, seed: int = 0) -> Case:
    """The dual of 0.9-quantile regression: few rows, very many boxed columns."""
    rng = np.random.default_rng(seed)
    X = np.c_[np.ones(samples), rng.standard_normal((samples, features - 1))]
    y = X @ rng.standard_normal(features) + rng.standard_t(3, samples)
    b = 0.1 * X.sum(axis=0)
    return Case(-y, np.ascontiguousarray(X.T), b, b, np.zeros(samples), np.ones(samples))


def minimax(points: int, terms: int, seed: int = 0) -> Case:
    """Equiripple low-pass filter design: very many near-parallel rows, free columns."""
    edge = np.random.default_rng(seed).uniform(0.3, 0.5) * np.pi
    w = np.r_[np.linspace(0, edge, points // 2), np.linspace(edge + 8 / terms, np.pi, points // 2)]
    wanted = (w <= edge).astype(float)
    basis, one = np.cos(np.outer(w, np.arange(terms))), np.ones((len(w), 1))
    return Case(
        np.r_[np.zeros(terms), 1.0],
        np.block([[basis, -one], [-basis, -one]]),
        np.full(2 * len(w), -INF),
        np.r_[wanted, -wanted],
        np.full(terms + 1, -INF),
        np.full(terms + 1, INF),
    )


def cvar(scenarios: int, assets: int, seed: int = 0) -> Case:
    """The portfolio of least 95% CVaR: a dense block beside an identity block."""
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((scenarios, 5)) @ rng.standard_normal((5, assets))
    returns = 0.005 * factors + 0.01 * rng.standard_t(4, (scenarios, assets)) + 5e-4
    A = np.block(
        [
            [returns, np.ones((scenarios, 1)), np.eye(scenarios)],
            [np.ones((1, assets)), np.zeros((1, 1 + scenarios))],
        ]
    )
    return Case(
        np.r_[np.zeros(assets), 1.0, np.full(scenarios, 20 / scenarios)],
        A,
        np.r_[np.zeros(scenarios), 1.0],
        np.r_[np.full(scenarios, INF), 1.0],
        np.r_[np.zeros(assets), -INF, np.zeros(scenarios)],
        np.r_[np.full(assets, 0.05), np.full(1 + scenarios, INF)],
    )


def many_costs(m: int, n: int, count: int, seed: int = 0) -> Case:
    """One polytope under many predicted cost vectors, as in decision-focused learning."""
    base = mixed(m, n, seed=seed)
    noise = np.random.default_rng(seed + 1).standard_normal((count, n))
    return base._replace(c=base.c + 0.3 * noise)


def envelopment(units: int, inputs: int, outputs: int, seed: int = 0) -> Case:
    """Additive data envelopment analysis: one matrix, one right-hand side for each unit."""
    rng = np.random.default_rng(seed)
    used = rng.lognormal(3, 0.5, (inputs, units))
    frontier = np.exp(rng.dirichlet(np.ones(inputs), outputs) @ np.log(used) * 0.8)
    made = frontier * np.exp(-np.abs(rng.normal(0, 0.3, (outputs, units))))
    A = np.r_[used, -made, np.ones((1, units))]
    row_lower = np.r_[np.full(inputs + outputs, -INF), 1.0]
    return Case(A[:-1].sum(axis=0), A, row_lower, A.T.copy(), np.zeros(units), np.full(units, INF))


SINGLE: dict[str, Callable[..., Case]] = {
    "mixed-200x400": partial(mixed, 200, 400),
    "mixed-1000x2000": partial(mixed, 1000, 2000),
    "packing-1500x1500": partial(packing, 1500, 1500),
    "game-600": partial(game, 600),
    "basis-pursuit-256x2048": partial(basis_pursuit, 256, 1024),
    "quantile-30x10000": partial(quantile, 30, 10_000),
    "minimax-4000x81": partial(minimax, 2000, 80),
    "cvar-1000x200": partial(cvar, 1000, 200),
}

BATCH: dict[str, Callable[..., Case]] = {
    "mixed-10x20-by-20000": partial(mixed, 10, 20, 20_000),
    "mixed-50x100-by-1000": partial(mixed, 50, 100, 1000),
    "packing-100x100-by-500": partial(packing, 100, 100, 500),
    "costs-40x80-by-5000": partial(many_costs, 40, 80, 5000),
    "envelopment-11x2000-by-2000": partial(envelopment, 2000, 6, 4),
}
