"""PyTorch's and JAX's arrays into a batch, and the same kind out.

The engines see them as NumPy or CuPy arrays on the same memory. Neither framework is imported
here: a caller who holds one of its arrays has done that.
"""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np

from gpusimplex._device.gpu import Gpu, GpuError, find_gpu
from gpusimplex._model.arrays import is_on_gpu, is_sparse_tensor, on_host
from gpusimplex._model.basis import Basis, trusted_basis
from gpusimplex._model.memory import require_dense_fits
from gpusimplex._model.result import VECTORS, BatchResult, mapped

_Solve = Callable[[Mapping[str, Any], Basis | None, frozenset[str]], BatchResult]

# JAX may refuse memory that begins elsewhere, as a view's can.
_XLA_ALIGNMENT = 16


class _Torch:
    module, array_type = "torch", "Tensor"

    def __init__(self, torch: Any) -> None:
        self._torch = torch

    def readable(self, name: str, tensor: Any) -> Any:
        """With a type that NumPy has, no history, and dense unless it is a shared A."""
        tensor = tensor.detach()
        stays_sparse = name == "A" and is_sparse_tensor(tensor) and tensor.ndim == 2
        if tensor.layout != self._torch.strided and not stays_sparse:
            require_dense_fits(tuple(tensor.shape), None)
            tensor = tensor.to_dense()
        is_unusual = tensor.itemsize < 4 and tensor.dtype != self._torch.float16
        return tensor.float() if tensor.is_floating_point() and is_unusual else tensor

    def place(self, tensor: Any) -> str:
        return str(tensor.device)

    def exporting(self, gpu: Gpu) -> AbstractContextManager[object]:
        """PyTorch has a current device of its own, and exports no tensor from another."""
        selected: AbstractContextManager[object] = self._torch.cuda.device(gpu.index)
        return selected

    def like(self, leader: Any, array: Any) -> Any:
        if is_on_gpu(array):
            return self._torch.from_dlpack(array)
        if array.size and not array.flags.writeable:  # One NaN stands for rays that no LP has.
            return self.like(leader, np.array(array.flat[0])).expand(array.shape)
        tensor = self._torch.from_numpy(array if array.size else array.copy())
        lacks_doubles = leader.device.type == "mps" and tensor.is_floating_point()
        return (tensor.float() if lacks_doubles else tensor).to(leader.device)

    def finished(self, results: BatchResult, given: Mapping[str, Any]) -> BatchResult:
        if not any(getattr(value, "requires_grad", False) for value in given.values()):
            return results
        from gpusimplex._frameworks.gradients import differentiable_objective

        return replace(results, objective=differentiable_objective(results, given))


class _Jax:
    module, array_type = "jax", "Array"

    def __init__(self, jax: Any) -> None:
        self._jax = jax

    def readable(self, name: str, array: Any) -> Any:
        """With a type that NumPy has."""
        if isinstance(array, self._jax.core.Tracer):
            raise TypeError(
                f"{name} is being traced by JAX; call solve_batch outside jit, grad and vmap, "
                "or through jax.pure_callback"
            )
        is_usual = issubclass(array.dtype.type, (np.number, np.bool_))
        return array if is_usual else array.astype(np.float32)

    def place(self, array: Any) -> str:
        """An array that is spread over several devices comes by way of the host."""
        device, *others = array.devices()
        return (
            f"cuda:{device.local_hardware_id}" if device.platform == "gpu" and not others else "cpu"
        )

    def exporting(self, gpu: Gpu) -> AbstractContextManager[object]:
        return contextlib.nullcontext()

    def like(self, leader: Any, array: Any) -> Any:
        """Unless `jax_enable_x64` is set, JAX rounds it to 32 bits, as it does everything."""
        if is_on_gpu(array):
            is_ready = array.flags.c_contiguous and array.data.ptr % _XLA_ALIGNMENT == 0
            return self._jax.dlpack.from_dlpack(array if is_ready else array.copy())
        device = min(leader.devices(), key=lambda device: device.id)
        # One that is committed to a device could not be combined with arrays on several.
        is_bound = leader.committed and len(leader.devices()) == 1
        return self._jax.device_put(array, device if is_bound else None)

    def finished(self, results: BatchResult, given: Mapping[str, Any]) -> BatchResult:
        return results


def solve_in_kind(
    given: Mapping[str, Any], start: Basis | None, kept: frozenset[str], solve: _Solve
) -> BatchResult:
    """``solve(given, start, kept)`` on plain arrays, with results of the kind that was given."""
    foreign = {name: found for name, value in given.items() if (found := _framework_of(value))}
    if not foreign:
        return solve(given, _plain_start(start, None), kept)
    arrays = {name: found.readable(name, given[name]) for name, found in foreign.items()}
    leader = _leader(foreign, arrays)
    framework = foreign[leader]
    gpu = _usable_gpu(framework.place(arrays[leader]))
    plain = {name: _plain(framework, array, gpu) for name, array in arrays.items()}
    has_gradient = any(getattr(value, "requires_grad", False) for value in given.values())
    results = solve({**given, **plain}, _plain_start(start, gpu), VECTORS if has_gradient else kept)
    if hasattr(results.status, "dask"):  # They are on a cluster, and too large for this machine.
        return results
    with gpu.activate() if gpu else contextlib.nullcontext():
        converted = mapped(results, lambda array: framework.like(arrays[leader], array))
    left_out: dict[str, Any] = dict.fromkeys(VECTORS - kept)
    return replace(framework.finished(converted, given), **left_out)


def _framework_of(value: object) -> _Torch | _Jax | None:
    for framework in (_Torch, _Jax):
        module = sys.modules.get(framework.module)
        if module and isinstance(value, getattr(module, framework.array_type, ())):
            return framework(module)
    return None


def _leader(foreign: Mapping[str, _Torch | _Jax], arrays: Mapping[str, Any]) -> str:
    """The array whose device the results go to: the first that is not on the CPU, if any."""
    places = {name: framework.place(arrays[name]) for name, framework in foreign.items()}
    leader = min(places, key=lambda name: places[name] == "cpu")
    for name, framework in foreign.items():
        if framework.module != foreign[leader].module:
            raise TypeError(
                f"{name} is from {framework.module}, but {leader} is from "
                f"{foreign[leader].module}, and the results can be of only one kind"
            )
        if places[name] not in ("cpu", places[leader]):
            raise ValueError(f"{name} is on {places[name]}, but {leader} is on {places[leader]}")
    return leader


def _usable_gpu(place: str) -> Gpu | None:
    """Without CuPy the arrays go by way of the host. If `device` forbids that, it says so later."""
    with contextlib.suppress(GpuError):
        return find_gpu(place if place.startswith("cuda:") else "cpu")
    return None


def _plain(framework: _Torch | _Jax, array: Any, gpu: Gpu | None) -> Any:
    if is_sparse_tensor(array):
        return array  # `gather_inputs` takes its entries.
    if gpu is None or framework.place(array) != gpu.name:
        return np.asarray(on_host(array))
    with gpu.activate(), framework.exporting(gpu):
        return gpu.cupy.from_dlpack(array)


def _plain_start(start: Basis | None, gpu: Gpu | None) -> Basis | None:
    if isinstance(start, Basis) and (framework := _framework_of(start.rows)):
        return trusted_basis(
            *(_plain(framework, part, gpu) for part in (start.columns, start.rows))
        )
    return start
