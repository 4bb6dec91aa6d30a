"""Run the fused engine on a GPU, in chunks that fit its memory and keep each launch short."""

from __future__ import annotations

import itertools
from collections import deque
from dataclasses import replace
from typing import Any

from gpusimplex._device.diagnosis import is_out_of_memory
from gpusimplex._device.gpu import Gpu
from gpusimplex._fused.cuda.kernel import Teams, count_teams, shape_for
from gpusimplex._fused.cuda.lanes import InPlaceLane, Lane, StagedLane
from gpusimplex._fused.cuda.outputs import DeviceOutputs
from gpusimplex._fused.cuda.stopping import StopFlag
from gpusimplex._fused.inputs import Inputs, engine_type
from gpusimplex._fused.outputs import Outputs
from gpusimplex._model.memory import allowed_bytes, require_memory
from gpusimplex._model.run import Run, estimate_work
from gpusimplex._model.status import Status

# Each team should draw from the queue this often in a launch, or the slowest LP decides its length.
_ROUNDS = 4

# A staged chunk this large hides the cost of its calls, and one this large pins enough memory.
_LEAST_STAGED_BYTES = 16 << 20
_MOST_STAGED_BYTES = 512 << 20

# Meant to keep a launch well under the two seconds after which a desktop resets its GPU.
_MOST_WORK_IN_A_LAUNCH = 5e10

# The rest of the free memory is left to the driver, and to other processes.
_SHARE_OF_FREE_MEMORY = 0.8


def launch_on_gpu(gpu: Gpu, inputs: Inputs, outputs: Outputs, run: Run) -> None:
    """Fill `outputs` until the deadline. Ctrl-C raises KeyboardInterrupt, and loses no answer.

    Raises MemoryError only if not even one LP fits.
    """
    if not inputs.count or run.seconds_left() <= 0:
        return
    with gpu.activate():
        job = _Job(gpu, inputs, outputs, run)
        chunk = job.first_chunk_length()
        while True:
            try:
                job.go_on(chunk)
                return
            except (MemoryError, RuntimeError) as error:
                # What was reported free can be fragmented, or taken by now.
                if chunk == 1 or not is_out_of_memory(error):
                    raise
            chunk //= 2


class _Job:
    """One batch on its way through a GPU. Chunks and groups are powers of two, so that no chunk
    cuts a group and the answers do not depend on the chunks.
    """

    def __init__(self, gpu: Gpu, inputs: Inputs, outputs: Outputs, run: Run) -> None:
        self._gpu, self._outputs = gpu, outputs
        self._inputs = _with_shared_arrays_on(gpu, inputs)
        self._shape = shape_for(gpu, *inputs.shape)
        # Following a neighbour saves pivots, but not enough to leave teams idle for.
        plenty = _power_of_two_below(inputs.count // (_ROUNDS * self._shape.teams))
        self._run = replace(
            run, group_size=1 if inputs.varies("A") else min(run.group_size, plenty)
        )
        self._is_staged = not isinstance(outputs, DeviceOutputs)
        self._each = (StagedLane if self._is_staged else InPlaceLane).bytes_for_each_lp(inputs)
        self._stop = StopFlag(gpu, run)
        self._under_way: deque[tuple[Lane, slice, Any]] = deque()
        self._done = 0

    def first_chunk_length(self) -> int:
        rows, columns = self._inputs.shape
        limit = self._run.options.memory_limit
        require_memory(self._bytes(1), limit, f"an LP of {rows:,} rows and {columns:,} columns")
        chunk = self._best_chunk_length()
        allowed = int(_SHARE_OF_FREE_MEMORY * self._gpu.free_bytes())
        if self._is_staged or limit is not None:
            allowed = allowed_bytes(limit, min(allowed, self._bytes(chunk)))
        while chunk > 1 and self._bytes(chunk) > allowed:
            chunk //= 2
        return chunk

    def go_on(self, chunk: int) -> None:
        """Solve the LPs that are left. However it ends, the device is done with our memory."""
        lanes = [self._open_lane(chunk) for _ in range(self._count_lanes(chunk))]
        try:
            self._feed(lanes, chunk)
            self._receive_until(0)
        except BaseException as error:
            if not is_out_of_memory(error):
                self._stop.raise_for(Status.INTERRUPTED)
            for lane in lanes:
                lane.stream.synchronize()
            if isinstance(error, KeyboardInterrupt) or is_out_of_memory(error):
                self._receive_until(0)
            raise

    def _feed(self, lanes: list[Lane], chunk: int) -> None:
        count = self._inputs.count
        for first, lane in zip(range(self._done, count, chunk), itertools.cycle(lanes)):
            self._receive_until(len(lanes) - 1)  # That frees this lane's buffers.
            if self._stop.is_raised():
                return
            lps = slice(first, min(count, first + chunk))
            lane.send(lps)
            self._under_way.append((lane, lps, lane.stream.record()))

    def _receive_until(self, left: int) -> None:
        while len(self._under_way) > left:
            lane, lps, sent = self._under_way[0]
            self._stop.wait_for(sent)
            lane.receive(lps)
            self._done = lps.stop
            self._under_way.popleft()  # Only now, so that Ctrl-C in between loses nothing.
            if self._run.report and not self._stop.is_raised():
                self._run.report(self._done)

    def _best_chunk_length(self) -> int:
        one_round = self._shape.teams * self._run.group_size
        length = max(one_round, int(_MOST_WORK_IN_A_LAUNCH / estimate_work(*self._inputs.shape)))
        length = min(length, self._inputs.count)
        if not self._is_staged:
            return _power_of_two_above(length)
        enough = max(_ROUNDS * one_round, _LEAST_STAGED_BYTES // self._each)
        most = _power_of_two_below(_MOST_STAGED_BYTES // self._each)
        return min(most, _power_of_two_above(min(length, enough)))

    def _count_lanes(self, chunk: int) -> int:
        return 2 if self._is_staged and 1 < chunk < self._inputs.count else 1

    def _bytes(self, chunk: int) -> int:
        lps = min(chunk, self._inputs.count)
        teams = count_teams(self._shape, lps, self._run.group_size)
        return self._count_lanes(chunk) * (lps * self._each + teams * self._shape.global_bytes)

    def _open_lane(self, chunk: int) -> Lane:
        gpu, lps = self._gpu, min(chunk, self._inputs.count)
        teams = Teams(gpu, self._shape, self._run, self._stop, lps)
        if isinstance(self._outputs, DeviceOutputs):
            return InPlaceLane(gpu, self._inputs, self._outputs, teams)
        return StagedLane(gpu, self._inputs, self._outputs, teams, lps)


def _with_shared_arrays_on(gpu: Gpu, inputs: Inputs) -> Inputs:
    shared = (name for name in inputs.arrays if not inputs.varies(name))
    uploaded = {name: gpu.put(inputs.arrays[name], engine_type(name)) for name in shared}
    return replace(inputs, arrays={**inputs.arrays, **uploaded})


def _power_of_two_above(count: int) -> int:
    """The least that is at least `count`."""
    return 1 << (count - 1).bit_length()


def _power_of_two_below(count: int) -> int:
    """The largest that is at most `count`, and at least 1."""
    return 1 << max(0, count.bit_length() - 1)
