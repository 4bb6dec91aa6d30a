"""A look's traffic: one copy up and one copy down, between buffers that are made once."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusimplex._device.gpu import Gpu
from gpusimplex._device.protocol import Array
from gpusimplex._model.arrays import Floats

_NUMBER_BYTES = 8  # Of a float64 and of an int64, so the two can share a buffer.


class Transfers:
    """A look calls `stage`, `send`, `reserve` and `receive`, and holds its arrays no longer.

    `receive` waits for everything, so the next look never overwrites what is still to be copied.
    """

    def __init__(self, gpu: Gpu, most_sent: int, most_received: int) -> None:
        """The sizes are counts of numbers."""
        sizes = most_sent, max(1, most_received)
        self._outgoing, self._incoming = (
            gpu.pinned_bytes(_NUMBER_BYTES * size).view(np.float64) for size in sizes
        )
        self._arguments, self._results = (gpu.cupy.empty(size) for size in sizes)
        self._outgoing_indices = self._outgoing.view(np.int64)
        self._index_arguments = self._arguments.view(np.int64)
        self._staged = self._reserved = 0
        self._rooms: list[tuple[slice, tuple[int, ...]]] = []

    def stage(self, array: NDArray[Any]) -> Array:
        """Where the numbers or indices of `array` will be on the device, flat, after `send`."""
        part = slice(self._staged, self._staged + array.size)
        self._staged = part.stop
        if array.dtype.kind == "f":
            self._outgoing[part] = array.ravel()
            return self._arguments[part]
        self._outgoing_indices[part] = array.ravel()
        return self._index_arguments[part]

    def send(self) -> None:
        if self._staged:
            self._arguments[: self._staged].set(self._outgoing[: self._staged])

    def reserve(self, *shape: int) -> Array:
        """Room for a result on the device."""
        part = slice(self._reserved, self._reserved + math.prod(shape))
        self._reserved = part.stop
        self._rooms.append((part, shape))
        return self._results[part].reshape(shape)

    def receive(self) -> list[Floats]:
        """What each room holds. The arrays are the caller's to keep."""
        count, rooms = max(1, self._reserved), self._rooms  # An empty copy might not wait.
        self._staged, self._reserved, self._rooms = 0, 0, []
        self._results[:count].get(out=self._incoming[:count])
        return [self._incoming[part].reshape(shape).copy() for part, shape in rooms]
