"""Limits, Ctrl-C, threads and forks, with the work in native code."""

import multiprocessing
import os
import signal
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

import gpusimplex as gs
from bench import workloads
from gpusimplex._fused import engine as fused
from gpusimplex._model import interrupts
from gpusimplex._solve import many
from tests.support.launches import numbers_of

# Each takes far longer than a test allows it, on any machine.
LONG_BATCH = (150, 300, 20_000)
LONG_LP = (1500, 3000)


def long_batch():
    """The matrix is shared, so that it takes no memory, and the costs are far apart."""
    rows, columns, count = LONG_BATCH
    costs = np.random.default_rng(0).standard_normal((count, columns))
    return workloads.mixed(rows, columns)._replace(c=costs)


@contextmanager
def ends_within_a_second_of(seconds):
    """By this thread's own clock, which other work on the machine does not advance."""
    began = time.thread_time()
    yield
    assert time.thread_time() - began < seconds + 1


@contextmanager
def ctrl_c_after(seconds):
    timer = threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        with ends_within_a_second_of(seconds):
            yield
    finally:
        timer.cancel()


def assert_keeps_what_it_finished(case, results, status):
    finished = results.status == gs.Status.OPTIMAL
    assert 0 < finished.sum() < len(results)
    assert (results.status[~finished] == status).all()
    assert np.isnan(results.row_duals[~finished]).all()
    index = np.flatnonzero(finished)[-1]
    alone = gs.solve(gs.Problem(*case.item(index)))
    assert results.objective[index] == pytest.approx(alone.objective)


@pytest.mark.parametrize("options", [{"threads": 1}, {"threads": 3}, {"engine": "host"}], ids=str)
def test_a_time_limit_stops_a_batch(options):
    case = long_batch()
    with ends_within_a_second_of(1):
        results = gs.solve_batch(*case, time_limit=1, device="cpu", **options)
    assert_keeps_what_it_finished(case, results, gs.Status.TIME_LIMIT)


@pytest.mark.parametrize("options", [{"threads": 1}, {"threads": 3}, {"engine": "host"}], ids=str)
def test_ctrl_c_stops_a_batch(options):
    case = long_batch()
    with ctrl_c_after(1):
        results = gs.solve_batch(*case, device="cpu", **options)
    assert_keeps_what_it_finished(case, results, gs.Status.INTERRUPTED)


def test_both_stop_one_long_lp_inside_the_kernel_and_keep_its_basis():
    lp = gs.Problem(*workloads.mixed(*LONG_LP))
    with ends_within_a_second_of(0.5):
        limited = gs.solve(lp, engine="fused", device="cpu", time_limit=0.5)
    with ctrl_c_after(0.5):
        interrupted = gs.solve(lp, engine="fused", device="cpu")
    assert (limited.status, interrupted.status) == (gs.Status.TIME_LIMIT, gs.Status.INTERRUPTED)
    for result in (limited, interrupted):
        assert result.iterations > 0
        assert (result.basis.columns == gs.State.BASIC).any()


def test_ctrl_c_stops_solve_many():
    case = long_batch()
    lp = gs.Problem(*case.item(0))
    problems = [gs.Problem(costs, lp.A, *case[2:]) for costs in case.c[:3000]]
    problems.append(gs.Problem([1], [[1]]))
    with ctrl_c_after(1):
        results = gs.solve_many(problems, device="cpu", threads=1)
    assert (results[0].status, results[-1].status) == (gs.Status.OPTIMAL, gs.Status.INTERRUPTED)


def test_ctrl_c_that_comes_as_the_kernel_ends_is_not_lost(monkeypatch):
    case, launch = workloads.mixed(5, 8, 3), fused.launch_on_cpu

    def launch_and_interrupt(*arguments):
        launch(*arguments)
        raise KeyboardInterrupt

    lp = gs.Problem(*case.item(0))
    with monkeypatch.context() as patch:
        patch.setattr(fused, "launch_on_cpu", launch_and_interrupt)
        alone, batch = gs.solve(lp), gs.solve_batch(*case)
        several = gs.solve_many([lp, lp, gs.Problem([1], [[1]])])
    assert alone.status is gs.Status.INTERRUPTED
    assert np.isnan(alone.row_duals).all()
    resumed = gs.solve(lp, alone.basis)
    assert (resumed.iterations, resumed.objective) == (0, pytest.approx(alone.objective))
    assert batch.status.tolist() == [gs.Status.OPTIMAL] * 2 + [gs.Status.INTERRUPTED]
    assert [result.status for result in several] == [gs.Status.OPTIMAL] + [alone.status] * 2


