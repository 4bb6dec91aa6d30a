import dataclasses
import string

import numpy as np
import pytest
from scipy import sparse

import gpusimplex as gs
from gpusimplex._model.problem import matrix_of
from tests.support.families import seeds
from tests.support.files import (
    INF,
    NUMBERS,
    SHOP,
    assert_identical,
    assert_same_bits,
    read_with_highs,
    saved,
)

TEXT = [".mps", ".lp"]
ALL = [*TEXT, ".npz"]

AWKWARD_NAMES = [
    *(
        "",
        " ",
        "a b",
        "a_b",
        "a\tb",
        "a\nb",
        "a\0",
        "a",
        "\ud800",
        "é",
        "日本",
        "x" * 300,
        "x" * 301,
    ),
    *("1", "1e5", ".5", "e1", "inf", "inflow", "nano", "free", "End", "st", "s.t.", "min", "bin"),
    *("subject", "to", "obj", "RHS", "RNG", "BND", "NAME", "objsense", "ENDATA", "'MARKER'"),
    *("c", "c~upper", "x[1,2]", "x(1,2)", "semi-continuous"),
    *(form.format(mark) for mark in string.punctuation for form in ("{}z", "y{}z")),
]


def awkward_problem(seed, extreme):
    """Any shape and any pair of bounds. `extreme` adds numbers that only we keep as they are."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(0, 7, 2)

    def numbers(*shape):
        plain = rng.standard_normal(shape) * 10.0 ** rng.integers(-3, 4, shape)
        special = [0.0, 0.0, 1.0, -0.7, 0.9] + [-0.0, 5e-324, -1e-300, 9.9e19, -9.9e19] * extreme
        return np.where(rng.random(shape) < 0.5, plain, rng.choice(special, shape))

    def bounds(count):
        lower, upper = numbers(2, count) if extreme else np.sort(numbers(2, count), axis=0)
        upper = np.where(rng.random(count) < 0.15, lower, upper)
        absent = rng.random((2, count)) < 0.3
        return np.where(absent[0], -INF, lower), np.where(absent[1], INF, upper)

    limits = *bounds(rows), *bounds(columns)
    return gs.Problem(numbers(columns), numbers(rows, columns), *limits, seed % 2, numbers(1)[0])


def round_trip(problem, path, **options):
    gs.write(problem, path, **options)
    return gs.read(path)


def joined(problem):
    """HiGHS's reading, with each row that was written twice made one again."""
    halves = np.array([name.endswith("~upper") for name in problem.row_names], bool)
    firsts = np.flatnonzero(halves) - 1
    assert np.array_equal(problem.A[halves], problem.A[firsts])
    row_upper = problem.row_upper.copy()
    row_upper[firsts] = row_upper[halves]
    rows = {"A": problem.A, "row_lower": problem.row_lower, "row_upper": row_upper}
    kept = {name: array[~halves] for name, array in rows.items()}
    return dataclasses.replace(problem, **kept, row_names=None)


@pytest.mark.parametrize("suffix", ALL)
def test_every_bit_comes_back(tmp_path, suffix):
    for seed in seeds(150):
        problem = awkward_problem(seed, extreme=True)
        assert_same_bits(round_trip(problem, tmp_path / f"{seed}{suffix}"), problem)


@pytest.mark.parametrize("suffix", TEXT)
def test_highs_reads_the_same_lp(tmp_path, suffix):
    for seed in seeds(100):
        problem, path = awkward_problem(seed, extreme=False), tmp_path / f"{seed}{suffix}"
        gs.write(problem, path)
        theirs = joined(read_with_highs(path))
        for name in NUMBERS:
            # Some ranges are no double, and HiGHS then misses one bound in the last place.
            tolerance = 5e-16 * (suffix == ".mps" and name.startswith("row"))
            np.testing.assert_allclose(
                getattr(theirs, name), getattr(problem, name), rtol=tolerance
            )


@pytest.mark.parametrize("suffix", TEXT)
def test_highs_keeps_crossed_bounds_crossed(tmp_path, suffix):
    problem = gs.Problem([1], [[1]], row_lower=2, row_upper=1, lower=0, upper=-1)
    gs.write(problem, tmp_path / f"m{suffix}")
    assert_same_bits(joined(read_with_highs(tmp_path / f"m{suffix}")), problem)


def test_a_range_that_is_no_double_stays_one_row(tmp_path):
    problem = gs.Problem([1], [[1]], row_lower=-0.7, row_upper=0.9)
    assert_same_bits(round_trip(problem, tmp_path / "m.mps"), problem)
    assert read_with_highs(tmp_path / "m.mps").A.shape == (1, 1)


@pytest.mark.parametrize("suffix", [*ALL, ".MPS", ".mps.gz", ".Lp.BZ2", ".lp.xz"])
def test_names_come_back_and_the_bytes_repeat(tmp_path, suffix):
    first, second = tmp_path / f"a{suffix}", tmp_path / f"b{suffix}"
    assert_identical(round_trip(SHOP, first), SHOP)
    gs.write(SHOP, second)
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize("suffix", ALL)
def test_single_precision_keeps_its_value(tmp_path, suffix):
    problem = gs.Problem([1], np.float32([[0.1]]))
    assert_same_bits(round_trip(problem, tmp_path / f"m{suffix}"), problem)


