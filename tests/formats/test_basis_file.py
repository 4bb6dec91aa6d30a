import dataclasses

import highspy
import pytest

import gpusimplex as gs
from tests.support.files import SHOP, SHOP_BASIS, SHOP_MPS, highs_with, saved

OPTIMAL = gs.Basis([1, 1, 1], [2, 2, 0])


@pytest.fixture
def read(tmp_path):
    return lambda text, problem=SHOP: gs.read_basis(saved(tmp_path, "m.bas", text), problem)


def test_the_file_is_written_as_highs_lays_it_out(tmp_path):
    gs.write_basis(OPTIMAL, tmp_path / "m.bas", SHOP)
    assert (tmp_path / "m.bas").read_text() == SHOP_BASIS


def test_highs_needs_no_pivot_from_our_basis_whatever_the_names(tmp_path):
    problem = dataclasses.replace(SHOP, column_names=["red paint", "red_paint", "$pare"])
    with pytest.warns(UserWarning, match="rewrote names"):
        gs.write(problem, tmp_path / "m.mps")
    gs.write_basis(OPTIMAL, tmp_path / "m.bas", problem)
    highs = highs_with(tmp_path / "m.mps")
    assert highs.readBasis(str(tmp_path / "m.bas")) == highspy.HighsStatus.kOk
    highs.run()
    assert (highs.getInfo().simplex_iteration_count, highs.getObjectiveValue()) == (0, 30)
    assert gs.read_basis(tmp_path / "m.bas", problem) == OPTIMAL


def test_we_read_the_basis_that_highs_writes(tmp_path):
    highs = highs_with(saved(tmp_path, "m.mps", SHOP_MPS))
    highs.run()
    highs.writeBasis(str(tmp_path / "m.bas"))
    theirs = highs.getBasis()
    wanted = gs.Basis(list(map(int, theirs.col_status)), list(map(int, theirs.row_status)))
    assert gs.read_basis(tmp_path / "m.bas", SHOP) == wanted


@pytest.mark.parametrize("basis", [gs.Basis([0, 1, 2, 3], [1]), gs.Basis([], [])])
def test_a_basis_needs_no_problem(tmp_path, basis):
    gs.write_basis(basis, tmp_path / "m.bas.gz")
    assert gs.read_basis(tmp_path / "m.bas.gz") == basis


@pytest.mark.parametrize(
    "text",
    [
        "HiGHS v1\nValid\n# Columns 3\n1 1 1 \n# Rows 3\n2 2 4 \n",
        SHOP_BASIS.replace("resin 2\nlabour 2\nlink 0", "link 0\nresin 2\nlabour 2"),
        SHOP_BASIS.replace("link", "r2"),
        SHOP_BASIS.replace("\n", " \r\n\r\n").encode("utf-16"),
    ],
    ids=["version 1", "another order", "a rewritten name", "saved on Windows"],
)
def test_other_forms_give_the_same_basis(read, text):
    assert read(text) == OPTIMAL


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("v2", "v3", "line 1: its format is version 3"),
        ("HiGHS_basis_file v2", "NAME", "line 1: a basis file begins with"),
        ("Valid", "None", "line 2: it holds no basis"),
        ("glue 1", "glue 7", "line 5: '7' is not a state"),
        ("Columns 3", "Columns 2", "line 6: expected '# Rows'"),
        ("link 0\n", "", "cut short"),
        ("link 0\n", "link 0\nmore 1\n", "line 11: 'more 1' follows"),
        ("3\npaint 1\n", "2\n", "it has 2 columns, but the problem has 3"),
        (
            "resin 2\nlabour 2",
            "labour 2\nwater 2",
            "rows are not the problem's: 'resin' is missing",
        ),
    ],
)
def test_a_fault_is_named(read, old, new, cause):
    with pytest.raises(gs.FormatError, match=cause):
        read(SHOP_BASIS.replace(old, new))


def test_a_basis_that_does_not_fit_is_not_written(tmp_path):
    with pytest.raises(ValueError, match="not a batch"):
        gs.write_basis(gs.Basis([[1]], [[0]]), tmp_path / "m.bas")
    with pytest.raises(ValueError, match=r"shape \(3, 3\)"):
        gs.write_basis(gs.Basis([1], [0]), tmp_path / "m.bas", SHOP)
    assert not list(tmp_path.iterdir())
