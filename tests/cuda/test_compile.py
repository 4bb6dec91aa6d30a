"""NVRTC builds every kernel from the text that CuPy is given, and each fits every architecture."""

import itertools
import re
from pathlib import Path

import pytest

from gpusimplex._device.gpu import read_limits
from gpusimplex._fused.cuda import shapes
from gpusimplex._fused.cuda.shapes import Footprint, plan_shape, size_class, team_sizes
from gpusimplex._kernels import cuda
from tests.support.cuda_devices import ARCHITECTURES, SIZE_CLASSES
from tests.support.nvrtc import compile_kernel

KERNELS = [
    (file.name, name)
    for file in sorted(Path(cuda.__file__).parent.glob("*.cu"))
    if file.name not in ("fused.cu", "workspace.cu")  # These have a build for each size class.
    for name in re.findall(
        r"__global__ void (?:__launch_bounds__\(.*\)\s+)?(\w+)", file.read_text()
    )
]

# The most threads that the product gives any block.
MOST_THREADS = 256

# A thread's stack beyond this would make the driver set more aside for every resident thread.
DEFAULT_STACK_BYTES = 1024


def test_the_kernels_are_found():
    assert {"subtract_outer", "square"} <= {name for _, name in KERNELS}


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize(("file_name", "name"), KERNELS)
def test_a_kernel_compiles_cleanly_fits_and_does_not_spill(file_name, name, architecture):
    compiled = compile_kernel(file_name, name, architecture)
    limits = read_limits(ARCHITECTURES[architecture])
    assert "warning" not in compiled.log
    assert compiled.spilled_bytes == 0
    assert compiled.stack_bytes <= DEFAULT_STACK_BYTES
    assert compiled.registers * MOST_THREADS <= limits.registers_per_multiprocessor


# A build takes many seconds, so the classes and the architectures are paired, not crossed. The
# interpreter's tests need the classes of these shapes for sm_80 anyway.
INTERPRETED = [size_class(*shape) for shape in [(7, 9), (9, 30), (7, 230), (3, 300), (2, 2600)]]
OTHERS = [size for size in SIZE_CLASSES if size not in INTERPRETED]
BUILDS = [
    *zip(INTERPRETED, itertools.repeat("sm_80")),
    *zip(OTHERS, itertools.cycle(["sm_75", "sm_120", "sm_90"])),
]


@pytest.mark.parametrize(("size", "architecture"), BUILDS, ids=str)
def test_each_size_class_compiles_cleanly_and_leaves_room_for_several_teams(size, architecture):
    compiled = compile_kernel("fused.cu", "solve_batch", architecture, *size.definitions())
    measuring = compile_kernel(
        "workspace.cu", "measure_workspace", architecture, *size.definitions()
    )
    assert "warning" not in compiled.log + measuring.log
    assert compiled.stack_bytes <= DEFAULT_STACK_BYTES
    limits = read_limits(ARCHITECTURES[architecture])
    footprint = Footprint(compiled.registers, compiled.static_shared_bytes)
    shape = plan_shape(limits, footprint, team_sizes(size, 10**6), 0)
    assert shape.teams * shape.team_size >= 384 * limits.multiprocessors


def test_there_are_no_other_size_classes():
    sides = [0, *(round(1.13**power) for power in range(90))]
    cases = itertools.product(sides, sides, (True, False))
    found = {size_class(rows, columns, may_draft=drafts) for rows, columns, drafts in cases}
    assert found == set(SIZE_CLASSES)


def test_python_and_the_kernel_agree_on_the_largest_team():
    assert f"kWarpSize : {shapes.LARGEST_TEAM};" in cuda.source("fused.cu")


def test_the_text_is_whole_with_each_header_once():
    text = cuda.source("fused.cu")
    assert "#include" not in text
    assert text.count("struct Batch {") == 1
