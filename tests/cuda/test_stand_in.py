"""The stand-in refuses what real CuPy refuses, or gets wrong in silence."""

import importlib

import numpy as np
import pytest

from tests.support.emulator.kernel import KernelFault
from tests.support.fake_cupy.machine import Refused
from tests.support.fake_cupy.modules import stand_in

CODE = """
struct Source { const double* values; };
extern "C" __global__ void scale(double* out, Source source, int count, double factor) {
    if (threadIdx.x < count) out[threadIdx.x] = factor * source.values[threadIdx.x];
}
"""


@pytest.fixture
def cupy(machine):
    return machine.cupy


@pytest.fixture
def scale(cupy):
    return cupy.RawModule(code=CODE).get_function("scale")


def source_at(address):
    return np.array([(address,)], dtype=[("values", np.uint64)])


def pinned(cupy, values):
    array = np.frombuffer(cupy.cuda.alloc_pinned_memory(8 * len(values)))
    array[:] = values
    return array


def test_a_launch_computes_and_its_traffic_is_counted(machine, cupy, scale):
    values, out = cupy.asarray([1.0, 2.0, 3.0]), cupy.empty(3)
    scale((1,), (32,), (out, source_at(values.data.ptr), np.int32(3), 2.0))
    assert (out.get().tolist(), float(out[1])) == ([2, 4, 6], 4)
    counts = machine.counts
    assert (counts.uploads, counts.downloads, counts.waits) == ([24], [24, 8], 2)
    assert [launch.name for launch in counts.launches] == ["scale"]


@pytest.mark.parametrize(
    "mix",
    [
        lambda device, host: device + host,
        lambda device, host: host * device,
        lambda device, host: device @ host,
        lambda device, host: np.asarray(device),
        lambda device, host: np.abs(device),
        lambda device, host: device.__setitem__(slice(None), host),
        lambda device, host: host.__setitem__(slice(None), device),
    ],
)
def test_host_and_device_arrays_do_not_mix(cupy, mix):
    with pytest.raises((TypeError, Refused)):
        mix(cupy.zeros(3), np.zeros(3))


def test_gemv_refuses_a_strided_vector_and_mixed_precision(cupy):
    gemv, matrix = importlib.import_module("cupy.cublas").gemv, cupy.zeros((3, 3))
    with pytest.raises(Refused, match="strided vector"):
        gemv("N", 1.0, matrix, matrix[:, 0], 0.0, cupy.empty(3))
    with pytest.raises(Refused, match="one floating-point type"):
        gemv("N", 1.0, matrix.astype(np.float32), matrix[0], 0.0, cupy.empty(3))


@pytest.mark.parametrize(
    ("place", "wrong", "report"),
    [
        (0, lambda cupy: cupy.zeros((3, 2)).T, "not contiguous"),
        (0, lambda cupy: cupy.zeros(3, np.float32), r"is float32\*, not float64\*"),
        (0, lambda cupy: np.zeros(3), "Unsupported type"),
        (1, lambda cupy: np.zeros(1, "u8, u8"), "is struct128, not struct64"),
        (2, lambda cupy: 3, "is int64, not int32"),
        (3, lambda cupy: 2, "is int64, not float64"),
        (4, lambda cupy: 0, "takes 4 arguments, not 5"),
    ],
)
def test_a_kernel_refuses_arguments_that_differ_from_its_signature(
    cupy, scale, place, wrong, report
):
    arguments = [cupy.zeros(3), source_at(0), np.int32(0), 2.0]
    arguments[place : place + 1] = [wrong(cupy)]
    with pytest.raises((TypeError, Refused), match=report):
        scale((1,), (32,), tuple(arguments))


def test_a_kernel_is_found_only_by_an_unmangled_name(cupy):
    mangled = CODE + "__global__ void other() {}"
    with pytest.raises(Refused, match="NOT_FOUND"):
        cupy.RawModule(code=mangled).get_function("other")
    with pytest.raises(Refused, match="disk cache"):
        cupy.RawModule(code=mangled, name_expressions=["other"])


