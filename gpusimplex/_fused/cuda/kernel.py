"""The fused kernel of _kernels/cuda/fused.cu: its workspaces, and launching it."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpusimplex._device.gpu import Gpu
from gpusimplex._fused.cuda.shapes import Footprint, Shape, plan_shape
from gpusimplex._fused.cuda.stopping import StopFlag
from gpusimplex._kernels.descriptor import UNFINISHED, describe
from gpusimplex._model.run import Run

SOLVE = ("fused.cu", "solve_batch")
MEASURE = ("workspace.cu", "measure_workspace")


@functools.lru_cache(maxsize=256)
def shape_for(gpu: Gpu, rows: int, columns: int) -> Shape:
    """The kernel itself is asked for its workspace's layout, so that it is written down once."""
    ends = gpu.cupy.empty(3, np.int64)
    gpu.kernel(*MEASURE)((1,), (1,), (np.int64(rows), np.int64(columns), ends))
    kernel = gpu.kernel(*SOLVE)
    footprint = Footprint(kernel.num_regs, kernel.shared_size_bytes)
    return plan_shape(gpu.limits, footprint, max(rows, columns), ends.get().tolist())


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
