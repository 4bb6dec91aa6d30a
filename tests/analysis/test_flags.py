import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import gpusimplex as gs
from gpusimplex.interfaces._cli import main
from tests.support.families import planted
from tests.support.textbook import PAINT


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    """Runs ``gpusimplex solve`` in a folder of models, for its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    gs.write(PAINT, "paint.lp")
    gs.write(replace(PAINT, lower=5), "infeasible.lp")
    gs.write(planted(0, 10, 25).problem, "large.npz")
    return lambda line: (main(["solve", *line.split()]), *capsys.readouterr())


def test_sensitivity_adds_ranges_to_the_tables(solve):
    status, printed, _ = solve("paint.lp --sensitivity")
    assert status == 0
    assert printed.splitlines()[3:] == [
        "column    value  reduced cost  cost        from  to",
        "exterior      3             0     5           2   6",
        "interior    1.5             0     4  3.33333333  10",
        "",
        "row     activity  shadow price  rhs  from          to",
        "m1            24          0.75   24    20          36",
        "m2             6           0.5    6     4  6.66666667",
        "market      -1.5             0    1  -1.5         inf",
        "demand       1.5             0    2   1.5         inf",
    ]


def test_sensitivity_leaves_out_no_column(solve):
    assert "\nx24 " in solve("large.npz --sensitivity")[1]


def test_sensitivity_in_json_has_null_for_no_end_and_for_no_optimum(solve):
    status, printed, errors = solve("paint.lp infeasible.lp --sensitivity --json")
    first, second = (json.loads(line)["sensitivity"] for line in printed.splitlines())
    assert first["cost_upper"] == pytest.approx({"exterior": 6, "interior": 10})
    assert first["shadow_prices"]["m1"] == pytest.approx(0.75)
    assert first["rhs_upper"]["demand"] is None
    assert (status, second) == (0, None)
    assert "infeasible.lp: there is no optimum" in errors
    assert "sensitivity" not in json.loads(solve("paint.lp --json")[1])


def test_a_trace_takes_the_textbooks_pivots_unless_told_otherwise(solve):
    printed = solve("paint.lp --trace")[1]
    assert "Pivot 1 (primal, phase 2): exterior enters, m1 leaves" in printed
    assert printed.index("21 - 3/4 m1 - 1/2 m2") < printed.index("paint.lp: optimal")
    assert "Pivot 1 (dual, phase 1)" in solve("paint.lp --trace --method dual")[1]
    assert "pricing=" not in solve("large.npz --trace")[1]


def test_a_trace_keeps_out_of_the_json(solve):
    _, printed, errors = solve("paint.lp --trace --json")
    assert json.loads(printed)["iterations"] == errors.count("Pivot") == 2


def test_a_trace_that_nobody_reads_ends_quietly(solve):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "gpusimplex", "solve", "paint.lp", "--trace"]
    environment = {**os.environ, "PYTHONPATH": str(Path(gs.__file__).parents[1])}
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=environment)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")


@pytest.mark.parametrize(
    ("line", "status", "signature"),
    [
        ("paint.lp --trace --plot out.PNG", 0, b"\x89PNG"),
        ("infeasible.lp --plot out.svg", 0, b"<?xml"),
        ("large.npz --iteration-limit 3 --plot out.pdf", 1, b"%PDF"),
    ],
)
def test_a_plot_is_written_in_the_format_of_its_suffix(solve, line, status, signature):
    assert solve(line)[0] == status
    assert Path(line.split()[-1]).read_bytes().startswith(signature)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--plot out.gif", "out.gif: the suffix must name the format: .png or .svg or .pdf"),
        ("--plot absent/out.png", "absent/out.png: No such file or directory"),
        ("large.npz --plot out.png", "out.png holds one answer, but 2 files are named"),
        ("--trace --engine fused", "--trace needs the host engine, but --engine is fused"),
    ],
)
def test_a_flag_that_cannot_work_is_refused_before_solving(solve, line, cause):
    assert solve(f"paint.lp {line}") == (2, "", f"gpusimplex: error: {cause}\n")


def test_a_plot_without_matplotlib_says_what_to_install(solve, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.delitem(sys.modules, "gpusimplex._analysis.plot", raising=False)
    status, printed, errors = solve("paint.lp --plot out.png")
    assert (status, printed) == (2, "")
    assert "pip install 'gpusimplex[plot]'" in errors
    assert solve("paint.lp --trace --sensitivity")[0] == 0
