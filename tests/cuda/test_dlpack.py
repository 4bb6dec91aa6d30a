"""PyTorch's and JAX's GPU arrays reach the kernel by DLPack, with no copy, and come back alike.

Neither framework has such arrays without a GPU, so a small imitation stands for both.
"""

import contextlib
import sys
from types import SimpleNamespace

import pytest

import gpusimplex as gs
from bench.workloads import mixed
from tests.support.fake_cupy.modules import stand_in


class Foreign:
    """An array that another library made on a stream of its own."""

    layout, itemsize, platform, local_hardware_id = "strided", 8, "gpu", 1

    def __init__(self, array, stream=None):
        self.array, self._stream = array, stream
        self.device, self.dtype, self.shape = f"cuda:{array.device.id}", array.dtype, array.shape

    def detach(self):
        return self

    def data_ptr(self):
        return self.array.data.ptr

    def is_floating_point(self):
        return self.dtype.kind == "f"

    def devices(self):
        return [self]

    def __dlpack_device__(self):
        return self.array.__dlpack_device__()

    def __dlpack__(self, *, stream):
        if self._stream:
            stream.wait_event(self._stream.record())
        return self.array


class Tensor(Foreign):
    """PyTorch keeps a current device of its own, and `Tensor.__dlpack__` checks it."""

    current_device, requires_grad, tangent = 0, False, None

    @classmethod
    @contextlib.contextmanager
    def select(cls, index):
        earlier, cls.current_device = cls.current_device, index
        yield
        cls.current_device = earlier

    def __dlpack__(self, *, stream):
        if self.array.device.id != self.current_device:
            raise BufferError("Can't export tensors on a different CUDA device index.")
        return super().__dlpack__(stream=stream)


FRAMEWORKS = {
    "torch": SimpleNamespace(
        Tensor=Tensor,
        strided="strided",
        float16=None,
        from_dlpack=Tensor,
        autograd=SimpleNamespace(forward_ad=SimpleNamespace(unpack_dual=lambda tensor: tensor)),
        cuda=SimpleNamespace(device=Tensor.select),
    ),
    "jax": SimpleNamespace(
        Array=Foreign,
        core=SimpleNamespace(Tracer=()),
        dlpack=SimpleNamespace(from_dlpack=Foreign),
    ),
}


@pytest.mark.parametrize("name", FRAMEWORKS)
def test_arrays_of_another_library_stay_on_their_own_gpu(monkeypatch, name):
    monkeypatch.setitem(sys.modules, name, FRAMEWORKS[name])
    # That module registers our results with the real JAX, so it must not be imported now.
    monkeypatch.setitem(sys.modules, "gpusimplex._frameworks.jax_trees", SimpleNamespace())
    case, kind = mixed(4, 6, 9), Tensor if name == "torch" else Foreign
    with stand_in(devices=2) as machine:
        cuda = machine.cupy.cuda
        with cuda.Device(1), cuda.Stream(non_blocking=True) as stream:
            arrays = [kind(machine.cupy.asarray(array), stream) for array in case[:4]]
        counts = machine.start_counting()
        results = gs.solve_batch(*arrays, *case[4:])
        again = gs.solve_batch(*arrays, *case[4:], start=results.basis)
        assert max(counts.uploads + counts.downloads) < case.row_lower.nbytes
        assert (results.device, results.x.device, results.basis.rows.device) == ("cuda:1",) * 3
        wanted = gs.solve_batch(*case, device="cpu").objective
        assert results.objective.array.get() == pytest.approx(wanted)
        assert not again.iterations.array.get().any()
