"""The benchmark's GPU part runs through. Its figures mean nothing on an emulator."""

import json
import time

import numpy as np
import pytest

from bench import gpu
from bench.cli import main
from gpusimplex._crash import choice
from gpusimplex._solve import route
from tests.support.fake_cupy.stopwatch import host_clock

ENTER_STAND_IN = """
from tests.support.fake_cupy.modules import stand_in
(context := stand_in()).__enter__()
"""


def test_compilation_transfers_and_bandwidth_are_reported_apart(
    machine, monkeypatch, pytestconfig, tmp_path
):
    monkeypatch.setattr(gpu, "_FIRST_CALLS", ENTER_STAND_IN + gpu._FIRST_CALLS)
    monkeypatch.chdir(pytestconfig.rootpath)
    options = ["--quick", "--only", "packing", "--device", "cuda", "--output", str(tmp_path)]
    assert main(["gpu", *options]) == 0
    start_up, kernels, batches = json.loads((tmp_path / "benchmark.json").read_text())["tables"]
    assert [row[0] for row in start_up["rows"]] == ["empty", "filled"]
    assert kernels["rows"][0][::3] == ["copy within the device", 100]
    assert all(row[2] > 0 for row in kernels["rows"])
    assert [row[:2] for row in batches["rows"]] == [["packing-100x100-by-500, shrunk", 42]]


@pytest.fixture
def small_crashes(monkeypatch):
    """So that the LPs of a quick run take the stages of the large ones."""
    monkeypatch.setattr(route, "_LEAST_CRASH_WORK", 0)
    monkeypatch.setattr(choice, "_LEAST_INTERIOR_WORK", 0)


def tables_of(folder, *arguments):
    assert main([*arguments, "--quick", "--output", str(folder)]) == 0
    return json.loads((folder / "benchmark.json").read_text())["tables"]


def test_the_stages_of_a_large_lp_add_up_to_its_time(machine, small_crashes, tmp_path):
    whole, stages = tables_of(tmp_path, "large", "--only", "4000x8000", "--device", "cuda")
    assert {"interior-point steps", "sifting", "verification"} < {row[0] for row in stages["rows"]}
    assert sum(row[1] for row in stages["rows"]) == pytest.approx(1e3 * whole["rows"][0][1])


def test_the_hosts_share_is_given_for_a_cold_solve_and_a_warm_one(small_crashes, tmp_path):
    shares, stages = tables_of(tmp_path, "host-share", "--only", "2000x4000")
    cold, warm = shares["rows"]
    assert warm[0] == f"{cold[0]}, solved again"
    assert cold[3] == pytest.approx(100 * cold[2] / cold[1])
    on_the_cpu = next(row[1] for row in stages["rows"] if row[0] == "subproblems on the CPU")
    assert cold[4] == pytest.approx(100 * (cold[2] - on_the_cpu) / cold[1])


def test_the_hosts_clock_stops_inside_the_stand_in_and_only_there(machine, monkeypatch):
    now = [0.0]

    def work(seconds):
        now[0] += seconds
        return 0

    monkeypatch.setattr(time, "process_time", lambda: now[0])
    monkeypatch.setattr(np, "count_nonzero", lambda array: work(100))
    with host_clock() as clock:
        work(1)
        machine.cupy.count_nonzero(machine.cupy.zeros(3))
        work(2)
    assert (clock(), now[0]) == (3, 103)
