"""A constraint matrix that a Problem keeps on a GPU."""

from __future__ import annotations

import contextlib
import importlib
import math
import sys
from typing import Any

import numpy as np

from gpusimplex._model.arrays import Matrix, is_on_gpu, require_finite
from gpusimplex._model.sparse import SparseMatrix

_DLPACK_CUDA = 2


class GpuMatrix:
    """A CuPy array of floats in C order, which nobody may change.

    `host` is the same matrix, or under storage="float32" the one that it was rounded from.
    """

    ndim = 2

    def __init__(self, array: Any, host: Matrix | SparseMatrix | None = None) -> None:
        self.array, self.shape, self._host = array, array.shape, host

    @property
    def is_rounded(self) -> bool:
        return self._host is not None and self._host.dtype != self.array.dtype

    def on_host(self) -> Matrix | SparseMatrix:
        """It is downloaded at most once."""
        if self._host is None:
            host: Matrix = self.array.get()
            host.flags.writeable = False
            self._host = host
        return self._host

    def joined(self, piece: Matrix, axis: int) -> GpuMatrix:
        """With more rows or columns, which are all that crosses the bus."""
        cupy = importlib.import_module("cupy")
        with self.array.device:
            return GpuMatrix(cupy.concatenate([self.array, cupy.asarray(piece, order="C")], axis))


def copied_on_gpu(value: Any) -> GpuMatrix | None:
    """A copy of a CuPy, PyTorch or JAX matrix, on the GPU that holds it.

    None for anything else, and whenever CuPy cannot make the copy. The matrix then goes by way of
    the host, which says what is wrong with it, if anything.
    """
    if isinstance(value, np.ndarray) or not hasattr(type(value), "__dlpack_device__"):
        return None
    with contextlib.suppress(Exception):  # These libraries share no narrower base class.
        kind, index = value.__dlpack_device__()
        if kind == _DLPACK_CUDA and len(value.shape) == 2:
            cupy = importlib.import_module("cupy")
            with cupy.cuda.Device(index):
                array = value if is_on_gpu(value) else _imported(cupy, value, index)
                if array.dtype.kind in "biuf":
                    precision = np.float32 if array.dtype == np.float32 else np.float64
                    return GpuMatrix(array.astype(precision, order="C"))
    return None


def require_finite_on_gpu(name: str, array: Any) -> None:
    """`require_finite`, with no download unless there is a bad entry to name."""
    with array.device:
        if array.size and not (math.isfinite(array.min()) and math.isfinite(array.max())):
            require_finite(name, array.get())


def _imported(cupy: Any, value: Any, index: int) -> Any:
    if not hasattr(value, "detach"):
        return cupy.from_dlpack(value)
    with sys.modules["torch"].cuda.device(index):  # PyTorch exports only from its current device.
        return cupy.from_dlpack(value.detach())
