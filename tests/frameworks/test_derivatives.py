"""Every answer's derivative in every argument, against finite differences of the solver itself."""

import re
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch

import gpusimplex as gs
from tests.support.derivatives import COLUMNS, FIELDS, ROWS, boxed, finite_differences

# PyTorch's forward mode itself uses what it deprecates.
pytestmark = pytest.mark.filterwarnings("error", "ignore:`torch.jit.script` is deprecated")

SENSES = np.array([True, False, True])
EVERYTHING = "c A row_lower row_upper lower upper"


def answers(xp, results):
    """As one vector, with zeros for the LPs that are not optimal."""
    is_optimal = results.status[:, None] == 0
    parts = (getattr(results, field).reshape(len(is_optimal), -1) for field in FIELDS)
    return xp.concatenate([xp.where(is_optimal, part, 0).ravel() for part in parts])


def by_torch(solve, arrays):
    def function(*tensors):
        return answers(torch, solve(torch, **dict(zip(arrays, tensors, strict=True))))

    tensors = tuple(map(torch.tensor, arrays.values()))
    return dict(zip(arrays, torch.autograd.functional.jacobian(function, tensors), strict=True))


def by_jax(solve, arrays, jacobian=jax.jacrev):
    with jax.enable_x64(True):
        return jax.jit(jacobian(lambda given: answers(jnp, solve(jnp, **given))))(arrays)


def assert_derivatives(differentiate, solve, arrays):
    wanted = finite_differences(lambda given: answers(np, solve(np, **given)), arrays)
    for name, jacobian in differentiate(solve, arrays).items():
        assert wanted[name].any(), f"{name} moves nothing, so it is not tested"
        np.testing.assert_allclose(jacobian, wanted[name], rtol=1e-6, atol=1e-7, err_msg=name)


either = pytest.mark.parametrize("differentiate", [by_torch, by_jax])


@either
@pytest.mark.parametrize("varying", ["c row_upper", "A row_upper lower", EVERYTHING])
def test_shared_and_varying_arguments_with_ranged_rows_in_both_senses(differentiate, varying):
    def solve(xp, **given):
        return gs.solve_batch(**given, maximize=SENSES)

    assert_derivatives(differentiate, solve, boxed(varying))


def test_pytorchs_forward_mode():
    def function(*tensors):
        return answers(torch, gs.solve_batch(*tensors, SENSES))

    tensors = [torch.tensor(array, requires_grad=True) for array in boxed("c row_upper").values()]
    assert torch.autograd.gradcheck(function, tensors, check_forward_ad=True, fast_mode=True)


def test_jaxs_forward_mode():
    def solve(xp, **given):
        return gs.solve_batch(**given, maximize=SENSES)

    assert_derivatives(lambda *given: by_jax(*given, jax.jacfwd), solve, boxed("c row_upper"))


@either
def test_equalities_free_rows_and_fixed_and_free_variables(differentiate):
    def solve(xp, c, A, sides, fixed):
        def joined(*parts):
            return xp.concatenate([parts[0], xp.asarray(np.array(parts[1:]))])

        rows = joined(sides, -np.inf, -0.2), joined(sides, np.inf, 0.2)
        columns = joined(fixed, -np.inf, -1, -1), joined(fixed, np.inf, 1, 1)
        return gs.solve_batch(c, A, *rows, *columns, SENSES)

    given = boxed("c")
    arrays = {"c": given["c"], "A": given["A"], "sides": np.array([0.05, -0.02])}
    arrays["fixed"] = np.array([0.1, -0.1])
    assert not solve(np, **arrays).status.any()
    assert_derivatives(differentiate, solve, arrays)


@either
def test_scalars_and_axes_of_length_one(differentiate):
    def solve(xp, c, A, each, size):
        return gs.solve_batch(c, A, -each, each, -size, size)

    given = boxed("")
    arrays = {"c": given["c"][None], "A": given["A"][None], "size": np.array(0.5)}
    assert_derivatives(differentiate, solve, arrays | {"each": np.array([[0.1], [0.2], [0.3]])})


