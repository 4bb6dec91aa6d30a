"""NVRTC builds every kernel from the text that CuPy is given, and each fits every architecture."""

import functools
import re
from pathlib import Path

import pytest

from gpusimplex._device.gpu import read_limits
from gpusimplex._fused.cuda.shapes import LARGEST_TEAM, Footprint, plan_shape
from gpusimplex._kernels import cuda
from tests.support.cuda_devices import ARCHITECTURES
from tests.support.nvrtc import compile_kernel

KERNELS = [
    (file.name, name)
    for file in sorted(Path(cuda.__file__).parent.glob("*.cu"))
    for name in re.findall(
        r"__global__ void (?:__launch_bounds__\(.*\)\s+)?(\w+)", file.read_text()
    )
]

# The most threads that the product gives any block.
MOST_THREADS = 256

# A thread's stack beyond this would make the driver set more aside for every resident thread.
DEFAULT_STACK_BYTES = 1024


def test_the_kernels_are_found():
    assert {"solve_batch", "measure_workspace", "subtract_outer", "square"} <= {
        name for _, name in KERNELS
    }


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize(("file_name", "name"), KERNELS)
def test_a_kernel_compiles_cleanly_fits_and_does_not_spill(file_name, name, architecture):
    compiled = compile_kernel(file_name, name, architecture)
    limits = read_limits(ARCHITECTURES[architecture])
    assert "warning" not in compiled.log
    assert compiled.spilled_bytes == 0
    assert compiled.stack_bytes <= DEFAULT_STACK_BYTES
    assert compiled.registers * MOST_THREADS <= limits.registers_per_multiprocessor
    if name == "solve_batch":
        assert_steps_are_kept_apart(compiled.log)
        assert_every_shape_fits(limits, Footprint(compiled.registers, compiled.static_shared_bytes))


def assert_steps_are_kept_apart(log):
    """A step whose signature has changed is inlined again, and compilation soon takes minutes."""
    steps = re.findall(r"^KEPT_APART \w+ (\w+)", cuda.source("fused.cu"), re.MULTILINE)
    assert steps
    assert [step for step in steps if f"_ZN5fused{len(step)}{step}E" not in log] == []


def assert_every_shape_fits(limits, footprint):
    plan = functools.partial(plan_shape, limits, footprint)
    room = (limits.shared_per_block - footprint.static_shared_bytes) // 8
    for longest in (0, 1, 32, 33, 100, 256, 257, 10**6):
        for length in (1, 700, room - 1, room, room + 1, 10**10):
            shape = plan(longest, [length // 3, length // 2, length])
            assert shape.team_size <= min(LARGEST_TEAM, MOST_THREADS)
            assert shape.shared_bytes + footprint.static_shared_bytes <= limits.shared_per_block
            assert shape.shared_length + shape.global_length == length
            assert shape.teams >= limits.multiprocessors


def test_python_and_the_kernel_agree_on_the_largest_team():
    assert f"kLargestTeam = {LARGEST_TEAM};" in cuda.source("fused.cu")


def test_the_text_is_whole_with_each_header_once():
    text = cuda.source("fused.cu")
    assert "#include" not in text
    assert text.count("struct Batch {") == 1
