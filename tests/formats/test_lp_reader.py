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
        ("Maximize\n", "\ufeff\ufeffMaximize:\n"),
        ("6 paint + 4 glue", "6 paint\u200b + 4 glue"),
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


@pytest.mark.parametrize("name", ["int", "end", "bounds", "bin", "sos", "semi"])
def test_the_objective_may_be_one_column_named_as_a_section(read, name):
    assert read(model(f"c: y + {name} >= 1", objective=name)).c.tolist() == [1, 0]
    assert read(model(f"c: y + {name} >= 1", objective=f"2 y\n + {name}")).c.tolist() == [2, 1]


@pytest.mark.parametrize("name", ["inf", "Infinity", "nan", "2nd", "1_a", "3.5in", "f(New-York)"])
@pytest.mark.parametrize(
    ("cost", "bound", "wanted"),
    [
        ("2 {}", "", (2, 0, INF)),
        ("- {}", "{} <= 3", (-1, 0, 3)),
        ("{}", "-inf <= {} <= 3", (1, -INF, 3)),
        ("{}", "-4 <= {}", (1, -4, INF)),
        ("{}", "{} >= -inf", (1, -INF, INF)),
        ("{}", "{} free", (1, -INF, INF)),
    ],
)
def test_a_name_may_look_like_a_number_if_one_place_leaves_no_doubt(
    read, name, cost, bound, wanted
):
    rows = f"{name} + 3y >= 1\n c: - {name} >= -9\n -inf <= y - {name} <= 5"
    problem = read(model(rows, f"bounds\n {bound.format(name)}", cost.format(name)))
    assert problem.column_names == (name, "y")
    assert problem.A.tolist() == [[1, 3], [-1, 0], [-1, 1]]
    assert problem.row_lower.tolist() == [1, -9, -INF]
    assert (problem.c[0], problem.lower[0], problem.upper[0]) == wanted


def test_in_gurobis_files_only_a_blank_ends_a_name(read):
    text = model("c: - a-b + 2 end-stock\n + 3rd >= 1e+02", "bounds\n end-stock <= 1", "a-b")
    problem = read(f"\\ Model m\n\\ LP format - for model browsing. Use MPS format.\n{text}")
    assert (problem.column_names, problem.A.tolist()) == (("a-b", "end-stock", "3rd"), [[-1, 2, 1]])


@pytest.mark.parametrize("heading", ["Lazy Constraints", "Lazy Constraints 2", "Delayed rows"])
def test_lazy_rows_are_ordinary_rows(read, heading):
    assert read(model(rest=f"{heading}\n y <= 1")).A.tolist() == [[1, 1], [0, 1]]


def test_a_bound_that_is_given_twice_is_pointed_out(read):
    with pytest.warns(UserWarning, match="line 7: column 'x' gets the upper bound 5 after 2;"):
        assert read(model(rest="bounds\n x <= 2\n x <= 5")).upper[0] == 5


@pytest.mark.parametrize("slip", ["piant", "pant", "painnt", "psint", "paints", "Paint"])
def test_a_misspelt_column_is_pointed_out(read, slip):
    with pytest.warns(UserWarning, match=f"line 5: '{slip}' is used only once.* of 'paint'"):
        read(model(f"paint + y >= 1\n {slip} - y <= 4", objective="paint + y"))


@pytest.mark.parametrize(
    ("name", "other"), [("x1", "s1"), ("flow_ab", "flow_ac"), ("lineA", "lineB")]
)
def test_names_of_one_family_are_read_in_silence(read, name, other, recwarn):
    read(model(f"{name} + y >= 1\n {other} - y <= 4", objective=f"{name} + y"))
    assert not recwarn


@pytest.mark.parametrize("objective", ["", "cost:", "0"])
def test_the_objective_may_be_empty(read, objective):
    problem = read(model(objective=objective))
    assert (problem.c.tolist(), problem.A.tolist()) == ([0, 0], [[1, 1]])


@pytest.mark.parametrize("row", ["c: >= -1", "c: 0 >= -1", "c: 2 >= 1", "c: 0 x >= -1"])
def test_a_row_may_be_empty(read, row):
    problem = read(model(row))
    assert (problem.A.tolist(), problem.row_lower[0], problem.row_upper[0]) == ([[0, 0]], -1, INF)


def test_rows_get_different_names(read):
    with pytest.warns(UserWarning, match="line 6: row 'r0' is called 'r0_2'"):
        problem = read(model("x >= 1\n r0: x >= 2\n r0: x >= 3"))
    assert problem.row_names == ("r0_3", "r0", "r0_2")


