"""A kernel that crashes, or that cannot be compiled."""

import itertools

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed
from gpusimplex._device import gpu
from gpusimplex._fused.cuda import launch as launcher
from gpusimplex._fused.outputs import Outputs

BATCH = mixed(4, 6, 40)
OPTIMAL, INTERRUPTED = gs.Status.OPTIMAL, gs.Status.INTERRUPTED


@pytest.fixture
def crash_at(machine, monkeypatch):
    """Have a kernel crash while the host waits for a given chunk of eight LPs."""
    monkeypatch.setattr(launcher._Job, "_best_chunk_length", lambda job: 8)

    polls = itertools.count()

    def arrange(chunk, status=700):
        def while_busy():
            poll = next(polls)
            assert poll < 50  # Only to end a wait that would go on for ever.
            if poll == chunk:
                machine.crash(status)

        machine.while_busy = while_busy

    yield arrange
    assert next(polls) < 50, "the host went on waiting after the fault"


@pytest.mark.parametrize(
    ("status", "said"), [(700, "illegal memory access"), (702, 'timed out.*engine="host"')]
)
def test_a_fault_raises_with_the_finished_lps(crash_at, status, said):
    crash_at(2, status)
    with pytest.raises(RuntimeError, match=f"cuda:0 has failed .*{said}") as raised:
        gs.solve_batch(*BATCH, device="cuda")
    kept, wanted = raised.value.results, gs.solve_batch(*BATCH, device="cpu")
    assert kept.status.tolist() == [OPTIMAL] * 16 + [INTERRUPTED] * 24
    assert kept.x[:16] == pytest.approx(wanted.x[:16])
    assert np.isnan(kept.x[16:]).all()


def test_a_fault_keeps_the_problems_that_solve_many_had_finished(crash_at):
    problems = [gs.Problem(*mixed(rows, 5)) for rows in (2, 3, 4, 2)]
    crash_at(1)
    with pytest.raises(RuntimeError, match="has failed") as raised:
        gs.solve_many(problems, device="cuda")
    statuses = [result.status for result in raised.value.results]
    assert statuses == [OPTIMAL, INTERRUPTED, INTERRUPTED, OPTIMAL]


def test_a_fault_on_the_host_engine_keeps_the_lps_before_it(machine, monkeypatch):
    def store_and_crash(outputs, index, result, store=Outputs.store):
        store(outputs, index, result)
        if index == 1:
            machine.crash()

    monkeypatch.setattr(Outputs, "store", store_and_crash)
    with pytest.raises(RuntimeError, match="has failed") as raised:
        gs.solve_batch(*mixed(4, 6, 3), device="cuda", engine="host")
    assert raised.value.results.status.tolist() == [OPTIMAL, OPTIMAL, INTERRUPTED]


def test_answers_on_the_device_are_lost_with_it(machine, crash_at):
    crash_at(1)
    with pytest.raises(RuntimeError, match="has failed") as raised:
        gs.solve_batch(*map(machine.cupy.asarray, BATCH))
    assert raised.value.results is None


def test_a_device_that_has_failed_is_not_used_again(crash_at, eager_auto):
    crash_at(0)
    with pytest.raises(RuntimeError, match="has failed"):
        gs.solve_batch(*BATCH)
    assert gs.solve_batch(*BATCH).device == "cpu"
    with pytest.raises(RuntimeError, match="only a new process"):
        gs.solve_batch(*BATCH, device="cuda")


def test_an_error_of_the_callers_own_is_no_fault(machine):
    def callback(pivot):
        raise RuntimeError("mine")

    problem = gs.Problem(*BATCH.item(0))
    with pytest.raises(RuntimeError, match=r"^mine$"):
        gs.solve(problem, callback=callback, device="cuda")
    assert gs.solve(problem, device="cuda").status is OPTIMAL


def test_a_kernel_that_does_not_compile_sends_auto_to_the_cpu(machine, eager_auto):
    gpu.find_gpu("cuda")
    attempts = []

    def refuse(code, options):
        attempts.append(code)
        raise Exception("ptxas error   : Entry function uses too much shared data")

    machine.cupy.RawModule = refuse
    with pytest.warns(UserWarning, match=r"cannot be compiled for cuda:0 \(ptxas.* the CPU"):
        results = gs.solve_batch(*BATCH)
    assert (results.device, results.status.any()) == ("cpu", False)
    with pytest.raises(RuntimeError, match="cannot be compiled for cuda:0"):
        gs.solve_batch(*BATCH, device="cuda")
    assert len(attempts) == 1


def test_no_module_lists_name_expressions_with_which_cupy_may_bypass_its_disk_cache(machine):
    real, given = machine.cupy.RawModule, set()
    machine.cupy.RawModule = lambda **keywords: given.update(keywords) or real(**keywords)
    gs.solve_batch(*mixed(4, 6, 2), device="cuda")
    assert given == {"code", "options"}
