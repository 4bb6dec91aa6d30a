"""Which device is chosen, and what is said when a GPU cannot be used."""

import os
import subprocess
import sys

import pytest

import gpusimplex as gs
from bench.workloads import mixed
from gpusimplex._device import builds
from gpusimplex._device.gpu import GpuError, find_gpu
from gpusimplex._device.inventory import describe_gpus
from gpusimplex._solve import prediction
from tests.support.fake_cupy.modules import stand_in


def raising(error):
    def fail(*arguments, **keywords):
        raise error

    return fail


def run_python(code):
    environment = os.environ | {"CUDA_VISIBLE_DEVICES": ""}
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)


def test_a_gpu_is_proved_to_work_once(machine):
    assert find_gpu("cpu") is None
    assert not machine.counts.launches
    assert find_gpu("auto") is find_gpu("cuda")
    assert len(machine.counts.launches) == 1


def test_auto_counts_starting_and_compiling_until_they_are_paid(machine, monkeypatch):
    def solve(cpu_seconds):
        monkeypatch.setattr(prediction, "cpu_seconds", lambda *_: cpu_seconds)
        return gs.solve_batch(*mixed(4, 6, 3)).device

    monkeypatch.setattr(prediction, "LEAST_GPU_WORK", 0)
    assert (solve(1), solve(16)) == ("cpu", "cpu")
    assert not machine.counts.launches
    assert (solve(17), solve(0.01), solve(1e-4)) == ("cuda:0", "cuda:0", "cpu")


def test_auto_counts_compiling_for_each_size_class(machine, monkeypatch):
    def device(rows, columns, **options):
        return gs.solve_batch(*mixed(rows, columns, 2), **options).device

    monkeypatch.setattr(prediction, "LEAST_GPU_WORK", 0)
    monkeypatch.setattr(prediction, "cpu_seconds", lambda *_: prediction.COMPILE_SECONDS / 2)
    assert device(3, 300, device="cuda") == "cuda:0"
    assert (device(4, 320), device(4, 6), device(3, 300, scaling=False)) == ("cuda:0", "cpu", "cpu")


@pytest.mark.parametrize("in_memory", ["0", "1"])
def test_a_build_is_known_to_later_processes_if_cupy_keeps_it(machine, monkeypatch, in_memory):
    monkeypatch.setenv("CUPY_CACHE_IN_MEMORY", in_memory)
    assert not builds.is_compiled("host")
    gs.solve(gs.Problem(*mixed(2, 3)), device="cuda", engine="host")
    assert builds.is_compiled("host")
    monkeypatch.setattr(builds, "_noted", set())
    assert builds.is_compiled("host") == (in_memory == "0")


def test_a_cache_that_cannot_be_written_fails_no_solve(machine, monkeypatch, tmp_path):
    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path / "absent"))
    assert gs.solve_batch(*mixed(2, 3, 2), device="cuda").device == "cuda:0"


def test_a_number_selects_a_device_and_none_means_the_current_one():
    with stand_in(devices=2) as machine:
        assert find_gpu("cuda:1").name == "cuda:1"
        assert [launch.device for launch in machine.counts.launches] == [1]
        assert find_gpu("cuda").name == "cuda:0"
        with machine.cupy.cuda.Device(1):
            assert find_gpu("cuda").name == "cuda:1"
        with pytest.raises(GpuError, match="'cuda:2' cannot be used: the devices are cuda:0 to 1"):
            find_gpu("cuda:2")


@pytest.mark.parametrize(
    ("path", "broken", "advice"),
    [
        ("cupy.cuda.runtime.getDeviceCount", lambda: 0, "no CUDA device is visible"),
        (
            "cupy.cuda.runtime.getDeviceCount",
            raising(RuntimeError("cudaErrorInsufficientDriver: CUDA driver version is too low")),
            "driver is missing, or older",
        ),
        (
            "cupy.cuda.runtime.getDeviceCount",
            raising(RuntimeError("cudaErrorInitializationError: initialization error")),
            'if this process was forked, .*"spawn"',
        ),
        (
            "cupy.linalg.inv",
            raising(Exception("nvrtc: error: invalid value for --gpu-architecture (-arch)")),
            r"does not support cuda:0 .* older than sm_75, .*gpusimplex\[cuda12\]",
        ),
        (
            "cupy.linalg.inv",
            raising(ImportError('Failure finding "libcublasLt.so.13": No such file\n  listdir')),
            r"cannot load cuBLAS \(Failure.*file\); run pip install",
        ),
        ("cupy.linalg.inv", raising(ImportError("libcusolver.so.12")), "cannot load cuSOLVER"),
        ("cupy.RawModule", raising(OSError("libnvrtc.so.13")), "cannot load NVRTC"),
        ("cupy.asarray", raising(MemoryError("Out of memory")), "cuda:0 has no free memory"),
        ("cupy.linalg.inv", lambda matrix: matrix, "failed a test calculation"),
    ],
)
def test_a_broken_gpu_is_passed_over_by_auto_and_explained_under_cuda(
    machine, monkeypatch, path, broken, advice
):
    monkeypatch.setattr(path, broken)
    assert find_gpu("auto") is None
    with pytest.raises(GpuError, match=advice) as raised:
        find_gpu("cuda")
    (report,) = describe_gpus()
    assert not report.usable
    assert report.description in str(raised.value)
    assert "\n" not in report.description


def test_a_missing_cupy_is_explained_with_how_to_install_it(machine):
    sys.modules["cupy"] = None
    with pytest.raises(GpuError, match=r'not installed; run pip install "gpusimplex\[cuda13\]"'):
        find_gpu("cuda")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_keeps_off_its_parents_gpu(machine):
    find_gpu("cuda")
    if (child := os.fork()) == 0:
        keeps_off = find_gpu("auto") is None and "spawn" in describe_gpus()[0].description
        os._exit(0 if keeps_off else 1)
    assert os.waitpid(child, 0)[1] == 0


def test_each_device_is_described():
    with stand_in(devices=2, memory=16 * 10**9):
        reports = describe_gpus()
    assert [(report.name, report.usable) for report in reports] == [
        ("cuda:0", True),
        ("cuda:1", True),
    ]
    assert "sm_80, 2 multiprocessors, 16 GB free of 16 GB" in reports[1].description


def test_real_cupy_is_not_imported_for_small_work_and_without_a_gpu_says_why():
    said = run_python("""if True:
        import sys
        from gpusimplex._device.gpu import GpuError, find_gpu
        import numpy, gpusimplex
        results = gpusimplex.solve_batch(numpy.ones((5000, 20)), numpy.ones((10, 20)))
        print(results.device, "cupy" in sys.modules)
        print(find_gpu("auto"))
        try:
            find_gpu("cuda")
        except GpuError as error:
            print(error)
    """).splitlines()
    assert said[:2] == ["cpu False", "None"]
    assert "--gpus all" in said[2]
