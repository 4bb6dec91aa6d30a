"""The very machine code that users run gives right answers, as far as an interpreter can tell."""

import numpy as np
import pytest

import gpusimplex as gs
from tests.support.families import member, seeds, whole_number_batch
from tests.support.machine_code.devices import A100, DEVICES
from tests.support.machine_code.stand_in import modelled_gpu
from tests.support.reference import assert_certified


def assert_agrees_with_cpu(batch, **options):
    results = gs.solve_batch(**batch, device="cuda", engine="fused", **options)
    expected = gs.solve_batch(**batch, device="cpu")
    assert results.rerouted == 0
    np.testing.assert_array_equal(results.status, expected.status)
    np.testing.assert_allclose(results.objective, expected.objective, rtol=1e-9, atol=1e-9)
    for index, result in enumerate(results):
        assert_certified(member(batch, index), result)
    return results


@pytest.mark.parametrize("architecture", DEVICES)
@pytest.mark.parametrize("method", ["primal", "dual"])
def test_optima_and_both_kinds_of_ray_agree_with_the_cpu(architecture, method):
    with modelled_gpu(DEVICES[architecture]):
        results = assert_agrees_with_cpu(whole_number_batch(60, 7, 9, seed=0), method=method)
    assert set(results.status) == {gs.Status.OPTIMAL, gs.Status.INFEASIBLE, gs.Status.UNBOUNDED}


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (33, 9), (5, 70), (3, 300)])
def test_teams_of_any_size_agree_with_the_cpu(rows, columns):
    with modelled_gpu(A100):
        for seed in seeds(1):
            assert_agrees_with_cpu(whole_number_batch(4, rows, columns, seed))


def test_a_stopped_batch_goes_on_from_its_bases():
    batch = whole_number_batch(15, 6, 7, seed=1)
    with modelled_gpu(A100):
        stopped = gs.solve_batch(**batch, device="cuda", iteration_limit=1)
        assert gs.Status.ITERATION_LIMIT in stopped.status
        assert_agrees_with_cpu(batch, start=stopped.basis)
