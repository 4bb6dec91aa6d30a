"""The CuPy stand-in with a modelled GPU behind it, whose kernels are NVRTC's machine code."""

import contextlib
import functools

from gpusimplex._device.gpu import open_gpu
from tests.support.fake_cupy import kernels
from tests.support.fake_cupy.modules import stand_in
from tests.support.machine_code.interpreter import Launch, Program
from tests.support.nvrtc import compile_text

_MEMORY = 16 << 30


def run_every_block(launch, arguments):
    for number in range(launch.blocks):
        launch.run_block(number, arguments)


@contextlib.contextmanager
def modelled_gpu(device, run=run_every_block):
    """Like `stand_in`. Each launch is handed to ``run(launch, arguments)``."""

    current = run_every_block  # For the test calculation with which a GPU is opened.

    class RawModule(kernels.RawModule):
        def _kernel(self, name):
            program = _load(self._code, name, device.architecture, self._options)
            return _RawKernel(_Backend(program, device, lambda *given: current(*given)), name)

    with stand_in(attributes=device.attributes, memory=_MEMORY) as machine:
        machine.cupy.RawModule = RawModule
        open_gpu(0)
        current = run
        yield machine


@functools.cache
def _load(code, name, architecture, options):
    return Program(compile_text(code, name, architecture, options))


class _RawKernel(kernels.RawKernel):
    num_regs = property(lambda self: self._backend.program.compiled.registers)
    shared_size_bytes = property(lambda self: self._backend.program.compiled.static_shared_bytes)

    @staticmethod
    def _fits(given, raw, wanted):
        return len(raw) == wanted.size  # Machine code has no types.


class _Backend:
    def __init__(self, program, device, run):
        self.program, self.parameters = program, program.parameters
        self._device, self._run = device, run

    def run(self, grid, block, arguments, memory, shared_bytes, order):
        launch = Launch(self.program, self._device, grid, block, shared_bytes, memory)
        self._run(launch, arguments)
        return launch.memory_used()
