import tracemalloc

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch

import gpusimplex as gs
from tests.support.batches import arrays_in, assert_identical
from tests.support.families import member, whole_number_batch
from tests.support.reference import assert_solved

pytestmark = pytest.mark.filterwarnings("error")

jax.config.update("jax_num_cpu_devices", 2)

BATCH = whole_number_batch(12, 4, 5, seed=0)


def test_with_x64_the_answers_are_numpys_bit_for_bit_and_members_and_bases_work():
    with jax.enable_x64(True):
        given = {name: jnp.asarray(array) for name, array in BATCH.items()}
        results = gs.solve_batch(**given)
        assert all(isinstance(array, jax.Array) for array in arrays_in(results).values())
        assert_identical(results, gs.solve_batch(**BATCH))
        for index, result in enumerate(results):
            assert_solved(member(BATCH, index), result)
        again = gs.solve_batch(**given, start=results.basis)
    assert not np.asarray(again.iterations)[np.asarray(results.status) == 0].any()


@pytest.mark.parametrize("dtype", [jnp.float32, jnp.bfloat16])
def test_without_x64_the_answers_are_rounded_to_32_bits_only_at_the_end(dtype):
    results = gs.solve_batch(**{name: jnp.asarray(array, dtype) for name, array in BATCH.items()})
    wanted = gs.solve_batch(**BATCH)
    np.testing.assert_array_equal(np.asarray(results.x), wanted.x.astype(np.float32), strict=True)
    assert (repr(results), results[0].status) == (repr(wanted), wanted[0].status)


def test_the_results_are_on_the_device_of_the_arrays():
    second = jax.devices("cpu")[1]
    results = gs.solve_batch(jax.device_put(np.ones((3, 2)), second), [[1, 1]], 1)
    assert {device for array in arrays_in(results).values() for device in array.devices()} == {
        second
    }


def test_an_array_that_is_spread_over_devices_gives_results_that_combine_with_it():
    mesh = jax.sharding.Mesh(jax.devices("cpu"), ["lps"])
    spread = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec("lps"))
    costs = jax.device_put(np.array([[1.0, 2.0], [4.0, 3.0]]), spread)
    assert (costs * gs.solve_batch(costs, [[1, 1]], 1).x).tolist() == [[1, 0], [0, 3]]


def test_a_large_array_is_not_copied():
    with jax.enable_x64(True):
        A = jax.device_put(np.ones((100, 100, 100)))
        tracemalloc.start()
        results = gs.solve_batch(np.ones(100), A, row_upper=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert results.objective.tolist() == [0] * 100
    assert peak < A.nbytes / 4


def test_a_callback_of_the_callers_own_may_hold_the_solve():
    def objective(costs):
        return gs.solve_batch(np.asarray(costs), [[1, 1]], 1).objective.astype("f")

    def called_back(costs):
        return jax.pure_callback(objective, jax.ShapeDtypeStruct((2,), jnp.float32), costs)

    assert jax.jit(called_back)(jnp.array([[1.0, 2.0], [4.0, 3.0]])).tolist() == [1, 3]


def test_two_frameworks_in_one_call_are_refused():
    with pytest.raises(TypeError, match="c is from jax, but A is from torch"):
        gs.solve_batch(jnp.ones(2), torch.ones(1, 2))
