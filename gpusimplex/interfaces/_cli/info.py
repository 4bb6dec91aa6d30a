"""Show versions, devices and kernels, and why a GPU is not usable."""

from __future__ import annotations

import os
import platform
from argparse import Namespace
from collections.abc import Iterator

import numpy as np

from gpusimplex._model.memory import available_bytes, format_bytes
from gpusimplex._version import __version__
from gpusimplex.interfaces._cli.parser import Parser
from gpusimplex.interfaces._cli.reporting import Exit

EXAMPLES = """\
examples:
  gpusimplex info
"""


def describe(parser: Parser) -> None:
    """Declare the arguments."""


def run(arguments: Namespace) -> Exit:
    """Print one fact a line."""
    for subject, fact in _facts():
        print(f"{subject:12}{fact}", flush=True)
    return Exit.VERDICT


def _facts() -> Iterator[tuple[str, str]]:
    from gpusimplex._device.inventory import describe_gpus
    from gpusimplex._kernels.cpu import instruction_set

    yield "gpusimplex", __version__
    yield "Python", f"{platform.python_version()} on {platform.system()} {platform.machine()}"
    yield "NumPy", np.__version__
    yield "cpu", f"{os.cpu_count()} cores, {format_bytes(available_bytes())} of memory available"
    if instructions := instruction_set():
        yield "kernels", f"the compiled CPU module is in use, with {instructions} instructions"
    else:
        yield (
            "kernels",
            "the compiled CPU module is missing, so on the CPU every LP runs on the host engine "
            "with NumPy; install a C++ compiler, then install gpusimplex again",
        )
    for gpu in describe_gpus():
        yield gpu.name, gpu.description if gpu.usable else f"not usable: {gpu.description}"
