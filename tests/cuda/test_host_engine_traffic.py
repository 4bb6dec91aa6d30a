"""What the host engine moves, launches and waits for, pivot by pivot."""

import itertools

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed
from gpusimplex._device.cupy_device import CupyDevice
from gpusimplex._device.gpu import find_gpu
from tests.support.emulator.kernel import ORDERS
from tests.support.fake_cupy.modules import stand_in

ROWS, COLUMNS = 45, 70


@pytest.mark.parametrize("basis_update", ["inverse", "tableau"])
@pytest.mark.parametrize("method", ["primal", "dual"])
def test_a_is_uploaded_once_and_a_pivot_moves_only_vectors_with_three_waits_at_most(
    machine, method, basis_update
):
    problem, pivots = gs.Problem(*mixed(ROWS, COLUMNS)), [machine.counts]
    result = gs.solve(
        problem,
        callback=lambda _: pivots.append(machine.start_counting()),
        device="cuda",
        method=method,
        basis_update=basis_update,
    )
    assert result.status is gs.Status.OPTIMAL
    sizes = [size for counts in pivots for size in counts.uploads + counts.downloads]
    vector = 8 * (ROWS + COLUMNS)
    assert [size for size in sizes if size > 4 * vector] == [problem.A.nbytes]

    # Setting up, changing phase and checking residuals come between a few of the pivots.
    plain = [counts for counts in pivots[1:-1] if counts.waits <= 3]
    assert len(plain) >= len(pivots) - 6 > 30
    assert max(sum(counts.uploads + counts.downloads) for counts in plain) <= 12 * vector


def test_our_own_kernel_updates_the_inverse_once_for_each_pivot(machine):
    problem = gs.Problem(*mixed(12, 20))
    result = gs.solve(problem, device="cuda", method="dual", basis_update="inverse")
    names = [launch.name for launch in machine.counts.launches]
    # At the slack basis nothing of the inverse is stored, so the first pivot has nothing to update.
    assert names.count("subtract_outer") == result.iterations - 1 > 0


@pytest.mark.parametrize("order", ORDERS)
def test_the_rank_one_update_is_right_for_sizes_around_its_block(order):
    rng = np.random.default_rng(0)
    with stand_in(order=order):
        device = CupyDevice(find_gpu("cuda", 0))
        for rows, columns in itertools.product([1, 7, 32, 33, 75], repeat=2):
            matrix, left, right = (
                rng.integers(-3, 4, shape) * 1.0
                for shape in ((rows, columns), (1, rows), (1, columns))
            )
            updated = device.upload(matrix)
            device.subtract_product(updated, device.upload(left), device.upload(right))
            assert updated.get().tolist() == (matrix - np.outer(left, right)).tolist()
