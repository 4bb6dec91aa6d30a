import subprocess
import sys
import tracemalloc
import warnings

import numpy as np
import pytest
import torch

import gpusimplex as gs
from gpusimplex._model.problem import matrix_of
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


@pytest.mark.parametrize("layout", [torch.sparse_coo, torch.sparse_csr, torch.sparse_csc])
def test_a_sparse_matrix_stays_sparse(layout, monkeypatch):
    warnings.filterwarnings("ignore", "Sparse CS. tensor support is in beta")
    A = (2 * torch.eye(9)).to_sparse(layout=layout)
    monkeypatch.setattr(torch.Tensor, "to_dense", None, raising=False)
    assert matrix_of(gs.Problem(1, A)).nonzeros == 9
    results = gs.solve_batch(-torch.ones(2, 9), A, row_upper=1)
    assert results.objective.tolist() == [-4.5, -4.5]


def test_a_sparse_matrix_has_its_repeated_entries_summed_and_gets_a_gradient():
    values = torch.tensor([1.0, 3.0], requires_grad=True)
    A = torch.sparse_coo_tensor([[0, 0], [0, 0]], values, (3, 3), check_invariants=True)
    objective = gs.solve_batch([[-1, 0, 0]], A, row_upper=8).objective
    objective.sum().backward()
    assert (objective.item(), values.grad.tolist()) == (-2, [0.5, 0.5])  # It is -8 / (a + b).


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
