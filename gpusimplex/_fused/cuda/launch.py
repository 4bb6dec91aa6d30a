"""Run the fused engine on a GPU, in chunks that fit its memory and keep each launch short."""

from __future__ import annotations

import itertools
from collections import deque
from dataclasses import replace
from typing import Any

from gpusimplex._device.diagnosis import is_out_of_memory
from gpusimplex._device.gpu import Gpu, pinned_block
from gpusimplex._fused.cuda.kernel import Kernel, Teams
from gpusimplex._fused.cuda.outputs import DeviceOutputs
from gpusimplex._fused.cuda.stopping import StopFlag
from gpusimplex._fused.cuda.streams import InPlaceStream, StagedStream, Stream
from gpusimplex._fused.inputs import Inputs, engine_type
from gpusimplex._fused.outputs import Outputs
from gpusimplex._model.memory import allowed_bytes, require_memory
from gpusimplex._model.run import Run, count_cores, estimate_work
from gpusimplex._model.status import Status

# Chunks of host arrays under way at once. While the host unpacks one and packs the next, the other
# three keep the teams busy: their kernels run side by side, each filling what the others leave.
_STREAMS = 4

# The calls for a chunk take as long as copying a megabyte or so. A batch is not cut finer than the
# first of these sizes, and a large one is cut at the second. A stream pins no more than the third.
_LEAST_STAGED_BYTES = 2 << 20
_USUAL_STAGED_BYTES = 8 << 20
_MOST_STAGED_BYTES = 256 << 20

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
            chunk = job.halved(chunk)


class _Job:
    """One batch on its way through a GPU. Chunks hold whole groups as long as memory allows, so
    the answers do not depend on the chunks.
    """

    def __init__(self, gpu: Gpu, inputs: Inputs, outputs: Outputs, run: Run) -> None:
        self._gpu, self._outputs = gpu, outputs
        self._inputs = _with_shared_arrays_on(gpu, inputs)
        self._stop = StopFlag(gpu, run)
        self._kernel = Kernel(gpu, self._inputs, run.options, self._stop)
        self._shape = self._kernel.shape
        group = 1 if inputs.varies("A") else _even_groups(inputs.count, self._shape.teams, run)
        self._run = replace(run, group_size=group)
        self._is_staged = not isinstance(outputs, DeviceOutputs)
        self._each = (StagedStream if self._is_staged else InPlaceStream).bytes_for_each_lp(inputs)
        self._under_way: deque[tuple[Stream, slice, Any]] = deque()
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
            chunk = self.halved(chunk)
        return chunk

    def halved(self, chunk: int) -> int:
        return self._in_whole_groups(chunk // 2) or chunk // 2

    def go_on(self, chunk: int) -> None:
        """Solve the LPs that are left. However it ends, the device is done with our memory."""
        streams = [self._open_stream(chunk) for _ in range(self._count_streams(chunk))]
        try:
            self._feed(streams, chunk)
            self._receive_until(0)
        except BaseException as error:
            if not is_out_of_memory(error):
                self._stop.raise_for(Status.INTERRUPTED)
            for stream in streams:
                stream.cuda.synchronize()
            if isinstance(error, KeyboardInterrupt) or is_out_of_memory(error):
                self._receive_until(0)
            raise

    def _feed(self, streams: list[Stream], chunk: int) -> None:
        count = self._inputs.count
        for first, stream in zip(range(self._done, count, chunk), itertools.cycle(streams)):
            self._receive_until(len(streams) - 1)  # That frees this stream's buffers.
            if self._stop.is_raised():
                return
            lps = slice(first, min(count, first + chunk))
            stream.send(lps)
            self._under_way.append((stream, lps, stream.cuda.record()))

    def _receive_until(self, left: int) -> None:
        while len(self._under_way) > left:
            stream, lps, sent = self._under_way[0]
            self._stop.wait_for(sent)
            stream.receive(lps)
            self._done = lps.stop
            self._under_way.popleft()  # Only now, so that Ctrl-C in between loses nothing.
            if self._run.report and not self._stop.is_raised():
                self._run.report(self._done)

    def _best_chunk_length(self) -> int:
        group, count = self._run.group_size, self._inputs.count
        one_round = self._shape.teams * group
        brief = int(_MOST_WORK_IN_A_LAUNCH / estimate_work(*self._inputs.shape))
        length = max(one_round, self._in_whole_groups(brief))
        if self._is_staged:
            # As many as fill the block that the pinned pool would hand out anyway.
            wanted = max(one_round * self._each, _USUAL_STAGED_BYTES)
            filling = pinned_block(min(wanted, _MOST_STAGED_BYTES)) // self._each
            # A modest batch is shared out, and all of it is under way at once.
            share = max(-(-count // _STREAMS), _LEAST_STAGED_BYTES // self._each)
            share = self._in_whole_groups(share + group - 1)
            length = min(length, share, self._in_whole_groups(filling) or max(1, filling))
        return min(length, count)

    def _in_whole_groups(self, lps: int) -> int:
        return lps - lps % self._run.group_size

    def _count_streams(self, chunk: int) -> int:
        """Where memory is so short that chunks are of an LP or two, there are fewer streams."""
        return min(_STREAMS, -(-self._inputs.count // chunk), chunk) if self._is_staged else 1

    def _bytes(self, chunk: int) -> int:
        """On the device or in pinned memory, whichever is more."""
        streams = self._count_streams(chunk)
        teams = streams * self._kernel.count_teams(chunk, self._run.group_size)
        on_device = streams * chunk * self._each + self._kernel.bytes_for(teams)
        return max(on_device, streams * pinned_block(chunk * self._each) if self._is_staged else 0)

    def _open_stream(self, chunk: int) -> Stream:
        gpu = self._gpu
        teams = Teams(self._kernel, self._run.options, self._run.group_size, chunk)
        if isinstance(self._outputs, DeviceOutputs):
            return InPlaceStream(gpu, self._inputs, self._outputs, teams)
        threads = self._run.options.threads or count_cores()
        return StagedStream(gpu, self._inputs, self._outputs, teams, chunk, threads)


def _with_shared_arrays_on(gpu: Gpu, inputs: Inputs) -> Inputs:
    shared = (name for name in inputs.arrays if not inputs.varies(name))
    uploaded = {name: gpu.put(inputs.arrays[name], engine_type(name)) for name in shared}
    return replace(inputs, arrays={**inputs.arrays, **uploaded})


def _even_groups(lps: int, teams: int, run: Run) -> int:
    """The longest groups that the route allows, if every team is to get as many of them."""
    share = -(-lps // teams)
    return -(-share // -(-share // run.group_size))
