"""The GPUs that are modelled: their latencies, and how many blocks a multiprocessor holds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from tests.support.cuda_devices import ARCHITECTURES, RTX_4090_ATTRIBUTES

WARP = 32
SCHEDULERS = 4  # Each issues one instruction a cycle, and has its own quarter of the registers.

_REGISTER_UNIT = 256  # For a warp.
_SHARED_UNIT = 128
_LINE_BYTES = 128


class Latencies(NamedTuple):
    """In cycles, and rough. Most arithmetic needs none: the compiler's stall counts cover it."""

    shared: int  # Also of a warp's reduction.
    cached: int  # A hit in L1.
    uncached: int  # A miss, which is taken to hit in L2. Also a global atomic.
    fp64: int
    fp64_interval: int  # Between one warp's FP64 instructions.
    shuffle: int = 25
    other: int = 20  # Conversions, special functions and the like.
    store: int = 10  # Also of an instruction that no lane runs.
    read: int = 8  # Until a slow instruction's sources may be overwritten.
    branch: int = 8  # If it is taken.
    barrier: int = 20


class Residency(NamedTuple):
    blocks: int  # On one multiprocessor.
    cache_lines: int  # Each block's share of L1.


@dataclass(frozen=True)
class Device:
    name: str
    architecture: str
    attributes: dict
    latencies: Latencies
    fp64_slot: int  # The cycles for which an FP64 instruction takes a multiprocessor's units.
    memory_kilobytes: int  # L1 and shared memory together.
    carve_outs: tuple[int, ...]  # The kilobytes of those that can be shared memory.

    @property
    def multiprocessors(self):
        return self.attributes["MultiProcessorCount"]

    def residency(self, blocks, threads, registers, shared_bytes):
        """For a launch. Shared memory is carved out for as many blocks as could fit."""
        limits, warps = self.attributes, math.ceil(threads / WARP)
        shared = _rounded_up(shared_bytes + limits["ReservedSharedMemoryPerBlock"], _SHARED_UNIT)
        scheduler_registers = limits["MaxRegistersPerMultiprocessor"] // SCHEDULERS
        scheduler_warps = scheduler_registers // _rounded_up(WARP * registers, _REGISTER_UNIT)
        fitting = min(
            limits["MaxBlocksPerMultiprocessor"],
            limits["MaxThreadsPerMultiProcessor"] // (WARP * warps),
            SCHEDULERS * scheduler_warps // warps,
            limits["MaxSharedMemoryPerMultiprocessor"] // shared,
        )
        if not fitting:
            raise ValueError(f"a block of {threads} threads does not fit an {self.name}")
        carve_out = min(size for size in self.carve_outs if 1024 * size >= fitting * shared)
        resident = min(fitting, math.ceil(blocks / self.multiprocessors))
        cache_bytes = 1024 * (self.memory_kilobytes - carve_out)
        return Residency(resident, cache_bytes // _LINE_BYTES // resident)


def _rounded_up(count, unit):
    return -(-count // unit) * unit


A100 = Device(
    name="A100",
    architecture="sm_80",
    attributes=ARCHITECTURES["sm_80"],
    latencies=Latencies(shared=29, cached=38, uncached=262, fp64=20, fp64_interval=4),
    fp64_slot=1,
    memory_kilobytes=192,
    carve_outs=(0, 8, 16, 32, 64, 100, 132, 164),
)
RTX_4090 = Device(
    name="RTX 4090",
    architecture="sm_89",
    attributes=RTX_4090_ATTRIBUTES,
    latencies=Latencies(shared=30, cached=43, uncached=273, fp64=50, fp64_interval=16),
    fp64_slot=16,
    memory_kilobytes=128,
    carve_outs=(0, 8, 16, 32, 64, 100),
)
DEVICES = {device.architecture: device for device in (A100, RTX_4090)}
