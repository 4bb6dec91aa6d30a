"""Run the fused engine on the CPU, in threads and chunks that fit `memory_limit`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpusimplex._fused.inputs import Inputs
from gpusimplex._fused.outputs import Outputs
from gpusimplex._kernels.cpu import compiled_engine
from gpusimplex._kernels.descriptor import (
    DENSE,
    METHODS,
    UNFINISHED,
    describe,
    may_draft,
    patch_size,
)
from gpusimplex._model.matrices import as_sparse, count_nonzeros
from gpusimplex._model.memory import allowed_bytes, require_memory
from gpusimplex._model.run import Run, count_cores, estimate_work
from gpusimplex._model.sparse import SparseMatrix

# Inputs of another type or layout are converted this much at a time: little enough to stay near
# the cache, and enough that starting the threads again costs nothing.
_CHUNK_BYTES = 16 << 20

# A thread takes some 50 microseconds to start, and must have a few times that to do.
_LEAST_WORK_FOR_A_THREAD = 1e6

# On a thinner or smaller LP, a draft (see draft/draft.hpp) costs more to hand over than it saves.
_LEAST_DRAFTED_SIDE, _LEAST_DRAFTED_ENTRIES = 24, 1500

# A draft numbers the variables in single precision too.
_MOST_DRAFTED_VARIABLES = 1 << 23


def launch_on_cpu(inputs: Inputs, outputs: Outputs, run: Run) -> None:
    """Fill `outputs` until the deadline. Ctrl-C raises KeyboardInterrupt, and loses no answer."""
    engine = compiled_engine()
    assert engine is not None
    rows, columns = inputs.shape
    limit = run.options.memory_limit
    if run.skips_zeros and inputs.is_patched:
        inputs = _with_entries_to_patch(inputs)
    nonzeros = _room_for_nonzeros(inputs, run)
    sizes = rows, columns, nonzeros, patch_size(inputs.arrays), METHODS[run.options.method]
    workspace = max(1, engine.workspace_bytes(*sizes))
    if allowed_bytes(limit, workspace) < workspace:
        require_memory(workspace, limit, f"an LP of {rows:,} rows and {columns:,} columns")
    draft = (
        engine.draft_bytes(rows, columns) if nonzeros == DENSE and _suits_drafts(inputs, run) else 0
    )
    copied = inputs.copied_bytes()
    with_draft = workspace + draft + copied
    drafts = draft > 0 and allowed_bytes(limit, with_draft) == with_draft
    workspace += draft * drafts

    threads, chunk = _threads_and_chunk(inputs, run, workspace, copied)
    for first in range(0, inputs.count, chunk):
        if run.seconds_left() <= 0:
            return
        lps = slice(first, first + chunk)
        ready = inputs.ready_part(lps)
        descriptor = describe(
            ready, outputs.part(lps), run.options, run.group_size, nonzeros, engine.locate
        )
        report = _reporting_from(first, run.report)
        if engine.solve(descriptor, threads, drafts, run.seconds_left(), report) != UNFINISHED:
            return
        del ready  # Or two chunks would be held while the next is converted.
        if report:
            report(min(chunk, inputs.count - first))


def verify_on_cpu(inputs: Inputs, outputs: Outputs, run: Run) -> None:
    """Make answers of the claims in `outputs`, or NUMERICAL_ERROR of those that are not proved.

    A claim is a status with its x, row duals, rays and states. No deadline applies.
    """
    options = replace(run.options, method="none")
    launch_on_cpu(inputs, outputs, replace(run, options=options, deadline=math.inf, report=None))


def _with_entries_to_patch(inputs: Inputs) -> Inputs:
    """With a sparse A that has a stand-in at each of the patch's places, where it had a zero."""
    rest = as_sparse(inputs.arrays["A"])
    rows, columns = np.divmod(inputs.arrays["patch_places"], inputs.shape[1])
    matrix = SparseMatrix.from_entries(
        np.append(rest.entry_rows(), rows),
        np.append(rest.indices, columns),
        np.append(rest.values, np.ones(len(rows))),
        inputs.shape,
    )
    return replace(inputs, arrays={**inputs.arrays, "A": matrix})


def _room_for_nonzeros(inputs: Inputs, run: Run) -> int:
    """Matrices that vary are not counted, since only the pages that they fill are touched."""
    matrix = inputs.arrays["A"]
    if isinstance(matrix, SparseMatrix):
        return matrix.nonzeros
    if not run.skips_zeros:
        return DENSE
    return math.prod(inputs.shape) if inputs.varies("A") else count_nonzeros(matrix)


def _suits_drafts(inputs: Inputs, run: Run) -> bool:
    rows, columns = inputs.shape
    return (
        rows * columns >= _LEAST_DRAFTED_ENTRIES
        and min(rows, columns) >= _LEAST_DRAFTED_SIDE
        and rows + columns <= _MOST_DRAFTED_VARIABLES
        and run.options.method != "none"
        and may_draft(inputs.arrays, run.options)
    )


def _threads_and_chunk(inputs: Inputs, run: Run, workspace: int, copied: int) -> tuple[int, int]:
    """As many as fit, with `workspace` bytes for each thread and `copied` for each LP."""
    if inputs.count == 1:
        return 1, 1
    threads = _useful_threads(inputs, run)
    wanted = threads * workspace + min(_CHUNK_BYTES, inputs.count * copied)
    allowed = allowed_bytes(run.options.memory_limit, wanted)
    threads = min(threads, allowed // workspace)
    fitting = (allowed - threads * workspace) // copied if copied else inputs.count
    return threads, _chunk_length(inputs, run, max(threads, fitting))


def _useful_threads(inputs: Inputs, run: Run) -> int:
    worthwhile = int(inputs.count * estimate_work(*inputs.shape) / _LEAST_WORK_FOR_A_THREAD)
    most = min(inputs.count, worthwhile)
    return 1 if most <= 1 else min(most, run.options.threads or count_cores())


def _chunk_length(inputs: Inputs, run: Run, length: int) -> int:
    # Only a shared matrix ties a group together.
    if length >= inputs.count or not inputs.shares_matrix:
        return length
    return max(1, length // run.group_size) * run.group_size


def _reporting_from(
    first: int, report: Callable[[int], None] | None
) -> Callable[[int], None] | None:
    return None if report is None else lambda done: report(first + done)
