"""A batch of CuPy arrays gets the answers of the same batch on the host, as CuPy arrays."""

import numpy as np
import pytest

import gpusimplex as gs
from tests.support.families import member, whole_number_batch
from tests.support.reference import assert_solved

FIELDS = "status objective x row_activity row_duals reduced_costs primal_ray dual_ray iterations"


def moved(gpu, batch, names=None):
    return batch | {name: gpu.cupy.asarray(batch[name]) for name in names or batch}


def arrays_in(results):
    arrays = [getattr(results, name) for name in FIELDS.split()]
    return [*arrays, results.basis.columns, results.basis.rows, *vars(results.residuals).values()]


def assert_same_but_on_device(gpu, results, on_host):
    for ours, theirs in zip(arrays_in(results), arrays_in(on_host), strict=True):
        assert isinstance(ours, gpu.cupy.ndarray)
        np.testing.assert_array_equal(ours.get(), theirs)
    assert results.message.tolist() == on_host.message.tolist()


@pytest.fixture
def batch():
    batch = whole_number_batch(14, 4, 6, seed=3)
    batch["c"][5, 1] = np.inf
    batch["row_lower"][6, 0], batch["row_upper"][6, 0] = 1, 0
    return batch


@pytest.mark.parametrize("names", [None, ["A"], ["upper"]], ids=str)
def test_one_array_on_the_device_is_enough_to_keep_the_answers_there(gpu, batch, names):
    results = gs.solve_batch(**moved(gpu, batch, names))
    assert (results.device, results.engine) == (gpu.name, "fused")
    assert_same_but_on_device(gpu, results, gs.solve_batch(**batch, device=gpu.name))
    assert_solved(member(batch, 0), results[0])


@pytest.mark.parametrize(
    "options", [{"engine": "host"}, {"device": "cpu"}, {"time_limit": 0}], ids=str
)
def test_answers_that_the_host_made_end_up_on_the_device_too(gpu, batch, options):
    options = {"device": gpu.name} | options
    results = gs.solve_batch(**moved(gpu, batch), **options)
    assert_same_but_on_device(gpu, results, gs.solve_batch(**batch, **options))


def test_views_and_other_types_are_read_by_their_strides(gpu, batch):
    cupy = gpu.cupy
    odd = batch | {
        "A": cupy.asarray(np.ascontiguousarray(batch["A"].T, np.float32)).T,
        "c": cupy.asarray(batch["c"].repeat(2, axis=1))[:, ::2],
        "maximize": cupy.zeros(14, bool),
    }
    assert_same_but_on_device(gpu, gs.solve_batch(**odd), gs.solve_batch(**batch, device=gpu.name))


def test_shared_arrays_are_checked_like_those_on_the_host(gpu, batch):
    shared = batch | {"A": batch["A"][0].T.copy().T, "lower": np.array(-3.0), "upper": np.ones(6)}
    results = gs.solve_batch(**moved(gpu, shared))
    assert_same_but_on_device(gpu, results, gs.solve_batch(**shared, device=gpu.name))
    shared["A"][1, 2] = np.nan
    with pytest.raises(ValueError, match=r"A\[1, 2\] is nan"):
        gs.solve_batch(**moved(gpu, shared))
    with pytest.raises(ValueError, match=r"c has shape \(14, 5\)"):
        gs.solve_batch(**moved(gpu, batch | {"c": batch["c"][:, 1:]}))


def test_a_basis_on_the_device_is_a_start(gpu, batch):
    arrays = moved(gpu, batch)
    first = gs.solve_batch(**arrays)
    again = gs.solve_batch(**arrays, start=first.basis)
    is_optimal = (first.status == gs.Status.OPTIMAL).get()
    assert first.iterations.get()[is_optimal].any()
    assert not again.iterations.get()[is_optimal].any()
    stopped = gs.solve_batch(**arrays, start=first.basis, time_limit=0)
    assert stopped.basis == first.basis
    index = int(is_optimal.argmax())
    assert gs.solve(member(batch, index), start=first.basis[index], engine="host").iterations == 0


def test_work_that_is_still_queued_on_the_callers_stream_comes_first(gpu, batch):
    with gpu.cupy.cuda.Stream(non_blocking=True):
        arrays = moved(gpu, batch | {"A": batch["A"] / 2})
        arrays["A"] *= 2
        results = gs.solve_batch(**arrays)
        assert_same_but_on_device(gpu, results, gs.solve_batch(**batch, device=gpu.name))


def test_a_problem_may_be_made_of_cupy_arrays(gpu):
    c, A = gpu.cupy.asarray([3.0, 2.0]), gpu.cupy.asarray([[1.0, 1.0]])
    assert gs.solve(gs.Problem(c, A, row_upper=4, maximize=True)).objective == 12
    assert gs.solve(gs.Problem(c, list(A), row_upper=4, maximize=True)).objective == 12


def test_a_start_on_remote_bounds_hides_no_contradiction(gpu):
    A = gpu.cupy.asarray([[[1.0, -1.0], [1.0, -1.0]]])
    start = gs.Basis([gs.State.AT_UPPER] * 2, [gs.State.BASIC] * 2)
    results = gs.solve_batch([-1, -1], A, [5, -np.inf], [np.inf, 3], -1e16, 1e16, start=start)
    assert results[0].status is gs.Status.INFEASIBLE


def test_device_arrays_broadcast_and_their_answers_can_be_sliced(gpu, batch):
    given = batch | {"A": batch["A"][:1], "c": batch["c"][:1], "upper": np.arange(14.0)[:, None]}
    results, on_host = gs.solve_batch(**moved(gpu, given)), gs.solve_batch(**given, device=gpu.name)
    assert_same_but_on_device(gpu, results[3:9], on_host[3:9])
    is_optimal = results.status == gs.Status.OPTIMAL
    assert_same_but_on_device(gpu, results[is_optimal], on_host[is_optimal.get()])
