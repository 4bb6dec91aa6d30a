"""Which device, engine and start each kind of work gets."""

import logging
from types import SimpleNamespace

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed
from gpusimplex._device.gpu import LEAST_WORK_FOR_GPU
from gpusimplex._model.options import parse_options
from gpusimplex._solve.route import Machine, Role, Task, choose_route


def find_a100(device, work):
    if device == "cpu" or (device == "auto" and work < LEAST_WORK_FOR_GPU):
        return None
    return SimpleNamespace(name="cuda:0", limits=SimpleNamespace(multiprocessors=108))


CPU = Machine(object, lambda device, work: None)
UNCOMPILED = CPU._replace(compiled_engine=lambda: None)
A100 = Machine(object, find_a100)


def lp(rows, columns, role=Role.LP, basic=None, **more):
    problem = gs.Problem(1, np.ones((rows, columns)), row_upper=1)
    if basic is None:
        return Task(role, rows, columns, 1, problem, **more)
    states = np.where(np.arange(columns) < basic, gs.State.BASIC, gs.State.AT_LOWER)
    return Task(role, rows, columns, 1, problem, gs.Basis(states, [gs.State.AT_UPPER] * rows))


def sparse_lp(A, role=Role.LP):
    return Task(role, *A.shape, 1, gs.Problem(1, A, row_upper=1))


def band(rows, columns, width):
    return sum(np.eye(rows, columns, offset) for offset in range(width))


def batch(rows, columns, lps):
    return Task(Role.BATCH, rows, columns, lps)


# fmt: off
TABLE = [
    (lp(10, 20), {}, CPU, "cpu fused", "fits in the cache"),
    (lp(10, 20), {}, UNCOMPILED, "cpu host", "without its compiled module"),
    (lp(10, 20), {"engine": "host"}, CPU, "cpu host", "engine is 'host'"),
    (lp(10, 20), {"pricing": "bland"}, CPU, "cpu host", "pricing='bland'"),
    (lp(10, 20, has_callback=True), {}, CPU, "cpu host", "a callback"),
    (lp(500, 900), {}, CPU, "cpu crash", "is large"),
    (lp(500, 900), {"method": "dual"}, CPU, "cpu fused", "fits in the cache"),
    (lp(800, 900), {"scaling": False}, CPU, "cpu host", "does not fit"),
    (lp(800, 900), {"engine": "fused"}, CPU, "cpu fused", "engine is 'fused'"),
    (lp(800, 900, Role.SUBPROBLEM), {"iteration_limit": 99}, CPU, "cpu fused", "few pivots"),
    (lp(550, 600, Role.SUBPROBLEM, basic=550), {}, CPU, "cpu host", "basis is too large"),
    (lp(500, 900, Role.SOLVER), {}, CPU, "cpu crash", "is large"),
    (lp(500, 900, Role.SOLVER, basic=9), {}, CPU, "cpu host", "last solve's factors"),
    (lp(50, 90, Role.SOLVER, basic=9), {}, CPU, "cpu fused", "fits in the cache"),
    (lp(500, 900, Role.NEIGHBOUR, basic=9), {}, CPU, "cpu host", "last solve's factors"),
    (sparse_lp(band(90, 90, 2)), {}, CPU, "cpu fused", "fits in the cache"),
    (sparse_lp(band(900, 900, 2)), {}, CPU, "cpu presolve", "short rows"),
    (sparse_lp(band(900, 900, 2)), {"memory_limit": 10**5}, CPU, "cpu crash", "is large"),
    (sparse_lp(band(900, 900, 2), Role.PRESOLVED), {}, CPU, "cpu crash", "is large"),
    (sparse_lp(band(900, 900, 5)), {}, CPU, "cpu crash", "is large"),
    (sparse_lp(np.tile(band(600, 600, 5), (4, 1))), {}, CPU, "cpu presolve", "smaller dual"),
    (batch(10, 20, 999), {}, CPU, "cpu fused", "fits in the cache"),
    (batch(800, 900, 200), {}, CPU, "cpu host", "does not fit"),
    (lp(10, 20), {}, A100, "cpu fused", "fits in the cache"),
    (lp(10, 20), {"device": "cuda"}, A100, "cuda:0 fused", "fits in the cache"),
    (lp(10, 20, Role.RETRY), {"device": "cuda"}, A100, "cpu host", "gave up"),
    (batch(10, 20, 999), {}, A100, "cpu fused", "fits in the cache"),
    (batch(800, 900, 200), {}, A100, "cuda:0 fused", "for each multiprocessor"),
    (batch(800, 900, 20), {}, A100, "cuda:0 host", "does not fit"),
    (batch(800, 900, 200), {"device": "cpu"}, A100, "cpu host", "does not fit"),
]
# fmt: on


@pytest.mark.parametrize(("task", "options", "machine", "way", "reason"), TABLE)
def test_the_route(task, options, machine, way, reason):
    route = choose_route(task, parse_options(options), machine)
    how = "presolve" if route.presolve else "crash" if route.crash else route.engine
    assert f"{route.device} {how}" == way
    assert reason in route.reason


@pytest.mark.parametrize(("lps", "size"), [(1, 1), (63, 1), (64, 2), (1000, 16), (10**6, 64)])
def test_groups_grow_with_the_batch(lps, size):
    assert choose_route(batch(5, 5, lps), parse_options({}), CPU).group_size == size


def test_the_route_is_logged_in_one_sentence(caplog):
    with caplog.at_level(logging.DEBUG, logger="gpusimplex.route"):
        gs.solve_batch(*mixed(3, 4, 1000), device="cpu")
    assert caplog.messages == [
        "Solving 1,000 LPs of 3 x 4 on cpu with the fused engine, in groups of 16, "
        "because an LP of this size fits in the cache."
    ]
