"""Launch shapes on an A100, against occupancy worked out by hand."""

import pytest

from gpusimplex._device.gpu import read_limits
from gpusimplex._fused.cuda.shapes import Footprint, Shape, plan_shape, size_class, team_sizes
from tests.support.cuda_devices import ARCHITECTURES

A100 = read_limits(ARCHITECTURES["sm_80"])


@pytest.mark.parametrize(
    ("registers", "threads", "shared_bytes", "side_by_side"),
    [
        (32, 32, 240, 32),  # Bound by blocks.
        (32, 256, 240, 8),  # By threads.
        (168, 32, 6400, 12),  # By registers.
        (96, 32, 0, 20),  # Each of four schedulers has room for five warps, not 5.33.
        (128, 128, 80_000, 2),  # By shared memory.
        (128, 256, 0, 2),
    ],
)
def test_as_many_teams_are_started_as_run_at_once(registers, threads, shared_bytes, side_by_side):
    shape = plan_shape(A100, Footprint(registers, 128), range(threads, threads + 1), shared_bytes)
    assert shape == Shape(threads, 108 * side_by_side, shared_bytes)


@pytest.mark.parametrize(
    ("shared_bytes", "threads", "side_by_side"),
    [(20_000, 128, 4), (50_000, 160, 3), (80_000, 256, 2), (160_000, 256, 1)],
)
def test_teams_grow_where_shared_memory_lets_few_fit(shared_bytes, threads, side_by_side):
    sizes = team_sizes(size_class(10, 2000), 2010)
    shape = plan_shape(A100, Footprint(128, 128), sizes, shared_bytes)
    assert (shape.team_size, shape.teams) == (threads, 108 * side_by_side)
