"""Solve many LPs of one shape."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

from numpy.typing import ArrayLike

from gpusimplex._device.gpu import FaultError, Gpu
from gpusimplex._frameworks.arrays import solve_in_kind
from gpusimplex._fused.cuda.outputs import keep_answers, outputs_for
from gpusimplex._fused.engine import solve_fused_batch
from gpusimplex._fused.inputs import Inputs, gather_inputs
from gpusimplex._fused.patched import Patched, arguments_of
from gpusimplex._model.basis import Basis
from gpusimplex._model.errors import warn
from gpusimplex._model.interrupts import acknowledge_ctrl_c
from gpusimplex._model.labels import aligned_batch
from gpusimplex._model.options import Keywords, Options, Unpack, lists_options, parse_options
from gpusimplex._model.problem import Problem, kept_matrix
from gpusimplex._model.result import BatchResult, kept_vectors
from gpusimplex._model.run import Run, deadline_of
from gpusimplex._model.status import Status
from gpusimplex._simplex.storage import as_stored, stored_on
from gpusimplex._solve.following import follow_route
from gpusimplex._solve.neighbours import Neighbours
from gpusimplex._solve.payoff import Payoff
from gpusimplex._solve.progress import track_progress
from gpusimplex._solve.route import HOW_TO_COMPILE, NOT_COMPILED, Route
from gpusimplex._solve.single import solve_again, solve_one
from gpusimplex._solve.task import Role, Task


@lists_options
def solve_batch(
    c: ArrayLike,
    A: ArrayLike | Patched,
    row_lower: ArrayLike = -math.inf,
    row_upper: ArrayLike = math.inf,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = math.inf,
    maximize: ArrayLike = False,
    start: Basis | None = None,
    *,
    outputs: Iterable[str] | None = None,
    client: Any = None,
    **options: Unpack[Keywords],
) -> BatchResult:
    """Solve k LPs of m rows and n columns, and verify every answer. Each minimises or maximises
    ``c @ x`` subject to ``row_lower <= A @ x <= row_upper`` and ``lower <= x <= upper``.

    An argument with a leading axis of length k varies from LP to LP. One without it, or with a
    leading axis of length 1, is shared.

    c: a scalar, (n,) or (k, n).
    A: (m, n), (k, m, n), or a `Patched` if only a block of it varies.
    row_lower, row_upper: a scalar, (m,), (k, m), or (k, 1) for one bound for each LP.
    lower, upper: a scalar, (n,), (k, n) or (k, 1).
    maximize: a flag, or (k,).
    start: one result's `basis`, or a batch's.
    outputs: which to keep of "x", "row_activity", "row_duals", "reduced_costs", "primal_ray",
        "dual_ray" and "basis". The others are None. By default all are kept.
    client: a Dask client, to spread the batch over its cluster.

    CuPy's, PyTorch's and JAX's arrays give results of the same kind on the same device. An LP with
    bad data is INVALID, and the rest are solved. After `time_limit` or Ctrl-C the call returns with
    the answers that it has. A second Ctrl-C within two seconds raises KeyboardInterrupt.
    """
    chosen, kept = parse_options(options), kept_vectors(outputs)
    given = arguments_of(A) if isinstance(A, Patched) else {"A": A}
    given |= {"c": c, "row_lower": row_lower, "row_upper": row_upper}
    given |= {"lower": lower, "upper": upper, "maximize": maximize}
    return solve_in_kind(aligned_batch(given), start, kept, partial(_solve_arrays, chosen, client))


def _solve_arrays(
    options: Options,
    client: Any,
    given: Mapping[str, Any],
    start: Basis | None,
    kept: frozenset[str],
) -> BatchResult:
    deadline = deadline_of(options)
    solve: Callable[[Inputs, Run], BatchResult]
    if client is None:
        inputs, solve = gather_inputs(given, start), solve_inputs
    else:
        from gpusimplex._cluster.dispatch import gather_for_cluster, solve_on_cluster

        inputs = gather_for_cluster(client, given, start)
        solve = partial(solve_on_cluster, client, solve_inputs)
    with track_progress(inputs.count, options.progress) as report:
        results = solve(replace(inputs, kept=kept), Run(options, deadline, report))
    if results._met_ctrl_c:
        acknowledge_ctrl_c()
    return results


def solve_inputs(inputs: Inputs, run: Run, whole_count: int | None = None) -> BatchResult:
    """A batch, or a chunk of a batch of `whole_count` LPs, which takes the whole batch's route.

    A chunk must begin at a multiple of the group size.
    """
    if inputs.home:
        run = replace(run, options=_at_home(run.options, inputs.home.name))
    task = Task(Role.BATCH, *inputs.shape, whole_count or inputs.count, inputs=inputs)
    return follow_route(task, run.options, partial(_solve_by_route, inputs, run, task.lps))


def _solve_presolved(whole_count: int, inputs: Inputs, run: Run) -> BatchResult:
    task = Task(Role.BATCH, *inputs.shape, whole_count, inputs=inputs, is_presolved=True)
    return follow_route(task, run.options, partial(_solve_by_route, inputs, run, whole_count))


def _solve_by_route(inputs: Inputs, run: Run, whole_count: int, route: Route) -> BatchResult:
    if route.presolve:
        from gpusimplex._presolve.batch import PresolvedBatch

        payoff = Payoff(whole_count, inputs.has_start)
        batch = PresolvedBatch(inputs, run, payoff, partial(_solve_presolved, whole_count))
        return batch.solve(payoff.block_length(*inputs.shape, run.options.memory_limit))
    run = replace(run, group_size=route.group_size, skips_zeros=route.skips_zeros)
    if route.engine == "host":
        if inputs.count > 1 and route.reason.startswith(NOT_COMPILED):
            _warn_of_slow_batches()
        return _solve_in_turn(_with_matrix_kept(inputs, run.options, route.gpu), run, route.device)
    return solve_fused_batch(inputs, run, route.gpu, partial(solve_again, route))


@cache  # So that it warns once.
def _warn_of_slow_batches() -> None:
    warn(f"{NOT_COMPILED}, so a batch of small LPs is some 100 times slower; {HOW_TO_COMPILE}")


def _at_home(options: Options, home: str) -> Options:
    """Arrays on a GPU are solved there, unless the CPU is asked for."""
    if options.device not in ("auto", "cpu", "cuda", home):
        raise ValueError(f"device is {options.device!r}, but the arrays are on {home}")
    return options if options.device == "cpu" else replace(options, device=home)


def _with_matrix_kept(inputs: Inputs, options: Options, gpu: Gpu | None) -> Inputs:
    """With a shared A in the form that each LP's Problem takes over, and sent to `gpu` once."""
    if not inputs.shares_matrix or not inputs.count:
        return inputs
    holder = Problem(0.0, inputs.arrays["A"])
    with contextlib.suppress(ValueError):  # Each LP will say why A cannot be stored.
        holder = stored_on(as_stored(holder, options), options, gpu)
    matrix = kept_matrix(holder)
    return replace(inputs, arrays={**inputs.arrays, "A": matrix})


