"""Arrays as they come, through `solve` and `solve_batch`."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import gpusimplex as gs
from gpusimplex import Status
from tests.support.families import ARRAYS

# By hand: the first two rows are tight at x = (2, 6, 0), where the duals are (-1.5, -1, 0).
LP = {
    "c": [-3, -5, 1],
    "A": [[0, 2, 1], [3, 2, 0], [1, 0, 4], [1, 1, 1]],
    "row_lower": [0, 1, 0, 2],
    "row_upper": [12, 18, 4, 20],
    "lower": [0, 1, 0],
    "upper": [9, 8, 7],
}
X, OBJECTIVE = [2, 6, 0], -36

engines = pytest.mark.parametrize("engine", ["host", "fused"])


def single():
    return {name: np.array(values, float) for name, values in LP.items()}


def batch():
    """LP k has its costs and its bounds multiplied by k + 1."""
    arrays = {name: np.multiply.outer([1, 2, 3], values) for name, values in single().items()}
    return arrays | {"A": np.stack([single()["A"]] * 3)}


def assert_batch_solved(results, members=(0, 1, 2)):
    for index in members:
        assert results.status[index] == Status.OPTIMAL
        assert results.objective[index] == pytest.approx(OBJECTIVE * (index + 1) ** 2)
        assert results.x[index] == pytest.approx(np.multiply(X, index + 1))


def read_only(array):
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


def in_records(array):
    records = np.zeros(array.shape, [("flag", "i1"), ("value", "f8")])
    records["value"] = array
    return records["value"]


FORMS = {
    "lists": np.ndarray.tolist,
    "tuples of arrays": tuple,
    "int8": lambda array: array.astype(np.int8),
    "int64": lambda array: array.astype(np.int64),
    "float16": lambda array: array.astype(np.float16),
    "float32": lambda array: array.astype(np.float32),
    "long double": lambda array: array.astype(np.longdouble),
    "big-endian": lambda array: array.astype(">f8"),
    "read-only big-endian": lambda array: read_only(array.astype(">f8")),
    "fractions": np.frompyfunc(Fraction, 1, 1),
    "Fortran order": np.asfortranarray,
    "read-only": read_only,
    "read-only Fortran order": lambda array: read_only(np.asfortranarray(array)),
    "strided": lambda array: np.repeat(array, 3, axis=-1)[..., ::3],
    "strided first axis": lambda array: np.repeat(array, 2, axis=0)[::2],
    "negative strides": lambda array: np.flip(np.flip(array).copy()),
    "unaligned": unaligned,
    "field of records": in_records,
    "mask that hides nothing": np.ma.masked_invalid,
    "memoryview": memoryview,
}
forms = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


def in_pandas(array, **keywords):
    kinds = {1: pd.Series, 2: pd.DataFrame}
    return kinds[array.ndim](array, **keywords) if array.ndim in kinds else array


def converted(arrays, form):
    return {name: form(array) for name, array in arrays.items()}


def assert_all_calls_solve(form, **options):
    result = gs.solve(gs.Problem(**converted(single(), form)), **options)
    assert result.x == pytest.approx(X)
    assert result.x.dtype == np.float64
    assert_batch_solved(gs.solve_batch(**converted(batch(), form), **options))
    shared = batch() | {"A": single()["A"]}
    assert_batch_solved(gs.solve_batch(**converted(shared, form), **options))


@engines
@forms
def test_any_type_and_layout_gives_the_same_answer(form, engine, device):
    assert_all_calls_solve(form, engine=engine, device=device)


@engines
@pytest.mark.parametrize("dtype", ["float64", "Int64", "Float64", "object"])
def test_pandas_frames_and_series_are_arrays(dtype, engine, device):
    assert_all_calls_solve(
        lambda array: in_pandas(array, dtype=dtype), engine=engine, device=device
    )


@engines
def test_memory_maps_are_arrays(tmp_path, engine, device):
    def mapped(array):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.npy"
        np.save(path, array)
        return np.load(path, mmap_mode="r")

    assert_all_calls_solve(mapped, engine=engine, device=device)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "form", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array, sparse.lil_array, np.matrix]
)
def test_sparse_and_other_matrices_are_arrays(form, device):
    A = form(single()["A"])
    assert gs.solve(gs.Problem(**single() | {"A": A}), device=device).x == pytest.approx(X)
    assert_batch_solved(gs.solve_batch(**batch() | {"A": A}, device=device))
    assert_batch_solved(gs.solve_batch(**batch() | {"A": [A, A, A]}, device=device))


def test_a_matrix_repeated_by_broadcasting_is_solved(device):
    A = np.broadcast_to(single()["A"], (3, 4, 3))
    assert_batch_solved(gs.solve_batch(**batch() | {"A": A}, device=device))


@engines
def test_the_callers_arrays_are_neither_changed_nor_frozen(engine, device):
    for given, call in (
        (single(), lambda **arrays: gs.solve(gs.Problem(**arrays), engine=engine, device=device)),
        (batch(), lambda **arrays: gs.solve_batch(**arrays, engine=engine, device=device)),
    ):
        given["upper"][...] = 1e30
        before = converted(given, np.copy)
        assert np.all(call(**given, maximize=True).status == Status.OPTIMAL)
        for name in ARRAYS:
            assert np.array_equal(given[name], before[name])
            assert given[name].flags.writeable


@engines
@pytest.mark.parametrize("huge", [1e20, 1e30, 10**25, np.inf, np.float32(1e20)], ids=repr)
def test_a_huge_bound_is_no_bound(huge, engine, device):
    arguments = ([-1, 1], [[1, -1]], -huge, huge, -huge, huge)
    assert gs.solve(gs.Problem(*arguments), engine=engine, device=device).status == Status.UNBOUNDED
    results = gs.solve_batch([[-1, 1], [1, -1]], *arguments[1:], engine=engine, device=device)
    assert results.status.tolist() == [Status.UNBOUNDED] * 2


@engines
@pytest.mark.parametrize("name", ARRAYS)
def test_an_empty_batch_has_empty_results(name, engine, device):
    results = gs.solve_batch(**single() | {name: batch()[name][:0]}, engine=engine, device=device)
    assert len(results) == 0
    assert list(results) == []
    assert (results.x.shape, results.row_duals.shape) == ((0, 3), (0, 4))


@engines
@pytest.mark.parametrize(
    ("name", "place", "value"),
    [
        ("c", (2,), np.nan),
        ("c", (0,), -np.inf),
        ("A", (3, 1), np.nan),
        ("A", (0, 0), np.inf),
        ("row_lower", (3,), np.nan),
        ("row_lower", (0,), np.inf),
        ("row_upper", (1,), np.nan),
        ("row_upper", (1,), -1e20),
        ("lower", (2,), np.nan),
        ("upper", (0,), np.nan),
        ("upper", (0,), -np.inf),
    ],
)
def test_a_bad_member_is_invalid_and_the_rest_are_solved(name, place, value, engine, device):
    arrays = batch()
    arrays[name][(1, *place)] = value
    results = gs.solve_batch(**arrays, engine=engine, device=device)
    assert_batch_solved(results, members=(0, 2))
    assert results.status[1] == Status.INVALID
    assert np.isnan(results.objective[1])
    assert np.isnan(results.x[1]).all()
    assert results[1].message.count(f"{name}[") == 1
    assert ", ".join(map(str, place)) + "]" in results[1].message


@pytest.mark.parametrize("name", ARRAYS)
def test_a_nan_that_the_whole_batch_shares_is_an_error(name):
    shared = single()[name]
    shared.flat[1] = np.nan
    with pytest.raises(ValueError, match=rf"^{name}\[(0, )?1\] is nan"):
        gs.solve_batch(**batch() | {name: shared})


@pytest.mark.parametrize("name", ARRAYS)
def test_a_complex_value_in_a_batch_is_named(name):
    given = batch()[name].astype(complex)
    given[2, ..., 1] += 1j
    with pytest.raises(TypeError, match=rf"^{name}\[2, (0, )?1\] is complex"):
        gs.solve_batch(**batch() | {name: given})


@pytest.mark.parametrize("name", ARRAYS)
def test_a_masked_value_spoils_only_its_own_member(name, device):
    given = np.ma.array(batch()[name])
    given[2, ..., 1] = np.ma.masked
    results = gs.solve_batch(**batch() | {name: given}, device=device)
    assert_batch_solved(results, members=(0, 1))
    assert results.status[2] == Status.INVALID
    assert f"{name}[" in results[2].message


@pytest.mark.parametrize("name", ARRAYS)
@pytest.mark.parametrize(
    "spoil",
    [lambda array: array[:2], lambda array: array[..., :2], lambda array: array[None]],
    ids=["fewer LPs", "shorter", "one more axis"],
)
def test_a_shape_that_does_not_fit_the_batch_is_named(name, spoil):
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        gs.solve_batch(**batch() | {name: spoil(batch()[name])})


@engines
@pytest.mark.parametrize("code", range(4))
def test_a_start_with_every_state_alike_is_repaired(code, engine, device):
    start = gs.Basis(np.full(3, code), np.full(4, code))
    assert_batch_solved(gs.solve_batch(**batch(), start=start, engine=engine, device=device))


@engines
def test_a_start_that_was_edited_into_garbage_is_refused(engine):
    start = gs.solve(gs.Problem(**single())).basis
    start.rows[2] = 77
    with pytest.raises(ValueError, match=r"start.rows\[2\] is 77"):
        gs.solve(gs.Problem(**single()), start=start, engine=engine)
    with pytest.raises(ValueError, match=r"start.rows\[2\] is 77"):
        gs.solve_batch(**batch(), start=start, engine=engine)


def test_a_start_of_another_shape_is_refused():
    with pytest.raises(ValueError, match=r"start.columns has shape \(4,\)"):
        gs.solve(gs.Problem(**single()), start=gs.Basis(np.zeros(4), np.ones(3)))
    with pytest.raises(ValueError, match=r"start.columns has shape \(2, 3\)"):
        gs.solve_batch(**batch(), start=gs.Basis(np.zeros((2, 3)), np.ones((2, 4))))
