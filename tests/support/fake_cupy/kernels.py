"""The stand-in for ``RawModule`` and ``RawKernel``, which launches on the emulator."""

import functools
import math
import re
from typing import NamedTuple

import numpy as np

from tests.support.emulator.kernel import Kernel, Parameter
from tests.support.fake_cupy import machine as machines
from tests.support.fake_cupy.arrays import ndarray, require_here
from tests.support.fake_cupy.machine import Refused

_SHARED_WITHOUT_ASKING = 48 << 10
_MOST_THREADS = 1024
_MOST_BLOCKS = (2**31 - 1, 65535, 65535)
_MOST_PARAMETER_BYTES = 4096
_PYTHON_NUMBERS = {bool: np.bool_, int: np.int64, float: np.float64}

_compile = functools.cache(Kernel)


class Launch(NamedTuple):
    name: str
    blocks: int
    threads: int
    shared_bytes: int
    device: int
    stream: object


class RawModule:
    def __init__(self, code=None, *, options=(), name_expressions=None):
        if not isinstance(options, tuple):
            raise TypeError("options must be a tuple")
        if name_expressions:
            raise Refused("name_expressions bypasses the disk cache in CuPy 14.0")
        self._code, self._options = code, options

    def get_function(self, name):
        if not re.search(rf'extern "C"\s+__global__[^{{;]*\b{name}\(', self._code):
            raise Refused(f'CUDA_ERROR_NOT_FOUND: {name} is not declared extern "C"')
        machines.current.device.take_outside_pool()
        return self._kernel(name)

    def _kernel(self, name):
        return RawKernel(_compile(self._code, name, self._options), name)


class RawKernel:
    # Only a real compiler knows these; tests/cuda/test_compile.py plans launches with its figures.
    num_regs = 64
    shared_size_bytes = 0

    def __init__(self, backend, name):
        self._backend, self._name = backend, name
        self._shared_allowed = {}  # For each device.

    @property
    def max_dynamic_shared_size_bytes(self):
        return self._shared_allowed.get(machines.current.device, _SHARED_WITHOUT_ASKING)

    @max_dynamic_shared_size_bytes.setter
    def max_dynamic_shared_size_bytes(self, size):
        device = machines.current.device
        if size > device.attributes["MaxSharedMemoryPerBlockOptin"]:
            raise Refused(
                f"CUDA_ERROR_INVALID_VALUE: the device lacks {size} bytes of shared memory"
            )
        self._shared_allowed[device] = size

    def __call__(self, grid, block, args, *, shared_mem=0):
        machine = machines.current
        self._check_shape(grid, block, shared_mem)
        arguments = self._packed(args)
        queue, backend = machine.queue(), self._backend
        storages = [storage for storage in queue.device.storages.values() if storage.bytes.size]
        memory = [(storage.address, storage.bytes.size) for storage in storages]

        def run(clock):
            # The kernel may also reach pinned memory, if that is still there when it runs.
            reachable = [*memory, *machine.pinned.items()]
            used = backend.run(grid, block, arguments, reachable, shared_mem, machine.order)
            for storage, (read, written) in zip(storages, used, strict=False):
                if read or written:
                    storage.touch(queue, clock, writes=written)

        sizes = math.prod(grid), math.prod(block), shared_mem
        machine.counts.launches.append(Launch(self._name, *sizes, queue.device.index, queue))
        machine.submit(queue, run)

    def _check_shape(self, grid, block, shared_mem):
        if not (isinstance(grid, tuple) and isinstance(block, tuple)):
            raise TypeError("grid and block must be tuples")
        if min(*grid, *block) < 1 or math.prod(block) > _MOST_THREADS:
            raise Refused(f"CUDA_ERROR_INVALID_VALUE: grid {grid}, block {block}")
        if any(length > most for length, most in zip(grid, _MOST_BLOCKS, strict=False)):
            raise Refused(f"CUDA_ERROR_INVALID_VALUE: grid {grid}")
        if not 0 <= shared_mem <= self.max_dynamic_shared_size_bytes:
            raise Refused(f"CUDA_ERROR_INVALID_VALUE: {shared_mem} bytes of shared memory")

    def _packed(self, args):
        parameters = self._backend.parameters
        if len(args) != len(parameters):
            raise Refused(f"{self._name} takes {len(parameters)} arguments, not {len(args)}")
        packed = []
        for place, (argument, wanted) in enumerate(zip(args, parameters, strict=True)):
            given, raw = _as_passed(argument)
            if not self._fits(given, raw, wanted):
                raise Refused(f"argument {place} of {self._name} is {given}, not {wanted}")
            packed.append(raw)
        if sum(map(len, packed)) > _MOST_PARAMETER_BYTES:
            raise Refused(f"the arguments of {self._name} exceed {_MOST_PARAMETER_BYTES} bytes")
        return packed

    @staticmethod
    def _fits(given, raw, wanted):
        return given == wanted or (given is None and wanted.is_pointer)


def _as_passed(argument):
    """The type that CuPy gives an argument, and the bytes that it hands over."""
    if argument is None:
        return None, bytes(8)
    if isinstance(argument, ndarray):
        require_here(argument)
        if not argument.flags.c_contiguous:
            raise Refused("a kernel argument is not contiguous, and CuPy would ignore its strides")
        pointer = np.uint64(argument.data.ptr)
        return Parameter(True, argument.dtype.kind, argument.itemsize), pointer.tobytes()
    if type(argument) in _PYTHON_NUMBERS:
        argument = _PYTHON_NUMBERS[type(argument)](argument)
    if not isinstance(argument, (np.generic, np.ndarray)) or argument.size != 1:
        raise TypeError(f"Unsupported type {type(argument)}")
    return Parameter(False, argument.dtype.kind, argument.itemsize), argument.tobytes()
