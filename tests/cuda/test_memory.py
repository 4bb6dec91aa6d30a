"""A GPU whose memory is too small."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed
from gpusimplex._device import gpu
from tests.support.fake_cupy.modules import stand_in

BATCH = mixed(4, 6, 60)  # With its answers, 42 kB.


@pytest.fixture(scope="module")
def objectives():
    return pytest.approx(gs.solve_batch(*BATCH, device="cpu").objective)


def test_a_batch_larger_than_the_device_is_chunked(objectives):
    with stand_in(memory=9_000) as machine:
        assert gs.solve_batch(*BATCH, device="cuda").objective == objectives
    assert machine.device.used == 0


def test_memory_limit_bounds_what_is_taken_of_the_device(machine, objectives):
    assert gs.solve_batch(*BATCH, device="cuda", memory_limit=8_000).objective == objectives
    assert 4_000 < machine.device.peak <= 8_000
    with pytest.raises(ValueError, match=r"4 rows and 6 columns needs .* memory_limit is 100"):
        gs.solve_batch(*BATCH, device="cuda", memory_limit=100)


def test_a_chunk_shrinks_when_memory_that_was_reported_free_is_gone(machine, objectives):
    gpu.find_gpu("cuda")
    machine.device.taken_by_others = machine.device.memory - 7_000
    results = gs.solve_batch(*BATCH, device="cuda")
    assert (results.objective, results.device) == (objectives, "cuda:0")


def test_a_chunk_shrinks_when_pinned_memory_runs_out(machine, monkeypatch, objectives):
    allocate = machine.cupy.cuda.alloc_pinned_memory

    def scarce(size):
        if size > 3_000:
            raise RuntimeError("cudaErrorMemoryAllocation: out of memory")
        return allocate(size)

    monkeypatch.setattr(machine.cupy.cuda, "alloc_pinned_memory", scarce)
    assert gs.solve_batch(*BATCH, device="cuda").objective == objectives


@pytest.mark.parametrize("is_open", [False, True], ids=["libraries", "kernels"])
def test_a_pool_that_holds_the_whole_device_idle_makes_room(machine, objectives, is_open):
    if is_open:
        gpu.find_gpu("cuda")
    machine.device.idle_in_pool = machine.device.memory
    results = gs.solve_batch(*BATCH.item(0), device="cuda")
    assert results.objective == pytest.approx(objectives.expected[:1])


def test_a_large_matrix_is_not_staged_and_its_converted_copy_outlives_the_upload(machine):
    matrix = np.arange(600 * 600, dtype=np.float32).reshape(600, 600).T
    device = gpu.find_gpu("cuda")
    del machine.cupy.asarray
    assert np.array_equal(device.put(matrix, np.float64).get(), matrix)


def test_memory_that_runs_out_half_way_loses_no_answer_and_repeats_none(machine, objectives):
    def take_memory():
        machine.device.taken_by_others = machine.device.memory - machine.device.used - 800

    A = machine.cupy.asarray(BATCH.A.T.copy()).T  # Each chunk of this must be copied.
    machine.while_busy = take_memory
    results = gs.solve_batch(BATCH.c, A, *BATCH[2:], memory_limit=12_000)
    assert sum(machine.counts.downloads[2:]) == 60  # A status each, after the proof and the layout.
    assert len(machine.counts.launches) > 10
    assert results.objective.get() == objectives


def test_memory_limit_bounds_pinned_memory_as_the_pool_rounds_it(machine, objectives):
    limit = 20_000  # Four streams of seven LPs ask for 17,000 bytes, and would be given 32,768.
    assert gs.solve_batch(*BATCH, device="cuda", memory_limit=limit).objective == objectives
    assert 0 < machine.peak_pinned <= limit


def solve_in_a_new_thread(**options):
    with ThreadPoolExecutor(1) as thread:
        problem = gs.Problem(*BATCH.item(0))
        return thread.submit(gs.solve, problem, engine="host", **options).result()


def test_a_new_thread_finds_room_for_its_library_handles_in_an_idle_pool(machine):
    gs.solve(gs.Problem(*BATCH.item(0)), engine="host", device="cuda")
    machine.device.idle_in_pool = machine.device.memory
    assert solve_in_a_new_thread(device="cuda").status is gs.Status.OPTIMAL


def test_a_library_that_fails_on_a_full_gpu_is_out_of_memory(machine, eager_auto):
    gpu.find_gpu("cuda")
    machine.device.other_pool = machine.device.memory
    with pytest.warns(UserWarning, match=r"does not fit on cuda:0 \(CU\w+_STATUS"):
        assert solve_in_a_new_thread().device == "cpu"


def test_a_library_that_fails_with_memory_to_spare_keeps_its_own_error(machine):
    with pytest.raises(RuntimeError, match="INVALID_VALUE"), gpu.find_gpu("cuda").activate():
        raise RuntimeError("CUBLAS_STATUS_INVALID_VALUE")


def test_memory_that_another_allocator_holds_is_there_to_be_used(machine, objectives):
    problem = gs.Problem(*BATCH.item(0))
    gs.solve(problem, engine="host", device="cuda")
    machine.device.other_pool = machine.device.memory
    assert gs.solve(problem, engine="host", device="cuda").status is gs.Status.OPTIMAL
    assert gs.solve_batch(*BATCH, device="cuda").objective == objectives
    assert [launch.name for launch in machine.counts.launches].count("solve_batch") == 1


SOLVES = {
    "fused": lambda case, **options: gs.solve(gs.Problem(*case), engine="fused", **options),
    "host": lambda case, **options: gs.solve(gs.Problem(*case), engine="host", **options),
    "batch": lambda case, **options: gs.solve_batch([case.c] * 3, *case[1:], **options)[2],
    "in turn": lambda case, **options: gs.solve_batch(
        case.c, [case.A] * 2, *case[2:], engine="host", **options
    )[1],
    "solver": lambda case, **options: gs.Solver(
        gs.Problem(*case), engine="host", **options
    ).solve(),
}


@pytest.mark.parametrize("memory", [1_000, 3_000], ids=["not even A", "A alone"])
@pytest.mark.parametrize("solve", SOLVES.values(), ids=SOLVES)
def test_an_lp_that_does_not_fit_goes_to_the_cpu_under_auto_and_raises_under_cuda(
    eager_auto, solve, memory
):
    case = mixed(15, 20)
    with stand_in(memory=memory) as machine:
        with pytest.warns(UserWarning, match="does not fit on cuda:0 .* on the CPU instead"):
            result = solve(case, device="auto")
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            with pytest.raises(MemoryError, match=r'^the LP does not fit on cuda:0 \(Out.*"cpu"$'):
                solve(case, device="cuda")
    assert (result.status, result.device) == (gs.Status.OPTIMAL, "cpu")
    assert machine.device.used == 0
