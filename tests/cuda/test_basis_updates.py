"""Every way to keep the basis, with A and the pricing on a GPU."""

import numpy as np
import pytest

import gpusimplex as gs
from gpusimplex._device.cupy_device import CupyDevice
from gpusimplex._device.gpu import find_gpu
from tests.support import bases
from tests.support.fake_cupy.modules import stand_in
from tests.support.families import planted
from tests.support.reference import assert_solved


@pytest.mark.parametrize("name", bases.ALL)
def test_updates_agree_with_a_fresh_factorization(machine, name):
    rng, device = np.random.default_rng(0), CupyDevice(find_gpu("cuda"))
    with device.activate():
        bases.walk(name, rng.standard_normal((9, 14)), 40, rng, device)


@pytest.mark.parametrize("order", ["forward", "reverse"])
@pytest.mark.parametrize("name", ["inverse", "tableau"])
def test_the_order_of_a_kernels_threads_makes_no_difference(name, order):
    with stand_in(order=order):
        rng, device = np.random.default_rng(1), CupyDevice(find_gpu("cuda"))
        bases.walk(name, rng.standard_normal((18, 11)), 12, rng, device)


@pytest.mark.parametrize("method", ["primal", "dual"])
@pytest.mark.parametrize("name", bases.FACTORED)
def test_factors_stay_on_the_host_and_each_pivot_is_priced_on_the_gpu(machine, name, method):
    problem, answer = planted(0, 20, 30)
    result = gs.solve(problem, device="cuda", method=method, basis_update=name)
    assert result.device == "cuda:0"
    assert_solved(problem, result, answer)
    counts, vector = machine.counts, 8 * sum(problem.A.shape)
    assert [size for size in counts.uploads if size > vector] == [problem.A.nbytes]
    assert counts.waits >= result.iterations > 10
