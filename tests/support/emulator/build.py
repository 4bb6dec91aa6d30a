"""Compile the emulator, and kernels for it, into shared libraries that are kept between runs."""

import fcntl
import functools
import hashlib
import os
import re
import subprocess
from pathlib import Path

HERE = Path(__file__).parent
CACHE = HERE.parents[2] / ".cache" / "emulator"
COMPILER = os.environ.get("EMULATOR_CXX", "g++")

_COMMON = ["-std=c++17", "-fPIC", "-fvisibility=hidden", "-fno-plt", f"-I{HERE}"]
_CHECKED = [
    "-O1",
    "-g1",  # Enough to turn the address of a fault into a line.
    "-nostdinc",  # NVRTC has no standard headers.
    "-fno-strict-aliasing",
    "-fsanitize=thread",
    "--param=tsan-instrument-func-entry-exit=0",
    "--param=tsan-distinguish-volatile=1",
    # These move loads and stores to where the text has none, and such accesses could seem to race.
    "-fno-tree-loop-im",
    "-fno-ssa-phiopt",
    "-fno-thread-jumps",  # It copies a barrier into both arms of a branch, which would seem two.
]

# C++ has no way to give each block its own variable, so these two declarations are rewritten.
_DYNAMIC_SHARED = re.compile(r"extern __shared__ (?:__align__\(\d+\) )?([\w ]+) (\w+)\[\];")
_STATIC_SHARED = re.compile(r"__shared__ ([\w:<> ]+) (\w+)((?:\[[^\]]+\])*);")

# Of inline PTX, the kernels use a rough reciprocal, and hints that only steer the compiler.
_ROUGH_RECIPROCAL = re.compile(r'asm\("rcp\.approx\.ftz\.f\d+ %0, %0;" : "\+[fd]"\((\w+)\)\);')
_HINT = re.compile(r'asm volatile\("(\.pragma|pmevent) .*"\);')

_ENTRY_POINTS = """
#pragma GCC visibility push(default)
extern "C" int describe(emulator::Parameter* out) {{ return emulator::describe({name}, out); }}
extern "C" void run_thread(void** arguments) {{ emulator::call({name}, arguments); }}
"""


class CompileError(Exception):
    pass


@functools.cache
def runtime_library():
    def build(output):
        _run([*_COMMON, "-O2", "-shared", HERE / "runtime.cpp", "-o", output, "-ldl"])

    return _cached("runtime", "", build)


def kernel_library(code, name_expression, options=()):
    """A library with one kernel of `code`, whose every load and store calls the emulator."""
    code = _DYNAMIC_SHARED.sub(r"\1* const \2 = (\1*)emulator::dynamic_shared();", code)
    code = _STATIC_SHARED.sub(
        r"auto& \2 = *(\1(*)\3)emulator::static_shared(__COUNTER__, sizeof(\1\3));", code
    )
    code = _HINT.sub(";", _ROUGH_RECIPROCAL.sub(r"\1 = emulator::rough_reciprocal(\1);", code))
    text = '#include "cuda.hpp"\n' + code + _ENTRY_POINTS.format(name=name_expression)
    defines = [option for option in options if option.startswith("-D")]

    def build(output):
        # Two steps, because linking with -fsanitize would bring in the real sanitizer.
        compiled = output.with_suffix(".o")
        _run([*_COMMON, *_CHECKED, *defines, "-c", "-x", "c++", "-", "-o", compiled], text)
        _run(["-shared", compiled, runtime_library(), "-o", output])
        compiled.unlink()

    return _cached("kernel", f"{defines}{runtime_library()}{text}", build)


def _cached(kind, key, build):
    own_sources = "".join(path.read_text() for path in sorted(HERE.glob("*.?pp")))
    digest = hashlib.sha256(f"{COMPILER}{_COMMON}{_CHECKED}{own_sources}{key}".encode())
    library = CACHE / f"{kind}-{digest.hexdigest()[:16]}.so"
    CACHE.mkdir(parents=True, exist_ok=True)
    with library.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Test processes side by side compile each text once.
        if not library.exists():
            unfinished = library.with_suffix(".part")
            build(unfinished)
            unfinished.rename(library)
    return library


def _run(arguments, text=None):
    done = subprocess.run([COMPILER, *arguments], input=text, text=True, capture_output=True)
    if done.returncode:
        raise CompileError(done.stderr)
