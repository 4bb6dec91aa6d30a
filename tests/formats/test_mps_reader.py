import numpy as np
import pytest

import gpusimplex as gs
from tests.support.files import INF, SHOP, SHOP_MPS, assert_identical, saved


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: gs.read(saved(tmp_path, "model.mps", text), **options)


def model(rows=" L r", columns=" x cost 1 r 1", rest=""):
    return f"NAME\nROWS\n N cost\n{rows}\nCOLUMNS\n{columns}\n{rest}\nENDATA\n"


def test_reads_every_part_of_a_model(read):
    problem = read(SHOP_MPS)
    assert_identical(problem, SHOP)
    assert not problem.A.flags.writeable
    assert not problem.A.base.flags.writeable


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        ("NAME          SHOP\nOBJSENSE\n    MAX", "objsense\nmax\nname a b c"),
        ("NAME          SHOP\n", ""),
        ("ROWS\n N", "rows $ comment\n n"),
        ("    RHS       ", " "),
        (" BND ", " "),
        ("\n    ", "\n"),
        ("\n", "\n  "),
        ("  ", "\t"),
        ("* A workshop\n", "# A workshop\n  *made in 2020\n\ufeff"),
        ("COLUMNS\n", "COLUMNS\n  *the products\n# by name\n"),
        ("\n", "\n\n \t\n"),
        ("1000", "1D3"),
        ("1000", "+1.0d+03"),
        ("labour    2", "labour    2 $ two hours"),
        ("BND       spare", "BND       spare 0"),
        (" FR BND       spare", " MI BND spare\n UP BND spare 1e30"),
        (" FR BND       spare", " LO BND spare -Infinity\n PL BND spare"),
        ("labour    2", "labour 1.5 labour 0.5"),
        (
            "    paint     labour    1              link      1\n",
            "    paint labour 1\n paint link 1\n",
        ),
        ("ENDATA\n", "QUADOBJ\nENDATA\nwords after the end"),
    ],
)
def test_another_spelling_changes_nothing(read, old, new):
    assert old in SHOP_MPS
    assert_identical(read(SHOP_MPS.replace(old, new)), SHOP)


def test_a_name_that_begins_like_a_comment_is_not_skipped(read):
    assert read(model(columns=" #x r 1\n *y r 2")).A.tolist() == [[1, 2]]
    with pytest.raises(gs.FormatError, match="row 'typo' is not in ROWS"):
        read(model(columns=" #x typo 1"))
    with pytest.raises(gs.FormatError, match="quadratic"):
        read(model(columns=" #x r 1", rest="QUADOBJ\n #x #x 2"))


def test_fixed_columns_allow_blanks_in_names_and_repeat_blank_names(read):
    problem = read(
        "NAME          TWO WORDS\n"
        "ROWS\n"
        " N  COST\n"
        " G  ROW 1     $ a comment\n"
        " L  ROW 2\n"
        "COLUMNS\n"
        "    M 1       'MARKER'                 'INTORG'\n"
        "    X 1       COST               1.5   ROW 1              2.0           00000070\n"
        "              ROW 2              3.0   $ a comment\n"
        "    M 2       'MARKER'                 'INTEND'\n"
        "RHS\n"
        "              ROW 1              4.0\n"
        "BOUNDS\n"
        " UP           X 1                5.0\n"
        "ENDATA\n",
        relax=True,
    )
    names = {"row_names": ["ROW 1", "ROW 2"], "column_names": ["X 1"]}
    assert_identical(problem, gs.Problem([1.5], [[2], [3]], [4, -INF], [INF, 0], 0, 5, **names))


def test_the_last_number_of_a_fixed_line_may_be_long(read):
    lines = (
        "    X 1       r         0.30000000000000004",
        "    X 2       r         1              cost      -1.2345678901234567e-100",
    )
    problem = read(model(" L  r", "\n".join(lines)).replace("N cost", "N  cost"))
    assert (problem.A[0, 0], problem.c[1]) == (0.1 + 0.2, -1.2345678901234567e-100)


