"""The fused kernel of _kernels/fused.cu: launching it, waiting for it and stopping it."""

from __future__ import annotations

import functools
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpusimplex._batch.cuda_shapes import Footprint, Shape, plan_shape
from gpusimplex._batch.run import Run
from gpusimplex._device.gpu import Gpu
from gpusimplex._kernels.descriptor import UNFINISHED, describe
from gpusimplex._model.status import Status

SOLVE = ("fused.cu", "solve_batch")
MEASURE = ("workspace.cu", "measure_workspace")

# A blocking wait would be deaf to Ctrl-C and the clock, so the host polls. It sleeps for this share
# of the time that it has waited so far, which bounds what polling adds.
_SLEEP_SHARE = 0.02
_LONGEST_SLEEP = 0.01


@functools.lru_cache(maxsize=256)
def shape_for(gpu: Gpu, rows: int, columns: int) -> Shape:
    """The kernel itself is asked for its workspace's layout, so that it is written down once."""
    ends = gpu.cupy.empty(3, np.int64)
    gpu.kernel(*MEASURE)((1,), (1,), (np.int64(rows), np.int64(columns), ends))
    kernel = gpu.kernel(*SOLVE)
    footprint = Footprint(kernel.num_regs, kernel.shared_size_bytes)
    return plan_shape(gpu.limits, footprint, max(rows, columns), ends.get().tolist())


class StopFlag:
    """A word of pinned host memory, which running kernels look at every millisecond or so."""

    def __init__(self, gpu: Gpu, run: Run) -> None:
        self._run = run
        self._word = gpu.pinned_bytes(4).view(np.int32)
        self._word[0] = UNFINISHED
        self.address = np.uint64(self._word.ctypes.data)

    def raise_for(self, reason: Status) -> None:
        if self._word[0] == UNFINISHED:
            self._word[0] = reason

    def is_raised(self) -> bool:
        """Raises it first, if the deadline has passed."""
        if self._run.seconds_left() <= 0:
            self.raise_for(Status.TIME_LIMIT)
        return bool(self._word[0] != UNFINISHED)

    def wait_for(self, event: Any) -> None:
        """Block until `event`, and keep an eye on the deadline."""
        began = time.monotonic()
        while not event.done:
            self.is_raised()
            time.sleep(min(_LONGEST_SLEEP, _SLEEP_SHARE * (time.monotonic() - began)))


class Teams:
    """The workspaces and the queue for one launch at a time, of up to `most_lps` LPs."""

    def __init__(self, gpu: Gpu, shape: Shape, run: Run, stop: StopFlag, most_lps: int) -> None:
        self._kernel, self._shape, self._run, self._stop = gpu.kernel(*SOLVE), shape, run, stop
        length = count_teams(shape, most_lps, run.group_size) * shape.global_length
        self._workspaces = gpu.cupy.empty(length, np.float64)
        self._queue = gpu.cupy.empty(1, np.uint64)

    def launch(self, inputs: Mapping[str, Any], outputs: Mapping[str, Any]) -> None:
        """Start on the current stream. The arrays are on the device, as `describe` wants them."""
        shape, run = self._shape, self._run
        descriptor = describe(inputs, outputs, run.options, run.group_size)
        outputs["status"].fill(UNFINISHED)
        self._queue.fill(0)
        arguments = (
            np.frombuffer(descriptor, f"V{len(descriptor)}"),  # An array of one goes by value.
            self._workspaces,
            np.int64(shape.shared_length),
            np.int64(shape.global_length),
            self._queue,
            self._stop.address,
        )
        teams = count_teams(shape, len(outputs["status"]), run.group_size)
        self._kernel((teams,), (shape.team_size,), arguments, shared_mem=shape.shared_bytes)


def count_teams(shape: Shape, lps: int, group_size: int) -> int:
    """How many teams a launch of `lps` LPs starts."""
    return min(shape.teams, -(-lps // group_size))
