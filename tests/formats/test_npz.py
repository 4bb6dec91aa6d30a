import io
import zipfile

import numpy as np
import pytest
import scipy.optimize

import gpusimplex as gs
from gpusimplex._formats.npz import read_batch, read_batch_basis
from tests.support.files import INF, SHOP, assert_identical, assert_same_bits, saved

# The layout of version 1, spelled out. It must open in every later release.
VERSION_1 = {
    "format_version": 1,
    "c": [6.0, 4.0, 1.0],
    "A": [[6.0, 4.0, 0.0], [1.0, 2.0, 0.0], [1.0, 0.0, 1.0]],
    "row_lower": [-INF, 1.0, 2.0],
    "row_upper": [24.0, 6.0, 2.0],
    "lower": [0.0, 0.5, -INF],
    "upper": [1000.0, INF, INF],
    "maximize": True,
    "offset": 7.0,
    "row_names": ["resin", "labour", "link"],
    "column_names": ["paint", "glue", "spare"],
}

SCIPY = {"c": [-3, -5], "A_ub": [[1, 3]], "b_ub": [6], "A_eq": [[1, 1]], "b_eq": [4]}


@pytest.fixture
def archive(tmp_path):
    def save(**arrays):
        np.savez_compressed(tmp_path / "m.npz", **arrays)
        return tmp_path / "m.npz"

    return save


def test_a_version_1_model_opens(archive):
    assert_identical(gs.read(archive(**VERSION_1)), SHOP)


def test_a_version_1_result_gives_its_bases(archive):
    path = archive(format_version=1, status=[0], basis_columns=[[1, 0]], basis_rows=[[2]])
    assert read_batch_basis(path) == gs.Basis([[1, 0]], [[2]])


def test_numpy_reads_what_we_write(tmp_path):
    gs.write(SHOP, tmp_path / "m.npz")
    with np.load(tmp_path / "m.npz") as arrays:
        assert {name: array.tolist() for name, array in arrays.items()} == VERSION_1


def test_a_plain_archive_needs_only_costs_and_a_matrix(archive):
    A = np.asfortranarray([[1, 2], [3, 4]], dtype=">i2")
    problem = gs.read(archive(c=[1, 2], A=A, row_upper=5, row_names=[b"a", "é".encode()]))
    assert_same_bits(problem, gs.Problem([1, 2], [[1, 2], [3, 4]], row_upper=5))
    assert problem.row_names == ("a", "é")


def test_a_batch_becomes_keywords(archive):
    batch = read_batch(archive(c=np.eye(2), A=[[1, 2]], maximize=True))
    assert batch.keys() == {"c", "A", "maximize"}
    assert batch["maximize"] is True
    assert batch["c"].tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 2, "novelty": 1}, "version 2, .* up to version 1; upgrade"),
        ({"format_version": "1"}, "format_version is not one positive whole number"),
        ({"row_uper": 1}, "unknown array 'row_uper'; did you mean 'row_upper'"),
        ({"b": 1}, "unknown array 'b'; the names are c, A, row_lower"),
        ({"A": np.ones((2, 3, 3))}, "holds a batch"),
        ({"c": np.ones((2, 3))}, "holds a batch"),
        ({"c": [1, np.nan, 3]}, r"c\[1\] is nan"),
        ({"c": [1j, 2, 3]}, r"c\[0\] is complex"),
        ({"lower": [0, 0]}, r"lower has shape \(2,\)"),
        ({"row_names": [1, 2, 3]}, "not a string"),
        ({"maximize": "no"}, "maximize must be True or False"),
    ],
)
def test_a_bad_array_is_named(archive, change, cause):
    with pytest.raises(gs.FormatError, match=cause):
        gs.read(archive(**VERSION_1 | change))