@pytest.mark.parametrize(
    ("kind", "distance", "bounds"),
    [
        ("L", 3, (7, 10)),
        ("L", -3, (7, 10)),
        ("G", 3, (10, 13)),
        ("G", -3, (10, 13)),
        ("E", 3, (10, 13)),
        ("E", -3, (7, 10)),
        ("L", 0, (10, 10)),
        ("E", 1e30, (10, INF)),
        ("E", -INF, (-INF, 10)),
    ],
)
def test_a_range_extends_a_row_by_its_kind_and_sign(read, kind, distance, bounds):
    problem = read(model(f" {kind} r", rest=f"RANGES\n s r {distance}\nRHS\n s r 10"))
    assert (problem.row_lower[0], problem.row_upper[0]) == bounds


@pytest.mark.parametrize(
    ("lines", "bounds"),
    [
        (["FX b x -2"], (-2, -2)),
        (["MI b x"], (-INF, INF)),
        (["UP b x 4", "MI b x"], (-INF, 4)),
        (["UP b x 0"], (0, 0)),
        (["UP b x -1", "LO b x 0"], (0, -1)),
        (["BV b x"], (0, 1)),
        (["BV x 1"], (0, 1)),
        (["LI b x 2", "UI b x 7"], (2, 7)),
    ],
)
def test_each_type_of_bound(read, lines, bounds):
    problem = read(model(rest="\n ".join(["BOUNDS", *lines])), relax=True)
    assert (problem.lower[0], problem.upper[0]) == bounds


def test_a_negative_upper_bound_alone_frees_the_lower_one_with_a_warning(read):
    with pytest.warns(UserWarning, match=r"model.mps: line 8: .* 'x'; .* -inf, while .* at 0"):
        problem = read(model(rest="BOUNDS\n UP b x -1"))
    assert (problem.lower[0], problem.upper[0]) == (-INF, -1)


def test_the_first_free_row_is_the_objective_unless_another_is_named(read):
    text = model(" N other\n L r", " x cost 1 other 2", "RHS\n s cost 3 other 4")
    first, named = read(text), read(text.replace("ROWS", "OBJNAME\n other\nROWS"))
    assert (first.c[0], first.offset, first.row_names) == (1, -3, ("r",))
    assert (named.c[0], named.offset, named.row_names) == (2, -4, ("r",))


def test_only_the_first_of_several_sets_is_used(read):
    with pytest.warns(UserWarning, match="RHS holds 2 sets; only the first, 'summer'"):
        assert read(model(rest="RHS\n summer r 1\n winter r 2")).row_upper[0] == 1


def test_pulps_comment_gives_the_sense_unless_a_section_does(read):
    assert read("\n*SENSE:Maximize\n" + model()).maximize
    assert not read("*SENSE:Maximize\nOBJSENSE MIN\n" + model()).maximize


@pytest.mark.parametrize("line", ["PL b y", "PL y", "LO b y 0", "LO y 0"])
def test_bounds_may_declare_an_unused_column(read, line, recwarn):
    assert read(model(rest=f"BOUNDS\n {line}")).column_names == ("x", "y")
    assert not recwarn


def test_a_bound_on_a_column_that_is_used_nowhere_is_pointed_out(read):
    with pytest.warns(UserWarning, match=r"line 8: column 'xx' .* misspelling .*and 1 more"):
        assert read(model(rest="BOUNDS\n UP b xx 1\n FR b y")).upper.tolist() == [INF, 1, INF]


def test_a_blank_in_a_sets_name_does_not_make_a_new_column(read):
    text = model(" L  r", "    x         r         1", "BOUNDS\n FR SET A     x")
    assert read(text.replace("N cost", "N  cost")).lower.tolist() == [-INF]


def test_keywords_can_be_names(read):
    text = model(" L RHS\n L $r", "NAME RHS 1\n BOUNDS RHS 2 $r 3", "RHS\nRHS RHS 4\nRHS $r 5")
    problem = read(text)
    assert (problem.row_names, problem.column_names) == (("RHS", "$r"), ("NAME", "BOUNDS"))
    assert (problem.A.tolist(), problem.row_upper.tolist()) == ([[1, 2], [0, 3]], [4, 5])


MARKED = " m 'MARKER' 'INTORG'\n x r 1\n y r 1\n m 'MARKER' 'INTEND'\n z r 1"


def test_integer_columns_are_refused_by_name(read):
    with pytest.raises(gs.FormatError, match=r"line 7: columns 'x', 'y' must be integer.*relax"):
        read(model(columns=MARKED))


