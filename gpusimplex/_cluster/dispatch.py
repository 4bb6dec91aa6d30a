"""Spread a batch over a `dask.distributed` cluster.

Dask decides where each chunk runs, and runs it again if its worker dies. All that happens here is
cutting the batch up, keeping a few chunks in flight, and putting their answers in order.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from gpusimplex._cluster.arrays import Blocks, RemoteAnswers, gather_lazily, is_dask_array
from gpusimplex._cluster.worker import Job, Notes, SolveInputs, dask, distributed, solve_chunk
from gpusimplex._device.gpu import FaultError
from gpusimplex._fused.cuda.outputs import outputs_for
from gpusimplex._fused.inputs import Inputs
from gpusimplex._fused.outputs import output_layout
from gpusimplex._model.arrays import on_host
from gpusimplex._model.basis import Basis
from gpusimplex._model.errors import warn
from gpusimplex._model.memory import allowed_bytes
from gpusimplex._model.result import BatchResult
from gpusimplex._model.run import Run, estimate_work, group_size
from gpusimplex._model.status import Status

# For each of the cluster's threads: one chunk being solved, and one on its way.
_CHUNKS_IN_FLIGHT = 2

# For each thread, so that no thread is idle for long while the last chunks finish.
_LEAST_CHUNKS = 4

# A chunk of the caller's own arrays waits in the scheduler's memory, with all the others in flight.
_MOST_CHUNK_BYTES = 16 << 20

# A second or two for a core, which is all that a lost worker wastes, and a fair launch for a GPU.
_MOST_CHUNK_WORK = 1e10

# How long past the time limit the chunks that it cut short may take to bring their answers back.
_GRACE_SECONDS = 1.0

# How often to look whether the cluster has grown, while no chunk finishes.
_POLL_SECONDS = 1.0


class _Answers(Protocol):
    """Where the answers go."""

    def watch(self, chunk: Any) -> Any:
        """The future whose value `store` needs for this chunk."""

    def store(self, lps: slice, chunk: Any, value: Any) -> None: ...

    def left_on_workers(self) -> Iterable[Any]:
        """The futures of stored chunks whose answers could still be lost."""

    def result(self, reason: Status) -> BatchResult:
        """The LPs that were not reached get `reason` as their status. If that is INTERRUPTED and
        all were reached, the last one gets it.
        """


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`."""
    if not address.strip():  # As from an unset variable. Dask would wait for it to answer.
        raise ValueError("the scheduler's address is empty")
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client


def gather_for_cluster(client: Any, given: Mapping[str, Any], start: Basis | None) -> Inputs:
    """Check `solve_batch`'s arguments, without computing a Dask array that varies."""
    if not isinstance(client, distributed.Client):
        raise TypeError(f"client must be a dask.distributed.Client, not {type(client).__name__}")
    if client.asynchronous or client.status != "running":
        raise ValueError("client must be running, and not asynchronous")
    return gather_lazily(client, given, start)


def solve_on_cluster(client: Any, solve: SolveInputs, inputs: Inputs, run: Run) -> BatchResult:
    """Every LP gets a status, whatever stops the run."""
    chunks = _cut(inputs, _count_threads(client))
    wanted = inputs.count * _answer_bytes(inputs)
    is_remote = any(map(is_dask_array, inputs.arrays.values()))
    answers: _Answers
    if is_remote and allowed_bytes(run.options.memory_limit, wanted) < wanted:
        answers = RemoteAnswers(client, inputs, chunks)
    else:
        answers = _LocalAnswers(inputs)
    try:
        _Flight(client, solve, inputs, run, answers).solve(chunks)
        return answers.result(Status.TIME_LIMIT)
    except KeyboardInterrupt:
        return replace(answers.result(Status.INTERRUPTED), _met_ctrl_c=True)
    except FaultError as fault:
        fault.results = answers.result(Status.INTERRUPTED)
        raise
    except Exception as error:
        # Answers that were left on the workers have gone with them.
        if isinstance(answers, RemoteAnswers) or not _is_lost(client, error):
            raise
        cause = str(error).strip().rpartition("Message: ")[2].partition("\n")[0]
        warn(
            f"the cluster failed ({type(error).__name__}: {cause}); "
            "the LPs that it had not finished are INTERRUPTED"
        )
        return answers.result(Status.INTERRUPTED)


def _is_lost(client: Any, error: Exception) -> bool:
    """Whether the cluster itself failed, and not a task on it."""
    kinds = (CancelledError, distributed.KilledWorker, distributed.comm.CommClosedError)
    return isinstance(error, kinds) or client.status != "running"


