"""One awkward model, as each tool wrote it in `written/`. None of the tools is needed here.

    maximise 3 x + 2 y - z + w + 2 v - u / 2 - t + k + 10
    2 <= x + y <= 8,  z - x >= -7,  y + w - u = 5,  x + 2 y - v <= 30,  x + t >= 1
    0 <= x <= 4,  y >= 0,  z free,  -5 <= w <= -1,  v <= -2,  u >= -4,  t <= 3,  k = 2

Two more columns are in no row. The names include ``x[1,2]``, ``e1``, ``flow(a->b)``, ``2nd``,
``unit cost``, ``inf``, ``end`` and ``bounds``, and Gurobi and Xpress have lazy rows. Each tool's
own optimum was 34, apart from linopy's 24: it takes no constant. The tools were GLPK 5.0,
gurobipy 14.0, highspy 1.16, linopy 0.10, lp_solve 5.5.2, python-mip 2.0, OR-Tools 9.15, PuLP 3.3,
Pyomo 6.11 and Xpress 9.9.
"""

import re
from pathlib import Path

import pytest

import gpusimplex as gs

WRITTEN = Path(__file__).with_name("written")
UNUSED, CUTS = "has a bound but is in no row", "read as ordinary rows"

# The optimum, and the warnings. PuLP and python-mip write no constant, and python-mip writes a
# maximisation in LP as the minimisation of its negative.
READ = {
    "glpk.lp": (34, []),
    "gurobi.lp": (34, []),
    "gurobi.mps": (34, []),
    "gurobi_cuts.lp": (34, [CUTS]),
    "gurobi_cuts.mps": (34, [CUTS]),
    "highs.lp": (34, [UNUSED]),
    "highs.mps": (34, []),
    "linopy.lp": (24, [UNUSED]),
    "linopy.mps": (24, []),
    "lp_solve.mps": (34, [UNUSED]),
    "lp_solve_fixed.mps": (34, ["negated the costs .* while other readers minimise", UNUSED]),
    "mip.lp": (-24, ["'x4' is called free .* is kept.* other readers drop it", UNUSED]),
    "ortools.lp": (34, ["'_2nd', 'inf'; it is read as -inf.* other readers take 0"]),
    "ortools.mps": (34, [UNUSED]),
    "pulp.lp": (24, []),
    "pulp.mps": (24, []),
    "pyomo.lp": (34, []),
    "pyomo.mps": (34, []),
    "xpress.lp": (34, [CUTS]),
    "xpress.mps": (34, [CUTS]),
}


def written(name):
    return WRITTEN / name.partition(".")[2] / name


@pytest.mark.parametrize("name", READ)
def test_a_file_gives_its_writers_optimum(name, recwarn):
    optimum, causes = READ[name]
    assert gs.solve(gs.read(written(name))).objective == pytest.approx(optimum)
    for warning, cause in zip(recwarn, causes, strict=True):
        assert re.search(rf"line \d+: .*{cause}", str(warning.message))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["glpk.lp", "gurobi.lp", "ortools.lp", "pulp.mps"])
def test_a_writers_comment_is_known_after_pasting_has_changed_its_blanks(name, tmp_path):
    text = written(name).read_text("utf-8").replace(" ", "\N{NO-BREAK SPACE}")
    (tmp_path / name).write_text(text, "utf-8")
    pasted, plain = gs.read(tmp_path / name), gs.read(written(name))
    for field in ("maximize", "offset", "column_names"):
        assert getattr(pasted, field) == getattr(plain, field)
    assert pasted.lower.tolist() == plain.lower.tolist()


@pytest.mark.parametrize("name", ["glpk.mps", "mip.mps"])
def test_a_writer_that_leaves_out_the_sense_is_pointed_out(name):
    with pytest.warns(UserWarning, match="read as a minimisation, and may be meant as a max"):
        lp = gs.read(written(name))
    meant = gs.Problem(lp.c, lp.A, lp.row_lower, lp.row_upper, lp.lower, lp.upper, maximize=True)
    assert (lp.maximize, gs.solve(meant).objective) == (False, pytest.approx(24))


@pytest.mark.parametrize(
    ("name", "cause"),
    [("lp_solve.lp", "lp_solve's LP format"), ("mip_blanks.mps", "blanks in names")],
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(name, cause):
    with pytest.raises(gs.FormatError, match=cause):
        gs.read(written(name))


def test_odd_names_arrive_whole():
    names = ("x[1,2]", "e1", "flow(a->b)", "café", "2nd", "unit_cost", "inf", "end", "free")
    assert gs.read(written("gurobi.lp")).column_names[:9] == names


@pytest.mark.parametrize("name", ["st", "s.t.", "bounds"])
def test_an_objective_may_begin_with_a_column_that_is_named_as_a_heading(name, tmp_path):
    path = tmp_path / "model.lp"
    path.write_text(f"Minimize\n  {name} + 3 y\nSubject To\n need: {name} + y >= 4\nEnd\n")
    lp = gs.read(path)
    assert (lp.column_names, lp.c.tolist()) == ((name, "y"), [1, 3])


@pytest.mark.parametrize("rest", ["+ 3 10\nst\n", "\nst\n x >= 1\nBounds\n 10 <= 3\n"])
def test_a_column_named_as_a_number_is_refused_with_that_cause(rest, tmp_path):
    path = tmp_path / "model.lp"
    path.write_text(f"Minimize\n x {rest}End\n")
    with pytest.raises(gs.FormatError, match="named as a number, rename it"):
        gs.read(path)
