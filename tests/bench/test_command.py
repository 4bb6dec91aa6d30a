import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gpusimplex as gs
from bench import other_workloads, workloads
from bench.applications import workloads as applications
from bench.cli import main
from tests.support.public_data import FOLDER, needs_public_data


def tables_in(folder):
    record = json.loads((folder / "benchmark.json").read_text())
    assert (record["format"], record["version"]) == ("gpusimplex-benchmark", 1)
    assert record["hardware"]["processor"]
    return {table["title"]: table for table in record["tables"]}


def test_a_quick_run_of_every_default_part_agrees_with_the_peers(tmp_path, device):
    command = [sys.executable, "-m", "bench", "--quick", "--device", device, "--output", tmp_path]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.strip() == (tmp_path / "benchmark.md").read_text().strip()
    assert (tmp_path / "benchmark.png").read_bytes().startswith(b"\x89PNG")

    tables = tables_in(tmp_path)
    for title, names in {
        "Batches": workloads.BATCH,
        "Single LPs": workloads.SINGLE,
        "Applications": applications.BATCH,
        "Tall sparse LPs": applications.SINGLE,
        "Other batches": other_workloads.BATCH,
        "Other single LPs": other_workloads.SINGLE,
    }.items():
        assert [row[0] for row in tables[title]["rows"]] == [f"{name}, shrunk" for name in names]
    # A peer that is handed the wrong LP would only drop out of the race, and flatter us.
    costs = next(row for row in tables["Batches: every peer"]["rows"] if "costs" in row[0])
    assert all(isinstance(cell, float) for cell in costs[1:]), costs
    for title in ("Applications: every peer", "A CVXPY model with parameters"):
        for row in tables[title]["rows"]:
            assert all(isinstance(cell, float) for cell in row[1:]), row


def test_a_wrong_answer_fails_the_run(tmp_path, monkeypatch):
    solve = gs.solve

    def slightly_wrong(*arguments, **options):
        result = solve(*arguments, **options)
        return replace(result, objective=result.objective + 1e-4)

    monkeypatch.setattr(gs, "solve", slightly_wrong)
    assert main(["--quick", "--only", "game-600", "--output", str(tmp_path)]) == 1
    faults = tables_in(tmp_path)["Single LPs"]["faults"]
    assert faults == ["game-600, shrunk: no peer confirmed our answers"]


def test_a_stored_batch_is_checked_against_its_recorded_objectives(tmp_path):
    (tmp_path / "batches").mkdir()
    lps = {"c": [[-1.0], [-2], [-3]], "A": [[1.0]], "row_lower": [0.0], "row_upper": [2.0]}
    for name, objective in {"right": [-2, np.nan, -6], "wrong": [-2, -4, -7]}.items():
        path = tmp_path / f"batches/{name}.npz"
        np.savez(path, **lps, lower=[0.0], upper=[9.0], objective=objective)
    folders = ["--data", str(tmp_path), "--output", str(tmp_path)]
    assert main(["libraries", "--quick", "--only", "right", "--only", "wrong", *folders]) == 1
    table = tables_in(tmp_path)["Batches from libraries"]
    assert table["faults"] == ["wrong, shrunk: 1 objectives are not those recorded"]
    assert [row[2] is None for row in table["rows"]] == [False, True]


@needs_public_data
def test_netlib_checks_the_published_answers(tmp_path):
    assert main(["netlib", "--quick", "--data", str(FOLDER), "--output", str(tmp_path)]) == 0
    rows = tables_in(tmp_path)["Netlib and infeasible LPs"]["rows"]
    statuses = {row[0]: row[3] for row in rows}
    assert (statuses["netlib/afiro"], statuses["infeasible/galenet"]) == ("optimal", "infeasible")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["batch"], "there is no part 'batch'"),
        (["--only", "nothing"], "no workload's name contains nothing"),
        (["--device", "gpu"], "device is 'gpu'"),
        (["--seed", "-1"], "--seed must be at least 0"),
        (["netlib", "--data", "absent"], "netlib needs --data"),
        (["libraries", "--data", "absent"], "libraries needs --data"),
        (["--output", f"{__file__}/results"], "cannot write to"),
    ],
)
def test_a_bad_argument_is_refused_before_anything_is_timed(arguments, message, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["--output", str(tmp_path), *arguments])
    assert message in capsys.readouterr().err