def test_shared_memory_beyond_48_kilobytes_must_be_asked_for_and_be_there(cupy, scale):
    arguments = (None, source_at(0), np.int32(0), 2.0)
    with pytest.raises(Refused, match="shared memory"):
        scale((1,), (32,), arguments, shared_mem=49_153)
    scale.max_dynamic_shared_size_bytes = 65_536
    scale((1,), (32,), arguments, shared_mem=65_536)
    with pytest.raises(Refused, match="shared memory"):
        scale.max_dynamic_shared_size_bytes = 65_537


def test_a_kernel_cannot_read_pageable_host_memory(cupy, scale):
    host, out = np.ones(3), cupy.empty(3)
    scale((1,), (32,), (out, source_at(host.ctypes.data), np.int32(3), 2.0))
    with pytest.raises(KernelFault, match="out of bounds"):
        cupy.cuda.Device().synchronize()


def test_a_pinned_buffer_that_is_refilled_before_its_copy_is_awaited_is_caught(cupy):
    buffer, stream = pinned(cupy, [1.0, 2.0]), cupy.cuda.Stream()
    cupy.empty(2).set(buffer, stream)
    buffer[0] = 5.0
    with pytest.raises(Refused, match="pinned buffer was reused"):
        stream.synchronize()


def test_a_host_array_that_is_freed_before_its_copy_is_awaited_is_caught(cupy):
    array = cupy.empty(2)
    array.set(np.ones(2))
    with pytest.raises(Refused, match="host array was freed"):
        array.get()


def test_a_download_arrives_only_when_its_own_stream_is_awaited(cupy):
    buffer = pinned(cupy, [0.0])
    stream, other = (cupy.cuda.Stream(non_blocking=True) for _ in range(2))
    with stream:
        cupy.full(1, 7.0).get(out=buffer, blocking=False)
    other.synchronize()
    assert np.isnan(buffer[0])
    stream.record().synchronize()
    assert buffer[0] == 7


def test_two_streams_need_an_event_between_them(cupy):
    first, second = (cupy.cuda.Stream(non_blocking=True) for _ in range(2))
    with first:
        array = cupy.zeros(3)
    with second:
        with pytest.raises(Refused, match="no event between"):
            array + 1
        second.wait_event(first.record())
        assert (array + 1).get().tolist() == [1, 1, 1]


def test_memory_freed_under_another_streams_work_is_caught():
    def free_early(cupy):
        array = cupy.empty(3)
        with cupy.cuda.Stream(non_blocking=True):
            array.fill(0)

    with pytest.raises(Refused, match="freed while"), stand_in() as machine:
        free_early(machine.cupy)


def test_memory_runs_out_and_comes_back():
    with stand_in(memory=1000) as machine:
        held = machine.cupy.empty(100)
        with pytest.raises(MemoryError):
            machine.cupy.empty(100)
        del held
        assert machine.cupy.empty(100).nbytes == 800


def test_an_array_is_used_only_on_its_own_device():
    with stand_in(devices=2) as machine:
        with machine.cupy.cuda.Device(1):
            array = machine.cupy.zeros(3)
        with pytest.raises(Refused, match="device 1 is used on device 0"):
            array + 1


def test_a_cholesky_factor_is_junk_in_silence_unless_it_is_told_to_raise(cupy):
    indefinite = cupy.asarray([[1.0, 2.0], [2.0, 1.0]])
    assert np.isfinite(cupy.linalg.cholesky(indefinite).get()).all()
    raising = importlib.import_module("cupyx").errstate(linalg="raise")
    with raising, pytest.raises(np.linalg.LinAlgError):
        cupy.linalg.cholesky(indefinite)


def test_a_singular_lu_only_warns_and_c_order_is_never_used_in_place(cupy):
    linalg = importlib.import_module("cupyx.scipy.linalg")
    singular = cupy.asarray([[1.0, 2.0], [2.0, 4.0]])
    with pytest.warns(RuntimeWarning, match="Singular matrix"):
        linalg.lu_factor(singular, overwrite_a=True)
    assert singular.get().tolist() == [[1, 2], [2, 4]]
    with pytest.raises(Refused, match="copy it on each call"):
        linalg.solve_triangular(singular, singular[0])
