"""The two ways in which a chunk of LPs reaches the kernel, and its answers the caller.

A stream carries one chunk at a time. `send` only queues work on it, and `receive` is called once
that work is done.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from gpusimplex._device.gpu import Gpu
from gpusimplex._fused.cuda.copying import copy_in_threads
from gpusimplex._fused.cuda.kernel import Teams
from gpusimplex._fused.cuda.outputs import DeviceOutputs
from gpusimplex._fused.inputs import Inputs, engine_type
from gpusimplex._fused.outputs import RAYS, Outputs, output_layout

Layout = Mapping[str, tuple[tuple[int, ...], Any]]  # The shape and type of one LP's part of each.


class Stream(Protocol):
    cuda: Any  # CuPy's stream.

    def send(self, lps: slice) -> None: ...

    def receive(self, lps: slice) -> None: ...


class InPlaceStream:
    """For arrays on the device: all is done on the caller's stream, and the answers stay there."""

    def __init__(self, gpu: Gpu, inputs: Inputs, outputs: DeviceOutputs, teams: Teams) -> None:
        self._gpu, self._inputs, self._outputs, self._teams = gpu, inputs, outputs, teams
        self.cuda = gpu.cupy.cuda.get_current_stream()

    @staticmethod
    def bytes_for_each_lp(inputs: Inputs) -> int:
        """Only an array of another type or layout, or one on the host, is copied."""
        layout = _varying(inputs)
        return _size({name: layout[name] for name in layout if not _is_ready(inputs, name)})

    def send(self, lps: slice) -> None:
        # A copy may be freed at once: its memory is reused only by later work on this stream.
        part = self._inputs.part(lps)
        ready = {name: self._gpu.put(part[name], engine_type(name)) for name in part}
        self._teams.launch(ready, {name: on[lps] for name, on in self._outputs.resident.items()})

    def receive(self, lps: slice) -> None:
        self._outputs.fetch_verdicts(lps)


class StagedStream:
    """For arrays on the host: one copy in, one launch and one copy out, on a stream of its own.

    While one stream's kernel runs, the others' copies and the host's packing go on beside it.
    Rays are not copied out: the kernel writes an LP's ray, if any, straight to pinned memory.
    """

    def __init__(
        self, gpu: Gpu, inputs: Inputs, outputs: Outputs, teams: Teams, most_lps: int, threads: int
    ) -> None:
        self._inputs, self._outputs, self._teams, self._threads = inputs, outputs, teams, threads
        inward, outward, self._rays = layouts = _staged_layouts(inputs)
        # One allocation, since the pool rounds each up to a power of two.
        ends = np.cumsum([most_lps * _padded_size(layout) for layout in layouts])
        for_inward, for_outward, self._ray_bytes = np.split(
            gpu.pinned_bytes(int(ends[-1])), ends[:-1]
        )
        self._inward = _Parcel(gpu, inward, for_inward)
        self._outward = _Parcel(gpu, outward, for_outward)
        self.cuda = gpu.cupy.cuda.Stream(non_blocking=True)
        # The shared arrays arrive on the caller's stream, which our memory last belonged to.
        self.cuda.wait_event(gpu.cupy.cuda.get_current_stream().record())

    @staticmethod
    def bytes_for_each_lp(inputs: Inputs) -> int:
        """In pinned memory, and a little less on the device."""
        return sum(map(_padded_size, _staged_layouts(inputs)))

    def send(self, lps: slice) -> None:
        count, part = lps.stop - lps.start, self._inputs.part(lps)
        staged = self._inward.on_host(count)

        def pack(run: slice) -> None:
            for name, array in staged.items():
                array[run] = part[name][run]  # Converts the type and the layout on the way.

        copy_in_threads(pack, count, count * self._inward.each, self._threads)
        answers = self._outward.on_device(count) | _arrays_in(self._ray_bytes, self._rays, count)
        with self.cuda:
            self._inward.upload(count)
            self._teams.launch(part | self._inward.on_device(count), answers)
            self._outward.download(count)

    def receive(self, lps: slice) -> None:
        count = lps.stop - lps.start
        answers = self._outward.on_host(count) | _arrays_in(self._ray_bytes, self._rays, count)

        def unpack(run: slice) -> None:
            place = slice(lps.start + run.start, lps.start + run.stop)
            self._outputs.store_part(place, {name: array[run] for name, array in answers.items()})

        copy_in_threads(unpack, count, count * self._outward.each, self._threads)


class _Parcel:
    """Several arrays in one pinned buffer and one device buffer, so that one copy moves all."""

    def __init__(self, gpu: Gpu, layout: Layout, pinned: NDArray[np.uint8]) -> None:
        # The widest entries come first, which keeps every array aligned with no padding.
        self._layout = dict(sorted(layout.items(), key=lambda item: -np.dtype(item[1][1]).itemsize))
        self.each = _size(layout)  # The bytes of one LP.
        self._host, self._device = pinned, gpu.cupy.empty(len(pinned), np.uint8)

    def on_host(self, count: int) -> dict[str, Any]:
        return _arrays_in(self._host, self._layout, count)

    def on_device(self, count: int) -> dict[str, Any]:
        return _arrays_in(self._device, self._layout, count)

    def upload(self, count: int) -> None:
        if size := count * self.each:
            self._device[:size].set(self._host[:size])

    def download(self, count: int) -> None:
        size = count * self.each
        self._device[:size].get(out=self._host[:size], blocking=False)


def _arrays_in(buffer: Any, layout: Layout, count: int) -> dict[str, Any]:
    arrays, end = {}, 0
    for name, (shape, kind) in layout.items():
        begin, end = end, end + count * _size({name: (shape, kind)})
        arrays[name] = buffer[begin:end].view(kind).reshape(count, *shape)
    return arrays


def _staged_layouts(inputs: Inputs) -> tuple[Layout, Layout, Layout]:
    """What is copied in, what is copied out, and the rays."""
    answers = output_layout(*inputs.shape, inputs.kept)
    rays = {name: answers.pop(name) for name in RAYS if name in answers}
    return _varying(inputs), answers, rays


def _varying(inputs: Inputs) -> Layout:
    arrays = inputs.arrays
    return {
        name: (arrays[name].shape[1:], engine_type(name)) for name in arrays if inputs.varies(name)
    }


def _is_ready(inputs: Inputs, name: str) -> bool:
    array = inputs.arrays[name]
    on_device = not isinstance(array, np.ndarray)
    return on_device and array.dtype == engine_type(name) and array.flags.c_contiguous


def _size(layout: Layout) -> int:
    return sum(math.prod(shape) * np.dtype(kind).itemsize for shape, kind in layout.values())


def _padded_size(layout: Layout) -> int:
    """In whole doubles, so that whatever follows is aligned."""
    return -(-_size(layout) // 8) * 8
