"""The benchmark's GPU part runs through. Its figures mean nothing on an emulator."""

import json

from bench import gpu
from bench.cli import main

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
    assert [row[:4] for row in batches["rows"]] == [["packing-100x100-by-500, shrunk", 42, 32, 100]]
