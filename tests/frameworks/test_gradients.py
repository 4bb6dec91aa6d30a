"""The objective's gradients, against finite differences of the solver itself."""

import re
from pathlib import Path

import numpy as np
import pytest
import torch

import gpusimplex as gs

COUNT, ROWS, COLUMNS = 3, 4, 5


def boxed(varying):
    """Feasible, bounded LPs with one optimal basis each, and rows and columns on both sides."""
    rng = np.random.default_rng(1)
    ranges = {
        "c": ((COLUMNS,), -1, 1),
        "A": ((ROWS, COLUMNS), -1, 1),
        "row_lower": ((ROWS,), -0.6, -0.3),
        "row_upper": ((ROWS,), 0.3, 0.6),
        "lower": ((COLUMNS,), -0.6, -0.3),
        "upper": ((COLUMNS,), 0.3, 0.6),
    }
    return {
        name: torch.tensor(
            rng.uniform(low, high, (COUNT,) * (name in varying) + shape)
        ).requires_grad_()
        for name, (shape, low, high) in ranges.items()
    }


@pytest.mark.parametrize("maximize", [False, True, torch.tensor([True, False, True])], ids=str)
@pytest.mark.parametrize(
    "varying", ["", "c", "A", "row_upper lower", "c A row_lower row_upper lower upper"]
)
def test_gradients_equal_finite_differences(varying, maximize):
    given = boxed(varying.split())

    def objective(*arrays):
        return gs.solve_batch(*arrays, maximize=maximize).objective

    assert torch.autograd.gradcheck(objective, tuple(given.values()))


def test_every_argument_of_those_lps_matters():
    given = boxed(["c", "A", "row_lower", "row_upper", "lower", "upper"])
    gs.solve_batch(**given).objective.sum().backward()
    assert all(tensor.grad.any() for tensor in given.values())


@pytest.mark.parametrize("maximize", [False, True])
def test_one_tensor_may_be_both_sides_of_equalities_and_a_scalar_may_be_a_bound(maximize):
    given = boxed(["c"])
    sides, size = torch.full((ROWS,), 0.01).double(), torch.tensor(0.7).double()

    def objective(sides, size):
        return gs.solve_batch(given["c"], given["A"], sides, sides, -size, size, maximize).objective

    assert torch.autograd.gradcheck(objective, (sides.requires_grad_(), size.requires_grad_()))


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
    results = gs.solve_batch(**boxed(["c"]))
    results.x.mul_(2)
    with pytest.raises(RuntimeError, match="inplace"):
        results.objective.sum().backward()


def test_the_manuals_example_runs_and_its_gradient_is_x():
    page = (Path(__file__).parents[2] / "docs/batches.md").read_text(encoding="utf-8")
    opening, example = re.findall(r"^```(?:python|py)\n(.*?)^```", page, re.M | re.S)[:2]
    names = {}
    exec(opening + example, names)
    torch.testing.assert_close(names["costs"].grad, names["results"].x.float())
