"""How long each algorithm should take on the CPU and on a GPU, for the route to compare.

A rate counts the operations of `estimate_work` in a second. The CPU's rates are from the benchmark.
The GPU's are from the model behind `make gpu-counts` and from published figures: none has been
measured. Where the CPU's time is in doubt it is taken to be short, so that a doubt favours it.
"""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from gpusimplex._model.run import estimate_work

# Importing CuPy, and starting CUDA, cuBLAS and cuSOLVER.
START_SECONDS = 1.5

# One build of the fused kernel, or all the small kernels of the host engine and its crashes.
COMPILE_SECONDS = 15.0

# Until CUDA has been started, a GPU is taken to be as large as an H100.
ASSUMED_MULTIPROCESSORS = 132

# The fused engine on a core, on a full multiprocessor, and on one team alone, which mostly waits.
# The last two are geometric means over the counts of docs/gpu.md, at an A100's 1.41 GHz.
_CORE_RATE = 1.5e10
_MULTIPROCESSOR_RATE = 8e9
_TEAM_RATE = 1e9

# A pivot that skips zeros takes this long for each variable, if the inverse stays sparse.
_SPARSE_SECONDS = 5e-10

# The calls around a fused launch: shared arrays, buffers, streams and a wait.
_LAUNCH_SECONDS = 5e-4

# Bytes a second between the caller's arrays and a GPU. Each thread packs at the first rate, and
# PCIe 3 carries the second. Only the fused engine copies in threads.
_PACKING_RATE, _BUS_RATE = 6e9, 1.2e10

# A host pivot is its Python and a pass over A. A GPU adds eight launches and two waits.
_PIVOT_SECONDS, _GPU_PIVOT_SECONDS = 1.5e-4, 2.7e-4

# Its ratio tests stay on the host, and take this long for each variable.
_VARIABLE_SECONDS = 4e-8

# Bytes a second in a pass over A. A few cores take all that a CPU's memory can give.
_CORE_BANDWIDTH, _MULTIPROCESSOR_BANDWIDTH = 2e10, 1e10
_MOST_STREAMING_CORES = 4

# A crash and the pivots after it, on a core or a multiprocessor. A GPU adds some 3,000 launches.
_CRASH_RATE = 2.7e10
_GPU_CRASH_SECONDS = 0.04

# Some of a crash is one core's work on vectors, whatever the device. That costs as much as this
# many of A's shorter side, so it is most of sifting a thin LP. Its share lies between these two.
_SERIAL_SIDE = 40
_LEAST_SERIAL_SHARE, _MOST_SERIAL_SHARE = 0.08, 0.8

# A solve from a given basis is taken to need this share of the pivots.
_WARM_SHARE = 0.1

# A core does this much in the time of a launch, so less needs no prediction.
LEAST_GPU_WORK = _CORE_RATE * _LAUNCH_SECONDS


class Algorithm(Enum):
    FUSED = auto()
    SPARSE = auto()  # The fused engine, skipping zeros.
    HOST = auto()
    CRASH = auto()


class Load(NamedTuple):
    """The size of a task."""

    rows: int
    columns: int
    lps: int
    copied_matrices: int  # How many would have to be sent to a GPU.
    is_warm: bool
    iteration_limit: int | None

    @property
    def pivots(self) -> float:
        """For each LP."""
        pivots = self._cold_pivots * (_WARM_SHARE if self.is_warm else 1.0)
        return pivots if self.iteration_limit is None else min(pivots, self.iteration_limit)

    @property
    def work(self) -> float:
        """For each LP."""
        return estimate_work(self.rows, self.columns) * self.pivots / self._cold_pivots

    @property
    def copied_bytes(self) -> int:
        """Costs, bounds and answers come to about four numbers for each variable."""
        vectors = 4 * self.lps * (self.rows + self.columns)
        return 8 * (self.copied_matrices * self.rows * self.columns + vectors)

    @property
    def _cold_pivots(self) -> int:
        return 2 * min(self.rows, self.columns) + 1


def cpu_seconds(algorithm: Algorithm, load: Load, cores: int) -> float:
    if algorithm is Algorithm.FUSED:
        return load.lps * load.work / (_CORE_RATE * min(cores, load.lps))
    if algorithm is Algorithm.SPARSE:
        pivot = _SPARSE_SECONDS * (load.rows + load.columns)
        return load.lps * load.pivots * pivot / min(cores, load.lps)
    if algorithm is Algorithm.CRASH:
        return _crash_seconds(load, cores)
    return _host_seconds(load, _PIVOT_SECONDS, _CORE_BANDWIDTH * min(cores, _MOST_STREAMING_CORES))


def gpu_seconds(algorithm: Algorithm, load: Load, multiprocessors: int, threads: int = 1) -> float:
    """Once CUDA has started and the kernels are compiled."""
    copying = load.copied_bytes / min(
        _BUS_RATE, _PACKING_RATE * (threads if algorithm is Algorithm.FUSED else 1)
    )
    if algorithm is Algorithm.FUSED:
        busy = load.lps * load.work / (_MULTIPROCESSOR_RATE * multiprocessors)
        # Copies overlap solves, but the last LP to arrive still has to be solved by its team.
        return _LAUNCH_SECONDS + max(busy, copying + load.work / _TEAM_RATE)
    if algorithm is Algorithm.CRASH:
        return copying + load.lps * _GPU_CRASH_SECONDS + _crash_seconds(load, multiprocessors)
    bandwidth = _MULTIPROCESSOR_BANDWIDTH * multiprocessors
    return copying + _host_seconds(load, _GPU_PIVOT_SECONDS, bandwidth)


def _host_seconds(load: Load, overhead: float, bandwidth: float) -> float:
    vectors = _VARIABLE_SECONDS * (load.rows + load.columns)
    return load.lps * load.pivots * (overhead + vectors + 8 * load.rows * load.columns / bandwidth)


def _crash_seconds(load: Load, processors: int) -> float:
    share = _SERIAL_SIDE / min(load.rows, load.columns)
    serial = min(max(share, _LEAST_SERIAL_SHARE), _MOST_SERIAL_SHARE)
    return load.lps * load.work / _CRASH_RATE * (serial + (1 - serial) / processors)
