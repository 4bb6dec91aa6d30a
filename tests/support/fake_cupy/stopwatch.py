"""The process time that the product spends outside the stand-in, where a GPU could not help."""

import contextlib
import functools
import inspect
import sys
import time
from unittest import mock

from tests.support.fake_cupy import arrays, cuda, kernels, modules
from tests.support.fake_cupy.machine import Machine

# Arrays hand their memory back through `Machine.release`.
_CLASSES = (arrays.ndarray, kernels.RawModule, kernels.RawKernel, cuda.Stream, cuda.Event, Machine)


class HostClock:
    """Called, it reads a clock that stands still during each outermost call of the stand-in."""

    def __init__(self):
        self._is_inside, self._inside_seconds = False, 0.0

    def __call__(self):
        return time.process_time() - self._inside_seconds

    def stopped_during(self, function):
        @functools.wraps(function)
        def call(*arguments, **keywords):
            if self._is_inside:
                return function(*arguments, **keywords)
            self._is_inside, began = True, time.process_time()
            try:
                return function(*arguments, **keywords)
            finally:
                self._inside_seconds += time.process_time() - began
                self._is_inside = False

        return call


@contextlib.contextmanager
def host_clock():
    """A `HostClock` for the stand-in that is in place."""
    clock = HostClock()
    with contextlib.ExitStack() as patches:
        for owner in (*_CLASSES, *map(sys.modules.get, modules.CONTENTS)):
            for name, function in list(vars(owner).items()):
                if inspect.isfunction(function):
                    stopping = clock.stopped_during(function)
                    patches.enter_context(mock.patch.object(owner, name, stopping))
        yield clock