TINY = gs.Problem([-1], [[1]], row_upper=1)
CALLS = {
    "solve": lambda: gs.solve(TINY).status,
    "solve_batch": lambda: gs.solve_batch(TINY.c, TINY.A).status[0],
    "solve_many": lambda: gs.solve_many([TINY])[0].status,
    "Solver": lambda: gs.Solver(TINY).solve().status,
}


@pytest.fixture
def clock(monkeypatch):
    """Every launch meets Ctrl-C, at the time that the test sets."""
    monkeypatch.undo()
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(interrupts, "time", clock)
    monkeypatch.setattr(interrupts, "_last_press", -np.inf)
    monkeypatch.setattr(fused, "launch_on_cpu", lambda *_: signal.raise_signal(signal.SIGINT))
    return clock


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_ctrl_c_warns_and_a_second_within_two_seconds_raises(clock, call):
    for clock.now in (0.0, 2.1):
        with pytest.warns(UserWarning, match="press it again") as caught:
            assert call() == gs.Status.INTERRUPTED
        assert [warning.filename for warning in caught] == [__file__]
    clock.now += 1.9
    with pytest.raises(KeyboardInterrupt):
        call()


def test_a_callback_that_stops_a_solve_is_no_ctrl_c(clock):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for stop in (True, np.True_):
            assert gs.solve(TINY, callback=lambda _, stop=stop: stop).status.name == "INTERRUPTED"
        assert gs.Solver(TINY).solve(callback=lambda _: True).status.name == "INTERRUPTED"
    with pytest.warns(UserWarning, match="press it again"):
        gs.solve(TINY, callback=lambda _: signal.raise_signal(signal.SIGINT))


def test_linprog_raises_at_the_first_ctrl_c_and_says_nothing(clock):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(KeyboardInterrupt):
            gs.linprog([-1], [[1]], [1])


@pytest.mark.parametrize("engine", ["fused", "host"])
def test_no_time_at_all_solves_nothing(engine):
    results = gs.solve_batch(*workloads.mixed(3, 4, 5), time_limit=0, engine=engine)
    assert (results.status == gs.Status.TIME_LIMIT).all()


def test_solve_many_prepares_no_more_batches_once_time_is_up(monkeypatch):
    stacks, stacked = [], many._stacked
    monkeypatch.setattr(many, "_stacked", lambda *stack: stacks.append(stack) or stacked(*stack))
    problems = [gs.Problem(1, np.ones((1, columns))) for columns in range(1, 9)]
    results = gs.solve_many(problems, time_limit=0)
    assert {result.status for result in results} == {gs.Status.TIME_LIMIT}
    assert [len(result.x) for result in results] == list(range(1, 9))
    assert len(stacks) == 1


def test_another_exception_from_a_signal_handler_is_raised():
    def handler(*_):
        raise TimeoutError

    case, previous = long_batch(), signal.signal(signal.SIGINT, handler)
    try:
        with ctrl_c_after(0.2), pytest.raises(TimeoutError):
            gs.solve_batch(*case, device="cpu")
    finally:
        signal.signal(signal.SIGINT, previous)


def solve_a_batch(seed):
    return numbers_of(gs.solve_batch(*workloads.mixed(9, 14, 900, seed), threads=2, device="cpu"))


def test_calls_from_several_threads_do_not_disturb_each_other():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve_a_batch, range(8))) == [*map(solve_a_batch, range(8))]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_solves_as_its_parent_does():
    expected, context = solve_a_batch(0), multiprocessing.get_context("fork")
    child = context.Process(target=lambda: os._exit(solve_a_batch(0) != expected))
    child.start()
    child.join(60)
    assert child.exitcode == 0
