"""Each crash, run on the GPU, gives an answer that is proved on the host."""

from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from bench import workloads
from gpusimplex._crash import choice, crossover, driver, warm_start
from gpusimplex._crash.choice import Crash
from gpusimplex._simplex import factorization
from gpusimplex._solve import route
from tests.support import dense
from tests.support.families import rescaled
from tests.support.reference import assert_certified


def mixed(rows, columns):
    return gs.Problem(*workloads.mixed(rows, columns))


@pytest.fixture(autouse=True)
def any_size(monkeypatch):
    """Small LPs take every stage, and the whole LP may not go to an engine."""
    monkeypatch.setattr(route, "_LEAST_CRASH_WORK", 1e4 + 1)
    monkeypatch.setattr(crossover, "_LEAST_ELIMINATED", 1)
    monkeypatch.setattr(factorization, "LARGE_CORE", 1)
    monkeypatch.setattr(choice, "_LEAST_TABLEAU_ENTRIES", 0)
    monkeypatch.setattr(warm_start, "_MOST_INFEASIBILITIES", np.inf)


def solve_by(crash, problem, gpu, monkeypatch, start=None):
    """With `Crash.NONE`, only a partial tableau can give the answer."""
    with monkeypatch.context() as patch:
        patch.setattr(driver, "choose_crash", lambda program, is_warm: crash)
        patch.setattr(driver._Stages, "_solve_whole", pytest.fail)
        result = gs.solve(problem, start, device=gpu.name)
    assert result.device == gpu.name
    assert_certified(problem, result)
    return result


REGULAR = {
    "wide": lambda: mixed(150, 300),
    "tall": lambda: mixed(300, 120),
    "singletons": lambda: gs.Problem(*workloads.cvar(400, 80)),
    "single precision": lambda: replace(lp := mixed(150, 300), A=lp.A.astype(np.float32)),
    "odd units": lambda: rescaled(mixed(150, 300), np.random.default_rng(0)),
}


@pytest.mark.parametrize("name", REGULAR)
def test_interior_point_steps_leave_a_tenth_of_the_pivots(name, gpu, monkeypatch):
    problem = REGULAR[name]()
    result = solve_by(Crash.INTERIOR_POINT, problem, gpu, monkeypatch)
    assert result.status is gs.Status.OPTIMAL
    assert result.iterations <= gs.solve(problem, method="dual", device="cpu").iterations / 10


TALL, WIDE = dense.inequality_form(2000, 20), dense.standard_form(45, 2000)


@pytest.mark.parametrize(
    ("crash", "problem", "status"),
    [
        (Crash.SAMPLE, TALL, gs.Status.OPTIMAL),
        (Crash.SAMPLE, WIDE, gs.Status.OPTIMAL),
        (Crash.SAMPLE, dense.made_infeasible(TALL), gs.Status.INFEASIBLE),
        (Crash.SAMPLE, dense.made_unbounded(WIDE), gs.Status.UNBOUNDED),
        (Crash.WEIGHTED_SAMPLE, gs.Problem(*workloads.quantile(8, 3000)), gs.Status.OPTIMAL),
        (Crash.INTERIOR_POINT, dense.made_infeasible(mixed(60, 90)), gs.Status.INFEASIBLE),
    ],
    ids=["tall", "wide", "infeasible", "unbounded", "weighted", "no interior"],
)
def test_sifting_reaches_each_verdict(crash, problem, status, gpu, monkeypatch):
    assert solve_by(crash, problem, gpu, monkeypatch).status is status


@pytest.mark.parametrize("change", ["nothing", "costs", "rows", "a dependent column"])
def test_a_start_is_taken_up_on_its_partial_tableau(change, gpu, monkeypatch):
    problem = mixed(100, 180)
    start = gs.solve(problem, device="cpu").basis
    first, second = np.flatnonzero(start.columns == gs.State.BASIC)[:2]
    A, shifts = problem.A.copy(), 0.1 * np.cos(np.arange(100))
    A[:, second] = A[:, first]
    fields = {
        "nothing": {},
        "costs": {"c": problem.c + 0.03 * np.cos(np.arange(180))},
        "rows": {"row_lower": problem.row_lower + shifts, "row_upper": problem.row_upper + shifts},
        "a dependent column": {"A": A},
    }
    monkeypatch.setattr(choice, "_WARM_TRIAL", 50)
    result = solve_by(Crash.NONE, replace(problem, **fields[change]), gpu, monkeypatch, start)
    assert (result.iterations == 0) == (change == "nothing")


def test_the_host_engine_goes_on_from_the_factors_of_a_start(gpu):
    problem = mixed(20, 30)
    start = gs.solve(problem, device="cpu").basis
    problem = replace(problem, c=problem.c + 0.3 * np.cos(np.arange(30)))
    result = gs.solve(problem, start, engine="host", device=gpu.name)
    assert_certified(problem, result)
    assert result.iterations > 1
