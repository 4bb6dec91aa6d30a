import pytest

import gpusimplex as gs
from tests.support.files import INF, SHOP, SHOP_LP, assert_identical, saved


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: gs.read(saved(tmp_path, "model.lp", text), **options)


def model(row="x + y >= 1", rest="", objective="x + y"):
    return f"min\n {objective}\nst\n {row}\n{rest}\nend\n"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("End", "End"),
        ("Maximize\n", "MAXIMISE "),
        ("Maximize\n profit:", "max"),
        ("Subject To", "such  that"),
        ("Subject To", "s.t."),
        ("Subject To", "Subject to:"),
        ("Subject To\n", " ST "),
        ("\nBounds\n", " bound "),
        ("6 paint + 4 glue", "6paint+4glue"),
        ("6 paint + 4 glue", "6 * paint - -4.0E0 glue"),
        ("6 paint + 4 glue", "\n+6\npaint \\ a comment\n+\n4 glue\n"),
        ("4 glue <= 24", "3 glue + glue - 1 < 23"),
        ("6 paint + 4 glue <= 24", "24 >= 6 paint + 4 glue"),
        ("1 <= paint + 2 glue <= 6", "7 => paint + 1 + 2 glue => 2"),
        ("spare = 2", "spare == +2"),
        ("1000", "1D3"),
        ("2 glue", "0.2d+1 glue"),
        ("paint <= 1000", "1e3 >= paint >= 0"),
        ("spare free", "-INF <= spare <= +infinity"),
        ("spare free", "spare >= -1e30"),
        ("End", "General\nBinary\nSemi-Continuous\nSOS\nEND"),
        ("End\n", "End\n\x1a"),
    ],
)
def test_another_spelling_changes_nothing(read, old, new):
    assert old in SHOP_LP
    assert_identical(read(SHOP_LP.replace(old, new)), SHOP)


@pytest.mark.parametrize(
    "name", ["end", "bin", "gen", "st", "max", "sos", "e1", "x[a-b,2]", "inflow"]
)
def test_a_name_may_look_like_something_else(read, name):
    rows = f"{name}: {name} + y >= 1\n {name} - y <= 2\n y + 3 {name} <= 9"
    rest = f"bounds\n {name} <= 4\ngeneral\n {name} y"
    problem = read(model(rows, rest, f"cost: {name} + y"), relax=True)
    assert (problem.column_names, problem.row_names) == ((name, "y"), (name, "r1", "r2"))
    assert problem.A.tolist() == [[1, 1], [1, -1], [3, 1]]
    assert (problem.c.tolist(), problem.upper.tolist()) == ([1, 1], [4, INF])


@pytest.mark.parametrize("objective", ["", "cost:", "0"])
def test_the_objective_may_be_empty(read, objective):
    problem = read(model(objective=objective))
    assert (problem.c.tolist(), problem.A.tolist()) == ([0, 0], [[1, 1]])


@pytest.mark.parametrize("row", ["c: >= -1", "c: 0 >= -1", "c: 2 >= 1", "c: 0 x >= -1"])
def test_a_row_may_be_empty(read, row):
    problem = read(model(row))
    assert (problem.A.tolist(), problem.row_lower[0], problem.row_upper[0]) == ([[0, 0]], -1, INF)


def test_rows_get_different_names(read):
    with pytest.warns(UserWarning, match="repeat a name, such as 'r0'"):
        problem = read(model("x >= 1\n r0: x >= 2\n r0: x >= 3"))
    assert problem.row_names == ("r0_3", "r0", "r0_2")


def test_a_negative_upper_bound_leaves_the_lower_one_with_a_warning(read):
    with pytest.warns(UserWarning, match="crosses the default lower bound 0, for column 'x'"):
        assert read(model(rest="bounds\n x <= -1")).lower[0] == 0


def test_relaxed_binaries_keep_tighter_bounds_and_generals_keep_theirs(read):
    problem = read(model(rest="bounds\n x = 1\n y <= 5\nbinary\n x y\ngeneral\n z"), relax=True)
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([1, 0, 0], [1, 1, INF])


