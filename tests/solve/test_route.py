"""Which device, engine and start each kind of work gets."""

import functools
import logging
from types import SimpleNamespace

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed
from gpusimplex._fused.inputs import Inputs
from gpusimplex._model.options import parse_options
from gpusimplex._solve.machine import Machine
from gpusimplex._solve.route import choose_route
from gpusimplex._solve.task import Role, Task


def machine(cores=8, multiprocessors=108, started=True, compiled=True):
    gpu = SimpleNamespace(name="cuda:0", limits=SimpleNamespace(multiprocessors=multiprocessors))

    def find_gpu(device):
        return gpu if multiprocessors and device != "cpu" else None

    return Machine(lambda: cores, object, lambda: started, lambda build: compiled, find_gpu)


CPU = machine(multiprocessors=0, started=False, compiled=False)
UNCOMPILED = CPU._replace(compiled_engine=lambda: None)
A100 = machine()
NOT_STARTED = machine(started=False)
NOT_COMPILED = machine(compiled=False)
ONLY_CUDA = A100._replace(compiled_engine=lambda: None)
CUDA = {"device": "cuda"}


@functools.cache
def full(rows, columns):
    return gs.Problem(1, np.ones((rows, columns), np.float32), row_upper=1)


def lp(rows, columns, role=Role.LP, basic=None, **more):
    problem = full(rows, columns)
    if basic is None:
        return Task(role, rows, columns, 1, problem, **more)
    states = np.where(np.arange(columns) < basic, gs.State.BASIC, gs.State.AT_LOWER)
    return Task(role, rows, columns, 1, problem, gs.Basis(states, [gs.State.AT_UPPER] * rows))


def sparse_lp(A, role=Role.LP):
    return Task(role, *A.shape, 1, gs.Problem(1, A, row_upper=1))


def band(rows, columns, width):
    return sum(np.eye(rows, columns, offset) for offset in range(width))


def batch(rows, columns, lps, shared=False):
    A = np.broadcast_to(1.0, (rows, columns) if shared else (lps, rows, columns))
    return Task(Role.BATCH, rows, columns, lps, inputs=Inputs({"A": A}, lps))


