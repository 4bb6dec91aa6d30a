"""Compile a kernel as CuPy would, for a GPU that need not be there, and read what it takes."""

import re
import time
from dataclasses import dataclass, field
from pathlib import Path

from cupy._core.core import assemble_cupy_compiler_options
from cupy_backends.cuda.libs import nvrtc

from gpusimplex._kernels import cuda
from tests.support.caching import cached_value

# What cupy.cuda.compiler appends to a RawModule's options.
ADDED_BY_CUPY = ("-ftz=true", "--device-as-default-execution-space")

# These have the compiler say what a kernel takes and where its code came from. They change no code.
REPORTS = ("--ptxas-options=-v", "-lineinfo")

# Asked for now, which loads NVRTC: that cannot be done once the stand-in has taken CuPy's place.
_VERSION = nvrtc.getVersion()
_HEADER_FOLDERS = [option for option in assemble_cupy_compiler_options(()) if option[:2] == "-I"]


@dataclass(frozen=True)
class Compiled:
    name: str
    registers: int
    static_shared_bytes: int
    stack_bytes: int
    spilled_bytes: int
    seconds: float  # Of the processor's time, when it was compiled.
    log: str
    ptx: str = field(repr=False)
    cubin: bytes = field(repr=False)


def compile_kernel(file_name, name, architecture, *defines):
    options = (*cuda.OPTIONS, *defines)
    return compile_text(cuda.source(file_name), name, architecture, options)


def compile_text(code, name, architecture, options, reports=REPORTS):
    options = (*options, *_HEADER_FOLDERS, *ADDED_BY_CUPY)
    options += (f"-arch={architecture}", *reports)
    key = (code, name, options, _VERSION, Path(__file__).read_text())
    return cached_value("nvrtc", key, lambda: _compile(code, name, options))


def _compile(code, name, options):
    program = nvrtc.createProgram(code, "kernel.cu", (), ())
    try:
        began = time.process_time()
        try:
            nvrtc.compileProgram(program, options)
        except nvrtc.NVRTCError:
            raise AssertionError(nvrtc.getProgramLog(program)) from None
        seconds = time.process_time() - began
        cubin = nvrtc.getCUBIN(program) + b"\0"  # CuPy drops the last byte, as if of a string.
        assert cubin.startswith(b"\x7fELF")
        log, ptx = nvrtc.getProgramLog(program), nvrtc.getPTX(program).decode()
    finally:
        nvrtc.destroyProgram(program)
    own = log.split(f"Compiling entry function '{name}'")[1].split("Compiling entry")[0]

    def total(what):
        return sum(map(int, re.findall(rf"(\d+) {what}", own)))

    assert total("registers") > 0, log
    return Compiled(
        name=name,
        registers=total("registers"),
        static_shared_bytes=total("bytes smem"),
        stack_bytes=total("bytes stack frame"),
        spilled_bytes=total("bytes spill stores"),
        seconds=seconds,
        log=log,
        ptx=ptx,
        cubin=cubin,
    )
