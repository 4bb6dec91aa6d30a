"""`gpusimplex info --check` where there is no GPU, or a faulty one."""

import re
import sys

import numpy as np
import pytest

from gpusimplex._crash.driver import _Stages
from gpusimplex._fused.cuda.kernel import Teams
from gpusimplex._kernels import cuda
from gpusimplex.interfaces import _check
from gpusimplex.interfaces._cli import main

HOST_TRIALS = [trial for trial in _check._TRIALS if trial.name.startswith("host engine")]
CRASH_TRIAL = next(trial for trial in _check._TRIALS if trial.name.endswith("crash"))


@pytest.fixture(autouse=True)
def one_trial(monkeypatch):
    monkeypatch.setattr(_check, "_TRIALS", _check._TRIALS[:1])


def test_with_no_gpu_the_cpu_is_checked_alone(machine, capsys):
    sys.modules["cupy"] = None
    assert main(["info", "--check"]) == 0
    assert capsys.readouterr().out.split("\n\n")[1].splitlines() == [
        "cpu         ok: 40 of 40 LPs verified",
        "cuda        no GPU to check",
    ]


def test_the_trials_launch_every_kernel_of_the_host_engine(machine, monkeypatch):
    monkeypatch.setattr(_check, "_TRIALS", HOST_TRIALS)
    assert main(["info", "--check"]) == 0
    text = "".join(map(cuda.source, ["delayed.cu", "inverse.cu", "rank_one.cu"]))
    launched = {launch.name for launch in machine.counts.launches}
    assert set(re.findall(r"__global__ void (\w+)", text)) == launched - {"square"}


def test_a_gpu_that_is_there_but_unusable_fails(machine, capsys):
    machine.device.memory = 0
    assert main(["info", "--check"]) == 1
    assert "cuda:0      FAILED: not usable" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "value", "finding"),
    [
        ("objective", 1.5, "1 of 40 answers differ from the CPU's"),
        ("status", 5, "the kernel gave up on 1 of 40 LPs"),
        ("nothing", 0, "KeyError"),
    ],
)
def test_a_kernel_that_goes_wrong_fails(machine, monkeypatch, capsys, name, value, finding):
    launch = Teams.launch

    def spoil(self, inputs, outputs):
        launch(self, inputs, outputs)
        outputs[name][0] = value

    monkeypatch.setattr(Teams, "launch", spoil)
    assert main(["info", "--check"]) == 1
    assert f"FAILED: a warp for each LP: {finding}" in capsys.readouterr().out


def test_a_factorization_that_goes_wrong_fails(machine, monkeypatch, capsys):
    """The simplex method would still find the answer. Here that is left to the CPU, for speed."""
    monkeypatch.setattr(_check, "_TRIALS", [CRASH_TRIAL])
    monkeypatch.setattr(machine.cupy.linalg, "cholesky", lambda matrix: matrix * np.nan)
    monkeypatch.setattr(
        _Stages, "_solve_whole", lambda self: self._solve_subproblem(self._problem, None)
    )
    assert main(["info", "--check"]) == 1
    assert "FAILED: a large LP's crash: it took" in capsys.readouterr().out
