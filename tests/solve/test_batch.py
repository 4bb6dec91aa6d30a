"""How a batch is shared out, chunked, rerouted and reported."""

import copy
import itertools
import pickle
import tracemalloc
import warnings
from dataclasses import FrozenInstanceError, asdict, replace

import numpy as np
import pytest

import gpusimplex as gs
from bench import workloads
from gpusimplex._fused import engine as fused
from gpusimplex._solve import batch as batches
from gpusimplex._solve import following
from tests.support.families import ARRAYS, member, whole_number_batch, whole_numbers
from tests.support.launches import numbers_of
from tests.support.reference import assert_solved

ENGINES = ["fused", "host"]


@pytest.mark.parametrize("varying", [*itertools.combinations(ARRAYS, 1), ("A", "c"), ARRAYS])
def test_any_argument_may_vary_while_the_others_are_shared(varying):
    batch = whole_number_batch(12, 4, 5, seed=7)
    given = {name: array if name in varying else array[0] for name, array in batch.items()}
    results = gs.solve_batch(**given, device="cpu")
    assert len(results) == 12
    spelt_out = {name: np.broadcast_to(given[name], batch[name].shape) for name in batch}
    for index, result in enumerate(results):
        assert_solved(member(spelt_out, index), result)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_sense_may_vary(engine):
    results = gs.solve_batch([1, 2], [[1, 1]], 1, 4, maximize=[True, False], engine=engine)
    assert results.objective.tolist() == [8, 1]
    assert results.row_duals.tolist() == [[2], [1]]
    assert results.reduced_costs.tolist() == [[-1, 0], [0, 1]]
    assert results.engine == engine


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", [*ARRAYS, "maximize"])
def test_a_leading_axis_of_length_one_is_shared(name, engine):
    batch = whole_number_batch(6, 3, 4, seed=2) | {"maximize": np.arange(6) % 2 == 0}
    broadcast = gs.solve_batch(**batch | {name: batch[name][:1]}, engine=engine)
    shared = gs.solve_batch(**batch | {name: batch[name][0]}, engine=engine)
    assert numbers_of(broadcast) == numbers_of(shared)


def test_a_start_broadcasts_too_and_so_does_a_batch_of_one_over_starts():
    case = workloads.many_costs(6, 9, 5)
    cold = gs.solve_batch(*case)
    assert gs.solve_batch(*case, start=cold.basis[3:4]).iterations[3] == 0
    from_each = gs.solve_batch(*case._replace(c=case.c[3:4]), start=cold.basis)
    assert from_each.objective == pytest.approx([cold.objective[3]] * 5)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_column_of_bounds_is_one_bound_for_each_lp(engine):
    rows = gs.solve_batch([1, 2, 3], np.eye(3), row_lower=[[1], [2], [np.nan]], engine=engine)
    assert rows.objective[:2].tolist() == [6, 12]
    assert "row_lower[0] is nan" in rows.message[2]
    columns = gs.solve_batch([-1, -2], [[1, 1]], upper=[[1], [5]], lower=[[0]], engine=engine)
    assert columns.x.tolist() == [[1, 1], [5, 5]]


def test_other_lengths_do_not_broadcast():
    with pytest.raises(ValueError, match="upper has a leading axis of 2 LPs, but c has 3"):
        gs.solve_batch(np.ones((3, 2)), np.ones((1, 1, 2)), upper=np.ones((2, 1)))
    with pytest.raises(ValueError, match=r"c has shape \(2, 1\), but A has 2 columns"):
        gs.solve_batch(np.ones((2, 1)), np.ones((1, 2)))


def test_a_batch_in_which_nothing_varies_is_one_lp():
    assert gs.solve_batch([1, 2], [[1, 1]], row_lower=3).objective.tolist() == [3]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_start_may_serve_all_lps_or_each(engine):
    case = workloads.many_costs(6, 9, 20)
    cold = gs.solve_batch(*case, engine=engine)
    assert not gs.solve_batch(*case, start=cold.basis, engine=engine).iterations.any()
    from_one = gs.solve_batch(*case, start=cold.basis[3], engine=engine)
    assert from_one.iterations[3] == 0
    np.testing.assert_allclose(from_one.objective, cold.objective, rtol=1e-10)


