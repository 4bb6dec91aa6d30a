"""Time limits, Ctrl-C and rerouting, for a batch on a GPU."""

import itertools
import time

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed
from gpusimplex._fused.cuda import launch as launcher
from gpusimplex._fused.cuda.kernel import Teams
from tests.support.reference import assert_solved

BATCH = mixed(4, 6, 80)


@pytest.fixture(autouse=True)
def chunks_of_eight(monkeypatch):
    monkeypatch.setattr(launcher._Job, "_best_chunk_length", lambda job: min(8, job._inputs.count))


@pytest.fixture(params=[gs.Status.TIME_LIMIT, gs.Status.INTERRUPTED], ids=lambda why: why.name)
def stop_at(request, machine, monkeypatch):
    """Have an hour go by, or Ctrl-C pressed, while the host waits for a given chunk."""
    clock = time.monotonic

    def arrange(chunk):
        polls = itertools.count()

        def while_busy():
            if next(polls) != chunk:
                return False
            if request.param is gs.Status.INTERRUPTED:
                raise KeyboardInterrupt
            monkeypatch.setattr(time, "monotonic", lambda: clock() + 3600)
            return True

        machine.while_busy = while_busy
        return request.param

    return arrange


def test_a_stopped_batch_keeps_what_was_under_way_and_starts_no_more(stop_at):
    reason = stop_at(1)
    results = gs.solve_batch(*BATCH, device="cuda", time_limit=3000)
    assert results.status.tolist() == [gs.Status.OPTIMAL] * 40 + [reason] * 40
    assert_solved(gs.Problem(*BATCH.item(39)), results[39])
    assert np.isnan(results.x[40:]).all()


def test_a_long_solve_is_stopped_inside_its_launch_and_can_go_on(machine, stop_at):
    problem = gs.Problem(*mixed(60, 400))
    reason = stop_at(0)
    stopped = gs.solve(problem, device="cuda", engine="fused", time_limit=3000)
    assert (stopped.status, stopped.engine) == (reason, "fused")
    assert 0 < stopped.iterations < gs.solve(problem, device="cpu", engine="fused").iterations
    assert_solved(problem, gs.solve(problem, stopped.basis, device="cpu"))


def test_ctrl_c_after_the_last_launch_shows_in_answers_on_the_device(machine, monkeypatch):
    launch = launcher.launch_on_gpu

    def launch_and_interrupt(*arguments):
        launch(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(launcher, "launch_on_gpu", launch_and_interrupt)
    results = gs.solve_batch(*map(machine.cupy.asarray, BATCH))
    assert results.status.get().tolist() == [gs.Status.OPTIMAL] * 79 + [gs.Status.INTERRUPTED]
    assert gs.solve(gs.Problem(*BATCH.item(79)), results[79].basis, device="cpu").iterations == 0


def test_no_time_at_all_launches_nothing(machine):
    results = gs.solve_batch(*BATCH, device="cuda", time_limit=0)
    assert set(results.status) == {gs.Status.TIME_LIMIT}
    assert "solve_batch" not in [launch.name for launch in machine.counts.launches]


def test_any_other_error_leaves_no_work_running_on_memory_that_is_freed(machine):
    machine.while_busy = lambda: 1 / 0
    with pytest.raises(ZeroDivisionError):
        gs.solve_batch(*BATCH, device="cuda")
    assert machine.is_idle()


@pytest.fixture
def third_is_given_up(monkeypatch):
    launch = Teams.launch

    def give_up_on_the_third(self, inputs, outputs):
        launch(self, inputs, outputs)
        outputs["status"][2] = int(gs.Status.NUMERICAL_ERROR)
        outputs["x"][2] = np.nan

    monkeypatch.setattr(Teams, "launch", give_up_on_the_third)


@pytest.mark.usefixtures("third_is_given_up")
@pytest.mark.parametrize("on_device", [False, True])
def test_an_lp_that_the_kernel_gives_up_on_is_solved_again(machine, on_device):
    case = mixed(4, 6, 5)
    results = gs.solve_batch(*map(machine.cupy.asarray, case) if on_device else case, device="cuda")
    assert results.rerouted == 1
    assert [(result.engine, result.device) for result in results][1:3] == [
        ("fused", "cuda:0"),
        ("host", "cpu"),
    ]
    for index in range(5):
        assert_solved(gs.Problem(*case.item(index)), results[index])


@pytest.mark.usefixtures("third_is_given_up")
def test_a_large_lp_is_rerouted_to_the_gpu_or_if_that_is_full_to_the_cpu(machine, eager_auto):
    case = mixed(4, 6, 5)
    assert gs.solve_batch(*case, device="cuda")[2].device == "cuda:0"
    machine.while_busy = lambda: setattr(machine.device, "memory", 0)
    with pytest.warns(UserWarning, match="does not fit"):
        results = gs.solve_batch(*case, device="cuda")
    assert (results.status.any(), results[2].device) == (False, "cpu")
