"""How the derivatives join PyTorch's history. `test_derivatives.py` checks their values."""

import gc
import weakref

import numpy as np
import pytest
import scipy.sparse
import torch

import gpusimplex as gs
from tests.support.derivatives import boxed


def tensors(varying):
    return {name: torch.tensor(array).requires_grad_() for name, array in boxed(varying).items()}


def test_lps_that_are_not_optimal_count_as_zero_and_spoil_no_shared_gradient():
    # Optimal at x = (0, 2); unbounded; infeasible; invalid.
    c = torch.tensor([[-1, -3], [-1, -3], [1, 1], [torch.nan, 1]], requires_grad=True)
    A = torch.tensor([[1.0, 2.0]], requires_grad=True)
    row_upper = torch.tensor([[4], [torch.inf], [-1], [4]], requires_grad=True)
    lower = torch.zeros(2, requires_grad=True)
    results = gs.solve_batch(c, A, row_upper=row_upper, lower=lower)
    assert results.status.tolist() == [0, 2, 1, 7]
    (results.objective**2 / -12).nansum().backward()  # Its derivative is 1, and then NaN or 0.
    assert c.grad.tolist() == [[0, 2], [0, 0], [0, 0], [0, 0]]
    assert A.grad.tolist() == [[0, 3]]
    assert row_upper.grad.tolist() == [[-1.5], [0], [0], [0]]
    assert lower.grad.tolist() == [0.5, 0]
    assert c.grad.dtype == torch.float32


def test_gradients_reach_a_network_through_the_costs_and_only_the_objective_has_them():
    layer = torch.nn.Linear(1, 2, bias=False)
    torch.nn.init.constant_(layer.weight, 1)
    costs = layer(torch.tensor([[1.0], [2.0]])) * torch.tensor([1, 3])
    results = gs.solve_batch(costs, np.ones((1, 2)), row_upper=5, maximize=True)
    results.objective.sum().backward()
    assert layer.weight.grad.tolist() == [[0], [45]]  # 3 * 5 * (1 + 2)
    assert not results.x.requires_grad
    with torch.no_grad():
        assert not gs.solve_batch(costs, np.ones((1, 2))).objective.requires_grad


def test_an_answer_that_was_edited_in_place_is_noticed():
    results = gs.solve_batch(**tensors("c"))
    results.x.mul_(2)
    with pytest.raises(RuntimeError, match="inplace"):
        results.objective.sum().backward()


def test_only_the_answers_that_move_have_a_history():
    for name, moving in {
        "c": ["objective", "row_duals", "reduced_costs"],
        "lower": ["objective", "x", "row_activity"],
        "A": ["objective", "x", "row_activity", "row_duals", "reduced_costs"],
    }.items():
        results = gs.solve_batch(**boxed("c") | {name: tensors("c")[name]})
        fields = vars(results).items()
        assert [key for key, value in fields if getattr(value, "requires_grad", False)] == moving


def test_second_derivatives_equal_finite_differences():
    def answers(*arrays):
        results = gs.solve_batch(*arrays)
        return results.objective, results.x, results.row_duals

    assert torch.autograd.gradgradcheck(answers, tuple(tensors("c").values()), fast_mode=True)


def test_the_objectives_gradient_factorizes_nothing_and_leaves_a_sparse_matrix_sparse(monkeypatch):
    monkeypatch.setattr(torch.linalg, "solve", None)
    monkeypatch.setattr("gpusimplex._frameworks.torch_autograd.as_array", refusing_a_matrix)
    sides = torch.ones(200, requires_grad=True)
    gs.solve_batch(-1, 2 * scipy.sparse.eye_array(200), row_upper=sides).objective.backward()
    assert sides.grad.tolist() == [-0.5] * 200


def refusing_a_matrix(name, value):
    assert name != "A"
    return np.asarray(value)


def test_x_has_a_gradient_when_the_matrix_is_sparse_or_has_no_rows():
    sides = torch.ones(200, requires_grad=True)
    gs.solve_batch(-1, 2 * scipy.sparse.eye_array(200), row_upper=sides).x.sum().backward()
    assert sides.grad.tolist() == [0.5] * 200
    upper = torch.ones(2, requires_grad=True)
    gs.solve_batch([-1, 1], np.ones((0, 2)), upper=upper).x.sum().backward()
    assert upper.grad.tolist() == [1, 0]


def test_the_answers_are_freed_without_the_garbage_collector():
    gc.disable()
    try:
        x = weakref.ref(gs.solve_batch(**tensors("c")).x)
        assert x() is None
    finally:
        gc.enable()


def test_outputs_leaves_fields_out_and_the_gradient_as_it_was():
    sides = torch.tensor([4.0, 6.0], requires_grad=True)
    results = gs.solve_batch([-3, -5], [[1, 1], [1, 3]], row_upper=sides, outputs=["x"])
    assert results.basis is results.row_duals is results.reduced_costs is None
    (results.objective + results.x[:, 0]).backward()
    assert sides.grad.tolist() == [-0.5, -1.5]


def test_a_compiled_model_may_hold_a_solve():
    def loss(sides):
        return gs.solve_batch([-3, -5], [[1, 1], [1, 3]], row_upper=2 * sides).x[0, 0]

    sides = torch.tensor([2.0, 3.0], requires_grad=True)
    torch.compile(loss, backend="eager")(sides).backward()
    assert sides.grad.tolist() == [3, -1]


@pytest.mark.parametrize("transform", [torch.func.grad, torch.func.vmap])
def test_torch_func_is_refused_with_what_to_use(transform):
    with pytest.raises(TypeError, match=r"c has no memory.*torch.func.*use torch.autograd"):
        transform(lambda c: gs.solve_batch(c, [[1, 1]]).objective.sum())(torch.ones(3, 2))
