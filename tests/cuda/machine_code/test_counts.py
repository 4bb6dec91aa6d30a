"""From the interpreter's tallies to the tables of `make gpu-counts`."""

import json

import pytest

import gpusimplex as gs
from bench.workloads import BATCH, many_costs, mixed
from tests.support.machine_code.__main__ import main
from tests.support.machine_code.counting import count_batch
from tests.support.machine_code.devices import A100, RTX_4090


@pytest.mark.parametrize(
    ("device", "launch", "blocks", "cache_kilobytes"),
    [
        (A100, (10**6, 32, 32, 0), 32, 160),  # Blocks; and each reserves a kilobyte.
        (A100, (10**6, 256, 32, 0), 8, 184),  # Threads.
        (A100, (10**6, 32, 166, 0), 12, 176),  # Registers.
        (A100, (10**6, 32, 96, 0), 20, 160),  # A scheduler holds five such warps, not 5.33.
        (A100, (10**6, 128, 32, 82 << 10), 1, 92),  # Two would need 166 kB.
        (A100, (109, 256, 32, 0), 2, 184),  # Too few blocks to fill it.
        (RTX_4090, (10**6, 64, 32, 24 << 10), 4, 28),
    ],
)
def test_the_scarcest_resource_decides_how_many_blocks_are_resident(
    device, launch, blocks, cache_kilobytes
):
    assert device.residency(*launch) == (blocks, 8 * cache_kilobytes // blocks)


@pytest.mark.parametrize("name", BATCH)
def test_a_sample_of_each_workload_agrees_with_the_cpu(name):
    counts = count_batch(BATCH[name](), A100, sample=2)
    assert counts.faults == []
    assert counts.lps_run >= 2
    assert 0 < counts.main.pivot_loop_bytes < len(counts.main.launch.program.code)


@pytest.mark.parametrize("name", BATCH)
def test_the_compiler_has_made_what_the_tuning_relies_on(name):
    """A small change anywhere in the engine can lose these. See warp.hpp and `Wide`."""
    counts = count_batch(BATCH[name](), A100, sample=2)
    assert counts.total("issued", lambda mnemonic: mnemonic in ("BRA.DIV", "BRA.CONV")) == 0
    assert counts.main.pivot_loop_bytes <= 64 << 10
    # A tiny matrix is in shared memory. In a block's pricing, the compiler still splits the loads.
    if counts.main.warps == 1 and name != "mixed-10x20-by-20000":
        assert counts.total("issued", "LDG.E.128".__eq__) > counts.total("issued") / 100


def test_a_sample_costs_for_each_lp_what_the_whole_batch_does():
    case = mixed(6, 9, 300)
    sample, whole = (count_batch(case, A100, size) for size in (100, 300))
    assert 100 <= sample.lps_run < whole.lps_run == 300
    assert sample.total("issued") == pytest.approx(whole.total("issued"), rel=0.05)
    assert sample.sm_cycles == pytest.approx(whole.sm_cycles, rel=0.05)


def test_a_launch_of_one_block_is_charged_for_every_multiprocessor():
    counts = count_batch(mixed(6, 9, 1), A100, 1)
    latency = sum(counted.launch.tallies["cycles"].sum() for counted in counts.launches)
    assert counts.sm_cycles == pytest.approx(108 * latency)


def test_an_answer_that_differs_from_the_cpus_is_a_fault(monkeypatch):
    solve_batch = gs.solve_batch

    def with_one_wrong(*arrays, device, **options):
        results = solve_batch(*arrays, device=device, **options)
        if device == "cuda":
            results.objective[1:2] = results.objective[1:2] * 1.00001
        return results

    monkeypatch.setattr(gs, "solve_batch", with_one_wrong)
    assert count_batch(many_costs(6, 9, 3), A100, 3).faults == ["LPs [1] differ from the CPU's"]


def test_the_command_writes_a_table_for_each_gpu_in_the_benchmarks_format(tmp_path):
    assert main(["--only", "10x20", "--sample", "4", "--output", str(tmp_path)]) == 0
    record = json.loads((tmp_path / "benchmark.json").read_text())
    assert (record["format"], record["version"]) == ("gpusimplex-benchmark", 1)
    for table, name in zip(record["tables"], ("A100", "RTX 4090"), strict=True):
        assert name in table["title"]
        assert table["columns"][:3] == ["workload", "warp instructions", "SM cycles"]
        ((workload, instructions, cycles, *_),) = table["rows"]
        assert workload == "mixed-10x20-by-20000"
        assert 0 < instructions / 4 <= cycles + 1  # No more than four are issued in a cycle.


def test_a_profile_names_the_pivot_loop_and_its_source(tmp_path, capsys):
    chosen = ["--only", "10x20", "--sample", "4", "--architecture", "sm_80"]
    assert main([*chosen, "--profile", "--output", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "| run_dual " in printed
    assert "simplex/dual.hpp:" in printed
