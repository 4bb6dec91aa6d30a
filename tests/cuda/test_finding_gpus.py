"""Which device is chosen, and what is said when a GPU cannot be used."""

import os
import subprocess
import sys

import pytest

from gpusimplex._device.gpu import LEAST_WORK_FOR_GPU, GpuError, find_gpu
from gpusimplex._device.inventory import describe_gpus
from tests.support.fake_cupy.modules import stand_in

MUCH = LEAST_WORK_FOR_GPU


def raising(error):
    def fail(*arguments, **keywords):
        raise error

    return fail


def run_python(code):
    environment = os.environ | {"CUDA_VISIBLE_DEVICES": ""}
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)


def test_auto_takes_a_gpu_only_for_much_work_and_cuda_for_any(machine):
    assert find_gpu("auto", MUCH / 2) is None
    assert find_gpu("cpu", MUCH) is None
    assert not machine.counts.launches
    assert find_gpu("auto", MUCH) is find_gpu("cuda", 0)
    assert len(machine.counts.launches) == 1  # The proof that it works is not repeated.


def test_a_number_selects_a_device_and_none_means_the_current_one():
    with stand_in(devices=2) as machine:
        assert find_gpu("cuda:1", 0).name == "cuda:1"
        assert [launch.device for launch in machine.counts.launches] == [1]
        assert find_gpu("cuda", 0).name == "cuda:0"
        with machine.cupy.cuda.Device(1):
            assert find_gpu("cuda", 0).name == "cuda:1"
        with pytest.raises(GpuError, match="'cuda:2' cannot be used: the devices are cuda:0 to 1"):
            find_gpu("cuda:2", 0)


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
    assert find_gpu("auto", MUCH) is None
    with pytest.raises(GpuError, match=advice) as raised:
        find_gpu("cuda", 0)
    (report,) = describe_gpus()
    assert not report.usable
    assert report.description in str(raised.value)
    assert "\n" not in report.description


def test_a_missing_cupy_is_explained_with_how_to_install_it(machine):
    sys.modules["cupy"] = None
    with pytest.raises(GpuError, match=r'not installed; run pip install "gpusimplex\[cuda13\]"'):
        find_gpu("cuda", 0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_keeps_off_its_parents_gpu(machine):
    find_gpu("cuda", 0)
    if (child := os.fork()) == 0:
        keeps_off = find_gpu("auto", MUCH) is None and "spawn" in describe_gpus()[0].description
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
        print(find_gpu("auto", 1e6), find_gpu("cpu", 1e15), "cupy" in sys.modules)
        print(find_gpu("auto", 1e15))
        try:
            find_gpu("cuda", 0)
        except GpuError as error:
            print(error)
    """).splitlines()
    assert said[:2] == ["None None False", "None"]
    assert "--gpus all" in said[2]
