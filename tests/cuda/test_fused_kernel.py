"""The fused kernel on the emulator, where any race, stray access or missed barrier is a failure."""

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import many_costs, mixed, packing
from gpusimplex._fused.cuda.shapes import size_class
from gpusimplex._kernels import cuda
from tests.support.cuda_devices import SIZE_CLASSES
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
    [(25, 1, 1, 32), (25, 7, 5, 32), (6, 13, 32, 32), (5, 33, 27, 32), (5, 3, 270, 64)],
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


@pytest.mark.parametrize(("size", "shape"), SIZE_CLASSES.items(), ids=str)
def test_each_size_class_finds_the_cpus_optima(machine, size, shape):
    """A start at the slack basis rules out a draft."""
    case, (rows, columns) = mixed(*shape, 2), shape
    start = None if size.drafts else gs.Basis([0] * columns, [1] * rows)
    assert size_class(*shape, may_draft=start is None) == size
    results = gs.solve_batch(*case, start=start, device="cuda", engine="fused")
    assert results.rerouted == 0
    expected = gs.solve_batch(*case, device="cpu")
    np.testing.assert_allclose(results.objective, expected.objective, rtol=1e-11)


def test_a_shared_matrix_is_scaled_once_for_all_teams(machine):
    case = many_costs(30, 45, 12)
    case = case._replace(A=case.A * 2.0 ** np.arange(-22, 23))
    results = gs.solve_batch(*case, device="cuda")
    blocks = [launch.blocks for launch in machine.counts.launches if launch.name == "solve_batch"]
    assert blocks == [1, 4]
    assert results.rerouted == 0
    expected = gs.solve_batch(*case, device="cpu")
    np.testing.assert_allclose(results.objective, expected.objective, rtol=1e-9)


def test_a_draft_makes_the_pivots(machine, monkeypatch):
    """With no pivot left to double precision, the answers still come."""
    source, pivot = cuda.source, "inline bool may_iterate(Lp& lp) {"
    assert pivot in source("fused.cu")
    crippled = {
        "fused.cu": source("fused.cu").replace(pivot, pivot + "if (!kIsDraft) return false;")
    }
    monkeypatch.setattr(cuda, "source", lambda name: crippled.get(name) or source(name))
    results = gs.solve_batch(*mixed(31, 46, 3), device="cuda")
    assert results.rerouted == 0
    assert results.iterations.min() > 20


@pytest.mark.parametrize("options", [{"method": "primal"}, {"method": "dual"}, {"scaling": False}])
def test_each_method_is_free_of_races_in_a_block_of_several_warps(machine, options):
    for seed in seeds(1):
        assert_batch_solved(whole_number_batch(8, 6, 260, seed), **options)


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


@pytest.mark.parametrize(
    ("columns", "reason"), [(5, "Everyone sees the change."), (300, "Every warp has posted")]
)
def test_a_barrier_removed_from_the_engine_is_caught(machine, monkeypatch, columns, reason):
    barrier = f"sync();  // {reason}"
    source = cuda.source
    assert barrier in source("fused.cu")
    broken = {"fused.cu": source("fused.cu").replace(barrier, "//")}
    monkeypatch.setattr(cuda, "source", lambda name: broken.get(name) or source(name))
    with pytest.raises(KernelFault, match="race: "):
        gs.solve_batch(*mixed(4, columns, 2), device="cuda")
