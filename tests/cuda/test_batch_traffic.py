"""What a batch moves, launches and waits for."""

import math

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed
from gpusimplex._device.gpu import find_gpu
from gpusimplex._fused.cuda import launch as launcher
from gpusimplex._fused.inputs import Inputs
from gpusimplex._model.options import Options
from gpusimplex._model.run import Run
from tests.support.cuda_devices import ARCHITECTURES
from tests.support.fake_cupy.modules import stand_in
from tests.support.reference import assert_certified

ROWS, COLUMNS = 4, 6
VARYING_BYTES = 8 * (ROWS * COLUMNS + COLUMNS + 2 * ROWS)  # A, c and the rows' bounds.
SHARED_BYTES = [1, 8 * COLUMNS, 8 * COLUMNS]  # The sense and the columns' bounds.
ANSWER_BYTES = 17 * (ROWS + COLUMNS) + 49  # Two numbers and a state each, and no ray.


@pytest.fixture
def counts(machine):
    """Counted from when the kernels have been proven and measured."""
    gs.solve_batch(*mixed(ROWS, COLUMNS, 2), device="cuda")
    return machine.start_counting()


@pytest.mark.parametrize(("count", "chunks"), [(1, 1), (16, 4), (17, 4), (75, 4)])
def test_a_chunk_takes_one_copy_in_one_launch_one_copy_out_and_one_wait(
    counts, monkeypatch, count, chunks
):
    monkeypatch.setattr(launcher, "_LEAST_STAGED_BYTES", 0)
    results = gs.solve_batch(*mixed(ROWS, COLUMNS, count), device="cuda")
    assert not results.status.any()
    assert (len(counts.launches), len(counts.downloads), counts.waits) == (chunks,) * 3
    assert counts.operations == 2 * chunks  # Clearing the statuses and the queue.
    assert sorted(counts.uploads[:3]) == SHARED_BYTES
    assert (len(counts.uploads[3:]), sum(counts.uploads[3:])) == (chunks, count * VARYING_BYTES)


def test_a_large_batch_keeps_four_chunks_under_way_each_on_a_stream_of_its_own(
    machine, counts, monkeypatch
):
    monkeypatch.setattr(launcher, "_USUAL_STAGED_BYTES", 0)
    launched_at_each_wait = []
    machine.while_busy = lambda: launched_at_each_wait.append(len(counts.launches))
    gs.solve_batch(*mixed(ROWS, COLUMNS, 36), device="cuda")
    assert launched_at_each_wait == [4, 5, 6, 6, 6, 6]
    streams = [launch.stream for launch in counts.launches]
    assert (len(set(streams)), streams[4:]) == (4, streams[:2])


@pytest.mark.parametrize(
    ("rows", "columns", "lps"),
    [(10, 20, 20_000), (50, 100, 1000), (100, 100, 500), (40, 80, 10**5)],
)
def test_on_an_a100_copies_overlap_solves_and_no_team_waits_for_a_stream(rows, columns, lps):
    arrays = {"A": np.empty((lps, rows, columns), bool), "c": np.empty((lps, columns), bool)}
    with stand_in(attributes=ARCHITECTURES["sm_80"], memory=40 << 30):
        gpu, run = find_gpu("cuda"), Run(Options(), math.inf)
        with gpu.activate():
            job = launcher._Job(gpu, Inputs(arrays, lps), None, run)
            chunk = job.first_chunk_length()
    assert lps / chunk >= 4
    assert 4 * chunk >= lps or chunk >= job._shape.teams


def test_only_the_lps_that_have_a_ray_move_one(counts):
    case = mixed(ROWS, COLUMNS, 3)
    case.A[1, 0], case.row_lower[1, 0], case.row_upper[1, 0] = 0, 1, 1  # 0 = 1
    results = gs.solve_batch(*case, device="cuda")
    assert counts.downloads == [3 * ANSWER_BYTES]
    assert results.status.tolist() == [gs.Status.OPTIMAL, gs.Status.INFEASIBLE, gs.Status.OPTIMAL]
    assert np.isnan(results.dual_ray).all(axis=1).tolist() == [True, False, True]
    assert_certified(gs.Problem(*case.item(1)), results[1])


