"""Solve LPs of any shapes, as one batch for each shape."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from operator import itemgetter
from typing import Any

import numpy as np

from gpusimplex._device.gpu import FaultError, Gpu
from gpusimplex._device.placement import gpu_of
from gpusimplex._fused.inputs import Inputs, inputs_of
from gpusimplex._fused.outputs import unsolved
from gpusimplex._model.arrays import on_host
from gpusimplex._model.interrupts import acknowledge_ctrl_c
from gpusimplex._model.matrices import are_same, as_dense
from gpusimplex._model.member import members_of
from gpusimplex._model.memory import allowed_bytes
from gpusimplex._model.options import Keywords, Options, Unpack, lists_options, parse_options
from gpusimplex._model.problem import (
    Problem,
    crossed_bounds,
    kept_matrix,
    matrix_of,
    resident_matrix,
    shape_of,
)
from gpusimplex._model.result import BatchResult, Result, mapped
from gpusimplex._model.run import Run, deadline_of
from gpusimplex._model.sparse import SparseMatrix
from gpusimplex._model.status import Status
from gpusimplex._solve.batch import solve_inputs
from gpusimplex._solve.progress import track_progress
from gpusimplex._solve.sparsity import is_mostly_zeros
from gpusimplex._solve.task import Role, Task

# Problems are copied into a batch this much at a time, which is enough to fill a GPU.
_STACK_BYTES = 64 << 20

# No clock is read while a batch is stacked, and each of its results keeps all of it in memory.
_MOST_STACKED = 8192

# Matrices that differ are stacked dense, and not presolved. For one that is mostly zeros and has
# more places than this, that costs more than a batch saves.
_MOST_PLACES_MADE_DENSE = 1 << 18


@lists_options
def solve_many(problems: Iterable[Problem], **options: Unpack[Keywords]) -> list[Result]:
    """Solve `problems`, which may have any shapes, and return their results in the same order.

    Those of one shape are solved as a batch, unless their matrices are large, sparse and unequal.
    After `time_limit` or Ctrl-C, the rest have the status TIME_LIMIT or INTERRUPTED. A second
    Ctrl-C within two seconds raises KeyboardInterrupt.
    """
    chosen = parse_options(options)
    deadline = deadline_of(chosen)
    listed = _as_problems(problems)
    results: dict[int, Result] = {}
    reason = Status.TIME_LIMIT
    with track_progress(len(listed), chosen.progress) as report:
        try:
            for indices, home in _stacks(listed, chosen):
                stack = [listed[index] for index in indices]
                run = Run(chosen, deadline, report and (lambda done: report(len(results) + done)))
                batch = solve_inputs(_stacked(stack, home), run)
                results.update(zip(indices, _members(batch, stack, home), strict=True))
                if report:
                    report(len(results))
                if batch._met_ctrl_c:
                    raise KeyboardInterrupt
                if run.seconds_left() <= 0:
                    break
        except KeyboardInterrupt:
            reason = Status.INTERRUPTED
        except FaultError as fault:
            if fault.results is not None:  # Of the stack that was under way.
                results.update(zip(indices, _members(fault.results, stack, home), strict=True))
            fault.results = _in_order(listed, results, Status.INTERRUPTED)
            raise
    if reason is Status.INTERRUPTED:
        acknowledge_ctrl_c()
    return _in_order(listed, results, reason)


def _members(batch: BatchResult, problems: Sequence[Problem], home: Gpu | None) -> list[Result]:
    """With what a batch does not carry: the problems' offsets, and their names in messages."""
    if home is not None:
        batch = mapped(batch, on_host)
    if any(offsets := [problem.offset for problem in problems]):
        batch = replace(batch, objective=batch.objective + offsets)
    if np.count_nonzero(batch.status):
        lacks_ray = (batch.status == Status.INFEASIBLE) & np.isnan(batch.residuals.ray)
        messages = dict(batch._messages)
        for index in np.flatnonzero(lacks_ray).tolist():
            if crossing := crossed_bounds(problems[index]):
                messages[index] = crossing
        batch = replace(batch, _messages=messages)
    return members_of(batch)


