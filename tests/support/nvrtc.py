"""Compile a kernel as CuPy would, for a GPU that need not be there, and read what it takes."""

import re
from dataclasses import dataclass

from gpusimplex._kernels import cuda

# What cupy.cuda.compiler appends to a RawModule's options.
ADDED_BY_CUPY = ("-ftz=true", "--device-as-default-execution-space")


@dataclass(frozen=True)
class Compiled:
    registers: int
    static_shared_bytes: int
    stack_bytes: int
    spilled_bytes: int
    log: str


def compile_kernel(file_name, name_expression, architecture):
    from cupy._core.core import assemble_cupy_compiler_options
    from cupy_backends.cuda.libs import nvrtc

    options = (*assemble_cupy_compiler_options(cuda.OPTIONS), *ADDED_BY_CUPY)
    program = nvrtc.createProgram(cuda.source(file_name), file_name, (), ())
    try:
        nvrtc.addNameExpression(program, name_expression)
        try:
            nvrtc.compileProgram(program, (*options, f"-arch={architecture}", "--ptxas-options=-v"))
        except nvrtc.NVRTCError:
            raise AssertionError(nvrtc.getProgramLog(program)) from None
        assert nvrtc.getCUBIN(program).startswith(b"\x7fELF")
        return _read_log(
            nvrtc.getProgramLog(program), nvrtc.getLoweredName(program, name_expression)
        )
    finally:
        nvrtc.destroyProgram(program)


def _read_log(log, lowered_name):
    own = log.split(f"Compiling entry function '{lowered_name}'")[1].split("Compiling entry")[0]

    def total(what):
        return sum(map(int, re.findall(rf"(\d+) {what}", own)))

    assert total("registers") > 0, log
    return Compiled(
        registers=total("registers"),
        static_shared_bytes=total("bytes smem"),
        stack_bytes=total("bytes stack frame"),
        spilled_bytes=total("bytes spill stores"),
        log=log,
    )
