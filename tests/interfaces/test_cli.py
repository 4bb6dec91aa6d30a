import dataclasses
import json
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gpusimplex as gs
from gpusimplex._model.options import CHOICES, Options
from gpusimplex.interfaces._cli import main
from tests.support.families import arrays_of
from tests.support.files import SHOP, SHOP_BASIS, SHOP_LP, SHOP_MPS, assert_identical, saved

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working directory, with a model of each outcome and a batch in it."""
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, "shop.mps", SHOP_MPS)
    saved(tmp_path, "shop.lp", SHOP_LP)
    saved(tmp_path, "infeasible.lp", "min\n x\nst\n low: x <= 1\n high: x >= 2\nend")
    saved(tmp_path, "unbounded.lp", "max\n x\nst\n r: x - y <= 1\nend")
    saved(tmp_path, "integer.lp", "min\n x\nst\n r: 1 <= 2 x <= 3\ngeneral\n x\nend")
    saved(tmp_path, "bad.lp", "min\n x\nst\n x >= 1,5\nend")
    np.savez("in.npz", c=[[-1, 0], [0, -1], [1, 1]], A=[[1, 2]], row_upper=4)
    return tmp_path


@pytest.fixture
def run(capsys):
    def run(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def records(printed):
    return [json.loads(line, parse_constant=pytest.fail) for line in printed.splitlines()]


def process(line, **settings):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **settings.pop("env", {})}
    command = [sys.executable, "-m", "gpusimplex", *line.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=environment, text=True, **pipes | settings)


class TestSolve:
    def test_the_summary_is_by_name(self, run):
        status, printed, errors = run("solve shop.mps")
        lines = [line.split() for line in printed.splitlines()]
        assert (status, errors) == (0, "")
        assert printed.startswith("shop.mps: optimal, objective 30\n3 rows, 3 columns")
        assert ["glue", "1.5", "0"] in lines
        assert ["resin", "24", "0.75"] in lines

    def test_a_long_table_keeps_what_is_not_zero_unless_all_is_wanted(self, run):
        gs.write(gs.Problem(np.r_[np.ones(49), -1], [], upper=2), "wide.npz")
        short, full = run("solve wide.npz")[1], run("solve wide.npz --full")[1]
        assert re.findall(r"^x\d+", short, re.M) == ["x49"]
        assert "49 more; --full" in short
        assert len(re.findall(r"^x\d+", full, re.M)) == 50

    def test_a_name_cannot_command_the_terminal(self, run):
        gs.write(gs.Problem([1], [], column_names=["\x1b[2J"]), "m.npz")
        assert "\\x1b[2J" in run("solve m.npz")[1]

    def test_json_has_one_strict_line_for_each_file(self, run):
        status, printed, _ = run("solve shop.lp --json infeasible.lp unbounded.lp")
        shop, infeasible, unbounded = records(printed)
        assert status == 0
        assert (shop["file"], shop["status"]) == ("shop.lp", "optimal")
        assert shop["objective"] == pytest.approx(30)
        assert shop["x"] == pytest.approx({"paint": 3, "glue": 1.5, "spare": -1})
        assert shop["row_duals"] == pytest.approx({"resin": 0.75, "labour": 0.5, "link": 1})
        assert (infeasible["status"], infeasible["objective"]) == ("infeasible", None)
        assert infeasible["dual_ray"]["low"] < 0 < infeasible["dual_ray"]["high"]
        assert (unbounded["status"], unbounded["objective"]) == ("unbounded", None)

    def test_a_bad_file_gets_one_line_and_the_rest_are_solved(self, run):
        status, printed, errors = run("solve bad.lp absent.mps shop.lp --json")
        assert status == 2
        assert [each["status"] for each in records(printed)] == ["invalid", "invalid", "optimal"]
        bad, absent = errors.splitlines()
        assert bad.startswith("gpusimplex: error: bad.lp, line 4: the number '1,5' holds a comma")
        assert absent == "gpusimplex: error: absent.mps: No such file or directory"

    def test_a_warning_is_one_line_and_is_in_its_own_files_json(self, run, folder):
        saved(folder, "m.mps", "ROWS\n N c\nCOLUMNS\n x c 1\nBOUNDS\n UP b x -1\nENDATA")
        status, printed, errors = run("solve m.mps shop.lp m.mps --json --sensitivity")
        first, shop, again = (each["warnings"] for each in records(printed))
        assert (status, shop, again) == (0, [], first)
        assert first[0].startswith("m.mps: line 6: a negative upper bound")
        assert first[1] == "m.mps: there is no optimum, so there are no ranges"
        assert errors.splitlines() == [f"gpusimplex: warning: {each}" for each in 2 * first]
        assert records(run("solve bad.lp --json")[1])[0]["warnings"] == []

    def test_an_infeasible_model_names_the_bounds_that_conflict(self, run, folder):
        rows = "need: x + 0.3 y + z >= 9\n link: z - 0.1 w = 1\n other: x + v <= 50"
        bounds = "x <= 2\n y <= 10\n w <= 20\n z free\n v <= 1"
        saved(folder, "m.lp", f"min\n x\nst\n {rows}\nbounds\n {bounds}\nend")
        conflict = run("solve m.lp")[1].split("\n\n")[1].splitlines()
        assert [line.strip() for line in conflict] == [
            "These bounds cannot all hold:",
            *("row need >= 9", "row link = 1"),
            *("column x <= 2", "column y <= 10", "column w <= 20"),
        ]

    def test_relax_and_maximize(self, run):
        assert run("solve integer.lp")[0] == 2
        assert "objective 0.5\n" in run("solve integer.lp --relax")[1]
        assert "objective 1.5\n" in run("solve integer.lp --relax --maximize")[1]

    def test_a_limit_exits_with_1_and_its_basis_goes_on(self, run):
        assert run("solve shop.mps --iteration-limit 0 --write-basis b.bas")[0] == 1
        assert (
            run("solve shop.mps --start b.bas --write-basis b.bas --write-solution s.json")[0] == 0
        )
        assert json.loads(Path("s.json").read_text())["objective"] == pytest.approx(30)
        assert records(run("solve shop.lp --start b.bas --json")[1])[0]["iterations"] == 0

    def test_an_interrupted_solve_is_reported_and_ends_the_run(self, run, monkeypatch):
        stopped = dataclasses.replace(gs.solve(SHOP), status=gs.Status.INTERRUPTED)
        monkeypatch.setattr(gs, "solve", lambda *_, **__: stopped)
        status, printed, _ = run("solve shop.mps shop.lp --json")
        assert (status, [each["status"] for each in records(printed)]) == (1, ["interrupted"])

    def test_every_option_of_the_solver_has_a_flag(self, run, monkeypatch):
        wanted = {name: choices[-1] for name, choices in CHOICES.items()}
        wanted |= {"basis_update": "inverse"}  # Some others cannot keep A in single precision.
        wanted |= {"device": "cpu", "iteration_limit": 9, "time_limit": 2.5, "threads": 2}
        wanted |= {"primal_tolerance": 1e-6, "dual_tolerance": 1e-5, "pivot_tolerance": 1e-8}
        flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in wanted.items())
        wanted |= {"scaling": False, "progress": True, "memory_limit": 3 << 29}
        assert wanted.keys() == {field.name for field in dataclasses.fields(Options)}

        result, seen = gs.solve(SHOP), []
        monkeypatch.setattr(gs, "solve", lambda _, start, **options: seen.append(options) or result)
        assert run(f"solve shop.lp {flags} --no-scaling --progress --memory-limit 1.5GiB")[0] == 0
        assert seen == [wanted]


class TestBatch:
    def test_every_field_is_written_under_its_version_1_name(self, run):
        status, printed, _ = run("batch in.npz out.npz")
        assert (status, printed.splitlines()[0]) == (0, "out.npz: 3 LPs, 3 optimal")
        with np.load("out.npz") as out:
            assert set(out) == {
                *("format_version", "status", "objective", "x", "row_activity", "row_duals"),
                *("reduced_costs", "primal_ray", "dual_ray", "basis_columns", "basis_rows"),
                *("residuals_primal", "residuals_dual", "residuals_gap", "residuals_ray"),
                *("iterations", "message", "device", "engine", "rerouted"),
            }
            assert out["x"] == pytest.approx(np.array([[4, 0], [0, 2], [0, 0]]))
            assert out["status"].tolist() == [0, 0, 0]
            assert out["message"][2] == "An optimal vertex was found and verified."

    def test_an_earlier_result_is_a_start(self, run):
        run("batch in.npz out.npz --maximize")
        assert run("batch in.npz out.npz --maximize --start out.npz")[0] == 0
        with np.load("out.npz") as out:
            assert out["objective"] == pytest.approx([0, 0, 4])
            assert not out["iterations"].any()

    def test_one_basis_file_starts_every_lp(self, run, folder):
        np.savez("shop.npz", **arrays_of(SHOP) | {"c": [SHOP.c, 2 * SHOP.c]})
        saved(folder, "b.bas", SHOP_BASIS)
        assert run("batch shop.npz out.npz --maximize --start b.bas")[0] == 0
        with np.load("out.npz") as out:
            assert out["objective"] == pytest.approx([23, 46])
            assert not out["iterations"].any()

    def test_a_bad_member_is_named_and_the_rest_are_written(self, run):
        np.savez("in.npz", c=[[-1], [np.nan]], A=[[1]], row_upper=4)
        status, _, errors = run("batch in.npz out.npz")
        assert status == 2
        assert re.fullmatch(r"gpusimplex: error: in.npz: LP 1 is invalid: .*nan.*\n", errors)
        with np.load("out.npz") as out:
            assert out["status"].tolist() == [gs.Status.OPTIMAL, gs.Status.INVALID]

    def test_an_empty_batch_is_fine(self, run):
        np.savez("in.npz", c=np.empty((0, 2)), A=[[1, 2]])
        assert run("batch in.npz out.npz")[0] == 0
        with np.load("out.npz") as out:
            assert (out["x"].shape, out["message"].shape) == ((0, 2), (0,))

    def test_a_limit_exits_with_1_and_still_writes(self, run):
        assert run("batch in.npz out.npz --iteration-limit 0")[0] == 1
        with np.load("out.npz") as out:
            assert out["status"][:2].tolist() == [gs.Status.ITERATION_LIMIT] * 2

    def test_ctrl_c_keeps_what_was_finished(self, run, monkeypatch):
        def interrupted_at_the_third(solve=gs.solve_batch, **arguments):
            result = solve(**arguments)
            result.status[2], result.objective[2] = gs.Status.INTERRUPTED, np.nan
            return result

        monkeypatch.setattr(gs, "solve_batch", interrupted_at_the_third)
        status, printed, _ = run("batch in.npz out.npz")
        assert (status, printed.splitlines()[0]) == (1, "out.npz: 3 LPs, 2 optimal, 1 interrupted")
        with np.load("out.npz") as out:
            assert out["objective"] == pytest.approx([-4, -2, np.nan], nan_ok=True)

    def test_an_impatient_ctrl_c_does_not_lose_the_output(self, run, monkeypatch):
        monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGINT))
        assert run("batch in.npz out.npz")[0] == 0
        with np.load("out.npz") as out:
            assert out["objective"] == pytest.approx([-4, -2, 0])


def test_convert_goes_through_every_format(run):
    for step in ("shop.mps a.lp.gz", "a.lp.gz b.npz", "b.npz c.mps --fixed"):
        assert run(f"convert {step}") == (0, "", "")
    assert_identical(gs.read("c.mps"), SHOP)


def test_info_says_what_can_run(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr("gpusimplex._kernels.cpu.instruction_set", lambda: "avx2")
    status, printed, _ = run("info")
    assert status == 0
    assert re.search(rf"^NumPy +{np.__version__}$", printed, re.M)
    assert re.search(r"^kernels .* avx2 ", printed, re.M)
    assert re.search(r"^cuda +not usable: .*CuPy", printed, re.M)
    monkeypatch.setattr("gpusimplex._kernels.cpu.instruction_set", lambda: None)
    assert "compiled CPU module is missing" in run("info")[1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "name a command"),
        ("slove shop.lp", "no command 'slove'; did you mean 'solve'"),
        ("run", "the commands are solve, batch, convert, info"),
        ("shop.lp", "run gpusimplex solve shop.lp"),
        ("--json solve shop.lp", "the command comes first"),
        ("--verison", "did you mean '--version'"),
        ("solve", "required: FILE"),
        ("solve shop.lp --time_limit 5", "no option --time_limit; did you mean '--time-limit'"),
        ("solve shop.lp --pricing devx", "--pricing is 'devx'.*did you mean 'devex'"),
        ("solve shop.lp --threads 0", "--threads must be a whole number of at least 1"),
        ("solve shop.lp --time-limit soon", "--time-limit: 'soon' is not a number"),
        ("solve shop.lp --memory-limit 8", "shop.lp: .*needs 72 bytes.*sparse solver"),
        ("solve shop.lp --device cuda", "CuPy"),
        ("solve shop.lp --start shop.lp", "shop.lp, line 1: a basis file begins"),
        ("solve shop.lp --write-basis shop.lp", "would be overwritten"),
        ("solve shop.lp --write-solution s.txt", r"\.json or \.csv"),
        ("solve shop.lp shop.mps --write-basis b.bas", "holds one answer, but 2 files"),
        ("solve in.npz", "use gpusimplex batch"),
        ("solve .", r"\.: Is a directory"),
        ("batch shop.lp absent/out.npz", "absent/out.npz: No such file"),
        ("batch in.npz in.npz", "would be overwritten"),
        ("batch shop.lp out.npz", "shop.lp: it is not an npz archive"),
        ("batch in.npz out.npz extra", "'extra' is one argument too many"),
        ("convert bad.lp out.mps", "bad.lp, line 4"),
        ("convert shop.lp out.txt", "the suffix must name the format"),
    ],
)
def test_bad_input_gets_one_line_and_changes_no_file(run, folder, monkeypatch, line, cause):
    monkeypatch.setitem(sys.modules, "cupy", None)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    status, printed, errors = run(line)
    assert (status, printed) == (2, "")
    assert re.fullmatch(f"gpusimplex: error: .*{cause}.*\n", errors)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("command", ["", "solve", "batch", "convert", "info"])
def test_help_has_examples_and_the_manual_has_every_flag(run, command):
    status, printed, _ = run(f"{command} --help")
    assert status == 0
    assert "examples:\n" in printed
    manual = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    assert [
        flag for flag in re.findall(r"^  (--[a-z-]+)", printed, re.M) if flag not in manual
    ] == []


@pytest.mark.parametrize("command", ["solve", "convert"])
def test_the_readers_recommend_only_flags_that_the_command_has(run, command):
    sources = (ROOT / "gpusimplex" / "_formats").rglob("*.py")
    flags = {flag for path in sources for flag in re.findall(r"--[a-z-]+", path.read_text("utf-8"))}
    assert flags
    assert flags <= set(re.findall(r"--[a-z-]+", run(f"{command} --help")[1]))


def test_version(run):
    assert run("--version") == (0, f"gpusimplex {gs.__version__}\n", "")


def test_a_closed_pipe_is_quiet_and_costs_no_file():
    reader, writer = os.pipe()
    os.close(reader)
    with process("solve shop.lp --write-solution s.csv", stdout=writer) as child:
        os.close(writer)
        assert (child.communicate()[1], child.returncode) == ("", 141)
    assert "status,optimal" in Path("s.csv").read_text()


def test_any_name_prints_on_an_ascii_terminal(folder):
    saved(folder, "m.lp", SHOP_LP.replace("glue", "glué"))
    with process("solve m.lp", env={"PYTHONIOENCODING": "ascii"}) as child:
        assert "glu\\xe9" in child.communicate()[0]
    assert child.returncode == 0


def test_tables_line_up_under_wide_letters_and_separate_accents(run, folder):
    saved(folder, "wide.lp", "min\n 小麦 + cafe\u0301\nend")
    lines = run("solve wide.lp")[1].splitlines()
    assert lines[-2:] == ["小麦        0             1", "cafe\u0301        0             1"]


def test_verbose_says_how_each_file_is_solved_and_why(run):
    status, printed, said = run("solve shop.lp shop.mps --json --verbose --pricing bland")
    assert (status, len(records(printed))) == (0, 2)
    route = r"Solving an LP of \d+ x \d+ on cpu with the host engine, because .*'bland'\.\n"
    assert re.fullmatch(2 * route, said)
    assert run("solve shop.lp")[2] == ""
