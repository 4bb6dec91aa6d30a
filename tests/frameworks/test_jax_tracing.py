"""`solve_batch` under JAX's transformations. `test_derivatives.py` checks derivatives' values."""

import time

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse
import torch

import gpusimplex as gs
from gpusimplex._solve import batch
from tests.support.batches import arrays_in
from tests.support.derivatives import boxed
from tests.support.families import whole_number_batch

pytestmark = pytest.mark.filterwarnings("error")

BATCH = whole_number_batch(12, 4, 5, seed=0)


def workshop(stock, **options):
    """By hand: x = (3 s - t, t - s) / 2 for a stock (s, t) near (4, 6)."""
    return gs.solve_batch([3, 5], [[1, 1], [1, 3]], row_upper=stock, maximize=True, **options)


@pytest.fixture
def batches(monkeypatch):
    """The inputs of each batch that is solved."""
    seen, solve = [], batch.solve_inputs

    def recorded(inputs, run):
        seen.append(inputs)
        return solve(inputs, run)

    monkeypatch.setattr(batch, "solve_inputs", recorded)
    return seen


def shapes_of(batches):
    return [(inputs.arrays["A"].shape, inputs.count) for inputs in batches]


@pytest.mark.parametrize("x64", [True, False])
def test_jit_gives_every_array_of_a_plain_call_for_each_status(x64):
    with jax.enable_x64(x64):
        results = jax.jit(lambda given: gs.solve_batch(**given))(BATCH)
        wanted = gs.solve_batch(**jax.tree.map(jnp.asarray, BATCH))
        assert set(wanted.status.tolist()) == {0, 1, 2}
        for name, array in arrays_in(results).items():
            np.testing.assert_array_equal(array, arrays_in(wanted)[name], name, strict=True)
        assert (results[0].objective, results.engine) == (wanted[0].objective, "unknown")


def test_a_program_that_jax_runs_on_another_thread_keeps_double_precision():
    costs = np.random.default_rng(0).random((50_000, 4))
    with jax.enable_x64(True):
        least = jax.jit(lambda c: gs.solve_batch(jnp.sort(c), np.ones((1, 4)), 1, 1).objective)
        np.testing.assert_array_equal(least(costs), costs.min(1))


def test_what_is_not_a_jax_array_stays_in_double_precision_and_sparse(batches):
    A = 0.1 * scipy.sparse.eye_array(200)
    solve = jax.jit(lambda c: gs.solve_batch(c, A, 0.3).objective)
    assert solve(jnp.ones(200, jnp.bfloat16)).tolist() == [600]
    assert batches[0].arrays["A"].values.tolist() == [0.1] * 200


@pytest.mark.parametrize("wrap", [lambda function: function, jax.jit], ids=["eager", "jit"])
@pytest.mark.parametrize(
    ("varying", "mapped", "solved"),
    [
        ("", "c", [((4, 5), 2)]),
        ("", "A", [((2, 4, 5), 2)]),
        ("c", "row_upper", [((4, 5), 6)]),
        ("A lower", "A c", [((6, 4, 5), 6)]),
        ("c", "A", [((4, 5), 3)] * 2),
    ],
)
def test_vmap_equals_a_loop_and_copies_no_shared_matrix(varying, mapped, solved, wrap, batches):
    given = boxed(varying)
    stacked = {name: np.stack([given[name], 0.8 * given[name] + 0.1]) for name in mapped.split()}
    x = np.asarray(wrap(jax.vmap(lambda part: gs.solve_batch(**given | part).x))(stacked))
    assert shapes_of(batches) == solved
    parts = [{name: array[index] for name, array in stacked.items()} for index in range(2)]
    np.testing.assert_allclose(x, [gs.solve_batch(**given | part).x for part in parts], atol=1e-5)


def test_vmaps_nest_over_scalars_and_senses_as_one_batch(batches):
    def solve(cost, sense, size):
        return gs.solve_batch(cost, [[1, 1]], row_upper=size, maximize=sense)

    inner = jax.vmap(solve, (0, 0, None))
    flags = jnp.array([True, False])
    results = jax.vmap(inner, (None, None, 0))(jnp.array([2.0, -3]), flags, jnp.arange(3.0))
    assert results.objective[..., 0].tolist() == [[0, 0], [2, -3], [4, -6]]
    assert shapes_of(batches) == [((1, 2), 6)]


@pytest.mark.parametrize("order", ["grad vmap", "vmap grad", "grad jit vmap", "jit grad vmap jit"])
def test_the_transformations_combine_in_any_order(order):
    transformations = {
        "jit": jax.jit,
        "vmap": jax.vmap,
        "grad": lambda function: jax.grad(lambda stock: function(stock).sum()),
    }

    def function(stock):
        return workshop(stock).x[0, 0] ** 2

    for name in reversed(order.split()):
        function = transformations[name](function)
    assert function(jnp.array([[4.0, 6], [4, 8]])).tolist() == [[9, -3], [6, -2]]


