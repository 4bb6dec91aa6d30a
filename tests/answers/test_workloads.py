"""The benchmark's LPs at full size. A certificate proves an optimum without a slow peer."""

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import BATCH, SINGLE
from tests.support.reference import assert_certified


@pytest.mark.parametrize("name", SINGLE)
def test_single_workloads_reach_a_proven_optimum(name, device):
    problem = gs.Problem(*SINGLE[name]())
    result = gs.solve(problem, device=device)
    assert result.status == gs.Status.OPTIMAL
    assert_certified(problem, result)


@pytest.mark.parametrize("name", BATCH)
def test_batch_workloads_reach_proven_optima(name, device):
    case = BATCH[name]()
    results = gs.solve_batch(*case, device=device)
    assert (results.status == gs.Status.OPTIMAL).all()
    assert results.rerouted < len(results) / 100
    for index in np.linspace(0, len(results) - 1, 50).astype(int):
        assert_certified(gs.Problem(*case.item(index)), results[index])
