"""The fused engine as its callers see it: launch it, then see to what it left unsettled."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpusimplex._device.gpu import FaultError, Gpu
from gpusimplex._fused.cpu import launch_on_cpu
from gpusimplex._fused.cuda.outputs import keep_answers, outputs_for
from gpusimplex._fused.inputs import Inputs, inputs_of
from gpusimplex._fused.outputs import Outputs
from gpusimplex._kernels.descriptor import UNFINISHED
from gpusimplex._model.basis import Basis
from gpusimplex._model.member_messages import describe_bad_data, describe_crossings
from gpusimplex._model.problem import ARRAY_NAMES, BOUND_NAMES, Problem, crossed_bounds
from gpusimplex._model.result import BatchResult, Result
from gpusimplex._model.run import Run
from gpusimplex._model.status import Status

# Solves an LP that the fused engine gave up on, from the caller's start.
SolveAgain = Callable[[Problem, Run, Basis | None], Result]

# Faulty LPs are looked through this many numbers at a time.
_EXPLAINED_ENTRIES = 1 << 17


def solve_fused(
    problem: Problem, run: Run, gpu: Gpu | None, start: Basis | None, solve_again: SolveAgain
) -> Result:
    """One LP."""
    outputs = _answer(inputs_of(problem, start, gpu), run, gpu, solve_again)
    result = outputs.only_result(gpu.name if gpu else "cpu", "fused")
    # A batch carries neither the problem's offset nor its names.
    if problem.offset:
        vars(result)["objective"] += problem.offset
    if result.status is Status.INFEASIBLE and result.dual_ray is None:
        result = replace(result, message=crossed_bounds(problem) or result.message)
    return result


def solve_fused_batch(
    inputs: Inputs, run: Run, gpu: Gpu | None, solve_again: SolveAgain
) -> BatchResult:
    """Every LP gets a status, whatever stops the run."""
    return _answer(inputs, run, gpu, solve_again).result(gpu.name if gpu else "cpu", "fused")


def _answer(inputs: Inputs, run: Run, gpu: Gpu | None, solve_again: SolveAgain) -> Outputs:
    outputs, reason = outputs_for(inputs), Status.TIME_LIMIT
    try:
        if not run.skips_zeros:
            inputs = inputs.with_dense_matrix(run.options.memory_limit)
        if gpu is None:
            launch_on_cpu(inputs, outputs, run)
        else:
            from gpusimplex._fused.cuda.launch import launch_on_gpu

            launch_on_gpu(gpu, inputs, outputs, run)
        if np.count_nonzero(outputs.arrays["status"]):  # Some LP is not optimal.
            _explain_bad_data(inputs, outputs, run)
            _reroute(inputs, outputs, run, solve_again)
    except KeyboardInterrupt:
        reason = Status.INTERRUPTED
    except FaultError as fault:
        keep_answers(fault, inputs, outputs, gpu.name if gpu else "cpu", "fused")
        raise
    outputs.close(reason, inputs)
    return outputs


def _explain_bad_data(inputs: Inputs, outputs: Outputs, run: Run) -> None:
    """The engine only says that data is bad, or that bounds cross. This says where."""
    statuses, (rows, columns) = outputs.arrays["status"], inputs.shape
    is_crossed = (statuses == Status.INFEASIBLE) & ~outputs.has_ray(Status.INFEASIBLE)
    length = 1 + _EXPLAINED_ENTRIES // ((rows + 3) * (columns + 3))
    for is_faulty, describe, names in (
        (is_crossed, describe_crossings, BOUND_NAMES),
        (statuses == Status.INVALID, describe_bad_data, ARRAY_NAMES),
    ):
        (faulty,) = is_faulty.nonzero()
        for first in range(0, len(faulty), length):
            if run.seconds_left() <= 0:
                return
            lps = faulty[first : first + length]
            messages = describe(inputs.members(lps, names))
            outputs.messages.update(
                zip(lps[list(messages)].tolist(), messages.values(), strict=True)
            )
            # The data of the others is sound, and overflowed when it was scaled.
            statuses[np.delete(lps, list(messages))] = Status.NUMERICAL_ERROR


def _reroute(inputs: Inputs, outputs: Outputs, run: Run, solve_again: SolveAgain) -> None:
    """Solve again what the fused engine gave up on or could not prove."""
    given_up = outputs.with_status(Status.NUMERICAL_ERROR)
    outputs.arrays["status"][given_up] = UNFINISHED
    for index in given_up.tolist():
        if run.seconds_left() <= 0:
            return
        spent, limit = int(outputs.arrays["iterations"][index]), run.options.iteration_limit
        left = None if limit is None else limit - spent
        rest = replace(run, options=replace(run.options, iteration_limit=left))
        result = solve_again(inputs.problem(index), rest, inputs.start(index))
        outputs.rerouted_to[index] = result.device
        outputs.store(index, replace(result, iterations=spent + result.iterations))
        if result.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
