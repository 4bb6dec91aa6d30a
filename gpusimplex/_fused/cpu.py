"""Run the fused engine on the CPU, in threads and chunks that fit `memory_limit`."""

from __future__ import annotations

import os
from collections.abc import Callable

from gpusimplex._fused.inputs import Inputs
from gpusimplex._fused.outputs import Outputs
from gpusimplex._kernels.cpu import compiled_engine
from gpusimplex._kernels.descriptor import UNFINISHED, describe
from gpusimplex._model.memory import allowed_bytes, require_memory
from gpusimplex._model.run import Run, estimate_work

# Inputs of another type or layout are converted this much at a time: little enough to stay near
# the cache, and enough that starting the threads again costs nothing.
_CHUNK_BYTES = 16 << 20

# A thread takes some 50 microseconds to start, and must have a few times that to do.
_LEAST_WORK_FOR_A_THREAD = 1e6

# On a thinner or smaller LP, a draft (see cpu/draft.hpp) costs more to hand over than it saves.
_LEAST_DRAFTED_SIDE, _LEAST_DRAFTED_ENTRIES = 24, 1500

# A draft numbers the variables in single precision too.
_MOST_DRAFTED_VARIABLES = 1 << 23


def launch_on_cpu(inputs: Inputs, outputs: Outputs, run: Run) -> None:
    """Fill `outputs` until the deadline. Ctrl-C raises KeyboardInterrupt, and loses no answer."""
    engine = compiled_engine()
    assert engine is not None
    rows, columns = inputs.shape
    limit = run.options.memory_limit
    workspace = max(1, engine.workspace_bytes(rows, columns))
    require_memory(workspace, limit, f"an LP of {rows:,} rows and {columns:,} columns")
    draft = engine.draft_bytes(rows, columns) if _suits_drafts(inputs, run) else 0
    copied = inputs.copied_bytes()
    with_draft = workspace + draft + copied
    drafts = draft > 0 and allowed_bytes(limit, with_draft) == with_draft
    workspace += draft * drafts

    threads = _useful_threads(inputs, run)
    allowed = allowed_bytes(limit, threads * workspace + min(_CHUNK_BYTES, inputs.count * copied))
    threads = min(threads, allowed // workspace)
    fitting = (allowed - threads * workspace) // copied if copied else inputs.count
    chunk = _chunk_length(inputs, run, max(threads, fitting))
    for first in range(0, inputs.count, chunk):
        if run.seconds_left() <= 0:
            return
        lps = slice(first, first + chunk)
        ready = inputs.ready_part(lps)
        descriptor = describe(ready, outputs.part(lps), run.options, run.group_size)
        report = _reporting_from(first, run.report)
        if engine.solve(descriptor, threads, drafts, run.seconds_left(), report) != UNFINISHED:
            return
        del ready  # Or two chunks would be held while the next is converted.
        if report:
            report(min(chunk, inputs.count - first))


def _suits_drafts(inputs: Inputs, run: Run) -> bool:
    """A caller's start gets none, as round-off could lead one away from an optimal basis."""
    rows, columns = inputs.shape
    return (
        min(rows, columns) >= _LEAST_DRAFTED_SIDE
        and rows * columns >= _LEAST_DRAFTED_ENTRIES
        and rows + columns <= _MOST_DRAFTED_VARIABLES
        and run.options.scaling
        and "start_columns" not in inputs.arrays
    )


def _useful_threads(inputs: Inputs, run: Run) -> int:
    worthwhile = int(inputs.count * estimate_work(*inputs.shape) / _LEAST_WORK_FOR_A_THREAD)
    most = min(inputs.count, worthwhile)
    return 1 if most <= 1 else min(most, run.options.threads or _cores())


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _chunk_length(inputs: Inputs, run: Run, length: int) -> int:
    if length >= inputs.count or inputs.varies("A"):  # Only a shared matrix ties a group together.
        return length
    return max(1, length // run.group_size) * run.group_size


def _reporting_from(
    first: int, report: Callable[[int], None] | None
) -> Callable[[int], None] | None:
    return None if report is None else lambda done: report(first + done)
