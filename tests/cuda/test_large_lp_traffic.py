"""A large LP's matrix crosses the bus once, and the host never reads it in a solve."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from bench import workloads
from gpusimplex._crash import crossover
from gpusimplex._device.cupy_device import CupyDevice
from gpusimplex._device.dense_sweeps import DenseSweeps
from gpusimplex._device.gpu import open_gpu
from gpusimplex._device.placement import GpuCopy
from gpusimplex._model.problem import resident_matrix
from tests.support import dense
from tests.support.cuda_devices import ARCHITECTURES
from tests.support.fake_cupy.modules import stand_in
from tests.support.reference import assert_certified

SQUARE = gs.Problem(*workloads.mixed(400, 700))
LARGE = {
    "interior point": SQUARE,
    "tall": gs.Problem(*workloads.minimax(2500, 50)),
    "wide": gs.Problem(*workloads.quantile(25, 12_000)),
}
SMALL = workloads.mixed(20, 30)


def matrices(sizes, problem):
    """The transfers that are more than a few vectors."""
    return [size for size in sizes if size > 3 * 8 * sum(problem.A.shape)]


def moved_costs(problem, size=0.003):
    return problem.c + size * np.cos(np.arange(len(problem.c)))


@pytest.mark.parametrize("name", LARGE)
@pytest.mark.parametrize("is_warm", [False, True], ids=["cold", "warm"])
def test_a_solve_uploads_a_once_and_the_host_never_reads_it(machine, name, is_warm):
    problem = LARGE[name]
    start = gs.solve(problem, device="cpu").basis if is_warm else None
    problem = replace(problem, c=moved_costs(problem))
    A = machine.cupy.asarray(problem.A)
    bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper

    counts = machine.start_counting()
    assert_certified(problem, gs.solve(problem, start, device="cuda"))
    assert matrices(counts.uploads, problem) == [A.nbytes]

    # With no copy on the host, any reading there would show as a download.
    counts = machine.start_counting()
    result = gs.solve(gs.Problem(problem.c, A, *bounds), start, device="cuda")
    assert_certified(problem, result)
    assert result.device == "cuda:0"
    assert not matrices(counts.uploads, problem)
    assert max(counts.downloads) < 0.7 * A.nbytes  # Subproblems that are quicker on the CPU.


def test_sums_that_need_compensation_are_made_on_the_device(machine, monkeypatch):
    def count_downloads(*arguments, **keywords):
        counts = machine.start_counting()
        sums = split_sums(*arguments, **keywords)
        downloads.extend(counts.downloads)
        return sums

    downloads, split_sums = [], DenseSweeps.split_sums
    monkeypatch.setattr(DenseSweeps, "split_sums", count_downloads)
    c, A, *bounds = workloads.mixed(400, 700)
    result = gs.solve(gs.Problem(c, A, *(1e9 * bound for bound in bounds)), device="cuda")
    assert result.objective == pytest.approx(1e9 * gs.solve(SQUARE, device="cpu").objective)
    assert downloads
    assert not matrices(downloads, SQUARE)


@pytest.mark.parametrize("engine", ["host", "fused"])
@pytest.mark.parametrize("is_born_there", [False, True], ids=["from the host", "from the GPU"])
def test_a_solver_sends_only_what_is_added(machine, engine, is_born_there):
    rng, counts = np.random.default_rng(0), machine.start_counting()
    A = machine.cupy.asarray(SMALL.A) if is_born_there else SMALL.A
    solver = gs.Solver(gs.Problem(SMALL.c, A, *SMALL[2:]), engine=engine, device="cuda")
    solver.solve()
    solver.set_costs(moved_costs(solver.problem, 0.1))
    solver.solve()
    solver.add_rows(rng.standard_normal((1, 30)), row_upper=50)
    solver.add_columns(-1, rng.standard_normal((21, 1)), upper=1)
    solver.add_rows(rng.standard_normal((1, 31)), row_upper=50)
    result = solver.solve()
    large = [size for size in counts.uploads + counts.downloads if size >= SMALL.A.nbytes]
    assert large == [SMALL.A.nbytes]
    assert_certified(solver.problem, result)
    assert pickle.loads(pickle.dumps(solver)).solve().iterations == 0


def test_a_solver_with_float32_storage_sends_its_rounded_matrix_once(machine):
    solver = gs.Solver(gs.Problem(*SMALL), storage="float32", device="cuda")
    solver.solve()
    solver.add_rows(np.full(30, 1 / 3), row_upper=50)
    solver.add_columns(-1, np.full(21, 1 / 3), upper=1)
    assert_certified(solver.problem, solver.solve())
    size = SMALL.A.nbytes // 2
    assert [sent for sent in machine.counts.uploads if sent >= size] == [size]


def test_a_solver_keeps_the_matrix_of_its_crash(machine):
    solver = gs.Solver(SQUARE, device="cuda")
    solver.solve()
    solver.set_costs(moved_costs(SQUARE, 1e-4))
    assert_certified(solver.problem, solver.solve())
    assert matrices(machine.counts.uploads, SQUARE) == [SQUARE.A.nbytes]


def with_bounds_as_rows(case, count):
    """Presolve takes those rows out again."""
    c, A, row_lower, row_upper, *bounds = case
    rows = np.vstack([A, np.eye(count, len(c))])
    sides = np.append(row_lower, [-np.inf] * count), np.append(row_upper, [50] * count)
    return gs.Problem(c, rows, *sides, *bounds)


def median_regression(samples, features):
    """Its dual has only a row for each feature."""
    X = np.random.default_rng(0).standard_normal((samples, features + 1))
    A, sizes = np.hstack([X[:, 1:], np.eye(samples), -np.eye(samples)]), [features, 2 * samples]
    return gs.Problem(np.repeat([0, 1], sizes), A, X[:, 0], X[:, 0], np.repeat([-np.inf, 0], sizes))


class TestASolverWhoseLpPresolveCanShrink:
    @staticmethod
    def uploads(machine, problem):
        solver = gs.Solver(problem, device="cuda")
        for factor in (1, 1.001, 1.002):
            solver.set_costs(factor * problem.c)
            assert_certified(solver.problem, solver.solve())
        return matrices(machine.counts.uploads, problem)

    def test_sends_only_the_whole_if_later_solves_would_need_it(self, machine):
        problem = with_bounds_as_rows(workloads.mixed(250, 700), 250)
        assert self.uploads(machine, problem) == [problem.A.nbytes]

    def test_sends_only_what_is_left_if_every_solve_is_presolved(self, machine):
        assert self.uploads(machine, median_regression(800, 12)) == [12 * 800 * 8]

    def test_sends_the_whole_once_if_presolve_gives_up(self, machine, monkeypatch):
        monkeypatch.setattr("gpusimplex._solve.payoff.Payoff.repays_presolve", lambda *_: True)
        monkeypatch.setattr("gpusimplex._presolve.single.Presolved._by_presolve", lambda _: None)
        assert self.uploads(machine, SQUARE) == [SQUARE.A.nbytes]

    def test_does_not_take_a_new_reduced_matrix_for_the_old(self, machine):
        copy, gpu = GpuCopy(), open_gpu(0)
        for A in (SMALL.A, SMALL.A.copy(), SMALL.A[::-1]):
            copy.drop_unless_of(problem := gs.Problem(0, A))
            assert np.array_equal(resident_matrix(copy.placed(problem, gpu, None)).get(), A)
        assert machine.counts.uploads.count(SMALL.A.nbytes) == 2


@pytest.mark.parametrize("storage", ["float64", "float32"])
def test_a_batch_that_shares_a_uploads_it_once(machine, storage):
    costs = SMALL.c + 0.05 * np.random.default_rng(0).standard_normal((3, 30))
    results = gs.solve_batch(costs, *SMALL[1:], engine="host", storage=storage, device="cuda")
    wanted = gs.solve_batch(costs, *SMALL[1:], storage=storage, device="cpu")
    assert results.objective == pytest.approx(wanted.objective)
    size = SMALL.A.astype(storage).nbytes
    assert [sent for sent in machine.counts.uploads if sent >= size] == [size]


@pytest.fixture
def small_blocks(monkeypatch):
    """As small beside this A as they are beside one that fills a GPU."""
    monkeypatch.setattr(CupyDevice, "block_entries", 1 << 13)


@pytest.mark.parametrize(
    ("problem", "multiple"),
    [(SQUARE, 3), (dense.inequality_form(500, 450), 4), (LARGE["tall"], 1.5)],
    ids=["wide", "square", "sampled"],
)
def test_a_solve_takes_a_small_multiple_of_a(machine, small_blocks, problem, multiple):
    assert gs.solve(problem, device="cuda").status is gs.Status.OPTIMAL
    assert machine.device.peak < multiple * problem.A.nbytes
    assert machine.device.used == 0


def test_a_crash_that_runs_out_of_memory_is_left_out(machine, monkeypatch):
    def cross_over_when_full(*arguments):
        machine.device.taken_by_others = machine.device.memory - machine.device.used
        try:
            return crossover.Subproblem(*arguments[:2])
        finally:
            machine.device.taken_by_others = 0

    monkeypatch.setattr("gpusimplex._crash.driver.cross_over", cross_over_when_full)
    result = gs.solve(SQUARE, device="cuda", iteration_limit=3)
    assert (result.status, result.iterations) == (gs.Status.ITERATION_LIMIT, 3)
    assert result.device == "cuda:0"


def test_a_crash_that_cannot_fit_is_not_begun(monkeypatch, small_blocks):
    monkeypatch.setattr("gpusimplex._crash.driver.interior_working_set", pytest.fail)
    problem = gs.Problem(*workloads.mixed(200, 4600))
    with stand_in(memory=2 * problem.A.nbytes):
        result = gs.solve(problem, device="cuda", iteration_limit=3)
    assert (result.iterations, result.device) == (3, "cuda:0")


def test_many_problems_that_share_a_upload_it_once(machine, monkeypatch):
    monkeypatch.setattr("gpusimplex._solve.many._STACK_BYTES", SMALL.A.nbytes)
    first = gs.Problem(*SMALL)
    problems = [replace(first, c=moved_costs(first, size)) for size in (0, 0.01, 0.02)]
    results = gs.solve_many(problems, engine="host", device="cuda")
    assert_certified(problems[2], results[2])
    assert machine.counts.uploads.count(SMALL.A.nbytes) == 1


def test_ctrl_c_during_the_upload_is_a_status(machine, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("gpusimplex._device.gpu.Gpu.put", interrupt)
    assert gs.solve(SQUARE, device="cuda").status is gs.Status.INTERRUPTED


def test_a_batch_of_large_lps_crashes_from_one_upload():
    problem = gs.Problem(*workloads.mixed(600, 1100))
    bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper
    with stand_in(attributes=ARCHITECTURES["sm_80"]) as machine:
        costs = [problem.c, moved_costs(problem, 1e-5)]
        results = gs.solve_batch(costs, problem.A, *bounds, device="cuda")
    assert_certified(problem, results[0])
    assert results.iterations.max() < 300
    assert matrices(machine.counts.uploads, problem) == [problem.A.nbytes]
