"""The compiled module's own tests pass under AddressSanitizer and UBSan."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from gpusimplex._kernels.cpu import instruction_set
from tests.support.compiler import COMPILER, KERNELS, compile_library

ROOT = Path(__file__).parents[2]
SANITIZERS = ["-O1", "-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
TESTS = [
    "tests/fused/test_engine.py",
    "tests/kernels/test_drafts.py",
    "tests/kernels/test_sparse_storage.py",
    "tests/solve/test_batch.py",
    "tests/solve/test_outputs.py",
    "tests/fused/test_patched.py",
    "tests/device/test_sweeps.py",
]


def runtime(name):
    found = subprocess.run([COMPILER, f"-print-file-name={name}"], capture_output=True, text=True)
    return found.stdout.strip()


@pytest.mark.skipif(sys.platform != "linux", reason="the sanitizers are loaded by LD_PRELOAD")
def test_the_engine_touches_only_its_own_memory_and_does_nothing_undefined(tmp_path):
    ignored = shutil.ignore_patterns("*.so", "__pycache__")
    for folder in ("gpusimplex", "bench", "tests"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=ignored)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    # The narrowest vectors and the widest pad differently. Only the first has plain partial reads.
    for name in {"baseline", instruction_set()}:
        compile_library(
            KERNELS / "cpu/module.cpp",
            tmp_path / f"gpusimplex/_kernels/cpu/_cpu_{name}.abi3.so",
            *(str(KERNELS / f"cpu/{unit}.cpp") for unit in ("dense", "draft", "sparse")),
            *SANITIZERS,
            *([] if name == "baseline" else ["-march=native"]),
            f"-DMODULE_NAME=_cpu_{name}",
            f"-I{sysconfig.get_paths()['include']}",
        )
    environment = os.environ | {
        "LD_PRELOAD": f"{runtime('libasan.so')} {runtime('libstdc++.so')}",
        "ASAN_OPTIONS": "detect_leaks=0",  # The interpreter never frees all that it holds.
        "PYTHONPATH": str(tmp_path),
    }
    command = [sys.executable, "-m", "pytest", "-q", "-x", "--capture=sys", *TESTS]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-3000:] + run.stderr[-6000:]
    assert " skipped" not in run.stdout
