"""The fused kernel of _kernels/cuda/fused.cu: its workspaces, and launching it."""

from __future__ import annotations

import functools
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpusimplex._device.gpu import Gpu
from gpusimplex._fused.cuda.shapes import (
    LARGEST_TEAM,
    WARP,
    Footprint,
    SizeClass,
    Workspace,
    plan_shape,
    size_class,
    team_sizes,
)
from gpusimplex._fused.cuda.stopping import StopFlag
from gpusimplex._fused.inputs import Inputs
from gpusimplex._kernels.descriptor import UNFINISHED, describe, may_draft, patch_size
from gpusimplex._model.options import Options

SOLVE = ("fused.cu", "solve_batch")
MEASURE = ("workspace.cu", "measure_workspace")

# `Launch` in fused.cu: four addresses with their strides, and three more addresses.
_LAUNCH = struct.Struct("=" + 4 * "Qq" + "3Q")

# The kernel numbers the entries of a padded matrix in 32 bits.
_MOST_ENTRIES = 1 << 31

# Room for `Scalars`, which fused.cu checks.
_SCALARS_BYTES = 256


class Kernel:
    """The build that suits a batch, and the one scaled copy of a matrix that its LPs share.

    The shared arrays of `inputs` are on the device.
    """

    def __init__(self, gpu: Gpu, inputs: Inputs, options: Options, stop: StopFlag) -> None:
        self.gpu, self._inputs, self._options, self._stop = gpu, inputs, options, stop
        rows, columns = inputs.shape
        if (rows + 4) * (columns + 8) > _MOST_ENTRIES:
            raise MemoryError(f"a thread block cannot hold an LP of {rows:,} x {columns:,}")
        size = size_class(rows, columns, may_draft=may_draft(inputs.arrays, options))
        self._kernel = gpu.kernel(*SOLVE, *size.definitions())
        exact, draft = _workspaces(gpu, size, rows, columns, patch_size(inputs.arrays))
        footprint = Footprint(self._kernel.num_regs, self._kernel.shared_size_bytes)
        self._largest_team = WARP if size.warp_variables else LARGEST_TEAM
        sizes = team_sizes(size, rows + columns)
        self.shape = plan_shape(gpu.limits, footprint, sizes, exact.shared + draft.shared)

        # In the order of `Launch`. A part is the teams' own, or else common to them all.
        parts = (exact.own, exact.matrix, draft.own, draft.matrix)
        is_common = exact.matrix > 0 and inputs.count > 1 and inputs.shares_matrix
        self._common = (0, exact.matrix, 0, draft.matrix) if is_common else (0, 0, 0, 0)
        self._own = tuple(part - common for part, common in zip(parts, self._common, strict=True))

    def count_teams(self, lps: int, group_size: int) -> int:
        """How many teams a launch of `lps` LPs starts."""
        return min(self.shape.teams, -(-lps // group_size))

    def bytes_for(self, teams: int) -> int:
        """The global memory of that many teams in all."""
        return teams * sum(self._own) + sum(self._common)

    def allocate(self, teams: int) -> tuple[Any, Any]:
        """Workspaces and a queue. The first call also has a shared matrix scaled."""
        cupy = self.gpu.cupy
        memory = cupy.empty(teams * sum(self._own), np.uint8), cupy.empty(1, np.int32)
        if any(self._common) and "_prepared" not in vars(self):
            self._prepared = cupy.empty(sum(self._common) + _SCALARS_BYTES, np.uint8)
            no_lps = describe({"A": self._inputs.arrays["A"]}, {}, self._options, 1)
            self.launch(memory, 1, self._largest_team, no_lps)
        return memory

    def launch(self, memory: tuple[Any, Any], teams: int, threads: int, descriptor: bytes) -> None:
        workspaces, queue = memory
        own, common = workspaces.data.ptr, self._prepared.data.ptr if any(self._common) else 0
        stretches: list[int] = []
        for own_bytes, common_bytes in zip(self._own, self._common, strict=True):
            stretches += (common, 0) if common_bytes else (own, sum(self._own))
            own, common = own + own_bytes, common + common_bytes
        launch = _LAUNCH.pack(*stretches, common, queue.data.ptr, self._stop.address)
        queue.fill(0)
        # An array of one goes by value.
        arguments = tuple(np.frombuffer(part, f"V{len(part)}") for part in (descriptor, launch))
        self._kernel((teams,), (threads,), arguments, shared_mem=self.shape.shared_bytes)


class Teams:
    """The workspaces and the queue for one launch at a time, of up to `most_lps` LPs."""

    def __init__(self, kernel: Kernel, options: Options, group_size: int, most_lps: int) -> None:
        self._kernel, self._options, self._group_size = kernel, options, group_size
        self._memory = kernel.allocate(kernel.count_teams(most_lps, group_size))

    def launch(self, inputs: Mapping[str, Any], outputs: Mapping[str, Any]) -> None:
        """Start on the current stream. The arrays are on the device, as `describe` wants them."""
        descriptor = describe(inputs, outputs, self._options, self._group_size)
        outputs["status"].fill(UNFINISHED)
        teams = self._kernel.count_teams(len(outputs["status"]), self._group_size)
        self._kernel.launch(self._memory, teams, self._kernel.shape.team_size, descriptor)


@functools.lru_cache(maxsize=256)
def _workspaces(
    gpu: Gpu, size: SizeClass, rows: int, columns: int, patch: int
) -> tuple[Workspace, Workspace]:
    """In double precision, and for drafts. A kernel is asked, so the layout is written once."""
    lengths = gpu.cupy.empty((2, len(Workspace._fields)), np.int64)
    measure = gpu.kernel(*MEASURE, *size.definitions())
    measure((1,), (1,), (np.int64(rows), np.int64(columns), np.int64(patch), lengths))
    exact, draft = (Workspace(*row) for row in lengths.get().tolist())
    return exact, draft if size.drafts else Workspace()
