"""Compile the fused engine's headers in a way that the package's own build does not."""

import os
import subprocess
from pathlib import Path

import gpusimplex

KERNELS = Path(gpusimplex.__file__).parent / "_kernels"
COMPILER = os.environ.get("CXX", "c++")


def compile_library(source, target, *flags):
    command = [COMPILER, "-std=c++17", "-shared", "-fPIC", "-pthread", f"-I{KERNELS}", *flags]
    subprocess.run([*command, str(source), "-o", str(target)], check=True)