class TestScipyNames:
    @pytest.mark.parametrize("bounds", [None, (0, 3.5), [(0, 9), (None, 0.5)], [(1, INF)]])
    @pytest.mark.parametrize("left_out", [None, "_ub", "_eq"])
    def test_the_model_is_the_one_that_scipy_solves(self, archive, bounds, left_out):
        arrays = {name: each for name, each in SCIPY.items() if name[1:] != left_out}
        arrays |= {"bounds": np.array(bounds, float)} if bounds else {}
        wanted = scipy.optimize.linprog(**arrays)
        assert gs.solve(gs.read(archive(**arrays))).objective == pytest.approx(wanted.fun)

    def test_none_saved_as_a_float_leaves_an_argument_out(self, archive):
        nones = dict.fromkeys(("A_eq", "b_eq", "bounds"))
        path = archive(**SCIPY | {name: np.array(None, float) for name in nones})
        wanted = scipy.optimize.linprog(**SCIPY | nones)
        assert gs.solve(gs.read(path)).objective == pytest.approx(wanted.fun)

    def test_one_more_axis_makes_a_batch(self, archive):
        path = archive(**SCIPY | {"b_ub": [[6], [8]], "A_eq": [[[1, 1]], [[1, 1]]]})
        assert gs.solve_batch(**read_batch(path)).objective == pytest.approx([-14, -16])
        with pytest.raises(gs.FormatError, match="holds a batch"):
            gs.read(path)

    @pytest.mark.parametrize(
        ("change", "cause"),
        [
            ({"A": [[1, 1]]}, "both A and SciPy's A_ub"),
            ({"upper": 1}, "unknown array 'upper'"),
            ({"b_ub": [1, 2]}, r"b_ub has shape \(2,\), but A_ub has 1 rows"),
            ({"A_eq": [[1, 1, 1]]}, "but c has 2 columns"),
            ({"bounds": [1, 2, 3]}, "give one pair, or 2 pairs"),
            ({"bounds": [(0, None)]}, "dtype=float, which makes None NaN"),
            ({"b_eq": ["4"]}, "'b_eq' does not hold real numbers"),
        ],
    )
    def test_a_bad_array_is_named(self, archive, change, cause):
        with pytest.raises(gs.FormatError, match=cause):
            gs.read(archive(**SCIPY | change))

    def test_a_matrix_needs_its_side(self, archive):
        with pytest.raises(gs.FormatError, match="only one of A_ub and b_ub"):
            gs.read(archive(c=[1], A_ub=[[1]]))


def test_a_missing_array_is_named(archive):
    with pytest.raises(gs.FormatError, match="no array named 'A'"):
        gs.read(archive(c=[1]))


def test_objects_are_never_unpickled(archive, tmp_path):
    class Trace:
        def __reduce__(self):
            return open, (str(tmp_path / "unpickled"), "w")

    path = archive(c=np.array([Trace()]), A=[[1]])
    for read in (gs.read, read_batch):
        with pytest.raises(gs.FormatError, match="'c' holds Python objects"):
            read(path)
    assert not (tmp_path / "unpickled").exists()


def test_the_matrix_is_measured_before_it_is_loaded(archive):
    path = archive(c=0, A=np.zeros((1000, 1000), np.int8))
    with pytest.raises(gs.FormatError, match=r"needs 8 MB, but memory_limit is 2 MB.*sparse"):
        gs.read(path, memory_limit=2_000_000)


@pytest.mark.parametrize(
    ("shape", "cause"), [((10**7, 10**7), "'A' is cut short"), ((10**14, 0), "past the limit")]
)
def test_a_header_that_promises_too_much_is_refused(archive, shape, cause):
    header, path = io.BytesIO(), archive(c=0)
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    with zipfile.ZipFile(path, "a") as members:
        members.writestr("A.npy", header.getvalue())
    for read in (gs.read, read_batch):
        with pytest.raises(gs.FormatError, match=cause):
            read(path)


def test_one_changed_digit_fails_the_checksum(tmp_path):
    gs.write(SHOP, tmp_path / "m.npz")
    content = (tmp_path / "m.npz").read_bytes()
    changed = content.replace(np.float64(24).tobytes(), np.float64(25).tobytes())
    with pytest.raises(gs.FormatError, match="'row_upper' is damaged"):
        gs.read(saved(tmp_path, "m.npz", changed))
    with pytest.raises(gs.FormatError, match="not an npz archive"):
        gs.read(saved(tmp_path, "m.npz", content[:-30]))
