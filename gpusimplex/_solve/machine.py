"""What there is to solve on, as the route sees it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from gpusimplex._device.builds import is_compiled
from gpusimplex._device.gpu import Gpu, find_gpu, is_started
from gpusimplex._kernels.cpu import compiled_engine
from gpusimplex._model.run import count_cores


class Machine(NamedTuple):
    """Each is a function, and is called only if the answer matters. The defaults ask this one."""

    cores: Callable[[], int] = count_cores
    compiled_engine: Callable[[], object] = compiled_engine  # The CPU's fused engine, or None.
    is_started: Callable[[], bool] = is_started  # CUDA.
    is_compiled: Callable[[str], bool] = is_compiled  # A route's build.
    find_gpu: Callable[[str], Gpu | None] = find_gpu  # This starts CUDA.