def test_a_wide_lp_has_short_lines(tmp_path):
    problem = gs.Problem(1, -np.random.default_rng(0).random((2, 500)) * 1e-100, row_upper=1)
    assert_same_bits(round_trip(problem, tmp_path / "m.lp"), problem)
    assert max(map(len, (tmp_path / "m.lp").read_text().splitlines())) <= 255


def awkwardly_named():
    count = len(AWKWARD_NAMES)
    values = np.arange(1.0, count + 1)
    names = {"row_names": AWKWARD_NAMES, "column_names": AWKWARD_NAMES}
    return gs.Problem(values, np.diag(values), -values, values, -values, 2 * values, **names)


@pytest.mark.parametrize(("suffix", "fixed"), [(".mps", False), (".mps", True), (".lp", False)])
def test_any_name_is_rewritten_safely(tmp_path, suffix, fixed):
    problem, path = awkwardly_named(), tmp_path / f"m{suffix}"
    with pytest.warns(UserWarning, match="rewrote names .* such as '' to '_"):
        back = round_trip(problem, path, fixed=fixed)
    assert_same_bits(back, problem)
    assert_same_bits(joined(read_with_highs(path)), problem)
    for name in ("a_b", "a", "x(1,2)", "obj", "RHS", "e1"):
        assert back.column_names.index(name) == AWKWARD_NAMES.index(name)


def test_npz_keeps_names_and_their_absence(tmp_path):
    back = round_trip(awkwardly_named(), tmp_path / "m.npz")
    assert list(back.row_names) == [name.replace("\0", "_") for name in AWKWARD_NAMES]
    assert round_trip(gs.Problem([1], [[1]]), tmp_path / "m.npz").row_names is None


class TestFixedMps:
    def test_keeps_blanks_in_names(self, tmp_path):
        problem = dataclasses.replace(SHOP, column_names=["PAINT 1", "PAINT 2", "X"])
        assert_identical(round_trip(problem, tmp_path / "m.mps", fixed=True), problem)

    def test_rounds_to_its_fields_with_a_warning(self, tmp_path):
        problem = gs.Problem([1 / 3, -1e-100 / 3, 2e15 / 3], [], lower=-1 / 7)
        with pytest.warns(UserWarning, match="rounded numbers .*6 in all"):
            back = round_trip(problem, tmp_path / "m.mps", fixed=True)
        assert back.c.tolist() == [0.33333333333, -3.3333e-101, 6.6666667e14]
        assert max(map(len, (tmp_path / "m.mps").read_text().splitlines())) == 36

    def test_is_refused_for_other_formats(self, tmp_path):
        with pytest.raises(ValueError, match="only MPS has a fixed form"):
            gs.write(SHOP, tmp_path / "m.lp", fixed=True)


def test_text_from_the_first_release_still_reads(tmp_path):
    mps = (
        "NAME          MODEL\nROWS\n N  obj\n G  r0\n G  r1\n L  r1~upper\n L  r2\nCOLUMNS\n"
        "    x0        obj       1\n    x0        r1        2\n    x0        r1~upper  2\n"
        "RHS\n    RHS       r0        -0.7\n    RHS       r1        2\n    RHS       r1~upper  1\n"
        "    RHS       r2        1e+30\n"
        "RANGES\n    RNG       r0        1.599999999999999977795539507497e+0\nENDATA\n"
    )
    lp = (
        "Minimize\n obj: + 1 x0\nSubject To\n r0: + 0 x0 >= -0.7\n r0~upper: + 0 x0 <= 0.9\n"
        " r1: + 2 x0 >= 2\n r1~upper: + 2 x0 <= 1\n r2: + 0 x0 >= -1e+30\nBounds\nEnd\n"
    )
    wanted = gs.Problem([1], [[0], [2], [0]], [-0.7, 2, -INF], [0.9, 1, INF])
    assert_same_bits(gs.read(saved(tmp_path, "m.mps", mps)), wanted)
    assert_same_bits(gs.read(saved(tmp_path, "m.lp", lp)), wanted)


@pytest.mark.parametrize("suffix", ALL)
@pytest.mark.usefixtures("small_matrices_stay_sparse")
def test_a_sparse_problem_gives_the_same_file_as_a_dense_one_and_reads_back(tmp_path, suffix):
    rng = np.random.default_rng(0)
    A = np.where(rng.random((30, 40)) < 0.08, rng.standard_normal((30, 40)), 0)
    lower = rng.choice([-INF, 0, 1, 5], 30)  # Free, ranged, equal and crossed rows
    costs = rng.choice([-0.0, 0, 1.5], 40)
    paths = tmp_path / f"dense{suffix}", tmp_path / f"sparse{suffix}"
    gs.write(dense := gs.Problem(costs, A, lower, 1), paths[0])
    again = round_trip(gs.Problem(costs, sparse.csc_array(A), lower, 1), paths[1])
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert isinstance(matrix_of(again), np.ndarray) == (suffix == ".npz")
    assert_same_bits(again, dense)


def test_repeated_entries_of_a_sparse_file_add_up_unless_they_overflow(tmp_path):
    rows = "".join(f" x{k} >= 1\n" for k in range(20))
    text = "min\n y + 2 y\nst\n {} y + x0 - x0 + {} y >= 1\n" + rows + "end"
    problem = gs.read(saved(tmp_path, "m.lp", text.format(2, 3)))
    assert (problem.c[0], *matrix_of(problem).row(0)) == (3, [0], [5])
    with pytest.raises(gs.FormatError, match="repeated entries of column 'y' add up to infinity"):
        gs.read(saved(tmp_path, "m.lp", text.format(1e308, 1e308)))
