"""The sparse matrix against NumPy's dense arithmetic, and a Problem that keeps one."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import gpusimplex as gs
from gpusimplex._model.matrices import joined
from gpusimplex._model.problem import matrix_of
from gpusimplex._model.sparse import SparseMatrix

pytestmark = pytest.mark.usefixtures("small_matrices_stay_sparse")

SHAPES = [(0, 0), (0, 3), (3, 0), (1, 1), (7, 12), (40, 300), (300, 9)]


def integers(shape, share=0.1, seed=0):
    """Whole numbers, so that every sum is exact."""
    rng = np.random.default_rng(seed)
    return rng.integers(-9, 10, shape) * (rng.random(shape) < share) + 0.0


def assert_is(matrix, dense):
    expected = sparse.csr_array(dense)
    assert matrix.shape == dense.shape
    arrays = matrix.starts, matrix.indices, matrix.values
    assert [array.dtype for array in arrays] == [np.int64, np.int32, np.float64]
    for array, right in zip(
        arrays, (expected.indptr, expected.indices, expected.data), strict=True
    ):
        assert_array_equal(array, right)
        assert array.flags.c_contiguous
        assert not array.flags.writeable
    assert_array_equal(matrix.dense(), dense)


def test_entries_are_sorted_and_summed_and_zeros_are_dropped():
    rows, columns, values = np.array([[2, 0, 2, 0, 1, 0], [1, 3, 1, 0, 2, 3], [4, 5, -4, 7, 0, 1]])
    matrix = SparseMatrix.from_entries(rows, columns, values, (3, 4))
    assert_is(matrix, np.array([[7, 0, 0, 6], [0, 0, 0, 0], [0, 0, 0, 0]]))


@pytest.mark.parametrize("shape", SHAPES)
def test_products_are_those_of_the_dense_form(shape):
    dense = integers(shape)
    matrix = SparseMatrix.from_dense(dense)
    for many in ((), (0,), (130,)):
        x, y = integers((shape[1], *many), 1), integers((*many, shape[0]), 1)
        assert_array_equal(matrix @ x, dense @ x, strict=True)
        assert_array_equal(y @ matrix, y @ dense, strict=True)


@pytest.mark.parametrize("shape", SHAPES)
def test_derived_matrices_are_those_of_the_dense_form(shape):
    dense, rng = integers(shape), np.random.default_rng(1)
    matrix = SparseMatrix.from_dense(dense)
    assert_is(matrix, dense)
    assert_is(matrix.T, dense.T)
    assert_is(abs(matrix), abs(dense))
    assert_is(matrix.with_values(np.maximum(matrix.values, 0)), np.maximum(dense, 0))
    for axis, take in enumerate([matrix.take_rows, matrix.take_columns]):
        every = np.arange(shape[axis])
        for subset in (slice(1, None, 2), every % 3 > 0, rng.choice(every, len(every)), every[:0]):
            assert_is(take(subset), dense.take(every[subset], axis))


@pytest.mark.parametrize("axis", [0, 1])
def test_blocks_of_either_form_are_joined_sparse_unless_the_whole_is_filled(axis):
    thin, full = integers((20, 20)), np.ones((20, 20))
    matrix = SparseMatrix.from_dense(thin)
    line = full.take([0], axis)
    assert_is(joined([matrix, line], axis), np.concatenate([thin, line], axis))
    assert_array_equal(joined([matrix, full], axis), np.concatenate([thin, full], axis))


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "bsr"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8, bool])
def test_a_problem_keeps_a_sparse_matrix_and_gives_it_dense_when_asked(layout, dtype):
    dense = integers((9, 14)).astype(dtype)
    lp = gs.Problem(1, sparse.coo_matrix(dense).asformat(layout))
    assert_is(matrix_of(lp), dense)
    assert_array_equal(lp.A, gs.Problem(1, dense).A, strict=True)
    assert lp.A is lp.A
    assert not lp.A.flags.writeable


def test_a_well_filled_or_small_matrix_is_kept_dense(monkeypatch):
    assert type(matrix_of(gs.Problem(1, sparse.csr_array(integers((9, 14), 0.6))))) is np.ndarray
    monkeypatch.undo()
    forms = [type(matrix_of(gs.Problem(1, sparse.eye_array(size)))) for size in (100, 200)]
    assert forms == [np.ndarray, SparseMatrix]


def test_the_callers_matrix_is_neither_changed_nor_shared():
    given = sparse.csr_array(([1.0, 0.0, 2.0, 3.0], [8, 4, 1, 8], [0, 4, 4]), shape=(2, 20))
    lp = gs.Problem(1, given)
    assert (given.data.tolist(), given.indices.tolist()) == ([1, 0, 2, 3], [8, 4, 1, 8])
    given.data[:] = np.nan
    assert (lp.A[0, 1], lp.A[0, 8], lp.A.sum()) == (2, 4, 6)


@pytest.mark.parametrize(
    ("value", "column", "error", "message"),
    [
        (np.nan, 7, ValueError, r"A\[2, 7\] is nan; coefficients must be finite"),
        (-np.inf, 7, ValueError, r"A\[2, 7\] is -inf"),
        (1j, 7, TypeError, r"A\[2, 7\] is complex"),
        (1, 9, ValueError, r"A has shape \(3, 9\), but holds an entry at \[2, 9\]"),
    ],
)
def test_a_bad_entry_is_named(value, column, error, message):
    with pytest.raises(error, match=message):
        gs.Problem(1, sparse.csr_array(([1, value], [0, column], [0, 1, 1, 2]), shape=(3, 9)))


@pytest.mark.parametrize(
    "again", [copy.copy, copy.deepcopy, lambda lp: pickle.loads(pickle.dumps(lp))]
)
def test_copies_stay_sparse(again):
    dense = integers((9, 14))
    assert_is(matrix_of(again(gs.Problem(1, sparse.csr_array(dense)))), dense)


def test_a_sparse_problem_is_still_a_dataclass():
    dense = integers((9, 14))
    lp = gs.Problem(1, sparse.csr_array(dense))
    assert dataclasses.fields(lp)[1].name == "A"
    assert dataclasses.fields(lp)[1].default is dataclasses.MISSING
    assert_array_equal(dataclasses.asdict(lp)["A"], dense)
    assert matrix_of(dataclasses.replace(lp, maximize=True)) is matrix_of(lp)
    assert_is(matrix_of(dataclasses.replace(lp, A=sparse.csr_array(-dense))), -dense)
    with pytest.raises(dataclasses.FrozenInstanceError):
        lp.A = dense


def test_the_dual_of_a_sparse_problem_is_sparse():
    dense = integers((9, 14))
    bounds = {
        "row_lower": -np.arange(9),
        "row_upper": 0,
        "lower": np.arange(14) % 3 - 1,
        "upper": 1,
    }
    dual = gs.Problem(1, sparse.csr_array(dense), **bounds).dual()
    assert_is(matrix_of(dual), gs.Problem(1, dense, **bounds).dual().A)