def test_vmap_makes_one_patched_batch_and_outputs_leaves_fields_out(batches):
    def loss(column):
        A = gs.Patched([[0, 1], [0, 3]], np.s_[:, 0], column[None])
        results = gs.solve_batch([-3, -5], A, row_upper=[4, 6], outputs=["x"])
        return results.objective[0], results

    columns = jnp.array([[1.0, 1], [0.5, 0.5]])
    gradients, results = jax.jit(jax.vmap(jax.grad(loss, has_aux=True)))(columns)
    np.testing.assert_allclose(gradients, [[6, 3], [48, 0]], atol=1e-5)
    assert results.basis is results.row_duals is results.reduced_costs is None
    assert shapes_of(batches) == [((2, 2), 2)]


def test_second_derivatives():
    # x = 2 / a, and so is the objective.
    def both(a):
        results = gs.solve_batch([1], a.reshape(1, 1), 2)
        return results.x[0, 0] + results.objective[0]

    assert jax.jit(jax.hessian(jax.jit(both)))(jnp.array(2.0)) == 1


def test_outside_jit_a_gradients_solve_is_an_ordinary_call():
    def loss(stock):
        results = workshop(stock)
        return results.objective[0], results

    gradient, results = jax.grad(loss, has_aux=True)(jnp.array([[4, 6], [jnp.nan, 6]]))
    assert gradient.tolist() == [[2, 1], [0, 0]]
    assert (results.device, results.message[1][:19]) == ("cpu", "row_upper[0] is nan")


def test_a_training_loop_carries_the_basis_from_step_to_step():
    def loss(stock, start):
        results = workshop(stock, start=start)
        return ((results.x - 2) ** 2).sum(), results

    def step(state, _):
        gradient, results = jax.grad(loss, has_aux=True)(*state)
        return (state[0] - 0.3 * gradient, results.basis), results.iterations

    stock = jnp.array([4.0, 6])
    (stock, _), iterations = jax.lax.scan(step, (stock, workshop(stock).basis), length=200)
    np.testing.assert_allclose(stock, [4, 8], atol=1e-4)
    assert not iterations.any()


def test_each_run_of_a_compiled_call_gets_the_whole_time_limit(monkeypatch):
    solve = jax.jit(lambda stock: workshop(stock, time_limit=100).status)
    assert solve(jnp.ones(2)).tolist() == [gs.Status.OPTIMAL]
    for name in ("monotonic", "perf_counter"):
        clock = getattr(time, name)
        monkeypatch.setattr(time, name, lambda clock=clock: clock() + 1000)
    assert solve(jnp.ones(2)).tolist() == [gs.Status.OPTIMAL]


def test_empty_batches_and_lps_with_no_rows():
    def total(upper):
        return gs.solve_batch([-1, 1], np.ones((0, 2)), upper=upper).x.sum()

    assert jax.jit(jax.grad(total))(jnp.ones(2)).tolist() == [1, 0]
    assert jax.jit(workshop)(jnp.ones((0, 2))).x.shape == (0, 2)


def test_mistakes_are_named_while_tracing_and_bad_numbers_when_running():
    with pytest.raises(ValueError, match=r"row_upper has shape \(3,\), but A has 2 rows"):
        jax.eval_shape(workshop, jnp.ones(3))
    with pytest.raises(ValueError, match=r"start.rows has shape \(1,\)"):
        jax.eval_shape(lambda stock: workshop(stock, start=gs.Basis([0, 0], [1])), jnp.ones(2))
    with pytest.raises(TypeError, match="start must be a Basis"):
        jax.eval_shape(lambda stock: workshop(stock, start=[0, 1]), jnp.ones(2))
    with pytest.raises(TypeError, match="c is from jax, but A is from torch"):
        jax.eval_shape(lambda c: gs.solve_batch(c, torch.ones(1, 2)), jnp.ones(2))
    with pytest.raises(TypeError, match=r"A\.values is from jax, but A is from torch"):
        gs.solve_batch(1, gs.Patched(torch.ones(1, 2), 0, jnp.ones((3, 2))))
    with pytest.raises(TypeError, match=r"A\.index must be .* not one that JAX traces"):
        jax.eval_shape(lambda row: gs.solve_batch(1, gs.Patched([[1]], row, [[1]])), 0)
    with pytest.raises(Exception, match=r"row_upper\[1\] is nan"):
        jax.jit(workshop)(jnp.array([1, jnp.nan])).x.block_until_ready()