def test_a_shared_matrix_is_uploaded_once_however_many_chunks_there_are(counts):
    case = mixed(ROWS, COLUMNS)
    costs = np.random.default_rng(0).standard_normal((40, COLUMNS))
    gs.solve_batch(costs, *case[1:], device="cuda", memory_limit=10_000)
    assert len(counts.launches) > 2
    shared = case.A.nbytes + 2 * case.row_lower.nbytes + sum(SHARED_BYTES)
    assert sum(counts.uploads) == shared + costs.nbytes


def test_device_arrays_are_used_in_place_on_the_callers_stream(machine, counts):
    case, count = mixed(ROWS, COLUMNS, 50), 50
    with machine.cupy.cuda.Stream(non_blocking=True) as stream:
        arrays = [*map(machine.cupy.asarray, case[:4]), *case[4:]]
        counts = machine.start_counting()
        device = machine.device
        before = device.peak = device.used
        results = gs.solve_batch(*arrays)
    assert [launch.stream for launch in counts.launches] == [stream.queue]
    assert (sorted(counts.uploads), counts.downloads) == (SHARED_BYTES, [count])
    assert device.peak - device.used < VARYING_BYTES  # Nothing but the answers was allocated.
    assert device.used - before > results.x.nbytes


def test_a_launch_on_device_arrays_is_kept_short_too(machine, counts, monkeypatch):
    monkeypatch.setattr(launcher, "_MOST_WORK_IN_A_LAUNCH", 1e5)
    case = mixed(ROWS, COLUMNS, 40)
    results = gs.solve_batch(*map(machine.cupy.asarray, case))
    assert len(counts.launches) > 2
    assert results.objective.get() == pytest.approx(gs.solve_batch(*case).objective)


def test_a_numbered_device_does_all_the_work_and_the_current_one_stays_current():
    with stand_in(devices=2) as machine:
        case = mixed(ROWS, COLUMNS, 5)
        assert gs.solve_batch(*case, device="cuda:1").device == "cuda:1"
        assert (
            gs.solve(gs.Problem(*case.item(0)), device="cuda:1", engine="host").device == "cuda:1"
        )
        assert (machine.devices[0].peak, machine.selected.device) == (0, 0)


def test_device_arrays_choose_their_own_device():
    with stand_in(devices=2) as machine:
        case = mixed(ROWS, COLUMNS, 5)
        with machine.cupy.cuda.Device(1):
            c, A = machine.cupy.asarray(case.c), machine.cupy.asarray(case.A)
        results = gs.solve_batch(c, A[0], *case[2:], device="cuda")
        assert (results.device, results.x.device.id) == ("cuda:1", 1)
        assert gs.solve_batch(c, A, *case[2:], start=results.basis, time_limit=0)[0].basis
        with pytest.raises(ValueError, match="device is 'cuda:0', but the arrays are on cuda:1"):
            gs.solve_batch(c, A, *case[2:], device="cuda:0")
        with pytest.raises(ValueError, match="c is on cuda:0, but A is on cuda:1"):
            gs.solve_batch(machine.cupy.asarray(case.c), A)


def test_solve_many_makes_one_launch_for_each_shape(machine):
    problems = [gs.Problem(*mixed(3 + seed % 2, 5, seed=seed)) for seed in range(8)]
    results = gs.solve_many(problems, device="cuda")
    assert [launch.name for launch in machine.counts.launches].count("solve_batch") == 2
    wanted = [result.objective for result in gs.solve_many(problems, device="cpu")]
    assert [result.objective for result in results] == pytest.approx(wanted)
