"""The stand-in's device array. It computes with NumPy, and offers no more than CuPy does."""

import functools
import math
import operator
import weakref
from types import SimpleNamespace

import numpy as np

from tests.support.fake_cupy import cuda
from tests.support.fake_cupy import machine as machines
from tests.support.fake_cupy.machine import GARBAGE, Allocation, Refused

_DLPACK_CUDA = 2


class ndarray:
    __array_ufunc__ = None  # So that `host + device` comes to us, and is refused.

    def __init__(self, values, allocation):
        self._values, self._allocation = values, allocation

    shape = property(lambda self: self._values.shape)
    strides = property(lambda self: self._values.strides)
    dtype = property(lambda self: self._values.dtype)
    ndim = property(lambda self: self._values.ndim)
    size = property(lambda self: self._values.size)
    itemsize = property(lambda self: self._values.itemsize)
    nbytes = property(lambda self: self._values.nbytes)
    T = property(lambda self: ndarray(self._values.T, self._allocation))
    device = property(lambda self: cuda.Device(self._allocation.device.index))

    @property
    def data(self):
        return SimpleNamespace(ptr=self._values.ctypes.data if self.size else 0)

    @property
    def flags(self):
        flags = self._values.flags
        return SimpleNamespace(c_contiguous=flags.c_contiguous, f_contiguous=flags.f_contiguous)

    def __len__(self):
        return len(self._values)

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`")

    @property
    def __cuda_array_interface__(self):
        return self._values.__array_interface__

    def __dlpack_device__(self):
        return _DLPACK_CUDA, self._allocation.device.index

    def __dlpack__(self, *, stream=None):
        return self

    # Transfers

    def get(self, stream=None, order="C", out=None, blocking=True):
        if out is None:
            out = np.empty_like(self._values, order=order)
        _require_alike(self, out)
        if not (out.flags.c_contiguous or out.flags.f_contiguous):
            raise RuntimeError("`out` cannot be specified when copying to non-contiguous ndarray")
        machine, values, storage = machines.current, self._values, self._allocation.storage
        with self.device:
            queue = machine.queue(stream)
        arrived = []

        def copy(clock):
            storage.touch(queue, clock, writes=False)
            arrived.append(values.copy())

        out.reshape(-1, order="A").view(np.uint8)[:] = GARBAGE
        machine.counts.downloads.append(self.nbytes)
        machine.submit(queue, copy, then=lambda: np.copyto(out, arrived.pop()))
        if blocking or not machine.is_pinned(out):  # A copy to pageable memory always blocks.
            machine.wait(queue.clock)
        return out

    def set(self, arr, stream=None):
        """CUDA may read even pageable memory late, and CuPy does not keep it alive till then."""
        _require_alike(self, arr)
        if machines.current.is_pinned(arr):
            check = functools.partial(_require_unchanged, arr, arr.tobytes())
        else:
            owner = arr.base if isinstance(arr.base, np.ndarray) else arr
            check = functools.partial(_require_alive, weakref.ref(owner))
        self._upload(arr, stream, then=check)

    def _upload(self, arr, stream=None, then=None):
        if not (self.flags.c_contiguous or self.flags.f_contiguous):
            raise RuntimeError("Cannot set to non-contiguous array")
        machine, values, storage = machines.current, self._values, self._allocation.storage
        with self.device:
            queue = machine.queue(stream)
        sent = arr.copy()

        def copy(clock):
            storage.touch(queue, clock, writes=True)
            values[...] = sent

        machine.counts.uploads.append(self.nbytes)
        machine.submit(queue, copy, then)

    def item(self):
        return self.get().item()

    def __bool__(self):
        return bool(self.item())

    def __int__(self):
        return int(self.item())

    def __float__(self):
        return float(self.item())

    # Views

    def __getitem__(self, key):
        parts = key if isinstance(key, tuple) else (key,)
        if any(isinstance(part, (ndarray, np.ndarray, list)) for part in parts):
            return compute(lambda values, *key: values[key], self, *_device_key(parts))
        whole = parts if Ellipsis in parts else (*parts, ...)  # A 0-d view, and not a scalar.
        return ndarray(self._values[whole], self._allocation)

    def __setitem__(self, key, value):
        parts = _device_key(key if isinstance(key, tuple) else (key,))
        if isinstance(value, (np.ndarray, list)):
            raise Refused("a host array is assigned into a device array")
        compute(lambda values, value, *key: values.__setitem__(key, value), self, value, *parts,
                writes=self)  # fmt: skip

    def reshape(self, *shape, order="C"):
        view = self._values.reshape(*shape, order=order)
        if view.size and not np.may_share_memory(view, self._values):
            return self.copy().reshape(*shape, order=order)
        return ndarray(view, self._allocation)

    def view(self, dtype=None):
        return ndarray(self._values.view(dtype or self.dtype), self._allocation)

    def diagonal(self):
        return ndarray(self._values.diagonal(), self._allocation)

    # Computations

    def fill(self, value):
        self[...] = value

    def copy(self, order="C"):
        return compute(np.ndarray.copy, self, order=order)

    def astype(self, dtype, order="K", *, copy=True):
        if not copy and order == "K" and self.dtype == dtype:
            return self
        return compute(np.ndarray.astype, self, dtype=dtype, order=order)

    def take(self, indices, axis=None):
        return compute(np.take, self, *_device_key([indices]), axis=axis)

    def sum(self, axis=None, dtype=None):
        return compute(np.sum, self, axis=axis, dtype=dtype)

    def clip(self, min=None, max=None):
        return compute(np.clip, self, min, max)

    def argmax(self, axis=None):
        return compute(np.argmax, self, axis=axis)

    def max(self, axis=None):
        return compute(np.max, self, axis=axis)

    def min(self, axis=None):
        return compute(np.min, self, axis=axis)

    def all(self, axis=None):
        return compute(np.all, self, axis=axis)

    def any(self, axis=None):
        return compute(np.any, self, axis=axis)


def _add_operators():
    def forward(function):
        return lambda *operands: compute(function, *operands)

    def reflected(function):
        return lambda self, other: compute(function, other, self)

    def in_place(function):
        return lambda self, other: compute(function, self, other, writes=self)

    for name in ("neg", "abs", "invert", "eq", "ne", "lt", "le", "gt", "ge"):
        setattr(ndarray, f"__{name}__", forward(getattr(operator, f"__{name}__")))
    for name in ("add", "sub", "mul", "truediv", "matmul", "and", "or"):
        function = getattr(operator, f"__{name}__")
        setattr(ndarray, f"__{name}__", forward(function))
        setattr(ndarray, f"__r{name}__", reflected(function))
        if name != "matmul":
            setattr(ndarray, f"__i{name}__", in_place(getattr(operator, f"__i{name}__")))


_add_operators()


def empty(shape, dtype=float, order="C"):
    shape = (shape,) if np.ndim(shape) == 0 else tuple(shape)
    allocation = Allocation(machines.current, math.prod(shape) * np.dtype(dtype).itemsize)
    return ndarray(np.ndarray(shape, dtype, allocation.storage.bytes, order=order), allocation)


def asarray(a, dtype=None, order=None):
    if isinstance(a, ndarray):
        require_here(a)
        fits = order in (None, "K") or getattr(a.flags, f"{order.lower()}_contiguous")
        return a.astype(dtype or a.dtype, order="K" if fits else order, copy=False)
    values = np.asarray(a, dtype, order or "K")
    if values.dtype.kind not in "biuf":
        raise ValueError(f"Unsupported dtype {values.dtype}")
    array = _empty_like(values)
    array._upload(values)  # CuPy stages it in a buffer of its own.
    return array


def compute(function, *operands, writes=None, **keywords):
    """One of CuPy's own kernels: `function` of NumPy arrays, on the current device and stream."""
    machine = machines.current
    operands = [_as_operand(operand) for operand in operands]
    if any(isinstance(operand, (np.ndarray, list)) for operand in operands):
        raise TypeError(
            "Unsupported type <class 'numpy.ndarray'>: host and device arrays are mixed"
        )
    arrays = [operand for operand in (*operands, writes) if isinstance(operand, ndarray)]
    for array in arrays:
        require_here(array)
    queue = machine.queue()
    machine.counts.operations += 1
    machine.catch_up()
    clock = machine.step(queue)
    for array in arrays:
        array._allocation.storage.touch(queue, clock, writes=array is writes)
    plain = [operand._values if isinstance(operand, ndarray) else operand for operand in operands]
    with np.errstate(all="ignore"):  # A GPU raises no floating-point warnings.
        values = function(*plain, **keywords)
    if writes is not None:
        return writes
    result = _empty_like(np.asarray(values))
    result._values[...] = values
    result._allocation.storage.touch(queue, clock, writes=True)
    return result


def require_here(array):
    there, here = array._allocation.device, machines.current.device
    if there is not here:
        raise Refused(f"an array of device {there.index} is used on device {here.index}")


def _as_operand(value):
    """CuPy takes a subclass of int, such as an enum, only if it turns itself into an array."""
    if hasattr(value, "__cupy_get_ndarray__"):
        return value.__cupy_get_ndarray__()
    if isinstance(value, int) and type(value) not in (bool, int):
        raise TypeError(f"Unsupported type {type(value)}")
    return value


def _empty_like(values):
    return empty(values.shape, values.dtype, "F" if np.isfortran(values) else "C")


def _require_alike(array, host):
    if not isinstance(host, np.ndarray):
        raise TypeError("Only numpy.ndarray can be copied to or from cupy.ndarray")
    if host.dtype != array.dtype:
        raise TypeError(f"{host.dtype} does not match the device array's {array.dtype}")
    if host.shape != array.shape:
        raise ValueError(f"Shape mismatch: {host.shape} on the host, {array.shape} on the device")


def _require_unchanged(buffer, sent):
    if buffer.tobytes() != sent:
        raise Refused("a pinned buffer was reused before the copy from it was waited for")


def _require_alive(reference):
    if reference() is None:
        raise Refused("a host array was freed before the copy from it was waited for")


def _device_key(parts):
    """CuPy uploads an index given as a host array, and waits to count the entries of a mask."""
    parts = [asarray(part) if isinstance(part, (np.ndarray, list)) else part for part in parts]
    if any(isinstance(part, ndarray) and part.dtype == bool for part in parts):
        machines.current.wait(machines.current.queue().clock)
    return parts
