"""A batch with a patch gets the answers of the same LPs with their matrices stacked."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import gpusimplex as gs
from bench import workloads
from gpusimplex._fused import engine as fused
from tests.support.batches import assert_identical, every_ending, patched_and_stacked
from tests.support.families import member, whole_number_batch
from tests.support.reference import assert_solved

ENGINES = ["fused", "host"]
INDICES = {
    "a column": np.s_[:, 0],
    "a row": -1,
    "an entry": (1, 0),
    "a block, backwards": np.s_[:0:-1, 4::-2],
    "scattered entries": ([3, 1, 0], [5, 0, 2]),
    "a grid": np.ix_([1, 3], [4, 0]),
    "a mask": np.arange(24).reshape(4, 6) % 3 == 0,
    "everything": ...,
    "nothing": np.s_[:0],
}


def solve(arrays, **options):
    return gs.solve_batch(**arrays, device="cpu", **options)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("index", INDICES.values(), ids=INDICES)
def test_any_index_may_pick_the_block(index, engine):
    patched, stacked = patched_and_stacked(every_ending(16), index)
    before = patched["A"].A.copy()
    assert_identical(solve(patched, engine=engine), solve(stacked, engine=engine))
    np.testing.assert_array_equal(patched["A"].A, before)


@pytest.mark.parametrize("shape", [(1, 1), (3, 301), (130, 5), (33, 47), (64, 64)], ids=str)
def test_any_shape_is_solved_with_any_threads_and_from_a_start(shape):
    case = workloads.mixed(*shape, 12)._asdict()
    case["A"] = case["A"][0] * np.random.default_rng(0).uniform(0.5, 2, case["A"].shape)
    patched, stacked = patched_and_stacked(case, np.s_[-2:, ::3])
    start = solve(stacked, iteration_limit=3).basis
    for options in ({"threads": 1}, {"threads": 3}, {"start": start}, {"scaling": False}):
        assert_identical(solve(patched, **options), solve(stacked, **options))


def test_the_answers_are_right_when_nothing_else_varies():
    batch = whole_number_batch(70, 4, 5, seed=7)
    batch |= {name: np.broadcast_to(a[0], a.shape) for name, a in batch.items() if name != "A"}
    patched, stacked = patched_and_stacked(batch, np.s_[:2])
    for index, result in enumerate(solve(patched)):
        assert_solved(member(stacked, index), result)


@pytest.mark.usefixtures("small_matrices_stay_sparse")
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "form", [sparse.csr_array, sparse.coo_matrix, np.float32, np.ndarray.tolist]
)
def test_the_shared_matrix_may_have_any_form_and_the_block_may_cover_its_zeros(form, engine):
    batch = whole_number_batch(12, 6, 9, seed=1)
    batch["A"][0] = np.eye(6, 9)
    patched, stacked = patched_and_stacked(batch, np.s_[:, 7])
    patched["A"] = replace(patched["A"], A=form(patched["A"].A))
    assert_identical(solve(patched, engine=engine), solve(stacked, engine=engine))


def test_values_of_another_type_or_layout_are_converted_in_chunks():
    patched, stacked = patched_and_stacked(whole_number_batch(900, 4, 6, seed=2), np.s_[:, 1])
    patched["A"] = replace(patched["A"], values=np.asfortranarray(patched["A"].values, np.int16))
    assert_identical(solve(patched, memory_limit=20_000), solve(stacked))


def test_the_host_engine_gets_each_rerouted_lps_own_matrix(monkeypatch):
    launch = fused.launch_on_cpu

    def crippled(inputs, outputs, run):
        launch(inputs, outputs, replace(run, options=replace(run.options, pivot_tolerance=0.9)))

    monkeypatch.setattr(fused, "launch_on_cpu", crippled)
    patched, stacked = patched_and_stacked(whole_number_batch(40, 5, 6, seed=4), np.s_[:, :2])
    results = solve(patched)
    assert results.rerouted > 1
    for index, result in enumerate(results):
        assert_solved(member(stacked, index), result)


@pytest.mark.parametrize("engine", ENGINES)
def test_values_may_be_shared_or_be_for_no_lp(engine):
    costs, A = [[1, 9], [9, 1]], [[1, 1]]
    for values in ([4], np.broadcast_to(4, 2)):
        results = gs.solve_batch(costs, gs.Patched(A, (0, 1), values), 8, engine=engine)
        assert results.objective.tolist() == [8, 2]
    assert len(gs.solve_batch(1, gs.Patched(A, 0, np.empty((0, 2))), engine=engine)) == 0


def test_what_the_block_covers_is_never_read():
    results = gs.solve_batch(1, gs.Patched([[np.nan, 1]], (0, 0), [2, 4]), row_lower=8)
    assert results.objective.tolist() == [4, 2]


def test_labels_put_the_values_in_the_order_of_the_matrix():
    A = pd.DataFrame([[0.0], [0.0]], ["wood", "glass"], ["door"])
    values = pd.DataFrame({"glass": [1, 1], "wood": [2, 4]})
    results = gs.solve_batch(-1, gs.Patched(A, np.s_[:, 0], values), row_upper=[8, 100])
    assert results.objective.tolist() == [-4, -2]


@pytest.mark.parametrize(
    ("parts", "error", "words"),
    [
        ((np.ones((3, 1, 2)), 0, [[1, 1]]), ValueError, r"two axes, not shape \(3, 1, 2\)"),
        (([[1, 1]], (0, 2), [1]), IndexError, r"A.index does not fit a matrix of shape \(1, 2\)"),
        (([[1, 1]], (0, [1, -1]), [[1, 1]]), ValueError, r"picks A\[0, 1\] more than once"),
        (([[1, 1]], 0, [1, 1]), ValueError, r"A.values has shape \(2,\).*\(number of LPs, 2\)"),
        (([[1, 1]], (0, 0), [1, 2]), ValueError, "c has a leading axis of 3 LPs, but A.values has"),
        (([[1, 1]], (0, 0), [1, "x", 3]), TypeError, r"A.values\[1\] is 'x'"),
        (([[1, 1]], (0, 0), [np.inf]), ValueError, r"A.values\[0\] is inf"),
        (([[1, np.nan]], (0, 0), [1, 2, 3]), ValueError, r"A\[0, 1\] is nan"),
    ],
)
def test_a_bad_patch_is_refused_with_its_cause(parts, error, words):
    with pytest.raises(error, match=words):
        gs.solve_batch(np.ones((3, 2)), gs.Patched(*parts))


@pytest.mark.parametrize("call", [gs.Problem, gs.linprog])
def test_other_calls_say_which_one_takes_a_patch(call):
    with pytest.raises(TypeError, match="only solve_batch takes one"):
        call([1, 1], gs.Patched([[1, 1]], (0, 0), [1, 2]))


def test_nothing_of_the_matrixs_size_is_made_for_each_lp():
    rng = np.random.default_rng(0)
    A = gs.Patched(rng.random((4, 500)), np.s_[:, 0], rng.random((500, 4)))
    gs.solve_batch(1, [[1]])  # Imports are not working memory.
    tracemalloc.start()
    results = gs.solve_batch(1, A, row_lower=1, outputs=[], device="cpu")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert not results.status.any()
    assert peak < 400_000  # The points alone would take 2 MB, and the matrices 8.
