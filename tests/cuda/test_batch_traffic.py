"""What a batch moves, launches and waits for."""

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed
from gpusimplex._fused.cuda import launch as launcher
from tests.support.fake_cupy.modules import stand_in

ROWS, COLUMNS = 4, 6
VARYING_BYTES = 8 * (ROWS * COLUMNS + COLUMNS + 2 * ROWS)  # A, c and the rows' bounds.
SHARED_BYTES = [1, 8 * COLUMNS, 8 * COLUMNS]  # The sense and the columns' bounds.


@pytest.fixture
def counts(machine):
    """Counted from when the kernels have been proven and measured."""
    gs.solve_batch(*mixed(ROWS, COLUMNS, 2), device="cuda")
    return machine.start_counting()


@pytest.mark.parametrize(("count", "chunks"), [(3, 1), (16, 1), (17, 2), (75, 5)])
def test_a_chunk_takes_one_copy_in_one_launch_one_copy_out_and_one_wait(
    counts, monkeypatch, count, chunks
):
    monkeypatch.setattr(launcher, "_LEAST_STAGED_BYTES", 0)  # Four LPs for each of four teams.
    results = gs.solve_batch(*mixed(ROWS, COLUMNS, count), device="cuda")
    assert not results.status.any()
    assert (len(counts.launches), len(counts.downloads), counts.waits) == (chunks,) * 3
    assert counts.operations == 2 * chunks  # Clearing the statuses and the queue.
    assert sorted(counts.uploads[:3]) == SHARED_BYTES
    assert (len(counts.uploads[3:]), sum(counts.uploads[3:])) == (chunks, count * VARYING_BYTES)


def test_the_next_chunk_is_on_its_way_on_another_stream_before_one_is_waited_for(
    machine, counts, monkeypatch
):
    monkeypatch.setattr(launcher, "_LEAST_STAGED_BYTES", 0)
    launched_at_each_wait = []
    machine.while_busy = lambda: launched_at_each_wait.append(len(counts.launches))
    gs.solve_batch(*mixed(ROWS, COLUMNS, 64), device="cuda")
    assert launched_at_each_wait == [2, 3, 4, 4]
    first, second, third, fourth = (launch.stream for launch in counts.launches)
    assert first is third is not second is fourth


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
