"""PyTorch's and JAX's arrays into a batch, and the same kind out.

The engines see them as NumPy or CuPy arrays on the same memory. Neither framework is imported
here: a caller who holds one of its arrays has done that.
"""

from __future__ import annotations

import contextlib
import itertools
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np

from gpusimplex._device.gpu import Gpu, GpuError, find_gpu
from gpusimplex._frameworks.derivatives import READ_BY_TANGENTS
from gpusimplex._fused.inputs import shown
from gpusimplex._model.arrays import is_on_gpu, is_sparse_tensor, on_host
from gpusimplex._model.basis import Basis, trusted_basis
from gpusimplex._model.memory import require_dense_fits
from gpusimplex._model.result import BatchResult, mapped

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
        self._require_memory(name, tensor)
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

    def wants_derivative(self, tensor: Any) -> bool:
        """In reverse mode or in forward mode."""
        if tensor.requires_grad and self._torch.is_grad_enabled():
            return True
        return self._torch.autograd.forward_ad.unpack_dual(tensor).tangent is not None

    def _require_memory(self, name: str, tensor: Any) -> None:
        try:
            if tensor.layout == self._torch.strided:
                tensor.data_ptr()
        except RuntimeError as error:
            raise TypeError(
                f"{name} has no memory to read, as under torch.func's grad and vmap; "
                "use torch.autograd, and a leading axis in place of vmap"
            ) from error


class _Jax:
    module, array_type = "jax", "Array"

    def __init__(self, jax: Any) -> None:
        import gpusimplex._frameworks.jax_trees  # noqa: F401

        self._jax = jax

    def readable(self, name: str, array: Any) -> Any:
        """With a type that NumPy has."""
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

    def wants_derivative(self, array: Any) -> bool:
        """JAX asks for derivatives by tracing."""
        return False


def solve_in_kind(
    given: Mapping[str, Any], start: Basis | None, kept: frozenset[str], solve: _Solve
) -> BatchResult:
    """``solve(given, start, kept)`` on plain arrays, with results of the kind that was given."""
    compiler = sys.modules.get("torch.compiler")
    if compiler and compiler.is_dynamo_compiling():  # It would put tensors in place of our arrays.
        results: BatchResult = compiler.disable(solve_in_kind)(given, start, kept, solve)
        return results
    foreign = {name: found for name, value in given.items() if (found := _framework_of(value))}
    if _is_traced([*given.values(), getattr(start, "rows", None)]):
        from gpusimplex._frameworks.jax_tracing import solve_traced

        _require_one_kind(foreign)
        return solve_traced(given, start, kept, partial(solve_in_kind, solve=solve))
    if not foreign:
        return solve(given, _plain_start(start, None), kept)
    _require_one_kind(foreign)
    arrays = {name: found.readable(shown(name), given[name]) for name, found in foreign.items()}
    leader = _leader(foreign, arrays)
    framework = foreign[leader]
    gpu = _usable_gpu(framework.place(arrays[leader]))
    plain = {name: _plain(framework, array, gpu) for name, array in arrays.items()}
    changing = [name for name in foreign if framework.wants_derivative(given[name])]
    needed = kept | READ_BY_TANGENTS if changing else kept
    results = solve({**given, **plain}, _plain_start(start, gpu), needed)
    if hasattr(results.status, "dask"):  # They are on a cluster, and too large for this machine.
        return results
    with gpu.activate() if gpu else contextlib.nullcontext():
        results = mapped(results, lambda array: framework.like(arrays[leader], array))
    if changing:
        from gpusimplex._frameworks.torch_autograd import with_history

        return with_history(results, given, changing, kept)
    return results


def _framework_of(value: object) -> _Torch | _Jax | None:
    for framework in (_Torch, _Jax):
        module = sys.modules.get(framework.module)
        if module and isinstance(value, getattr(module, framework.array_type, ())):
            return framework(module)
    return None


def _is_traced(values: Iterable[object]) -> bool:
    """Whether any stands for an array under `jax.jit`, `jax.vmap` or `jax.grad`."""
    core = sys.modules.get("jax.core")
    return core is not None and any(isinstance(value, core.Tracer) for value in values)


def _require_one_kind(foreign: Mapping[str, _Torch | _Jax]) -> None:
    for (earlier, one), (name, other) in itertools.pairwise(foreign.items()):
        if one.module != other.module:
            raise TypeError(
                f"{shown(name)} is from {other.module}, but {shown(earlier)} is from {one.module}, "
                "and the results can be of only one kind"
            )


def _leader(foreign: Mapping[str, _Torch | _Jax], arrays: Mapping[str, Any]) -> str:
    """The array whose device the results go to: the first that is not on the CPU, if any."""
    places = {name: framework.place(arrays[name]) for name, framework in foreign.items()}
    leader = min(places, key=lambda name: places[name] == "cpu")
    for name, place in places.items():
        if place not in ("cpu", places[leader]):
            raise ValueError(
                f"{shown(name)} is on {place}, but {shown(leader)} is on {places[leader]}"
            )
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
