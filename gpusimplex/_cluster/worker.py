"""What runs on a cluster's workers."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusimplex._fused.inputs import Inputs, as_array
from gpusimplex._fused.outputs import RAYS, arrays_of, result_of
from gpusimplex._model.arrays import on_host
from gpusimplex._model.options import Options
from gpusimplex._model.result import BatchResult
from gpusimplex._model.run import Run

try:
    import dask
    import distributed
except ImportError as error:
    raise ImportError(
        "a cluster needs Dask: install it with `pip install 'dask[array,distributed]'`"
    ) from error

__all__ = ["Job", "Notes", "SolveInputs", "dask", "distributed", "solve_chunk"]

# Solves a run of LPs, given how many the whole batch has.
SolveInputs = Callable[[Inputs, Run, int], BatchResult]


@dataclass
class Job(distributed.WorkerPlugin):  # type: ignore[misc]
    """What a batch's chunks have in common. As a plug-in, it travels exactly once to each worker,
    one that joins later too, and draws no chunk towards the workers that already have it.
    """

    solve: SolveInputs
    shared: Mapping[str, NDArray[Any]]
    count: int
    kept: frozenset[str]
    options: Options
    ends: float  # On the wall clock, which is the only one that machines share.


@dataclass
class Notes:
    """The parts of a result that are not arrays, with LPs numbered as in the whole batch."""

    device: str = ""
    engine: str = ""
    messages: dict[int, str] = field(default_factory=dict)
    rerouted_to: dict[int, str] = field(default_factory=dict)

    def add(self, other: Notes) -> None:
        """If the workers differ, a GPU is named before the CPU."""
        self.device, self.engine = max((self.device, self.engine), (other.device, other.engine))
        self.messages |= other.messages
        self.rerouted_to |= other.rerouted_to

    def result(self, arrays: Mapping[str, Any]) -> BatchResult:
        ran = self.device or "cpu", self.engine or "host"
        return result_of(arrays, *ran, self.messages, self.rerouted_to)


def solve_chunk(
    job_name: str, lps: slice, pieces: Mapping[str, list[Any]]
) -> tuple[dict[str, NDArray[Any]], Notes]:
    """`pieces` holds the consecutive parts of each array that varies."""
    job = distributed.get_worker().plugins.get(job_name)
    if job is None:
        raise RuntimeError(
            f"LPs {lps.start} to {lps.stop - 1} belong to a batch that has ended; "
            "if their answers were lost with a worker, solve it again"
        )
    varying = {name: _joined(name, parts) for name, parts in pieces.items()}
    inputs = Inputs({**job.shared, **varying}, lps.stop - lps.start, kept=job.kept)
    run = Run(job.options, time.monotonic() + job.ends - time.time())
    results = job.solve(inputs, run, job.count)

    arrays = arrays_of(results)
    for name, status in RAYS.items():
        if status not in results.status:
            arrays.pop(name, None)  # It would travel as a full array of NaN.
    messages, rerouted_to = (
        {lps.start + index: note for index, note in notes.items()}
        for notes in (results._messages, results._rerouted_to)
    )
    return arrays, Notes(results.device, results.engine, messages, rerouted_to)


def _joined(name: str, parts: list[Any]) -> Any:
    arrays = [as_array(name, on_host(part)) for part in parts]
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
