"""A strict stand-in for CuPy: its modules, and how a test puts them in place of the real ones.

Only what the product uses is here, under CuPy's own names and keywords, which
tests/cuda/test_cupy_names.py holds against the installed CuPy.
"""

import contextlib
import gc
import os
import sys
import tempfile
import types
from unittest import mock

import numpy as np

from gpusimplex._device import gpu
from tests.support.cuda_devices import SMALL_DEVICE
from tests.support.fake_cupy import arrays, cuda, factors, kernels
from tests.support.fake_cupy import machine as machines
from tests.support.fake_cupy.arrays import compute, ndarray
from tests.support.fake_cupy.machine import Machine, Refused


def full(shape, fill_value, dtype=None, order="C"):
    array = arrays.empty(shape, dtype or np.result_type(fill_value), order)
    array.fill(fill_value)
    return array


def zeros(shape, dtype=float, order="C"):
    return full(shape, 0, dtype, order)


def ascontiguousarray(a, dtype=None):
    if not isinstance(a, ndarray):
        raise TypeError("ascontiguousarray takes only a device array")
    return arrays.asarray(a, dtype, order="C")


def broadcast_to(array, shape):
    return ndarray(np.broadcast_to(array._values, shape), array._allocation)


def concatenate(tup, axis=0):
    return compute(lambda *parts: np.ascontiguousarray(np.concatenate(parts, axis)), *tup)


def count_nonzero(a):
    return compute(np.count_nonzero, a)


def multiply(*operands):
    """The last of three operands takes the product."""
    return compute(np.multiply, *operands, writes=operands[2] if operands[2:] else None)


def copyto(dst, src):
    dst[...] = src


def from_dlpack(array):
    if array.__dlpack_device__()[0] == 1:
        raise TypeError("CPU arrays cannot be directly imported to CuPy")
    imported = array.__dlpack__(stream=cuda.get_current_stream())
    arrays.require_here(imported)  # The stream that is handed over is the current device's.
    return imported


def gemv(transa, alpha, a, x, beta, y):
    if not all(isinstance(operand, ndarray) for operand in (a, x, y)):
        raise TypeError("gemv is given a host array")
    lengths = a.shape if {"N": True, "T": False}[transa] else a.shape[::-1]
    if a.dtype.char not in "fd" or not a.dtype == x.dtype == y.dtype:
        raise Refused("gemv needs three arrays of one floating-point type")
    if a.ndim != 2 or (*y.shape, *x.shape) != lengths or not a.size:
        raise Refused(f"gemv is given shapes {a.shape}, {x.shape} and {y.shape}")
    if not (x.flags.c_contiguous and y.flags.c_contiguous):
        raise Refused("gemv is given a strided vector, and CuPy would pass a stride of 1")
    if not (a.flags.c_contiguous or a.flags.f_contiguous):
        raise Refused("gemv is given a strided matrix, which CuPy would copy on every call")
    if np.shares_memory(y._values, x._values) or np.may_share_memory(y._values, a._values):
        raise Refused("gemv's result overlaps its operands")

    def multiply(a, x, y):
        product = alpha * ((a if transa == "N" else a.T) @ x)
        y[...] = product + beta * y if beta else product

    machines.current.device.call_library("CUBLAS")
    compute(multiply, a, x, y, writes=y)


def gemm(transa, transb, a, b, out=None, alpha=1.0, beta=0.0):
    left, right = (m if letter == "N" else m.T for m, letter in ((a, transa), (b, transb)))
    if a.dtype.char not in "fd" or not a.dtype == b.dtype == out.dtype:
        raise Refused("gemm needs three arrays of one floating-point type")
    if not (a.size and b.size) or out.shape != (left.shape[0], right.shape[1]):
        raise Refused(f"gemm is given shapes {a.shape}, {b.shape} and {out.shape}")

    def multiply(left, right, out):
        out[...] = alpha * (left @ right) + (beta * out if beta else 0)

    machines.current.device.call_library("CUBLAS")
    return compute(multiply, left, right, out, writes=out)


def inv(a):
    """Like CuPy's, it returns junk for a singular matrix."""

    def invert(values):
        with contextlib.suppress(np.linalg.LinAlgError):
            return np.linalg.inv(values)
        return np.full_like(values, np.inf)

    machines.current.device.call_library("CUSOLVER")
    return compute(invert, a)


CONTENTS = {
    "cupy": {
        "__version__": "14 (stand-in)",
        "RawModule": kernels.RawModule,
        "asarray": arrays.asarray,
        "ascontiguousarray": ascontiguousarray,
        "broadcast_to": broadcast_to,
        "concatenate": concatenate,
        "copyto": copyto,
        "count_nonzero": count_nonzero,
        "empty": arrays.empty,
        "float64": np.float64,
        "from_dlpack": from_dlpack,
        "full": full,
        "get_default_memory_pool": lambda: cuda.DEFAULT_POOL,
        "multiply": multiply,
        "ndarray": ndarray,
        "zeros": zeros,
    },
    "cupy.cublas": {"gemm": gemm, "gemv": gemv, "syrk": factors.syrk},
    "cupy.linalg": {"cholesky": factors.cholesky, "inv": inv},
    "cupyx": {"errstate": factors.errstate},
    "cupyx.scipy": {},
    "cupyx.scipy.linalg": {
        "lu_factor": factors.lu_factor,
        "lu_solve": factors.lu_solve,
        "solve_triangular": factors.solve_triangular,
    },
    **cuda.CONTENTS,
}


def _build_modules():
    modules = {name: types.ModuleType(name) for name in CONTENTS}
    for name, module in modules.items():
        vars(module).update(CONTENTS[name])
        parent, _, child = name.rpartition(".")
        if parent and name != "cupy.cublas":  # `import cupy` does not bring that one in.
            setattr(modules[parent], child, module)
    return modules


@contextlib.contextmanager
def stand_in(*, attributes=SMALL_DEVICE, memory=1 << 30, devices=1, order="shuffled"):
    """A machine with emulated GPUs, which is what ``import cupy`` gives until the block ends."""
    machine = machines.current = Machine(attributes, memory, devices, order)
    modules = _build_modules()
    machine.cupy = modules["cupy"]
    real = {name: sys.modules[name] for name in modules if name in sys.modules}
    session, gpu._session = gpu._session, gpu._Session()
    sys.modules.update(modules)
    try:
        with (
            tempfile.TemporaryDirectory() as cache,
            mock.patch.dict(os.environ, CUPY_CACHE_DIR=cache),
        ):
            yield machine
        gc.collect(1)
        machine.catch_up()
        if machine.faults:
            raise Refused(machine.faults[0])
        if not machine.is_idle():
            raise Refused("a copy to or from the host was never waited for")
    finally:
        gpu._session = session
        for name in modules:
            sys.modules.pop(name, None)
        sys.modules.update(real)