class _Flight:
    """The chunks that the cluster has been given and has not answered."""

    def __init__(
        self, client: Any, solve: SolveInputs, inputs: Inputs, run: Run, answers: _Answers
    ) -> None:
        self._solve = solve
        self._client, self._inputs, self._run, self._answers = client, inputs, run, answers
        self._name = f"gpusimplex-{uuid.uuid4().hex}"
        arrays = inputs.arrays.items()
        self._blocks = {name: Blocks(client, a) for name, a in arrays if is_dask_array(a)}
        self._flying: dict[Any, tuple[slice, Any]] = {}
        self._done = 0

    def solve(self, chunks: list[slice]) -> None:
        """Until all are answered or the time is up. The cluster is left with nothing to do."""
        if not chunks or self._run.seconds_left() <= 0:
            return
        try:
            with contextlib.suppress(OSError):  # A worker has just died. The rest still get it.
                self._client.register_plugin(self._job(), name=self._name)
            self._feed(iter(chunks))
        finally:
            # The answers are in hand, and a cluster that has just gone away must not cost them.
            with contextlib.suppress(Exception):
                self._client.cancel([chunk for _, chunk in self._flying.values()])
                self._client.unregister_worker_plugin(self._name)

    def _job(self) -> Job:
        inputs, options = self._inputs, self._run.options
        shared = {name: on_host(a) for name, a in inputs.arrays.items() if not inputs.varies(name)}
        # Dask gives each of a worker's threads a chunk of its own.
        options = replace(options, threads=options.threads or 1)
        ends = time.time() + self._run.seconds_left()
        return Job(self._solve, shared, inputs.count, inputs.kept, options, ends)

    def _feed(self, waiting: Iterator[slice]) -> None:
        while (patience := self._run.seconds_left() + _GRACE_SECONDS) > 0:
            if self._run.seconds_left() > 0:
                room = _CHUNKS_IN_FLIGHT * _count_threads(self._client) - len(self._flying)
                for lps in itertools.islice(waiting, max(0, room)):
                    self._send(lps)
            kept = self._answers.left_on_workers()
            awaited = list(self._flying) or [chunk for chunk in kept if not chunk.done()]
            if not awaited:
                return
            with self._client.as_current(), contextlib.suppress(distributed.TimeoutError):
                distributed.wait(awaited, min(patience, _POLL_SECONDS), "FIRST_COMPLETED")
            for watched in [watched for watched in self._flying if watched.done()]:
                self._receive(watched)

    def _send(self, lps: slice) -> None:
        inputs = self._inputs
        pieces = {
            name: self._blocks[name].pieces(lps) if name in self._blocks else [on_host(array[lps])]
            for name, array in inputs.arrays.items()
            if inputs.varies(name)
        }
        # Data in the task itself, unlike data that is scattered, outlives any worker.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            key = f"{self._name}-{lps.start}"
            chunk = self._client.submit(solve_chunk, self._name, lps, pieces, key=key)
        self._flying[self._answers.watch(chunk)] = lps, chunk

    def _receive(self, watched: Any) -> None:
        lps, chunk = self._flying[watched]
        patience = max(_GRACE_SECONDS, self._run.seconds_left())
        try:
            value = watched.result(patience if math.isfinite(patience) else None)
        except distributed.TimeoutError:
            if watched.status == "error":  # It is the task's own, from reading a block, say.
                raise
            return  # Its worker died with the answer, and the time is up.
        self._answers.store(lps, chunk, value)
        del self._flying[watched]
        self._done += lps.stop - lps.start
        if self._run.report and self._run.seconds_left() > 0:
            self._run.report(self._done)


class _LocalAnswers:
    """Each chunk's answers are fetched as soon as it is done, and the cluster forgets them."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._outputs = inputs, outputs_for(inputs)
        self._notes = Notes()

    def watch(self, chunk: Any) -> Any:
        return chunk

    def store(self, lps: slice, chunk: Any, value: Any) -> None:
        arrays, notes = value
        self._notes.add(notes)
        self._outputs.store_part(lps, arrays)

    def left_on_workers(self) -> Iterable[Any]:
        return ()

    def result(self, reason: Status) -> BatchResult:
        self._outputs.messages = self._notes.messages
        self._outputs.close(reason, self._inputs)
        return self._notes.result(self._outputs.finished_arrays())


def _count_threads(client: Any) -> int:
    """A cluster with no workers yet is still given work, which is what makes it grow."""
    return max(1, sum(client.nthreads().values()))


def _answer_bytes(inputs: Inputs) -> int:
    layout = output_layout(*inputs.shape, inputs.kept).values()
    return sum(math.prod(shape) * np.dtype(kind).itemsize for shape, kind in layout)


def _cut(inputs: Inputs, threads: int) -> list[slice]:
    """Chunks that keep within the blocks of the largest Dask array, as far as groups allow."""
    varying = [array for name, array in inputs.arrays.items() if inputs.varies(name)]
    each = _answer_bytes(inputs) + sum(array.nbytes for array in varying) // max(1, inputs.count)
    longest = min(
        inputs.count / (_LEAST_CHUNKS * threads),
        _MOST_CHUNK_BYTES / each,
        _MOST_CHUNK_WORK / estimate_work(*inputs.shape),
    )
    largest = max(filter(is_dask_array, varying), key=lambda array: array.nbytes, default=None)
    blocks = [inputs.count] if largest is None else largest.chunks[0]
    # Only LPs that share A learn from neighbours.
    step = group_size(inputs.count, inputs.shape[0]) if inputs.shares_matrix else 1
    firsts = set()
    for end, length in zip(itertools.accumulate(blocks), blocks, strict=True):
        parts = math.ceil(length / max(step, longest))
        firsts |= {(end - length + length * part // parts) // step * step for part in range(parts)}
    return list(itertools.starmap(slice, itertools.pairwise(sorted({*firsts, inputs.count}))))