def test_a_name_encoded_in_two_ways_is_pointed_out(read):
    with pytest.warns(UserWarning, match="'caf\xe9' is two columns"):
        assert read(model("caf\xe9 + cafe\u0301 >= 1")).A.tolist() == [[0, 0, 1, 1]]


def test_rows_that_only_look_like_two_halves_stay_apart(read):
    assert read(model("c: x >= 1\n c~upper: y <= 2")).row_names == ("c", "c~upper")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (model("1,5 x >= 1"), 4, "'1,5' holds a comma"),
        (model("x + 1,5 y >= 1"), 4, "'1,5' holds a comma"),
        (model("x >= 1,5\n y >= 1"), 4, "'1,5' holds a comma"),
        (model("x >= 1.000.000"), 4, "'1.000.000' is not a number"),
        (model("x >= 1 000\n y >= 1"), 4, "expected the row to end"),
        (model("x >= 2 y\n + x <= 3"), 4, "expected the row to end"),
        (model("x >= y"), 4, "expected a number on the right"),
        (model("x y >= 1"), 4, "but found 'y'"),
        (model("x + >= 1"), 4, "expected a number or a column"),
        (model("2d1 + 3d2 >= 1"), 4, "'2d1' may be a number, or a coefficient and a column"),
        (model("1 <= x >= 2"), 4, "point the same way"),
        (model("x + 1e999 y >= 1"), 4, "infinite"),
        (model("x + nan >= 1"), 4, "not finite"),
        (model("c: x >= inf"), 4, "lower bound of row 'c'"),
        (model("x + [ y^2 ] <= 1"), 4, "quadratic"),
        (model("x * y <= 1"), 4, "quadratic"),
        (model(objective="[ x^2 ] / 2"), 2, "quadratic"),
        (model("x = 1 -> y <= 1"), 4, "indicator"),
        (model(rest="sos\n s: S1:: x:1 y:2"), 6, "SOS"),
        (model(rest="semi-continuous\n x"), 6, "semi-continuous"),
        (model(rest="general\n y"), 6, "column 'y' must be integer"),
        (model(rest="General Constraints\n g: x = ABS ( y )"), 5, "not supported"),
        (model(rest="bounds\n 2 x <= 1"), 6, "expected a column's name"),
        (model() + " x <= 3\n", 7, "goes on after End"),
        (model().replace("end\n", ""), 5, "cut short"),
        ("min\n x\nst\n x +", 4, "cut short"),
        ("max: 3x + 2y;\n", 1, "lp_solve"),
        ("\nhello\n", 2, "expected Minimize or Maximize"),
    ],
)
def test_a_fault_is_named_with_its_line(read, text, line, cause):
    with pytest.raises(gs.FormatError, match=cause) as caught:
        read(text)
    assert caught.value.line == line


class TestLongRows:
    """Past their first terms, rows are converted many terms at a time."""

    def text(self, extra):
        terms = [f"{'+-'[k % 2]}{' ' * (k % 3 > 0)}{k}.5e0 x[{k}-1]\n" for k in range(1500)]
        terms.insert(700, extra)
        return model(f"{' '.join(terms)} >= 1", objective="")

    @pytest.mark.parametrize("extra", ["", "+ 0", "+ 0D0 x[3-1]", "- x[0-1] + 1 x[0-1]"])
    def test_every_term_arrives(self, read, extra):
        assert read(self.text(extra)).A.tolist() == [[(k + 0.5) * (-1) ** k for k in range(1500)]]

    @pytest.mark.parametrize("fault", ["+ 1e999 y", "+ 1.2.3 y", "+ 2 nan", "+ 1,5 y", "+ 2 y^2"])
    def test_a_fault_keeps_its_line(self, read, fault):
        with pytest.raises(gs.FormatError) as caught:
            read(self.text(fault))
        assert caught.value.line == 4 + 700
