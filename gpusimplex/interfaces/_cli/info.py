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
  gpusimplex info --check
"""


def describe(parser: Parser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "--check",
        action="store_true",
        help="also solve a few LPs on each GPU, and compare the answers with the CPU's",
    )


def run(arguments: Namespace) -> Exit:
    """Print one fact a line."""
    for subject, fact in _facts():
        _print_fact(subject, fact)
    if not arguments.check:
        return Exit.VERDICT
    from gpusimplex.interfaces._check import check_devices

    print()
    return Exit.VERDICT if check_devices(_print_fact) else Exit.UNFINISHED


def _print_fact(subject: str, fact: str) -> None:
    print(f"{subject:12}{fact}", flush=True)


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
