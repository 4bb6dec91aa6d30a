"""Follow a task's route on this machine, and leave it for the CPU if the GPU cannot do the work."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from gpusimplex._device import diagnosis
from gpusimplex._device.builds import note_compiled
from gpusimplex._device.gpu import CompileError
from gpusimplex._model.errors import warn
from gpusimplex._model.options import Options
from gpusimplex._solve.machine import Machine
from gpusimplex._solve.route import Route, choose_route
from gpusimplex._solve.task import STAGES, Role, Task

if TYPE_CHECKING:
    from logging import Logger

LOGGER = "gpusimplex.route"
THIS_MACHINE = Machine()

_Answer = TypeVar("_Answer")


class _NoRoomError(MemoryError):
    """Keeps its cause apart, since an LP's error may pass through the route of its batch."""

    @property
    def cause(self) -> str:
        return str(self.args[0])

    def __str__(self) -> str:
        return f'{self.cause}; free some of its memory, or pass device="cpu"'


@functools.cache
def _logger() -> Logger:
    import logging

    return logging.getLogger(LOGGER)


def follow_route(task: Task, options: Options, solve: Callable[[Route], _Answer]) -> _Answer:
    """``solve(route)``. If a GPU lacks the memory or a kernel, "auto" warns and takes the CPU."""
    route = choose_route(task, options, THIS_MACHINE)
    if "logging" in sys.modules:  # Else nobody listens, and it is slow to import.
        _logger().debug("Solving %s %s.", task, route)
    # A stage of a crash on a GPU leaves any fault to the solve that it is part of.
    if (gpu := route.gpu) is None or (task.role in STAGES and task.home is gpu):
        return solve(route)
    # To raise for one rerouted LP would lose the answers to the rest of its batch.
    may_leave = options.device == "auto" or task.role is Role.RETRY
    note_compiled(route.build)  # Already now, for the routes of the LPs that this one solves.
    try:
        return solve(route)
    except (MemoryError, RuntimeError) as error:
        if isinstance(error, CompileError) and may_leave:
            cause = str(error)
        elif isinstance(error, _NoRoomError):
            cause = error.cause
        elif diagnosis.is_out_of_memory(error):
            cause = diagnosis.does_not_fit(gpu.name, error)
        else:
            raise
    # Out here the error is gone, and with it the frames that held the device's memory.
    gpu.release_idle_memory()
    if not may_leave:
        raise _NoRoomError(cause)
    warn(f"{cause}; solving on the CPU instead")
    return follow_route(task, replace(options, device="cpu"), solve)