@either
@pytest.mark.parametrize("index", [np.s_[:, 1], ([0, 2, 2], [4, 0, 3])], ids=["column", "entries"])
def test_a_patched_matrix_and_its_values(differentiate, index):
    given = boxed("c")
    values = boxed("A")["A"][(slice(None), *index)]

    def solve(xp, A, values, row_upper):
        changing = {"A": gs.Patched(A, index, values), "row_upper": row_upper}
        return gs.solve_batch(**given | changing, maximize=SENSES)

    arrays = {"A": given["A"], "values": values, "row_upper": given["row_upper"]}
    assert_derivatives(differentiate, solve, arrays)


@either
def test_lps_that_are_not_optimal_have_zeros_and_spoil_no_other(differentiate):
    spoilt = np.zeros((4, ROWS, COLUMNS))
    spoilt[3] = np.nan
    shift, slack = np.array([[0], [9], [0], [0]]), np.array([[0], [0], [np.inf], [0]])

    def solve(xp, c, A, row_lower, row_upper, lower, upper):
        more, up, wider = map(xp.asarray, (spoilt, shift, slack))
        rows = row_lower + up - wider, row_upper + up + wider
        return gs.solve_batch(c, A + more, *rows, lower - wider, upper + wider)

    assert solve(np, **boxed("")).status.tolist() == [0, 1, 2, 7]
    arrays = boxed("")
    wanted = finite_differences(lambda given: answers(np, solve(np, **given)), arrays)
    for name, jacobian in differentiate(solve, arrays).items():
        np.testing.assert_allclose(jacobian, wanted[name], rtol=1e-6, atol=1e-7, err_msg=name)


@pytest.mark.parametrize("engine", ["host", "fused"])
def test_at_a_degenerate_vertex_the_derivatives_are_those_of_one_optimal_basis(engine):
    # All three rows pass through the optimum (1, 1), and any two of them give it.
    A, sides = np.array([[1.0, 0], [0, 1], [1, 1]]), torch.tensor([1.0, 1, 2])

    def solve(sides):
        return gs.solve_batch([2, 1], A, row_upper=sides, maximize=True, engine=engine)

    tight = solve(sides).basis.rows[0].numpy() != gs.State.BASIC
    jacobian = torch.autograd.functional.jacobian(lambda sides: solve(sides).x[0], sides).numpy()
    np.testing.assert_allclose(jacobian[:, tight], np.linalg.inv(A[tight]))
    assert not jacobian[:, ~tight].any()


@pytest.mark.parametrize("engine", ["auto", "host"])
def test_an_assignment_with_a_redundant_row_has_the_derivatives_of_a_basis(engine):
    # Every vertex is degenerate. For any one basis x is linear in the bounds, so it is its own
    # tangent along them.
    rng, ones, eye = np.random.default_rng(0), np.ones(12), np.eye(12)
    A = np.vstack([np.kron(eye, ones), np.kron(ones, eye)])
    sides, upper = (torch.ones(4, size, dtype=float, requires_grad=True) for size in A.shape)
    x = gs.solve_batch(rng.random((4, 144)), A, sides, sides, 0, upper, engine=engine).x
    losses = (x * torch.tensor(rng.random(144))).sum(1)
    losses.sum().backward()
    torch.testing.assert_close(sides.grad.sum(1) + upper.grad.sum(1), losses.detach())


def test_the_manuals_examples_give_what_they_say():
    page = (Path(__file__).parents[2] / "docs/derivatives.md").read_text(encoding="utf-8")
    names = {}
    exec("".join(re.findall(r"^```py\n(.*?)^```", page, re.M | re.S)), names)
    assert names["stock"].grad.tolist() == names["slopes"].tolist() == [1.5, -0.5]
