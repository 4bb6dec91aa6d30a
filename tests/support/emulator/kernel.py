"""Run CUDA kernel text on the CPU, and report what a GPU would get wrong in silence."""

import ctypes
import functools
import subprocess
from dataclasses import dataclass

from tests.support.emulator import build

ORDERS = ("forward", "reverse", "shuffled")
_MOST_PARAMETERS = 64


class KernelFault(AssertionError):
    """A race, an access out of bounds, or a barrier that not all threads reach."""


@dataclass(frozen=True)
class Parameter:
    """A parameter's type, or the type that it points to. `kind` is NumPy's letter."""

    is_pointer: bool
    kind: str
    itemsize: int

    def __str__(self):
        name = {"f": "float", "i": "int", "u": "uint", "b": "bool", "V": "struct"}[self.kind]
        return f"{name}{8 * self.itemsize}{'*' * self.is_pointer}"


class _Region(ctypes.Structure):
    _fields_ = (
        ("begin", ctypes.c_size_t),
        ("end", ctypes.c_size_t),
        ("read", ctypes.c_int),
        ("written", ctypes.c_int),
    )


class _Launch(ctypes.Structure):
    _fields_ = (
        ("run_thread", ctypes.c_void_p),
        ("arguments", ctypes.POINTER(ctypes.c_char_p)),
        ("regions", ctypes.POINTER(_Region)),
        ("region_count", ctypes.c_int),
        ("grid", ctypes.c_uint * 3),
        ("block", ctypes.c_uint * 3),
        ("shared_bytes", ctypes.c_int),
        ("order", ctypes.c_int),
        ("fault", ctypes.c_char * 512),
        ("culprit_count", ctypes.c_int),
        ("culprits", ctypes.c_size_t * 2 * 16),
    )


class Kernel:
    """One kernel, compiled for the emulator."""

    def __init__(self, code, name_expression, options=()):
        self._path = build.kernel_library(code, name_expression, options)
        self._library = ctypes.PyDLL(str(self._path))
        described = (ctypes.c_int * 3 * _MOST_PARAMETERS)()
        self.parameters = [
            Parameter(bool(is_pointer), chr(kind), itemsize)
            for is_pointer, kind, itemsize in described[: self._library.describe(described)]
        ]

    def run(self, grid, block, arguments, memory, shared_bytes=0, order="forward"):
        """Launch with each argument's bytes. `memory` lists the (address, size) it may touch.

        Returns for each piece of memory whether it was read, and whether it was written.
        """
        regions = (_Region * len(memory))(*((begin, begin + size) for begin, size in memory))
        launch = _Launch(
            run_thread=ctypes.cast(self._library.run_thread, ctypes.c_void_p),
            arguments=(ctypes.c_char_p * len(arguments))(*arguments),
            regions=regions,
            region_count=len(regions),
            grid=(*grid, 1, 1)[:3],
            block=(*block, 1, 1)[:3],
            shared_bytes=shared_bytes,
            order=ORDERS.index(order),
        )
        _runtime().emulate(ctypes.byref(launch))
        if launch.fault:
            report = [launch.fault.decode()]
            for culprits in launch.culprits[: launch.culprit_count]:
                places = zip(("  at", "    after"), filter(None, culprits), strict=False)
                report += [f"{word} {self._place(address)}" for word, address in places]
            raise KernelFault("\n".join(report))
        return [(bool(region.read), bool(region.written)) for region in regions]

    def _place(self, address):
        """The source line of an instruction, and the lines that it was inlined into."""
        found = (ctypes.c_size_t * 4)()  # A Dl_info, whose second field is the library's base.
        ctypes.CDLL(None).dladdr(ctypes.c_void_p(address), found)
        command = ["addr2line", "--inlines", "--basenames", "-e", self._path]
        lines = subprocess.check_output([*command, hex(address - found[1] - 1)], text=True)
        return " < ".join(line.split()[0] for line in lines.splitlines())


@functools.cache
def _runtime():
    # PyDLL keeps the GIL, and the emulator runs one launch at a time.
    return ctypes.PyDLL(str(build.runtime_library()))
