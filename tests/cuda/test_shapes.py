"""Launch shapes on an A100, against occupancy worked out by hand."""

import pytest

from gpusimplex._device.gpu import read_limits
from gpusimplex._fused.cuda.shapes import Footprint, Shape, plan_shape
from tests.support.cuda_devices import ARCHITECTURES

A100 = read_limits(ARCHITECTURES["sm_80"])


@pytest.mark.parametrize(
    ("registers", "longest", "ends", "shape"),
    [
        (32, 3, [10, 20, 30], Shape(32, 108 * 32, 30, 0)),  # Bound by blocks.
        (32, 5000, [10, 20, 30], Shape(256, 108 * 8, 30, 0)),  # By threads.
        (168, 20, [500, 600, 800], Shape(32, 108 * 12, 800, 0)),  # By registers.
        (168, 100, [2500, 5000, 10_000], Shape(128, 108 * 2, 10_000, 0)),  # By shared memory.
        (168, 100, [3500, 13_500, 23_500], Shape(128, 108, 13_500, 10_000)),
        (168, 9000, [10**5, 10**7, 10**10], Shape(256, 108, 0, 10**10)),
    ],
)
def test_as_many_teams_are_started_as_run_at_once(registers, longest, ends, shape):
    assert plan_shape(A100, Footprint(registers, 128), longest, ends) == shape
