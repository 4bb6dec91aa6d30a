"""Dask arrays into a batch a few blocks at a time, and out of one whose answers are too large."""

from __future__ import annotations

import bisect
import itertools
import operator
import sys
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusimplex._cluster.worker import Notes, dask
from gpusimplex._fused.inputs import Inputs, gather_inputs
from gpusimplex._fused.outputs import Outputs
from gpusimplex._kernels.descriptor import AXES
from gpusimplex._model.basis import Basis, trusted_basis
from gpusimplex._model.result import BatchResult
from gpusimplex._model.status import Status


def is_dask_array(value: object) -> bool:
    return isinstance(value, getattr(_dask_array(), "Array", ()))


def _dask_array() -> Any:
    """The module, if the caller has imported it. That takes seconds, so we never do."""
    return sys.modules.get("dask.array")


def gather_lazily(client: Any, given: Mapping[str, Any], start: Basis | None) -> Inputs:
    """As `gather_inputs`, but a Dask array that varies is checked only for its shape and type."""
    lazy = {}

    def settled(name: str, value: Any) -> Any:
        if not is_dask_array(value):
            return value
        _check(name, value)
        if value.ndim <= AXES[name] or len(value) == 1 or not value.size:
            return client.compute(value).result()
        lazy[name] = value
        return np.broadcast_to(np.int8(0), value.shape)  # Its shape, in no memory.

    if isinstance(start, Basis):
        start = trusted_basis(
            settled("start_columns", start.columns), settled("start_rows", start.rows)
        )
    inputs = gather_inputs({name: settled(name, value) for name, value in given.items()}, start)
    for name, array in lazy.items():
        if array.ndim == 2 and array.shape[1] != (length := inputs.arrays[name].shape[-1]):
            lazy[name] = _dask_array().broadcast_to(array, (len(array), length))  # From (k, 1).
    return replace(inputs, arrays={**inputs.arrays, **lazy})


def _check(name: str, array: Any) -> None:
    if np.isnan(array.size):
        raise ValueError(f"{name} has blocks of unknown size; call {name}.compute_chunk_sizes()")
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")


class Blocks:
    """A Dask array's runs of LPs, asked for in order. Each block is computed once, when it is first
    needed, and is dropped by the cluster when the chunks that need it are done.
    """

    def __init__(self, client: Any, array: Any) -> None:
        whole_lps = array.rechunk(dict.fromkeys(range(1, array.ndim), -1))
        blocks = whole_lps.to_delayed().ravel()
        self._client, self._graph = client, dict(blocks[0].dask)
        self._keys = [block.key for block in blocks]
        self._edges = [0, *itertools.accumulate(whole_lps.chunks[0])]
        self._held: dict[int, Any] = {}

    def pieces(self, lps: slice) -> list[Any]:
        """Futures of the consecutive parts of a run."""
        pieces = []
        for index in range(
            bisect.bisect_right(self._edges, lps.start) - 1,
            bisect.bisect_left(self._edges, lps.stop),
        ):
            first, end = self._edges[index : index + 2]
            block = self._held.pop(index, None) or self._compute(self._keys[index])
            if end > lps.stop:
                self._held[index] = block
            if first < lps.start or end > lps.stop:  # Cut where it lies, so that less of it moves.
                part = slice(max(0, lps.start - first), lps.stop - first)
                block = self._client.submit(operator.getitem, block, part)
            pieces.append(block)
        return pieces

    def _compute(self, key: Any) -> Any:
        """`Client.compute` would send the whole array's graph, data and all, with each block."""
        needed, waiting = {}, [key]
        while waiting:
            if (task := waiting.pop()) in self._graph and task not in needed:
                needed[task] = self._graph[task]
                waiting += dask.core.get_dependencies(self._graph, task)
        return self._client.get(needed, key, sync=False)


class RemoteAnswers:
    """Answers that stay on the workers, as the blocks of Dask arrays."""

    def __init__(self, client: Any, inputs: Inputs, chunks: list[slice]) -> None:
        self._client, self._inputs, self._chunks = client, inputs, chunks
        self._name = uuid.uuid4().hex
        self._answered: dict[int, Any] = {}
        self._notes = Notes()

    def watch(self, chunk: Any) -> Any:
        return self._client.submit(operator.getitem, chunk, 1)

    def store(self, lps: slice, chunk: Any, value: Notes) -> None:
        self._notes.add(value)
        self._answered[lps.start] = chunk

    def left_on_workers(self) -> Iterable[Any]:
        return self._answered.values()

    def result(self, reason: Status) -> BatchResult:
        blank = Outputs(1, *self._inputs.shape, self._inputs.kept)
        blank.leave_unsolved(0, reason, Inputs({"A": self._inputs.arrays["A"]}, 1))
        blanks = blank.finished_arrays()
        arrays = {name: self._field(name, blanks[name][0]) for name in blanks}
        if reason is Status.INTERRUPTED and 0 < len(self._answered) == len(self._chunks):
            lps = _dask_array().arange(self._inputs.count, chunks=arrays["status"].chunks)
            is_last = lps == self._inputs.count - 1
            arrays["status"] = _dask_array().where(is_last, np.int8(reason), arrays["status"])
            self._notes.messages.pop(self._inputs.count - 1, None)
        has_bases = self._inputs.has_start and "row_states" in arrays
        if has_bases and len(self._answered) < len(self._chunks):
            is_unstarted = (arrays["status"] == reason) & (arrays["iterations"] == 0)
            for part in ("column", "row"):
                start, states = self._inputs.arrays[f"start_{part}s"], arrays[f"{part}_states"]
                arrays[f"{part}_states"] = _dask_array().where(is_unstarted[:, None], start, states)
        return self._notes.result(arrays)

    def _field(self, name: str, blank: NDArray[Any]) -> Any:
        key, lengths = f"{name}-{self._name}", [lps.stop - lps.start for lps in self._chunks]
        held = self._answered
        graph = {
            (key, index, *[0] * blank.ndim): (_block, held.get(lps.start), name, length, blank)
            for index, (lps, length) in enumerate(zip(self._chunks, lengths, strict=True))
        }
        blocks = (tuple(lengths), *((length,) for length in blank.shape))
        return _dask_array().Array(graph, key, blocks, blank.dtype)


def _block(answers: Any, name: str, length: int, blank: NDArray[Any]) -> Any:
    if answers is not None and name in answers[0]:
        return answers[0][name]
    return np.broadcast_to(blank, (length, *blank.shape))
