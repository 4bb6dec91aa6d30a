"""Solve model files: MPS or LP, plain or compressed, or npz."""

from __future__ import annotations

import contextlib
import json
import time
from argparse import Namespace
from typing import Any

import gpusimplex as gs
from gpusimplex._formats.solution import solution_record, unsolved_record
from gpusimplex._formats.suffixes import SOLUTION_FORMATS, format_of
from gpusimplex._model.problem import column_names, replaced, row_names
from gpusimplex.interfaces._cli.explaining import Explanation, check_flags, describe_flags
from gpusimplex.interfaces._cli.outputs import check_output
from gpusimplex.interfaces._cli.parser import Parser, solver_options
from gpusimplex.interfaces._cli.reporting import (
    EXPLAINED_ERRORS,
    Exit,
    complain,
    exit_for,
    explain,
    noting_warnings,
    showing_log,
)
from gpusimplex.interfaces._cli.summary import summary

EXAMPLES = """\
examples:
  gpusimplex solve diet.lp
  gpusimplex solve small.lp --sensitivity --trace --plot small.png
  gpusimplex solve models/*.mps.gz --json > answers.jsonl
  gpusimplex solve big.mps --device cuda --time-limit 60 --write-basis big.bas
  gpusimplex solve big.mps --start big.bas --write-solution big.csv
"""


def describe(parser: Parser) -> None:
    """Declare the arguments."""
    parser.usage = "gpusimplex solve FILE... [OPTION ...]"
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a model, in any of the formats")
    add("--json", action="store_true", help="print one JSON object a line, one for each file")
    add("--full", action="store_true", help="list every column and row, however many")
    add("--verbose", action="store_true", help="say how each LP is solved, and why")
    parser.add_relax()
    add("--maximize", action="store_true", help="maximise, whatever the file says")
    add("--start", metavar="BASIS", help="start from this HiGHS basis file")
    add("--write-basis", metavar="OUT", help="write the final basis, after a limit too")
    add("--write-solution", metavar="OUT", help="write the answer as .json or .csv")
    describe_flags(parser)
    parser.add_solver_options()


def run(arguments: Namespace) -> Exit:
    """Solve each file in turn. A bad one is reported, and the rest are still solved."""
    options = solver_options(arguments)
    _check_outputs(arguments)
    check_flags(arguments)
    statuses: list[gs.Status] = []
    for path in arguments.files:
        if statuses and not arguments.json:
            print()
        with noting_warnings() as warnings:
            statuses.append(_solve_file(path, arguments, options, warnings))
        if statuses[-1] is gs.Status.INTERRUPTED:
            break
    return max(map(exit_for, statuses))


def _check_outputs(arguments: Namespace) -> None:
    named = (arguments.write_basis, arguments.write_solution, arguments.plot)
    outputs = [path for path in named if path is not None]
    if outputs and len(arguments.files) > 1:
        raise ValueError(
            f"{outputs[0]} holds one answer, but {len(arguments.files)} files are named"
        )
    if arguments.write_solution is not None:
        format_of(arguments.write_solution, SOLUTION_FORMATS)
    for index, path in enumerate(outputs):
        check_output(path, [*arguments.files, *outputs[:index]])


def _solve_file(
    path: str, arguments: Namespace, options: dict[str, Any], warnings: list[str]
) -> gs.Status:
    try:
        problem = gs.read(path, arguments.relax, memory_limit=arguments.memory_limit)
        if arguments.maximize:
            problem = replaced(problem, maximize=True)
        start = None if arguments.start is None else gs.read_basis(arguments.start, problem)
        explanation = Explanation(problem, arguments)
        began = time.perf_counter()
        with showing_log() if arguments.verbose else contextlib.nullcontext():
            result = explanation.solve(start, options)
    except BrokenPipeError:  # The reader of a trace has gone, which is no fault of the file.
        raise
    except EXPLAINED_ERRORS as error:
        _refuse(path, explain(error), arguments.json, warnings)
        return gs.Status.INVALID
    seconds = time.perf_counter() - began

    # A closed pipe must not cost the files, nor a full disk the printed answer.
    try:
        if arguments.write_basis is not None:
            gs.write_basis(result.basis, arguments.write_basis, problem)
        if arguments.write_solution is not None:
            gs.write_solution(result, arguments.write_solution, problem)
        explanation.write_plot(path, result)
    finally:
        ranges = explanation.ranges(path, result)
        if arguments.json:
            record = solution_record(result, column_names(problem), row_names(problem))
            _print_json(path, record | explanation.record(ranges) | {"seconds": seconds}, warnings)
        else:
            lines = summary(path, problem, result, seconds, arguments.full, ranges)
            print(*lines, sep="\n", flush=True)
    return result.status


def _refuse(path: str, cause: str, as_json: bool, warnings: list[str]) -> None:
    message = cause if cause.startswith(path) else f"{path}: {cause}"
    complain(message)
    if as_json:
        _print_json(path, unsolved_record(message), warnings)


def _print_json(path: str, record: dict[str, Any], warnings: list[str]) -> None:
    print(json.dumps({"file": path, **record, "warnings": warnings}, allow_nan=False), flush=True)
