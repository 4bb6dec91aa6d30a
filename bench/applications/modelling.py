"""A CVXPY model at many values of its parameters: our batch against CVXPY's own loop."""

from __future__ import annotations

import importlib.util
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from bench.isolation import on_one_core
from bench.race import agree, even_sample, sample_size
from bench.settings import Settings
from bench.tables import Table
from bench.timing import Timed, fastest, timed
from bench.workloads import Array

_RESOURCES, _PRODUCTS, _COUNT = 30, 60, 5000
_QUICK_COUNT = 20

# A turn takes three seconds, and the two sides are too far apart for noise to matter.
_FURTHER_TURNS = 2


class _Model(NamedTuple):
    problem: Any
    values: dict[Any, Array]


def cvxpy_batch(settings: Settings) -> Iterator[Table]:
    if not importlib.util.find_spec("cvxpy"):
        print("Leaving out cvxpy, which is not installed", file=sys.stderr)
        return
    count = _QUICK_COUNT if settings.quick else _COUNT
    build = partial(_planning, count, settings.seed)
    sample = even_sample(np.arange(count), sample_size(_RESOURCES * _PRODUCTS, settings.quick))
    sides = [lambda: _time_batch(build())]
    sides += [partial(_time_loop, build(), sample)] if settings.peers else []
    with threadpool_limits(1):
        turns = [list(map(fastest, sides))]
        for turn in settings.further_turns()[:_FURTHER_TURNS]:
            with on_one_core(turn):
                turns.append(list(map(fastest, sides)))
    ours, *loops = (min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True))

    name = f"planning-{_RESOURCES}x{_PRODUCTS}-by-{count}"
    table = Table(
        "A CVXPY model with parameters",
        ["workload", "ours, ms", "a loop with HiGHS, ms", "its time over ours"],
        [[name, 1e3 * ours.seconds / count, None, None]],
        "For one value. Ours includes compiling the model and reading every value and dual. The "
        f'loop is `problem.solve(solver="HIGHS")` on {len(sample)} values, already compiled.',
        [] if np.isfinite(ours.value).all() else [f"{name}: not every LP was solved"],
    )
    for loop in loops:
        seconds = loop.seconds / len(sample)
        table.rows[0][2:] = 1e3 * seconds, seconds * count / ours.seconds
        if not agree(ours.value[sample], loop.value).all():
            table.faults.append(f"{name}: HiGHS disagrees")
    yield table


def _planning(count: int, seed: int) -> _Model:
    """What to make, when prices, stocks and demands each vary by 30% on either side."""
    import cvxpy as cp

    rng = np.random.default_rng(seed)
    usage = rng.uniform(0.1, 1, (_RESOURCES, _PRODUCTS))
    made, price, demand = cp.Variable(_PRODUCTS), cp.Parameter(_PRODUCTS), cp.Parameter(_PRODUCTS)
    stock = cp.Parameter(_RESOURCES)
    constraints = [usage @ made <= stock, made <= demand, made >= 0]
    usual = {price: usage.sum(axis=0), demand: 1.0, stock: 0.4 * usage.sum(axis=1)}
    values = {key: mean * rng.uniform(0.7, 1.3, (count, key.size)) for key, mean in usual.items()}
    return _Model(cp.Problem(cp.Maximize(price @ made), constraints), values)


def _time_batch(model: _Model) -> Timed:
    from gpusimplex.interfaces.cvxpy import solve_batch

    def solve_and_read() -> Array:
        results = solve_batch(*model, device="cpu", threads=1)
        for variable in model.problem.variables():
            results.value(variable)
        for constraint in model.problem.constraints:
            results.dual_value(constraint)
        return results.objective

    return timed(solve_and_read)


def _time_loop(model: _Model, sample: Array) -> Timed:
    """One LP goes first, off the clock, so that the sample pays for no compiling."""
    runs = []
    for index in [sample[-1], *sample]:
        for parameter, values in model.values.items():
            parameter.value = values[index]
        runs.append(timed(partial(model.problem.solve, solver="HIGHS")))
    seconds, objectives = np.array(runs[1:]).T
    return Timed(seconds.sum(), objectives)
