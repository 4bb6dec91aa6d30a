import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import torch

import gpusimplex as gs
from tests.support.batches import arrays_in, assert_identical
from tests.support.families import member, whole_number_batch
from tests.support.reference import assert_solved

pytestmark = pytest.mark.filterwarnings("error")

BATCH = whole_number_batch(30, 4, 5, seed=0)


def tensors(arrays, **keywords):
    return {name: torch.tensor(array, **keywords) for name, array in arrays.items()}


@pytest.mark.parametrize("dtype", [torch.float64, torch.float32, torch.float16, torch.bfloat16])
def test_tensors_of_any_precision_give_tensors_with_the_float64_answers(dtype):
    results = gs.solve_batch(**tensors(BATCH, dtype=dtype))
    assert all(torch.is_tensor(array) for array in arrays_in(results).values())
    assert_identical(results, gs.solve_batch(**BATCH))


def test_one_tensor_among_arrays_lists_and_scalars_is_enough():
    flags = torch.tensor([True, False])
    results = gs.solve_batch([1, 2], np.ones((1, 2)), 1, torch.tensor(4), maximize=flags)
    assert torch.equal(results.objective, torch.tensor([8.0, 1.0], dtype=torch.float64))
    assert results.dual_ray.isnan().all()
    assert (results.status == gs.Status.OPTIMAL).all()


def test_members_messages_and_bases_work_as_for_numpy_even_with_gradients():
    given = tensors(BATCH, requires_grad=True)
    results = gs.solve_batch(**given)
    for index, result in enumerate(results):
        assert type(result.x) is np.ndarray
        assert_solved(member(BATCH, index), result)
        assert results.message[index] == result.message
    assert repr(results) == repr(gs.solve_batch(**BATCH))
    optimal = results.status == gs.Status.OPTIMAL
    assert not gs.solve_batch(**given, start=results.basis).iterations[optimal].any()
    assert not gs.solve_batch(**BATCH, start=results.basis).iterations[optimal.numpy()].any()
    index = int(optimal.nonzero()[0])
    assert gs.solve(member(BATCH, index), start=results.basis[index]).iterations == 0


@pytest.mark.parametrize("is_expanded", [False, True])
def test_a_large_tensor_is_not_copied(is_expanded):
    A = torch.ones(1 if is_expanded else 100, 100, 100, dtype=torch.float64).expand(100, -1, -1)
    tracemalloc.start()
    results = gs.solve_batch(torch.ones(100, 100), A, row_upper=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert results.objective.tolist() == [0] * 100
    assert peak < 8 * A.numel() / 4


def test_transposed_and_sparse_tensors_are_read_as_they_are_meant():
    A = torch.tensor([[1.0, 1.0], [2.0, 0.0]])
    for matrix in (A.T, A.T.to_sparse()):
        assert gs.solve_batch([[-1, -3]], matrix, row_upper=[4, 1]).x.tolist() == [[0, 2]]


def test_empty_batches_and_lps_with_no_rows_give_empty_tensors():
    assert gs.solve_batch(torch.ones(0, 3), torch.ones(2, 3)).x.shape == (0, 3)
    assert gs.solve_batch(torch.ones(2, 3), torch.ones(0, 3)).dual_ray.shape == (2, 0)


def test_bad_tensors_are_named():
    with pytest.raises(TypeError, match="is complex"):
        gs.solve_batch(torch.ones(2, 2, dtype=torch.complex64), [[1, 1]])
    with pytest.raises(ValueError, match=r"A\[0, 1\] is nan"):
        gs.solve_batch([1, 1], torch.tensor([[1, torch.nan]]))


def test_neither_framework_is_imported_for_a_caller_who_has_not():
    script = """
import sys, gpusimplex as gs
gs.solve_batch([[1, 2]], [[1, 1]], 1)
print(*{"torch", "jax", "dask", "distributed"} & set(sys.modules))
"""
    assert not subprocess.check_output([sys.executable, "-c", script]).strip()
