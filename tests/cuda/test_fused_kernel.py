"""The fused kernel on the emulator, where any race, stray access or missed barrier is a failure."""

import pytest

import gpusimplex as gs
from bench.workloads import mixed, packing
from gpusimplex._device.gpu import find_gpu
from gpusimplex._fused.cuda.kernel import shape_for
from gpusimplex._kernels import cuda
from tests.support.cuda_devices import SMALL_DEVICE
from tests.support.emulator.kernel import ORDERS, KernelFault
from tests.support.fake_cupy.modules import stand_in
from tests.support.families import member, seeds, whole_number_batch
from tests.support.hard import HARD
from tests.support.reference import assert_solved


def assert_batch_solved(batch, **options):
    results = gs.solve_batch(**batch, device="cuda", engine="fused", **options)
    assert results.rerouted == 0
    for index, result in enumerate(results):
        assert_solved(member(batch, index), result)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    ("count", "rows", "columns", "threads"),
    [(25, 1, 1, 32), (25, 7, 5, 32), (6, 13, 32, 32), (5, 33, 9, 64), (5, 5, 70, 96)],
)
def test_any_size_is_solved_in_any_order_with_more_lps_than_blocks(
    order, count, rows, columns, threads
):
    with stand_in(order=order) as machine:
        for seed in seeds(1):
            assert_batch_solved(whole_number_batch(count, rows, columns, seed))
    launch = machine.counts.launches[-1]
    assert launch.threads == threads
    assert 1 < launch.blocks < count


@pytest.mark.parametrize(
    "case",
    [packing(300, 4), packing(3, 600), mixed(270, 3), mixed(4, 530)],
    ids=lambda c: c.A.shape,
)
def test_an_lp_may_have_more_rows_or_columns_than_its_team_has_threads(machine, case):
    problem = gs.Problem(*case)
    result = gs.solve(problem, device="cuda", engine="fused")
    assert_solved(problem, result)
    assert result.engine == "fused"
    assert machine.counts.launches[-1].threads < max(problem.A.shape)


def test_each_placement_of_the_workspace_gives_the_same_bits():
    case, answers, shared = mixed(9, 36, 5), set(), []
    room = 64 << 10
    while room > 0:  # Each device has just too little room for what the last one held.
        with stand_in(attributes=SMALL_DEVICE | {"MaxSharedMemoryPerBlockOptin": room}):
            results = gs.solve_batch(*case, device="cuda")
            shared.append(shape_for(find_gpu("cuda", 0), 9, 36).shared_bytes)
        assert results.rerouted == 0
        answers.add(results.x.tobytes())
        room = shared[-1] - 8
    assert len(shared) == 4  # All of it; all but A; the vectors alone; nothing.
    assert len(answers) == 1
    assert_solved(gs.Problem(*case.item(4)), results[4])


@pytest.mark.parametrize("options", [{"method": "primal"}, {"method": "dual"}, {"scaling": False}])
def test_each_method_is_free_of_races_in_a_block_of_several_warps(machine, options):
    for seed in seeds(1):
        assert_batch_solved(whole_number_batch(8, 6, 34, seed), **options)


@pytest.mark.parametrize("method", ["primal", "dual"])
@pytest.mark.parametrize("limit", [0, 1, 3])
def test_stopping_and_going_on_is_free_of_races(machine, method, limit):
    batch = whole_number_batch(15, 6, 7, seed=limit)
    stopped = gs.solve_batch(**batch, device="cuda", method=method, iteration_limit=limit)
    assert gs.Status.ITERATION_LIMIT in stopped.status
    assert_batch_solved(batch, start=stopped.basis, method=method)


def test_a_singular_start_is_repaired(machine):
    batch = whole_number_batch(10, 5, 7, seed=4)
    assert_batch_solved(batch, start=gs.Basis([gs.State.BASIC] * 7, [gs.State.AT_UPPER] * 5))


def test_hard_lps_go_on_from_the_cpus_basis(machine):
    for problem, answer in (build(1) for build in HARD.values()):
        start = gs.solve(problem, device="cpu").basis
        assert_solved(problem, gs.solve(problem, start, device="cuda", engine="fused"), answer)


def test_a_row_that_is_missed_by_less_than_the_tolerance_is_forgiven(machine):
    problem = gs.Problem([1, 1], [[1, 0], [0, 1]], [1 + 5e-9, 1], upper=[1, 2])
    result = gs.solve(problem, device="cuda", engine="fused")
    assert (result.status, result.engine) == (gs.Status.OPTIMAL, "fused")
    assert result.x == pytest.approx([1, 1])


def test_a_barrier_removed_from_the_engine_is_caught(machine, monkeypatch):
    barrier = "sync();  // Everyone sees the change."
    source = cuda.source
    assert barrier in source("fused.cu")
    broken = {"fused.cu": source("fused.cu").replace(barrier, "")}
    monkeypatch.setattr(cuda, "source", lambda name: broken.get(name) or source(name))
    with pytest.raises(KernelFault, match="race: "):
        gs.solve_batch(*mixed(4, 5, 2), device="cuda")
