"""Limits, Ctrl-C, the callback and the log."""

import itertools
import logging
from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed, packing
from gpusimplex._device.pivoting.delayed import HostDelayedMatrix
from gpusimplex._simplex import monitor
from tests.support.families import planted
from tests.support.hard import HARD
from tests.support.host import solve_and_watch, solve_on_host
from tests.support.reference import assert_solved

PROBLEM, ANSWER = planted(3, 20, 30)

methods = pytest.mark.parametrize("method", ["primal", "dual"])


@pytest.fixture
def ticking_clock(monkeypatch):
    """Each look at the clock takes a second."""
    seconds = itertools.count(monitor.time.monotonic())
    monkeypatch.setattr(monitor.time, "monotonic", lambda: next(seconds))


def assert_goes_on(problem, stopped, answer=None):
    assert (np.r_[stopped.basis.columns, stopped.basis.rows] == gs.State.BASIC).sum() == len(
        problem.A
    )
    assert_solved(problem, solve_on_host(problem, start=stopped.basis), answer)


@methods
def test_a_solve_can_be_stopped_at_any_pivot_and_go_on(method):
    whole = solve_on_host(PROBLEM, method=method).iterations
    for limit in range(whole):
        stopped = solve_on_host(PROBLEM, method=method, iteration_limit=limit)
        assert (stopped.status, stopped.iterations) == (gs.Status.ITERATION_LIMIT, limit)
        assert_goes_on(PROBLEM, stopped, ANSWER)
    assert_solved(PROBLEM, solve_on_host(PROBLEM, method=method, iteration_limit=whole), ANSWER)


@methods
@pytest.mark.parametrize("family", ["transport", "covering", "fair_game", "idle_huge_bounds"])
def test_a_few_pivots_at_a_time_get_there(method, family):
    problem, answer = HARD[family](2)
    start = None
    for _ in range(100):
        result = solve_on_host(problem, start=start, method=method, iteration_limit=5)
        start = result.basis
        if result.status is not gs.Status.ITERATION_LIMIT:
            break
    assert_solved(problem, result, answer)


def test_after_a_limit_the_point_is_reported_only_if_it_is_feasible():
    problem = gs.Problem(*packing(10, 10))
    feasible = solve_on_host(problem, method="primal", iteration_limit=2)
    assert feasible.objective == pytest.approx(problem.c @ feasible.x)
    assert feasible.objective < 0
    assert np.isnan(solve_on_host(PROBLEM, method="dual", iteration_limit=2).x).all()


@pytest.mark.parametrize("seconds", range(0, 40, 3))
def test_the_time_limit_may_strike_anywhere(ticking_clock, seconds):
    stopped = solve_on_host(PROBLEM, time_limit=seconds)
    assert stopped.status is gs.Status.TIME_LIMIT
    assert_goes_on(PROBLEM, stopped, ANSWER)


def test_the_time_limit_is_heeded_inside_a_factorization(ticking_clock):
    size = 1000
    problem = gs.Problem(1, np.random.default_rng(0).standard_normal((size, size)), 0, 1)
    start = gs.Basis(np.full(size, gs.State.BASIC), np.full(size, gs.State.AT_LOWER))
    stopped = solve_on_host(problem, start=start, time_limit=45, basis_update="inverse")
    assert (stopped.status, stopped.iterations, stopped.basis) == (gs.Status.TIME_LIMIT, 0, start)


def test_ctrl_c_in_the_middle_of_an_update_gives_a_basis_to_go_on_from(monkeypatch):
    calls, subtract_outer = itertools.count(1), HostDelayedMatrix.subtract_outer

    def interrupted(self, left, right):
        if next(calls) == 10:
            raise KeyboardInterrupt
        subtract_outer(self, left, right)

    monkeypatch.setattr(HostDelayedMatrix, "subtract_outer", interrupted)
    stopped = solve_on_host(PROBLEM)
    assert (stopped.status, stopped.iterations) == (gs.Status.INTERRUPTED, 9)
    assert_goes_on(PROBLEM, stopped, ANSWER)


def test_a_callback_stops_the_solve_by_returning_true():
    stopped = solve_on_host(PROBLEM, callback=lambda pivot: pivot.iteration == 4)
    assert (stopped.status, stopped.iterations) == (gs.Status.INTERRUPTED, 4)
    assert_goes_on(PROBLEM, stopped, ANSWER)


def test_a_callback_that_returns_a_count_does_not_stop_it():
    assert_solved(PROBLEM, solve_on_host(PROBLEM, callback=lambda _: 12), ANSWER)


def test_an_error_in_a_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        solve_on_host(PROBLEM, callback=lambda _: 1 / 0)


@methods
def test_each_record_is_the_basic_solution_in_the_callers_units(method):
    problem = replace(PROBLEM, c=-PROBLEM.c, A=PROBLEM.A * 64, maximize=True, offset=7)
    result, pivots = solve_and_watch(problem, method=method)
    lower, upper = np.r_[problem.lower, problem.row_lower], np.r_[problem.upper, problem.row_upper]
    assert [pivot.iteration for pivot in pivots] == list(range(1, result.iterations + 1))
    for pivot in pivots:
        z, states = (
            np.r_[pivot.x, problem.A @ pivot.x],
            np.r_[pivot.basis.columns, pivot.basis.rows],
        )
        for state, bounds in ((gs.State.AT_LOWER, lower), (gs.State.AT_UPPER, upper)):
            assert z[states == state] == pytest.approx(bounds[states == state])
        assert (states[pivot.entering] == gs.State.BASIC) == (pivot.leaving is not None)
        assert pivot.objective == pytest.approx(problem.c @ pivot.x + 7)
        assert pivot.infeasibility == pytest.approx(abs(z - z.clip(lower, upper)).sum(), abs=1e-7)
    assert pivots[-1].objective == pytest.approx(result.objective)


def test_a_long_solve_logs_a_line_every_few_seconds(ticking_clock, caplog):
    with caplog.at_level(logging.INFO, logger="gpusimplex"):
        result = solve_on_host(gs.Problem(*mixed(20, 30)))
    assert 0 < len(caplog.records) < result.iterations
    assert "dual phase 2, objective" in caplog.records[-1].getMessage()


def test_a_short_solve_logs_nothing(caplog):
    with caplog.at_level(logging.INFO, logger="gpusimplex"):
        solve_on_host(PROBLEM)
    assert not caplog.records
