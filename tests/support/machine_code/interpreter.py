"""Run the blocks of a launch on interpreter.cpp, and keep count of what they do."""

import ctypes
import functools
import math
import platform
import struct
import subprocess
from pathlib import Path

import numpy as np

from tests.support.caching import cached_file
from tests.support.emulator.build import COMPILER
from tests.support.emulator.kernel import KernelFault
from tests.support.machine_code.cubin import Cubin
from tests.support.machine_code.decoding import INSTRUCTION_BYTES, decode
from tests.support.machine_code.devices import Latencies

HERE = Path(__file__).parent
TALLY = np.dtype([(name, np.int64) for name in ("issued", "lanes", "local", "misses", "cycles")])

_FLAGS = ("-std=c++20", "-O2", "-march=native", "-fPIC", "-shared", "-fno-strict-aliasing")
_FLAGS += ("-ffp-contract=off", "-frounding-math", "-fno-math-errno", "-fno-trapping-math")
if platform.machine() == "x86_64":
    _FLAGS += ("-mprefer-vector-width=512",)

# What the driver puts at the start of constant bank 0: the shapes of the block and the grid, the
# generic addresses of shared and local memory, the stack pointer, the size of dynamic shared
# memory, and the generic address of this bank.
_DRIVER_CONSTANTS = struct.Struct("<3I3IQQII16xQ")
_SHARED_WINDOW, _LOCAL_WINDOW, _CONSTANT_WINDOW = (byte << 56 for byte in (0xF1, 0xF2, 0xF3))
_ALIGNMENT = 16  # Of the stack, and of dynamic shared memory.


class _Region(ctypes.Structure):
    _fields_ = (
        ("begin", ctypes.c_uint64),
        ("end", ctypes.c_uint64),
        ("read", ctypes.c_bool),
        ("written", ctypes.c_bool),
    )


class _Launch(ctypes.Structure):
    _fields_ = (
        ("code", ctypes.c_void_p),
        ("tallies", ctypes.c_void_p),
        ("banks", ctypes.c_char_p * 5),
        ("bank_bytes", ctypes.c_int64 * 5),
        ("regions", ctypes.POINTER(_Region)),
        ("region_count", ctypes.c_int32),
        ("block_shape", ctypes.c_uint32 * 3),
        ("block_index", ctypes.c_uint32 * 3),
        ("shared_bytes", ctypes.c_int32),
        ("local_bytes", ctypes.c_int32),
        ("cache_lines", ctypes.c_int32),
        ("undoes_last_atomic", ctypes.c_bool),
        ("latencies", ctypes.c_int32 * len(Latencies._fields)),
        ("cycles", ctypes.c_int64),
        ("fault_place", ctypes.c_int32),
        ("fault", ctypes.c_char * 128),
    )


class Program:
    """A compiled kernel, loaded for the interpreter."""

    def __init__(self, compiled):
        self.compiled, self.listing = compiled, decode(compiled)
        self.cubin = Cubin(compiled.cubin, compiled.name)
        self.parameters = self.cubin.parameters()
        self.code = np.frombuffer(self.listing.code, np.uint8).copy()


class Launch:
    """One launch, whose blocks run when asked. `memory` lists the (address, size) it may touch."""

    def __init__(self, program, device, grid, block, shared_bytes, memory):
        self.program, self.device = program, device
        self.grid, self.block = (*grid, 1, 1)[:3], (*block, 1, 1)[:3]
        self.blocks, self.threads = math.prod(grid), math.prod(block)
        self._dynamic_bytes = shared_bytes
        self.shared_bytes = _aligned(program.compiled.static_shared_bytes) + shared_bytes
        self.residency = device.residency(
            self.blocks, self.threads, program.compiled.registers, self.shared_bytes
        )
        # For each instruction, outside the pivot loop and inside it.
        self.tallies = np.zeros((len(program.listing.texts), 2), TALLY)
        variables = [(part.ctypes.data, part.size) for part in program.cubin.variables.values()]
        regions = [(begin, begin + size) for begin, size in (*memory, *variables)]
        self._regions = (_Region * len(regions))(*regions)

    def run_block(self, number, arguments, *, undo_last_atomic=False):
        """With each argument's bytes."""
        stack_bytes = _aligned(self.program.compiled.stack_bytes)
        banks = self._constant_banks(arguments, stack_bytes)
        launch = _Launch(
            code=self.program.code.ctypes.data,
            tallies=self.tallies.ctypes.data,
            banks=banks,
            bank_bytes=tuple(map(len, banks)),
            regions=self._regions,
            region_count=len(self._regions),
            block_shape=self.block,
            block_index=np.unravel_index(number, self.grid, order="F"),
            shared_bytes=self.shared_bytes,
            local_bytes=stack_bytes,
            cache_lines=self.residency.cache_lines,
            undoes_last_atomic=undo_last_atomic,
            latencies=self.device.latencies,
        )
        _library().run_block(ctypes.byref(launch))
        if launch.fault:
            listing, place = self.program.listing, launch.fault_place
            where = f"{INSTRUCTION_BYTES * place:#x} in {listing.frames[place][-1].function}"
            lines = "".join(f" < {file}:{line}" for _, file, line in listing.frames[place])
            raise KernelFault(f"{launch.fault.decode()}: {listing.texts[place]} at {where}{lines}")

    def memory_used(self):
        """For each piece of memory, whether it was read and whether it was written."""
        return [(region.read, region.written) for region in self._regions]

    def _constant_banks(self, arguments, stack_bytes):
        banks = self.program.cubin.constant_banks()
        given = (_SHARED_WINDOW, _LOCAL_WINDOW, stack_bytes, self._dynamic_bytes, _CONSTANT_WINDOW)
        _DRIVER_CONSTANTS.pack_into(banks[0], 0, *self.block, *self.grid, *given)
        for (offset, size), argument in zip(self.program.parameters, arguments, strict=True):
            banks[0][offset : offset + size] = argument
        return tuple(map(bytes, banks))


def _aligned(size):
    return -(-size // _ALIGNMENT) * _ALIGNMENT


@functools.cache
def _library():
    def build(output):
        subprocess.run([COMPILER, *_FLAGS, HERE / "interpreter.cpp", "-o", output], check=True)

    # The predefined macros tell one compiler, and one processor, from another.
    macros = subprocess.check_output([COMPILER, *_FLAGS, "-dM", "-E", "-x", "c++", "/dev/null"])
    sources = [path.read_text() for path in sorted(HERE.glob("*.?pp"))]
    key = (_FLAGS, sorted(macros.splitlines()), sources)
    return ctypes.CDLL(str(cached_file("interpreter", key, build)))
