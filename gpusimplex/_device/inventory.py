"""The machine's GPUs as `gpusimplex info` reports them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from gpusimplex._device.gpu import GpuError, open_gpu, start_cuda
from gpusimplex._model.memory import format_bytes


@dataclass(frozen=True)
class GpuReport:
    """One device, or under the name "cuda" the reason why there is none."""

    name: str
    usable: bool
    description: str


def describe_gpus() -> list[GpuReport]:
    """A report for each visible device, after running a test calculation on it. Never empty."""
    try:
        cupy, count = start_cuda()
    except GpuError as error:
        return [GpuReport("cuda", False, str(error))]
    return [_report(cupy, index) for index in range(count)]


def _report(cupy: Any, index: int) -> GpuReport:
    try:
        gpu = open_gpu(index)
    except GpuError as error:
        return GpuReport(f"cuda:{index}", False, str(error))
    runtime = cupy.cuda.runtime
    properties = runtime.getDeviceProperties(index)
    return GpuReport(
        gpu.name,
        True,
        f"{properties['name'].decode()}, sm_{properties['major']}{properties['minor']}, "
        f"{gpu.limits.multiprocessors} multiprocessors, {format_bytes(gpu.free_bytes())} free of "
        f"{format_bytes(properties['totalGlobalMem'])}; CuPy {cupy.__version__}, "
        f"CUDA {_version(runtime.runtimeGetVersion())}, "
        f"driver for CUDA {_version(runtime.driverGetVersion())}",
    )


def _version(number: int) -> str:
    return f"{number // 1000}.{number % 1000 // 10}"