def test_a_negative_upper_bound_leaves_the_lower_one_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 6: .* column 'x'; .* read as 0.* mean -inf"):
        assert read(model(rest="bounds\n x <= -1")).lower[0] == 0


def test_relaxed_binaries_keep_tighter_bounds_and_generals_keep_theirs(read):
    problem = read(model(rest="bounds\n x = 1\n y <= 5\nbinary\n x y\ngeneral\n z"), relax=True)
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([1, 0, 0], [1, 1, INF])


def test_a_name_encoded_in_two_ways_is_pointed_out(read):
    with pytest.warns(UserWarning, match="'caf\xe9' is two columns"):
        assert read(model("caf\xe9 + cafe\u0301 >= 1")).A.tolist() == [[0, 0, 1, 1]]


@pytest.mark.parametrize(
    ("row", "name"),
    [
        ("x/2 >= 1", "x/2"),
        ("3x\u22122y >= 1", "x\u22122y"),
        ("2 (x + y) >= 1", "(x"),
        ("x,y >= 0", "x,y"),
        ("x(x+y) >= 0", "x(x+y)"),
        ("2 X + y >= 1\n x >= 1", "X"),
        ("x² <= 4", "x²"),
        ("\uff12x <= 4", "\uff12x"),
        ("x >= 1 bounds Y <= 2", "Y"),
    ],
)
def test_a_slip_that_makes_a_new_column_is_pointed_out(read, row, name):
    with pytest.warns(UserWarning, match="line 4") as caught:
        assert read(model(row)).column_names[2] == name
    assert repr(name) in str(caught[0].message)


@pytest.mark.parametrize("name", ["x(1,2)", "x(y)", "kg/m²", "Paris\u2013Lyon", "X", "_000"])
def test_an_honest_name_is_read_in_silence(read, name, recwarn):
    assert read(model(f"x + 2 {name} >= 1")).column_names == ("x", "y", name)
    assert not recwarn


def test_a_name_that_begins_with_a_typeset_sign_is_written_so_that_it_reads(tmp_path):
    with pytest.warns(UserWarning, match="rewrote names"):
        gs.write(gs.Problem([1], [[1]], column_names=["\u2212x"]), tmp_path / "m.lp")
    assert gs.read(tmp_path / "m.lp").column_names == ("_\u2212x",)


def test_bounds_with_a_colon_is_a_heading_only_if_the_others_have_one(read):
    text = "Minimize{0}\n x\nST{0}\n x <= 1\nBounds:\n x >= -5\nEnd"
    assert read(text.format(":")).lower.tolist() == [-5]
    with pytest.warns(UserWarning, match="line 5: 'Bounds:' is read as a row's name"):
        assert read(text.format("")).row_lower.tolist() == [-INF, -5]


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
        (model("\u2212x + y >= 1"), 4, r"typeset sign \(U\+2212\); write -"),
        (model("x \u2013 y >= 1"), 4, "typeset sign"),
        (model("x + y ≥ 1"), 4, "typeset sign .*; write >="),
        (model("a: x+y≥1\n b: x-y≤3"), 4, "typeset sign .*; write >="),
        (model(rest="bounds\n x≤3"), 6, "typeset sign .*; write <="),
        (model("3\xd7x >= 1"), 4, "typeset sign"),
        (model("1/2x >= 1"), 4, "write a fraction as a decimal"),
        (model("1'000x >= 1"), 4, "not a plain number"),
        (model("x * 2 >= 1"), 4, "must stand before its column"),
        (model(objective="表 + y").encode("cp932"), 2, "half of a letter"),
        (model("inf x >= 1"), 4, "the coefficient 'inf' is not finite"),
        (model(rest="bounds\n 2x <= 1"), 6, "'2x' stands where a name must.* multiple of 'x'"),
        (model("1 500x >= 1"), 4, "'500x' stands where a name must"),
        (model("2 7 >= 1"), 4, "but found '7'"),
        (model(objective="x\n\\* constant term = 1,5 *\\"), 3, "holds a comma"),
        ("Minimize multi-objectives\n a: Priority=1\n x\nEnd", 1, "several objectives"),
        (b"PK\x03\x04\0", None, "zip archive"),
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

    @pytest.mark.parametrize("fault", ["+ 1e999 y", "+ 1.2.3 y", "+ nan y", "+ 1,5 y", "+ 2 y^2"])
    def test_a_fault_keeps_its_line(self, read, fault):
        with pytest.raises(gs.FormatError) as caught:
            read(self.text(fault))
        assert caught.value.line == 4 + 700
