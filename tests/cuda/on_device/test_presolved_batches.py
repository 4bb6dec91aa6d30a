"""What presolve leaves of a batch goes to the GPU that was asked for."""

import numpy as np
import pytest

import gpusimplex as gs
from bench.applications.workloads import deviations
from tests.support.reducible import presolve


@pytest.mark.parametrize("mode", ["primal", "dual"])
def test_the_reduced_batch_is_solved_on_the_gpu(gpu, mode):
    case = deviations(12, 2, 5)
    with presolve(mode):
        results = gs.solve_batch(*case, device=gpu.name)
        on_cpu = gs.solve_batch(*case, device="cpu")
    assert (results.device, results.rerouted) == (gpu.name, 0)
    np.testing.assert_allclose(results.x, on_cpu.x, atol=1e-9)
    np.testing.assert_allclose(results.objective, gs.solve_batch(*case, device="cpu").objective)
