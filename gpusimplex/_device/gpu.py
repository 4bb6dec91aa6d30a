"""One CUDA device that is known to work, and how it is found."""

from __future__ import annotations

import contextlib
import functools
import importlib
import os
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpusimplex._device import diagnosis
from gpusimplex._kernels import cuda
from gpusimplex._model.arrays import is_on_gpu

# CuPy's `asarray` passes an array through a pinned buffer, so the host need not wait. But it keeps
# that buffer for good, so a matrix larger than this is copied from where it is.
_LARGEST_STAGED_MATRIX = 1 << 20

# CuPy's pinned pool rounds every request up to a power of two, and to this at least.
_LEAST_PINNED_BLOCK = 512

# cuBLAS and cuSOLVER each load their code and a workspace when a thread first calls them. With less
# than this free, that may fail.
_LIBRARY_BYTES = 512 << 20


class GpuError(RuntimeError):
    """A GPU was asked for and cannot be used. The message says why, and what to do about it."""


class CompileError(GpuError):
    """One of our kernels cannot be built for this GPU."""


class FaultError(GpuError):
    """A kernel has crashed, or the driver has reset the GPU. The process cannot use it again."""

    results: Any = None  # Of the call that it ended. The LPs that were cut off are INTERRUPTED.


@dataclass(frozen=True)
class Limits:
    """What a device allows of a launch. Sizes are in bytes."""

    multiprocessors: int
    threads_per_multiprocessor: int
    blocks_per_multiprocessor: int
    registers_per_multiprocessor: int
    shared_per_multiprocessor: int
    shared_per_block: int  # For a kernel that opts in to more than 48 kB.
    shared_reserved_per_block: int  # The driver's own part.


class _Thread(threading.local):
    has_used_gpu = False


class Gpu:
    """A CUDA device with its compiled kernels. Use `cupy` only inside `activate()`."""

    def __init__(self, cupy: Any, index: int) -> None:
        self.cupy = cupy
        self.cublas = importlib.import_module("cupy.cublas")
        self.index = index
        self.name = f"cuda:{index}"
        self.limits = read_limits(cupy.cuda.Device(index).attributes)
        self.fault: str | None = None  # Why it can no longer be used.
        self._kernels: dict[tuple[str, ...], Any] = {}
        self._build_errors: dict[tuple[str, ...], str] = {}
        self._thread = _Thread()

    @contextlib.contextmanager
    def activate(self) -> Iterator[None]:
        """Make this the calling thread's device, and put the earlier one back on leaving.

        CUDA's errors often hide their cause, so the device itself is asked. One that has crashed
        gives `FaultError`, and a library that finds it full gives `MemoryError`.
        """
        try:
            with self.cupy.cuda.Device(self.index):
                if not self._thread.has_used_gpu:
                    self._thread.has_used_gpu = True
                    if self._is_nearly_full():
                        self.release_idle_memory()
                yield
        except GpuError:
            raise
        except RuntimeError as error:
            if fault := self._find_fault():
                self.fault = diagnosis.faulted(self.name, fault)
                raise FaultError(self.fault) from error
            if diagnosis.is_from_library(error) and self._is_nearly_full():
                raise MemoryError(str(error)) from error
            raise

    def kernel(self, file_name: str, name: str, *defines: str) -> Any:
        """A `RawKernel` from `_kernels/`, compiled on first use. It may take all shared memory.

        It must be ``extern "C"``: CuPy 14.0 bypasses its disk cache to look up a mangled name.
        """
        key = (file_name, name, *defines)
        if key not in self._kernels and key not in self._build_errors:
            try:
                self._kernels[key] = self._build(file_name, name, defines)
            except Exception as error:  # CuPy's loaders and compilers share no narrower base class.
                if isinstance(error, GpuError) or diagnosis.is_out_of_memory(error):
                    raise
                # Kept, since the compiler may take seconds to fail again.
                self._build_errors[key] = diagnosis.build_failed(self.name, file_name, error)
                raise CompileError(self._build_errors[key]) from error
        if key in self._build_errors:
            raise CompileError(self._build_errors[key])
        return self._kernels[key]

    def put(self, array: Any, dtype: DTypeLike | None = None) -> Any:
        """A host or device array on this device in C order, copied only if it is not so already."""
        if is_on_gpu(array):
            return self.cupy.asarray(array, dtype, order="C")
        values = np.asarray(array, dtype, order="C")
        if values.ndim < 2 or values.nbytes <= _LARGEST_STAGED_MATRIX:
            return self.cupy.asarray(values)
        placed = self.cupy.empty(values.shape, values.dtype)
        placed.set(values)
        # CUDA may read `values` after `set` has returned, and it may be a temporary.
        self.cupy.cuda.get_current_stream().synchronize()
        return placed

    def pinned_bytes(self, count: int) -> NDArray[np.uint8]:
        """Host memory that copies can use beside other work, and that kernels can read."""
        return np.frombuffer(self.cupy.cuda.alloc_pinned_memory(max(1, count)), np.uint8, count)

    def free_bytes(self) -> int:
        """Memory that can be had now, counting idle blocks of CuPy's pool and its limit.

        Another allocator, such as RMM's, does not say how much it holds idle. Then it may be all,
        and only an allocation that fails can tell.
        """
        with self.activate():
            free, total = self.cupy.cuda.runtime.memGetInfo()
            if (pool := self._pool()) is None:
                return int(total)
            free += pool.free_bytes()
            if limit := pool.get_limit():
                free = min(free, limit - pool.used_bytes())
        return max(0, int(free))

    def release_idle_memory(self) -> None:
        """Only CuPy's arrays can use its pool's idle blocks. Kernels and cuBLAS need memory too."""
        with self.activate():
            if (pool := self._pool()) is not None:
                pool.free_all_blocks()

    def _pool(self) -> Any:
        """The pool that CuPy allocates from, if it is one of CuPy's own."""
        owner = getattr(self.cupy.cuda.get_allocator(), "__self__", None)
        return owner if hasattr(owner, "free_all_blocks") else None

    def _is_nearly_full(self) -> bool:
        with self.cupy.cuda.Device(self.index):
            return bool(self.cupy.cuda.runtime.memGetInfo()[0] < _LIBRARY_BYTES)

    def _find_fault(self) -> RuntimeError | None:
        """After a fault, every call fails with it. So does a wait while a graph is captured."""
        try:
            self.cupy.cuda.Device(self.index).synchronize()
        except RuntimeError as error:
            is_passing = "Capture" in str(error) or diagnosis.is_out_of_memory(error)
            return None if is_passing else error
        return None

    def _build(self, file_name: str, name: str, defines: tuple[str, ...]) -> Any:
        self.release_idle_memory()
        with self.activate():
            code, options = cuda.source(file_name), (*cuda.OPTIONS, *defines)
            kernel = self.cupy.RawModule(code=code, options=options).get_function(name)
            # Set once: raising it for each launch would race with other threads' launches.
            dynamic = self.limits.shared_per_block - kernel.shared_size_bytes
            kernel.max_dynamic_shared_size_bytes = dynamic
        return kernel


