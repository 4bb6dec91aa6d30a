"""Solve a batch of LPs from one npz file into another."""

from __future__ import annotations

import time
from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

import gpusimplex as gs
from gpusimplex._formats.npz import read_batch, read_batch_basis, write_batch_result
from gpusimplex._formats.suffixes import format_of, is_npz
from gpusimplex._model.counting import counted
from gpusimplex.interfaces._cli.outputs import check_output, uninterrupted
from gpusimplex.interfaces._cli.parser import Parser, solver_options
from gpusimplex.interfaces._cli.reporting import Exit, complain, exit_for, printable

EXAMPLES = """\
IN holds c and A, and any of row_lower, row_upper, lower, upper and maximize. An
array with one more, leading, axis varies from LP to LP; one without is shared.
SciPy's c, A_ub, b_ub, A_eq, b_eq and bounds will do as well.
After Ctrl-C or a limit, OUT holds every LP that was finished.

examples:
  python -c "import numpy as np; np.savez('in.npz', c=-np.eye(2), A=[[1, 2]], row_upper=4)"
  gpusimplex batch in.npz out.npz
  gpusimplex batch in.npz again.npz --start out.npz --device cuda
  gpusimplex batch in.npz out.npz --scheduler tcp://head-node:8786
"""


def describe(parser: Parser) -> None:
    """Declare the arguments."""
    parser.usage = "gpusimplex batch IN.npz OUT.npz [OPTION ...]"
    add = parser.add_argument
    add("input", metavar="IN.npz", help="arrays named as the arguments of solve_batch")
    add("output", metavar="OUT.npz", help="gets arrays named as the fields of BatchResult")
    add("--maximize", action="store_true", help="maximise, whatever the file says")
    add("--start", metavar="BASIS", help="an earlier OUT.npz, or one HiGHS basis file for all")
    add("--scheduler", metavar="ADDRESS", help="spread the batch over this Dask cluster")
    parser.add_solver_options()


def run(arguments: Namespace) -> Exit:
    """Solve, write whatever was finished, and print a tally."""
    options = solver_options(arguments)
    format_of(arguments.output, (".npz",))
    check_output(arguments.output, [arguments.input])
    batch = read_batch(arguments.input, arguments.memory_limit)
    if arguments.maximize:
        batch["maximize"] = True
    start = None if arguments.start is None else _read_start(arguments.start)

    with _cluster(arguments.scheduler) as client:
        began = time.perf_counter()
        try:
            result = gs.solve_batch(**batch, start=start, client=client, **options)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{arguments.input}: {error}") from None
        seconds = time.perf_counter() - began
        with uninterrupted():
            write_batch_result(result, arguments.output)
    return _report(result, arguments, seconds)


def _cluster(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    from gpusimplex._cluster.dispatch import connect

    return connect(address)


def _read_start(path: str) -> gs.Basis:
    return read_batch_basis(path) if is_npz(path) else gs.read_basis(path)


def _report(result: gs.BatchResult, arguments: Namespace, seconds: float) -> Exit:
    codes, firsts, counts = np.unique(result.status, return_index=True, return_counts=True)
    statuses = [gs.Status(code) for code in codes]
    tally = "".join(
        f", {count:,} {status.name.lower().replace('_', ' ')}"
        for status, count in zip(statuses, counts, strict=True)
    )
    print(f"{printable(arguments.output)}: {counted(len(result), 'LP')}{tally}")
    print(
        f"{seconds:.3g} s, {result.engine} engine on {result.device}, {result.rerouted:,} rerouted"
    )
    if gs.Status.INVALID in statuses:
        first = firsts[statuses.index(gs.Status.INVALID)]
        complain(f"{arguments.input}: LP {first} is invalid: {result[first].message}")
    return max(map(exit_for, statuses), default=Exit.VERDICT)