def test_a_relaxed_marked_column_is_binary_only_if_it_has_no_bound(read):
    with pytest.warns(UserWarning, match="line 7: .* 'x'; .* read as 1, while .* mean inf"):
        problem = read(model(columns=MARKED, rest="BOUNDS\n LO b y 2"), relax=True)
    assert problem.upper.tolist() == [1, INF, INF]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (model(columns=" x r 1,5"), 6, "'1,5' holds a comma"),
        (model(columns=" x r 1_000"), 6, "'1_000' is not a number"),
        (model(columns=" x r nan"), 6, "'nan' is not a number"),
        (model(columns=" x r 1e999"), 6, "'1e999' is infinite"),
        (model(columns=" x s 1"), 6, "row 's' is not in ROWS"),
        (model(columns=" x r 1 cost"), 6, "expected a column"),
        (model(columns=" x r 1e308 r 1e308"), None, "column 'x' add up to infinity"),
        (model(rows=" L r\n G r"), 5, "two rows named 'r'"),
        (model(rows=" Q r"), 4, "expected N, L, G or E"),
        (model(rest="RHS\n s r 1\n s r 2"), 9, "second right-hand side"),
        (model(rest="RHS\n s r -1e30"), 8, "upper bound of row 'r'"),
        (model(rest="BOUNDS\n LO b x inf"), 8, "lower bound of column 'x'"),
        ("NAME AFIRO\n 28 32 1 88 1 7 0 0\n", 2, "Netlib's packed form"),
        (model(rest="BOUNDS\n UP b x"), 8, "has no value"),
        (model(rest="BOUNDS\n SC b x 1"), 8, "semi-continuous"),
        (model(rest="BOUNS\n UP b x 1"), 7, "'BOUNS' is neither a section"),
        (model(rest="QUADOBJ\n x x 1"), 8, "quadratic"),
        (model() + "NAME q\nQMATRIX\n x x 1\nENDATA\n", 11, "quadratic"),
        (model(rest="SOS\n S1 SOS s 1"), 8, "SOS"),
        (model() * 2, 10, "a second model"),
        ("OBJSENSE UP\n" + model(), 1, "not MAX or MIN"),
        ("OBJNAME r\n" + model(), None, "'r', which is no N row"),
        (model().replace("ENDATA\n", ""), 7, "cut short"),
        (model()[: model().index(" r 1")] + " r", 6, "cut short"),
        ("<html>\n", 1, "expected a section such as NAME"),
        (model().replace("ROWS", "OBJSENCE\n MAX\nROWS"), 2, "but found 'OBJSENCE'"),
        (" \n", None, "empty"),
    ],
)
def test_a_fault_is_named_with_its_line(read, text, line, cause):
    with pytest.raises(gs.FormatError, match=cause) as caught:
        read(text)
    assert caught.value.line == line
    assert caught.value.path.endswith("model.mps")


class TestLongFiles:
    """Past the first block, COLUMNS is converted many lines at a time."""

    A = np.random.default_rng(0).standard_normal((75, 160))

    def lines(self):
        """Two entries a line, and one on each column's last."""
        lines = []
        for column, values in enumerate(self.A.T.tolist()):
            pairs = [f"r_{row} {value!r}" for row, value in enumerate(values)]
            lines += [f" x{column} {' '.join(pairs[k : k + 2])}" for k in range(0, len(pairs), 2)]
        return lines

    def text(self, lines):
        return model("\n".join(f" L r_{row}" for row in range(75)), "\n".join(lines))

    @pytest.mark.parametrize("extra", ["", "*x1 r_1 5", "$ r_1 5", " x1 r_1 0D0", " x1 cost 0 * a"])
    def test_every_entry_arrives(self, read, extra):
        lines = self.lines()
        lines.insert(3000, extra)
        problem = read(self.text(lines))
        assert np.array_equal(problem.A, self.A)
        assert problem.column_names == tuple(f"x{column}" for column in range(160))

    @pytest.mark.parametrize("fault", ["r_1 1_0", "r_1 nan", "r_1 inf", "s 1", "r_1 1,5", "r_1"])
    def test_a_fault_keeps_its_line(self, read, fault):
        lines = self.lines()
        lines[2000:2000] = ["", ""]
        lines.insert(4000, f" x1 {fault}")
        with pytest.raises(gs.FormatError) as caught:
            read(self.text(lines))
        assert caught.value.line == 3 + 75 + 1 + 4001