def pinned_block(size: int) -> int:
    """The memory that `Gpu.pinned_bytes` really takes for `size` bytes."""
    return max(_LEAST_PINNED_BLOCK, 1 << (size - 1).bit_length())


def find_gpu(device_option: str, *_: float) -> Gpu | None:
    """The GPU that a value of the `device` option names. None for "cpu", and "auto" without one."""
    if device_option == "cpu":
        return None
    number = device_option.partition(":")[2]
    try:
        return open_gpu(int(number) if number else None)
    except GpuError as error:
        if device_option == "auto":
            return None
        raise GpuError(f"device={device_option!r} cannot be used: {error}") from None


def is_started() -> bool:
    """Whether this process has already paid for starting CUDA and its libraries."""
    return bool(_session.gpus)


def open_gpu(index: int | None) -> Gpu:
    """Device `index`, or the calling thread's current one. Raises `GpuError` if it is unusable."""
    cupy, count = start_cuda()
    if index is None:
        index = cupy.cuda.runtime.getDevice()
    if index >= count:
        raise GpuError(diagnosis.no_such_device(count))
    if index not in _session.gpus:
        try:
            _session.gpus[index] = _proven(Gpu(cupy, index))
        except Exception as error:  # CuPy's loaders and compilers share no narrower base class.
            # Not remembered: a device that another process has filled may come free.
            cause = error.__cause__ if isinstance(error, GpuError) else None
            raise GpuError(diagnosis.device_failed(index, cause or error)) from error
    if fault := _session.gpus[index].fault:
        raise GpuError(fault)
    return _session.gpus[index]


def start_cuda() -> tuple[Any, int]:
    """CuPy and the number of devices, which is at least one. Raises `GpuError` otherwise."""
    if _session.inherited_cuda:
        raise GpuError(diagnosis.FORKED)
    started = _session.started
    if isinstance(started, str):
        raise GpuError(started)
    return started


class _Session:
    """What this process has found out about CUDA."""

    def __init__(self, *, inherited_cuda: bool = False) -> None:
        self.inherited_cuda = inherited_cuda
        self.gpus: dict[int, Gpu] = {}

    @functools.cached_property
    def started(self) -> tuple[Any, int] | str:
        """CuPy and the device count, or why not. A failure is kept too, as it is slow to repeat."""
        try:
            cupy = importlib.import_module("cupy")
        except Exception as error:
            return diagnosis.import_failed(error)
        try:
            count = int(cupy.cuda.runtime.getDeviceCount())
        except Exception as error:
            return diagnosis.driver_failed(error)
        return (cupy, count) if count else diagnosis.NO_DEVICE

    def after_fork(self) -> None:
        # The kernels stay referenced: unloading them in the child would call into CUDA.
        self.inherited_cuda = isinstance(vars(self).get("started"), tuple)


def read_limits(attributes: dict[str, int]) -> Limits:
    """From a `cupy.cuda.Device`'s attributes."""
    return Limits(
        multiprocessors=attributes["MultiProcessorCount"],
        threads_per_multiprocessor=attributes["MaxThreadsPerMultiProcessor"],
        blocks_per_multiprocessor=attributes["MaxBlocksPerMultiprocessor"],
        registers_per_multiprocessor=attributes["MaxRegistersPerMultiprocessor"],
        shared_per_multiprocessor=attributes["MaxSharedMemoryPerMultiprocessor"],
        shared_per_block=attributes["MaxSharedMemoryPerBlockOptin"],
        shared_reserved_per_block=attributes["ReservedSharedMemoryPerBlock"],
    )


def _proven(gpu: Gpu) -> Gpu:
    """Run an inverse, a matvec and a kernel: CuPy imports without cuSOLVER, cuBLAS or NVRTC."""
    cupy = gpu.cupy
    gpu.release_idle_memory()
    with gpu.activate():
        inverse = cupy.linalg.inv(cupy.asarray(np.array([[1.0, 2.0], [0.0, 4.0]])))
        vector, product = cupy.asarray(np.array([13.0, 20.0])), cupy.empty(2)
        gpu.cublas.gemv("N", 1.0, inverse, vector, 0.0, product)
        gpu.kernel("probe.cu", "square")((1,), (2,), (product,))
        answer = product.get().tolist()
    if answer != [3.0**2, 5.0**2]:
        raise ArithmeticError(f"a test calculation gave {answer}")
    return gpu


_session = _Session()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _session.after_fork())