def _solve_in_turn(inputs: Inputs, run: Run, device: str) -> BatchResult:
    outputs = outputs_for(inputs)
    engine, reason = "host", Status.TIME_LIMIT
    alone = Run(run.options, run.deadline)
    neighbours = Neighbours(alone) if run.group_size > 1 and inputs.shares_matrix else None
    try:
        for index in range(inputs.count):
            if run.seconds_left() <= 0:
                break
            try:
                problem = inputs.problem(index)
                if run.options.storage == "float32":  # An entry may be too large for it.
                    problem = as_stored(problem, run.options)
            except ValueError as error:
                outputs.leave_unsolved(index, Status.INVALID, inputs)
                outputs.messages[index] = f"{error}."
                continue
            if (start := inputs.start(index)) is None and neighbours is not None:
                result = neighbours.solve(problem)
            else:
                result = solve_one(problem, alone, start)
            outputs.store(index, result)
            device, engine = result.device, result.engine
            if result.status is Status.INTERRUPTED:
                raise KeyboardInterrupt
            if run.report:
                run.report(index + 1)
    except KeyboardInterrupt:
        reason = Status.INTERRUPTED
    except FaultError as fault:
        keep_answers(fault, inputs, outputs, device, engine)
        raise
    outputs.close(reason, inputs)
    return outputs.result(device, engine)
