"""Both engines give the right, certified answers on a GPU."""

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed
from gpusimplex._fused.cuda.kernel import StopFlag
from tests.support.families import member, planted, whole_number_batch, whole_numbers
from tests.support.hard import CYCLING, HARD
from tests.support.public_data import FOLDER, expected
from tests.support.reference import Answer, assert_solved

ENGINES = {
    "fused": {"engine": "fused"},
    "inverse": {"basis_update": "inverse"},
    "tableau": {"basis_update": "tableau"},
}
engines = pytest.mark.parametrize("options", ENGINES.values(), ids=ENGINES)

# The fit models have few rows, but thousands of columns.
SMALL_NETLIB = [row for row in expected("netlib", most_rows=75) if "fit" not in str(row.id)]


@engines
@pytest.mark.parametrize("row", SMALL_NETLIB)
def test_small_netlib_lps_reach_their_exact_optima(gpu, row, options):
    problem = gs.read(FOLDER / row["file"])
    result = gs.solve(problem, device=gpu.name, **options)
    assert_solved(problem, result, Answer(gs.Status.OPTIMAL, float(row["objective"])))
    assert (result.device, result.rerouted) == (gpu.name, 0)


@engines
@pytest.mark.parametrize("method", ["primal", "dual"])
def test_hard_lps_get_their_known_answers(gpu, options, method):
    for problem, answer in [*CYCLING.values(), *(build(0) for build in HARD.values())]:
        assert_solved(problem, gs.solve(problem, device=gpu.name, method=method, **options), answer)


@pytest.mark.parametrize(
    "options",
    [
        {"pricing": "bland", "phase_one": "artificial"},
        {"pricing": "dantzig", "phase_one": "composite"},
        {"pricing": "devex", "basis_update": "inverse", "method": "primal"},
        {"pricing": "steepest-edge", "basis_update": "inverse", "method": "dual"},
        {"storage": "float32"},
    ],
    ids=lambda options: "-".join(options.values()),
)
def test_the_host_engines_options_agree_with_highs(gpu, options):
    for seed in range(15):
        problem = whole_numbers(seed)
        assert_solved(problem, gs.solve(problem, device=gpu.name, **options))


def test_a_mixed_batch_gets_every_kind_of_status(gpu):
    batch = whole_number_batch(40, 6, 7, seed=0)
    batch["A"][3, 2, 1] = np.nan
    batch["lower"][4, 5], batch["upper"][4, 5] = 2, 1
    results = gs.solve_batch(**batch, device=gpu.name)
    assert (results.device, results.engine, results.rerouted) == (gpu.name, "fused", 0)
    assert {gs.Status.OPTIMAL, gs.Status.INFEASIBLE, gs.Status.UNBOUNDED} < set(results.status)
    assert (results[3].status, results[4].status) == (gs.Status.INVALID, gs.Status.INFEASIBLE)
    assert "A[2, 1] is nan" in results[3].message
    for index in {*range(40)} - {3, 4}:
        assert_solved(member(batch, index), results[index])


def test_lps_that_share_a_matrix_start_from_their_neighbours(gpu):
    problem = planted(0, 6, 9).problem
    count = 32 * gpu.limits.multiprocessors * gpu.limits.blocks_per_multiprocessor
    bounds = (problem.row_lower, problem.row_upper, problem.lower, problem.upper)
    results = gs.solve_batch(np.tile(problem.c, (count, 1)), problem.A, *bounds, device=gpu.name)
    assert results.objective == pytest.approx(planted(0, 6, 9).answer.objective)
    assert results.iterations[0] > 0 == results.iterations[1]


@engines
def test_a_solve_that_was_cut_short_goes_on_from_its_basis(gpu, options):
    problem, answer = planted(1)
    stopped = gs.solve(problem, device=gpu.name, iteration_limit=4, **options)
    assert (stopped.status, stopped.iterations) == (gs.Status.ITERATION_LIMIT, 4)
    finished = gs.solve(problem, stopped.basis, device=gpu.name, **options)
    assert_solved(problem, finished, answer)
    assert gs.solve(problem, finished.basis, device=gpu.name, **options).iterations == 0


def test_a_running_kernel_sees_the_stop_flag_in_the_hosts_memory(gpu, monkeypatch):
    wait_for = StopFlag.wait_for

    def run_out_of_time(flag, event):
        flag.raise_for(gs.Status.TIME_LIMIT)
        wait_for(flag, event)

    monkeypatch.setattr(StopFlag, "wait_for", run_out_of_time)
    problem = gs.Problem(*mixed(200, 500))  # A block takes far longer over it than a launch takes.
    stopped = gs.solve(problem, device=gpu.name, engine="fused")
    assert (stopped.status, stopped.engine) == (gs.Status.TIME_LIMIT, "fused")
    assert stopped.iterations > 0


def test_answers_do_not_depend_on_the_chunks_to_the_last_bit(gpu):
    case = mixed(5, 8, 37)
    whole, chunked = (
        gs.solve_batch(*case, device=gpu.name, memory_limit=limit) for limit in (None, 20_000)
    )
    assert whole.x.tobytes() == chunked.x.tobytes()
    assert whole.basis == chunked.basis


def test_inputs_of_any_type_and_layout_are_read_rightly(gpu):
    batch = whole_number_batch(10, 4, 5, seed=2)
    odd = batch | {
        "A": np.asfortranarray(batch["A"].astype(np.int16)),
        "c": -batch["c"].repeat(2, axis=1).astype(np.float32)[:, ::2],
    }
    results = gs.solve_batch(**odd, maximize=[True] * 10, device=gpu.name)
    plain = gs.solve_batch(**batch, device="cpu")
    assert results.status.tolist() == plain.status.tolist()
    assert -results.objective == pytest.approx(plain.objective, nan_ok=True)


@pytest.mark.parametrize("shape", [(0, 2, 3), (4, 0, 3), (4, 2, 0), (4, 0, 0)], ids=str)
def test_a_batch_may_lack_lps_rows_or_columns(gpu, shape):
    count, _, columns = shape
    results = gs.solve_batch(-np.ones((count, columns)), np.ones(shape), upper=2, device=gpu.name)
    assert results.objective.tolist() == [-2 * columns] * count