@pytest.mark.parametrize("engine", ENGINES)
def test_each_kind_of_ending_has_its_ray_and_its_sentence(engine):
    results = gs.solve_batch(
        c=[[1], [-1], [1], [1], [np.nan]],
        A=[[1]],
        row_upper=[[1], [np.inf], [-1], [5], [1]],
        upper=[[9], [np.inf], [9], [-2], [9]],
        engine=engine,
    )
    names = [gs.Status(status).name for status in results.status]
    assert names == ["OPTIMAL", "UNBOUNDED", "INFEASIBLE", "INFEASIBLE", "INVALID"]
    assert np.isfinite(results.primal_ray[:, 0]).tolist() == [False, True, False, False, False]
    assert np.isfinite(results.dual_ray[:, 0]).tolist() == [False, False, True, False, False]
    assert results[3].dual_ray is None
    assert "bounds of column 0 cross" in results.message[3]
    assert "c[0] is nan" in results[4].message
    assert "5 LPs, 1 OPTIMAL, 2 INFEASIBLE, 1 UNBOUNDED, 1 INVALID" in repr(results)


def test_what_the_fused_engine_gives_up_on_is_solved_again_and_counted(monkeypatch):
    launch = fused.launch_on_cpu

    def crippled(inputs, outputs, run):
        launch(inputs, outputs, replace(run, options=replace(run.options, pivot_tolerance=0.9)))

    monkeypatch.setattr(fused, "launch_on_cpu", crippled)
    batch = whole_number_batch(40, 5, 6, seed=4)
    results = gs.solve_batch(**batch, device="cpu")
    assert 0 < results.rerouted < 40
    assert sum(result.engine == "host" for result in results) == results.rerouted
    for index, result in enumerate(results):
        assert_solved(member(batch, index), result)


@pytest.mark.parametrize("case", [workloads.mixed(5, 9, 700), workloads.many_costs(5, 9, 700)])
def test_chunks_change_no_bit(case):
    in_fortran_order = [np.asfortranarray(array) for array in case]
    chunked = gs.solve_batch(*in_fortran_order, memory_limit=20_000, device="cpu")
    assert numbers_of(chunked) == numbers_of(gs.solve_batch(*case, device="cpu"))


@pytest.mark.parametrize("count", [2_000, 20_000])
def test_working_memory_does_not_grow_with_the_batch(count):
    case = workloads.mixed(4, 6, count)
    case = case._replace(A=case.A.astype(np.float32))
    gs.solve_batch(*case.item(0))  # Imports are not working memory.
    tracemalloc.start()
    results = gs.solve_batch(*case, memory_limit=100_000, device="cpu")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < sum(map(len, numbers_of(results).values())) + 300_000


def test_an_lp_that_exceeds_the_memory_limit_is_refused_with_its_size():
    with pytest.raises(ValueError, match=r"50 rows and 100 columns needs \d+.* kB, but memory_l"):
        gs.solve_batch(*workloads.mixed(50, 100, 2), memory_limit=10_000, device="cpu")


def test_an_option_of_the_host_engine_selects_it_and_is_refused_by_the_other():
    case = workloads.mixed(3, 4, 2)
    assert gs.solve_batch(*case, pricing="bland").engine == "host"
    with pytest.raises(ValueError, match="only the host engine takes pricing='bland'"):
        gs.solve_batch(*case, pricing="bland", engine="fused")


