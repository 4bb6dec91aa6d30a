"""Limits, starts and options mean the same on a crash as off it."""

import itertools
import time
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from bench import workloads
from gpusimplex._crash.subproblem import Subproblem
from gpusimplex._device import block_cholesky, compiled
from gpusimplex._solve import single
from tests.support import dense
from tests.support.reference import assert_certified

SQUARE = gs.Problem(*workloads.mixed(360, 540))
TALL = gs.Problem(*workloads.minimax(2500, 50))
WIDE = gs.Problem(*workloads.quantile(25, 12_000))

each_crash = pytest.mark.parametrize(
    "problem", [SQUARE, TALL, WIDE], ids=["interior", "sample", "weighted"]
)


@pytest.fixture
def short_pieces(monkeypatch):
    """So that these LPs see as many pauses as larger ones would."""
    monkeypatch.setattr(compiled, "_ENTRIES_IN_PLACE", 1 << 14)


def assert_goes_on(problem, stopped):
    resumed = gs.solve(problem, stopped.basis)
    assert_certified(problem, resumed)
    assert resumed.objective == pytest.approx(gs.solve(problem, method="dual").objective)


@each_crash
def test_the_same_lp_gives_the_same_bits(problem):
    first, second = gs.solve(problem), gs.solve(problem)
    assert first.basis == second.basis
    assert np.array_equal(first.x, second.x)
    assert first.iterations == second.iterations


@each_crash
def test_an_optimal_start_takes_no_pivot(problem):
    assert gs.solve(problem, gs.solve(problem).basis).iterations == 0


@each_crash
def test_the_iteration_limit_counts_the_pivots_of_every_stage(problem):
    needed = gs.solve(problem).iterations
    assert gs.solve(problem, iteration_limit=needed).status is gs.Status.OPTIMAL
    for limit in (0, 10, needed - 1):
        result = gs.solve(problem, iteration_limit=limit)
        assert (result.status, result.iterations) == (gs.Status.ITERATION_LIMIT, limit)
        assert_goes_on(problem, result)


@each_crash
def test_the_time_limit_stops_any_stage(problem, short_pieces, monkeypatch):
    ticks = itertools.count()
    for limit in (0, 3, 12):
        with monkeypatch.context() as patch:
            patch.setattr(time, "monotonic", lambda: float(next(ticks)))
            result = gs.solve(problem, time_limit=limit)
        assert result.status is gs.Status.TIME_LIMIT
        assert_goes_on(problem, result)


@each_crash
def test_a_long_crash_logs_a_line_every_few_seconds(problem, short_pieces, monkeypatch, caplog):
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: float(next(ticks)))
    with caplog.at_level("INFO", logger="gpusimplex"):
        gs.solve(problem)
    assert "s: preparing a basis" in caplog.text


@pytest.mark.parametrize(
    ("problem", "owner", "name"),
    [(SQUARE, block_cholesky, "_inverse_factor"), (TALL, Subproblem, "point")],
)
def test_ctrl_c_between_the_engines_keeps_the_basis_so_far(
    problem, owner, name, monkeypatch, calls
):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, interrupt)
        result = gs.solve(problem)
    assert result.status is gs.Status.INTERRUPTED
    assert result.iterations == calls[0].pivots > 0
    assert (result.basis.columns == gs.State.BASIC).any()
    assert_goes_on(problem, result)


@each_crash
@pytest.mark.parametrize("seed", range(2))
def test_any_start_of_the_right_shape_will_do(problem, seed):
    rng = np.random.default_rng(seed)
    start = gs.Basis(*(rng.integers(0, 4, length) for length in problem.A.shape[::-1]))
    assert_certified(problem, gs.solve(problem, start))


@each_crash
@pytest.mark.parametrize("stage", range(2))
def test_ctrl_c_in_an_engine_ends_the_solve(problem, stage, monkeypatch):
    solve, stages = single._solve_stage, itertools.count()

    def interrupted(role, lp, run, start):
        if next(stages) < stage:
            return solve(role, lp, run, start)
        short = replace(run, options=replace(run.options, iteration_limit=0))
        return replace(solve(role, lp, short, start), status=gs.Status.INTERRUPTED)

    monkeypatch.setattr(single, "_solve_stage", interrupted)
    assert gs.solve(problem).status is gs.Status.INTERRUPTED
    assert next(stages) == stage + 1


def test_a_close_start_needs_no_interior_step(calls):
    start = gs.solve(SQUARE).basis
    calls.clear()
    moved = replace(SQUARE, c=SQUARE.c + 0.02 * np.cos(np.arange(540)))
    assert_certified(moved, gs.solve(moved, start))
    assert [call.shape for call in calls] == [SQUARE.A.shape]


@each_crash
@pytest.mark.parametrize(
    "option", [{"engine": "fused"}, {"method": "dual"}, {"scaling": False}, {"callback": bool}]
)
def test_a_choice_of_the_caller_turns_the_crash_off(problem, option, calls):
    gs.solve(problem, **option)
    assert [call.shape for call in calls] == [problem.A.shape]


def test_crossed_bounds_are_named_by_their_place_in_the_whole_lp():
    lower = np.where(np.arange(5000) == 4321, 9.0, -np.inf)
    assert "row 4321" in gs.solve(replace(TALL, row_lower=lower)).message


def test_too_little_memory_is_refused_for_the_whole_lp():
    with pytest.raises(ValueError, match=r"5,000.*memory_limit"):
        gs.solve(TALL, memory_limit=10_000)


@pytest.mark.parametrize(
    "build",
    [
        lambda: dense.inequality_form(20_000, 50),
        lambda: dense.standard_form(50, 20_000),
        lambda: gs.Problem(*workloads.quantile(50, 40_000)),
    ],
    ids=["tall", "wide", "wide and boxed"],
)
def test_a_lopsided_lp_takes_less_than_three_more_copies_of_its_matrix(build):
    problem = build()
    tracemalloc.start()
    try:
        assert gs.solve(problem).status is gs.Status.OPTIMAL
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 3 * problem.A.nbytes