def sparse_batch(A, lps):
    return Task(Role.BATCH, *A.shape, lps, inputs=Inputs({"A": A}, lps))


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
    (sparse_lp(band(40, 40, 2)), {}, CPU, "cpu fused", "fits in the cache"),
    (sparse_lp(band(90, 90, 9)), {}, CPU, "cpu fused", "fits in the cache"),
    (sparse_lp(band(90, 90, 2)), {}, CPU, "cpu sparse", "mostly zeros"),
    (sparse_lp(band(90, 90, 2)), {"engine": "host"}, CPU, "cpu host", "engine is 'host'"),
    (sparse_lp(band(90, 90, 2)), {}, UNCOMPILED, "cpu host", "without its compiled module"),
    (sparse_lp(band(90, 90, 2)), CUDA, A100, "cuda:0 fused", "block for each LP"),
    (sparse_lp(band(900, 900, 2)), {}, CPU, "cpu sparse", "mostly zeros"),
    (sparse_lp(band(1800, 1800, 2)), {}, CPU, "cpu presolve", "short rows"),
    (sparse_lp(band(1800, 1800, 2)), {"memory_limit": 10**5}, CPU, "cpu crash", "is large"),
    (sparse_lp(band(1800, 1800, 2), Role.PRESOLVED), {}, CPU, "cpu sparse", "mostly zeros"),
    (sparse_batch(band(20, 20, 2), 10**5), {}, CPU, "cpu fused", "fits in the cache"),
    (sparse_batch(band(150, 150, 2), 10**5), {}, CPU, "cpu presolve", "short rows"),
    (sparse_batch(band(150, 150, 2), 10**5), CUDA, A100, "cuda:0 fused", "block for each LP"),
    (sparse_batch(band(900, 900, 2), 10**3), CUDA, A100, "cpu presolve", "short rows"),
    (sparse_batch(np.c_[band(900, 900, 5), np.eye(900)], 99), {}, CPU, "cpu sparse", "zeros"),
    (sparse_lp(band(900, 900, 5)), {}, CPU, "cpu sparse", "mostly zeros"),
    (sparse_lp(band(900, 900, 50)), {}, CPU, "cpu crash", "is large"),
    (sparse_batch(band(900, 900, 5), 1000), {}, CPU, "cpu sparse", "mostly zeros"),
    (sparse_batch(band(900, 900, 5), 1000), {}, A100, "cpu sparse", "mostly zeros"),
    (sparse_lp(np.tile(band(600, 600, 5), (4, 1))), {}, CPU, "cpu presolve", "smaller dual"),
    (sparse_lp(np.c_[np.ones((900, 50)), np.eye(900)]), {}, CPU, "cpu presolve", "smaller dual"),
    (sparse_lp(np.c_[np.ones((900, 300)), np.eye(900)]), {}, CPU, "cpu crash", "is large"),
    (batch(10, 20, 999), {}, CPU, "cpu fused", "fits in the cache"),
    (batch(800, 900, 200), {}, CPU, "cpu host", "does not fit"),
    (batch(100, 100, 10**7), {}, CPU, "cpu fused", "no GPU is usable"),
    # A batch takes a GPU that is predicted to be faster.
    (batch(10, 20, 200), {}, A100, "cpu fused", "fits in the cache"),
    (batch(100, 100, 10**4), {}, A100, "cuda:0 fused", "should take"),
    (batch(100, 100, 10**4), {"device": "cpu"}, A100, "cpu fused", "fits in the cache"),
    (batch(100, 100, 10**4), {}, machine(cores=64), "cpu fused", "should take"),
    (batch(100, 100, 10**4), {"threads": 4}, machine(cores=64), "cuda:0 fused", "should take"),
    (batch(100, 100, 10**4, shared=True), {}, machine(cores=32), "cuda:0 fused", "should take"),
    (batch(100, 100, 10**4), {}, machine(multiprocessors=4), "cpu fused", "should take"),
    (batch(100, 100, 10**4), {}, NOT_STARTED, "cpu fused", "before a GPU has started"),
    (batch(100, 100, 2 * 10**5), {}, NOT_STARTED, "cuda:0 fused", "should take"),
    (batch(100, 100, 2 * 10**5), {}, NOT_COMPILED, "cpu fused", "should take"),
    (batch(100, 100, 10**7), {}, NOT_COMPILED, "cuda:0 fused", "should take"),
    (batch(800, 900, 2000), {}, A100, "cuda:0 fused", "block for each LP"),
    (batch(2000, 4000, 4), {}, A100, "cuda:0 host", "one thread block is too slow"),
    # One LP never gets one thread block, unless a GPU is asked for.
    (lp(10, 20), {}, A100, "cpu fused", "fits in the cache"),
    (lp(150, 200), {}, machine(cores=1), "cpu fused", "should take"),
    (lp(800, 900), {"engine": "fused"}, machine(cores=1), "cpu fused", "should take"),
    (lp(10, 20), CUDA, A100, "cuda:0 fused", "block for each LP"),
    (lp(10, 20), {"engine": "fused"}, ONLY_CUDA, "cuda:0 fused", "is 'fused'"),
    (lp(900, 1800), CUDA | {"method": "dual"}, A100, "cuda:0 host", "one thread block is too slow"),
    (lp(500, 900), {}, A100, "cpu crash", "should take"),
    (lp(2000, 3000), {}, machine(cores=2), "cuda:0 crash", "should take"),
    (lp(50, 200_000), {}, machine(cores=1), "cpu crash", "should take"),
    (lp(2000, 3000), {}, NOT_STARTED, "cpu crash", "before a GPU has started"),
    (lp(2000, 3000), {"engine": "host"}, A100, "cuda:0 host", "should take"),
    # What is solved on the way goes where it finishes sooner, whatever is asked for.
    (lp(10, 20, Role.RETRY), CUDA, A100, "cpu host", "gave up"),
    (lp(2000, 3000, Role.RETRY), CUDA, A100, "cuda:0 host", "gave up"),
    (lp(200, 400, Role.SUBPROBLEM), CUDA, A100, "cpu fused", "should take"),
    (lp(2000, 3000, Role.SUBPROBLEM), CUDA, A100, "cuda:0 host", "should take"),
    (lp(50, 40_000, Role.SUBPROBLEM, basic=50), CUDA, A100, "cpu fused", "should take"),
    (lp(200, 400, Role.WHOLE), CUDA, A100, "cuda:0 host", "one thread block is too slow"),
]
# fmt: on


@pytest.mark.parametrize(("task", "options", "machine", "expected", "reason"), TABLE)
def test_the_route(task, options, machine, expected, reason):
    route = choose_route(task, parse_options(options), machine)
    how = "presolve" if route.presolve else "crash" if route.crash else route.engine
    how = "sparse" if route.skips_zeros else how
    assert f"{route.device} {how}" == expected
    assert reason in route.reason


@pytest.mark.parametrize("task", [lp(10, 20), lp(900, 900), batch(100, 100, 2 * 10**5)], ids=str)
def test_cuda_is_not_started_for_work_that_would_not_repay_it(task):
    fresh = machine(started=False, compiled=False)._replace(find_gpu=pytest.fail)
    assert choose_route(task, parse_options({}), fresh).device == "cpu"


@pytest.mark.parametrize(
    ("lps", "rows", "size"),
    [(1, 5, 1), (4, 5, 1), (40, 5, 10), (1000, 5, 16), (10**6, 5, 64), (400, 1600, 100)],
)
def test_groups_grow_with_the_batch_and_with_the_cost_of_a_cold_start(lps, rows, size):
    assert choose_route(batch(rows, 5, lps), parse_options({}), CPU).group_size == size


def test_the_route_is_logged_in_one_sentence(caplog):
    with caplog.at_level(logging.DEBUG, logger="gpusimplex.route"):
        gs.solve_batch(*mixed(3, 4, 1000), device="cpu")
    assert caplog.messages == [
        "Solving 1,000 LPs of 3 x 4 on cpu with the fused engine, in groups of 16, "
        "because an LP of this size fits in the cache."
    ]