def test_without_the_compiled_module_the_host_engine_does_the_work(monkeypatch):
    case = workloads.mixed(3, 4, 5)
    expected = gs.solve_batch(*case, device="cpu")
    machine = following.THIS_MACHINE._replace(compiled_engine=lambda: None)
    monkeypatch.setattr(following, "THIS_MACHINE", machine)
    batches._warn_of_slow_batches.cache_clear()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        gs.solve_batch(*case, device="cpu", engine="host")
        assert not caught
        gs.solve_batch(*case, device="cpu")
        results = gs.solve_batch(*case, device="cpu")
    assert [warning.filename for warning in caught] == [__file__]
    assert "install GCC or Clang" in str(caught[0].message)
    assert (expected.engine, results.engine) == ("fused", "host")
    np.testing.assert_allclose(results.objective, expected.objective, rtol=1e-10)
    with pytest.raises(ValueError, match="without its compiled module"):
        gs.solve_batch(*case, device="cpu", engine="fused")


def test_solve_many_keeps_the_order_the_sense_and_the_offset_of_mixed_shapes():
    problems = [
        replace(whole_numbers(seed, 2 + seed % 3, 4), maximize=seed % 2 == 0, offset=seed)
        for seed in range(30)
    ]
    for problem, result in zip(problems, gs.solve_many(iter(problems)), strict=True):
        assert_solved(problem, result)


def test_solve_many_gives_each_field_as_solve_does():
    problems = [whole_numbers(seed, 2 + seed % 4, 4) for seed in range(60)]
    results = gs.solve_many(problems, device="cpu")
    assert {result.status.name for result in results} == {"OPTIMAL", "INFEASIBLE", "UNBOUNDED"}
    for problem, result in zip(problems, results, strict=True):
        arrays = {name: getattr(problem, name) for name in (*ARRAYS, "maximize")}
        member = gs.solve_batch(**arrays, device="cpu")[0]
        for other in (gs.solve(problem, device="cpu"), member):
            np.testing.assert_equal(asdict(result), asdict(other))
            assert [*map(type, vars(result).values())] == [*map(type, vars(other).values())]


def test_solve_manys_results_are_frozen_and_their_copies_stand_alone():
    problems = [whole_numbers(seed, 3, 4) for seed in range(200)]
    result = gs.solve_many(problems, device="cpu")[7]
    stored = pickle.dumps(result)
    assert len(stored) < 1.1 * len(pickle.dumps(gs.solve(problems[7]))) + 50
    assert b"gpusimplex._" not in stored
    for other in (pickle.loads(stored), copy.copy(result), copy.deepcopy(result), replace(result)):
        assert type(other) is gs.Result
        np.testing.assert_equal(asdict(other), asdict(result))
    with pytest.raises(FrozenInstanceError):
        result.objective = 0


def test_solve_many_names_what_is_wrong():
    crossed = gs.Problem([1], [[1]], lower=2, upper=1, column_names=["stock"])
    assert all("'stock'" in result.message for result in gs.solve_many([crossed, crossed]))
    assert gs.solve_many([]) == []
    with pytest.raises(TypeError, match=r"problems\[1\] must be a Problem, not str"):
        gs.solve_many([crossed, "model.mps"])


def test_faulty_members_get_the_words_that_each_would_get_alone(monkeypatch):
    monkeypatch.setattr(fused, "_EXPLAINED_ENTRIES", 300)
    batch, rng = whole_number_batch(80, 3, 4, seed=1), np.random.default_rng(0)
    batch = {name: array.astype(float) for name, array in batch.items()}
    for array in batch.values():
        spoilt = rng.integers(0, array.size, 25)
        array.flat[spoilt] = rng.choice([np.nan, np.inf, -1e30, 9, 9, -9, -9], 25)
    together, alone = (gs.solve_batch(**batch, engine=engine) for engine in ENGINES)
    is_faulty = (alone.status == gs.Status.INVALID) | ["cross" in text for text in alone.message]
    assert set(alone.status[is_faulty]) == {gs.Status.INVALID, gs.Status.INFEASIBLE}
    assert together.message[is_faulty].tolist() == alone.message[is_faulty].tolist()


def test_an_entry_too_large_for_single_precision_spoils_only_its_own_lp():
    results = gs.solve_batch(1, [[[2.0]], [[1e100]]], row_lower=1, storage="float32")
    assert results.status.tolist() == [gs.Status.OPTIMAL, gs.Status.INVALID]
    assert "A[0, 0] is 1e+100" in results[1].message
