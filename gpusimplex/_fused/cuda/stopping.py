"""Waiting for a kernel, and stopping it at the deadline or on Ctrl-C."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from gpusimplex._device.gpu import Gpu
from gpusimplex._kernels.descriptor import UNFINISHED
from gpusimplex._model.run import Run
from gpusimplex._model.status import Status

# A blocking wait would be deaf to Ctrl-C and the clock, so the host polls. It sleeps for this share
# of the time that it has waited so far, which bounds what polling adds.
_SLEEP_SHARE = 0.02
_LONGEST_SLEEP = 0.01

_NOT_READY = 600  # cudaErrorNotReady.


class StopFlag:
    """A word of pinned host memory, which running kernels look at every millisecond or so."""

    def __init__(self, gpu: Gpu, run: Run) -> None:
        self._run, self._runtime = run, gpu.cupy.cuda.runtime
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
        """Block until `event`, and keep an eye on the deadline. Raises if the device has failed."""
        began = time.monotonic()
        # `event.done` would be false for ever after a fault, and never raise.
        while self._runtime.eventQuery(event.ptr) == _NOT_READY:
            self.is_raised()
            time.sleep(min(_LONGEST_SLEEP, _SLEEP_SHARE * (time.monotonic() - began)))
        event.synchronize()
