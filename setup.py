"""Build the fused engine for the CPU, once for each instruction set."""

import copy
import platform
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("gpusimplex/_kernels")

# Never -ffast-math: the engine relies on infinities and on NaN failing every comparison.
FLAGS = ["-std=c++17", "-O3", "-g0", "-ffp-contract=fast", "-fno-math-errno", "-fvisibility=hidden"]
FLAGS += ["-fno-wrapv"]  # Python's own flags ask for wrapping integers, which slows indexing.
FLAGS += ["-Wno-uninitialized"]  # GCC 12 finds fault with its own AVX-512 header.

INSTRUCTION_SETS = {"baseline": []}
if platform.machine().lower() in ("x86_64", "amd64"):
    AVX2 = ["-mavx2", "-mfma"]
    INSTRUCTION_SETS |= {"avx2": AVX2, "avx512": [*AVX2, "-mavx512f", "-mavx512dq", "-mavx512vl"]}


def extension(name: str, flags: list[str]) -> Extension:
    return Extension(
        f"gpusimplex._kernels.cpu._cpu_{name}",
        sources=sorted(map(str, KERNELS.glob("cpu/*.cpp"))),
        depends=sorted(map(str, KERNELS.glob("*/*.hpp"))),
        define_macros=[("MODULE_NAME", f"_cpu_{name}"), ("Py_LIMITED_API", "0x030A0000")],
        extra_compile_args=[*FLAGS, *flags, "-pthread"],
        extra_link_args=["-pthread"],
        py_limited_api=True,
        optional=True,  # With no compiler, the host engine does all the work.
    )


class BuildSideBySide(build_ext):
    """The builds share their objects' names, so each needs a folder, or it would link another's."""

    def build_extensions(self) -> None:
        self.parallel = self.parallel or True
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        apart = copy.copy(self)
        apart.build_temp = str(Path(self.build_temp, extension.name))
        build_ext.build_extension(apart, extension)


setup(
    cmdclass={"build_ext": BuildSideBySide},
    ext_modules=[extension(name, flags) for name, flags in INSTRUCTION_SETS.items()],
    options={"bdist_wheel": {"py_limited_api": "cp310"}},
)