def _in_order(listed: list[Problem], results: dict[int, Result], reason: Status) -> list[Result]:
    """Those that have no result get `reason` as their status."""
    if len(results) == len(listed):
        return list(map(results.__getitem__, range(len(listed))))
    # One result serves all the rest of a shape, so that the stop is prompt.
    rest = {shape_of(lp): lp for index, lp in enumerate(listed) if index not in results}
    stopped = {
        shape: unsolved(inputs_of(lp, None, _home_of(lp, "auto")), reason)
        for shape, lp in rest.items()
    }
    return [results.get(index) or stopped[shape_of(lp)] for index, lp in enumerate(listed)]


def _as_problems(problems: Iterable[Problem]) -> list[Problem]:
    if not isinstance(problems, Iterable):
        raise TypeError(f"problems must be a sequence of Problems, not {type(problems).__name__}")
    listed = list(problems)
    for index, problem in enumerate(listed):
        if not isinstance(problem, Problem):
            raise TypeError(f"problems[{index}] must be a Problem, not {type(problem).__name__}")
    return listed


def _stacks(
    problems: Sequence[Problem], options: Options
) -> Iterator[tuple[list[int], Gpu | None]]:
    """The indices of problems that can be solved together, and the GPU that their A stays on."""
    alike: defaultdict[tuple[tuple[int, ...], Gpu | None, int], list[int]] = defaultdict(list)
    fingerprint = cache(_fingerprint)
    for index, problem in enumerate(problems):
        matrix = kept_matrix(problem)
        if type(matrix) is np.ndarray:
            alike[matrix.shape, None, 0].append(index)
        elif isinstance(matrix, SparseMatrix) and _must_stay_sparse(problem, options.device):
            alike[matrix.shape, None, fingerprint(matrix)].append(index)
        else:
            alike[matrix.shape, _home_of(problem, options.device), 0].append(index)
    for ((rows, columns), home, _), indices in alike.items():
        is_shared = _are_all_same(kept_matrix(problems[index]) for index in indices)
        each = 8 * ((rows + 3) * (columns + 3) - is_shared * rows * columns)
        wanted = min(_STACK_BYTES, each * min(_MOST_STACKED, len(indices)))
        length = max(1, allowed_bytes(options.memory_limit, wanted) // each)
        for first in range(0, len(indices), length):
            yield indices[first : first + length], home


def _must_stay_sparse(problem: Problem, device: str) -> bool:
    """A GPU is given the dense form anyway."""
    rows, columns = shape_of(problem)
    return (
        rows * columns > _MOST_PLACES_MADE_DENSE
        and not device.startswith("cuda")
        and is_mostly_zeros(Task(Role.LP, rows, columns, problem=problem))
    )


def _fingerprint(matrix: SparseMatrix) -> int:
    """The same for equal matrices."""
    return hash(tuple(part.tobytes() for part in (matrix.starts, matrix.indices, matrix.values)))


def _home_of(problem: Problem, device: str) -> Gpu | None:
    """The GPU that holds its matrix, unless another device is asked for."""
    home = gpu_of(resident_matrix(problem))
    return home if home and device in ("auto", "cuda", home.name) else None


def _stacked(problems: Sequence[Problem], home: Gpu | None) -> Inputs:
    """An array that all the problems hold in common, such as a scalar bound, is shared."""
    arrays = dict(inputs_of(problems[0], None, home).arrays)
    fields = [problem.__dict__ for problem in problems]  # With A in the form that it is kept in.
    for name in arrays:
        if not _are_all_same(map(get := itemgetter(name), fields)):
            values = list(map(get, fields))
            is_plain = name != "A" or set(map(type, values)) == {np.ndarray}
            arrays[name] = np.array(values) if is_plain else _matrices(problems, home)
    return Inputs(arrays, len(problems), home)


def _matrices(problems: Sequence[Problem], home: Gpu | None) -> Any:
    if home is None:
        return np.array(list(map(as_dense, map(matrix_of, problems))))
    with home.activate():
        return home.cupy.concatenate([resident_matrix(problem)[None] for problem in problems])


def _are_all_same(values: Iterator[object]) -> bool:
    first = next(values)
    return all(are_same(value, first) for value in values if value is not first)
