import copy
import pickle
from dataclasses import FrozenInstanceError, replace
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import gpusimplex as gs

INF, NAN = np.inf, np.nan


def problem(**changes):
    return gs.Problem(**{"c": [1, 2], "A": [[1, 1], [3, 4], [5, 6]]} | changes)


def test_scalars_broadcast_and_huge_bounds_are_infinite():
    lp = gs.Problem(2, [[1, 1]], row_upper=4, lower=[-1e20, -9e19], upper=1e20)
    assert lp.c.tolist() == [2, 2]
    assert (lp.row_lower.tolist(), lp.row_upper.tolist()) == ([-INF], [4])
    assert (lp.lower.tolist(), lp.upper.tolist()) == ([-INF, -9e19], [INF, INF])


def test_an_empty_list_is_a_matrix_with_no_rows():
    assert problem(A=[]).A.shape == (0, 2)


def test_booleans_decimals_and_unsigned_integers_are_numbers():
    lp = problem(c=[Decimal("0.5"), True], A=np.eye(2, dtype=bool), lower=np.uint8([3, 255]))
    assert (lp.c.tolist(), lp.lower.tolist()) == ([0.5, 1], [3, 255])
    assert lp.A.tolist() == [[1, 0], [0, 1]]


def test_an_array_with_no_axis_is_a_scalar():
    lp = problem(maximize=np.array(True), offset=np.array(2), upper=np.array(3))
    assert (lp.maximize, lp.offset, lp.upper.tolist()) == (True, 2, [3, 3])


def test_repeated_entries_of_a_sparse_matrix_add_up():
    A = sparse.coo_array(([1, 2], ([0, 0], [1, 1])), shape=(1, 2))
    assert problem(A=A).A.tolist() == [[0, 3]]


def test_a_dense_form_that_is_too_large_is_refused_before_it_is_allocated():
    lp = gs.Problem(1, sparse.coo_array((10**6, 10**6)))
    with pytest.raises(
        ValueError, match=r"1,000,000 x 1,000,000 matrix needs 8.0 TB.*sparse solver"
    ):
        _ = lp.A


def test_later_changes_to_the_callers_arrays_do_not_reach_the_problem():
    c, A = np.ones(2), np.ones((3, 2))
    lp = problem(c=c, A=A, upper=c)
    c[:] = A[:] = NAN
    assert (lp.c.sum(), lp.A.sum(), lp.upper.sum()) == (2, 6, 2)


def test_later_changes_to_a_frame_do_not_reach_the_problem():
    frame = pd.DataFrame(np.ones((2, 3))).T
    lp = problem(A=frame)
    frame.iloc[0, 0] = NAN
    assert lp.A.sum() == 6


def test_a_read_only_matrix_is_shared_and_float32_stays_float32():
    A = np.ones((3, 2), np.float32)
    A.flags.writeable = False
    assert np.shares_memory(problem(A=A).A, A)


@pytest.mark.parametrize(
    "again",
    [replace, copy.deepcopy, lambda lp: pickle.loads(pickle.dumps(lp))],
    ids=["replace", "deepcopy", "pickle"],
)
def test_a_problem_and_its_copies_cannot_be_changed(again):
    lp = again(problem(maximize=True, offset=3, column_names=["p", "q"]))
    assert (lp.maximize, lp.offset, lp.column_names) == (True, 3, ("p", "q"))
    with pytest.raises(FrozenInstanceError):
        lp.c = [0, 0]
    for array in (lp.c, lp.A, lp.row_lower, lp.row_upper, lp.lower, lp.upper):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = NAN


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"c": [1, NAN]}, r"c\[1\] is nan"),
        ({"c": [-INF, 1]}, r"c\[0\] is -inf"),
        ({"A": [[1, NAN]]}, r"A\[0, 1\] is nan"),
        ({"A": sparse.csr_array([[0, 0], [INF, 0]])}, r"A\[1, 0\] is inf"),
        ({"row_upper": [1, 2, NAN]}, r"row_upper\[2\] is nan; use inf for no bound"),
        ({"lower": NAN}, r"lower is nan; use -inf for no bound"),
        ({"lower": [0, INF]}, r"lower\[1\] is inf, which no finite value can meet"),
        ({"upper": [-1e30, 0]}, r"upper\[0\] is -1e\+30"),
        ({"offset": NAN}, "offset must be one finite number"),
        ({"c": np.ma.array([1, 2], mask=[0, 1])}, r"c\[1\] is masked"),
        ({"A": [np.ma.array([1, 2]), np.ma.array([1, 2], mask=[1, 0])]}, r"A\[1, 0\] is masked"),
        ({"c": [1, 2, 3]}, r"c has shape \(3,\), but A has 2 columns"),
        ({"c": [[1], [2]]}, r"c has shape \(2, 1\)"),
        ({"row_lower": [1, 2]}, r"row_lower has shape \(2,\), but A has 3 rows"),
        ({"upper": [1]}, r"upper has shape \(1,\), but A has 2 columns"),
        ({"A": [1, 2]}, r"A must have two axes, but has shape \(2,\)"),
        ({"A": np.ones((5, 3, 2))}, "A must have two axes.*solve_batch"),
        ({"A": [[1, 2], [3]]}, "A is ragged"),
        ({"row_names": ["p", "q"]}, "row_names has 2 names, but A has 3 rows"),
        ({"column_names": ["p", "p"]}, r"column_names\[1\] repeats column_names\[0\]"),
    ],
)
def test_a_bad_value_is_named_by_argument_and_index(changes, message):
    with pytest.raises(ValueError, match=f"^{message}"):
        problem(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": [[1, 2], [3, 4j]]}, r"A\[1, 1\] is complex"),
        ({"c": [1, None]}, r"c\[1\] is None"),
        ({"upper": None}, "upper is None.*use inf for no bound"),
        ({"lower": [0, None]}, r"lower\[1\] is None.*use -inf for no bound"),
        ({"c": [1, "2"]}, r"c\[1\] is '2'"),
        ({"c": np.array(["1", "2"])}, r"c\[0\] is '1'"),
        ({"c": [1, 10**400]}, r"c\[1\]"),
        ({"c": {"p": 1, "q": 2}}, "c is {'p'"),
        ({"A": pd.DataFrame({"p": [1, 2], "q": ["yes", "no"]})}, r"A\[0, 1\] is 'yes'"),
        ({"c": np.array([1, 2], "timedelta64[s]")}, r"c\[0\]"),
        ({"maximize": "false"}, "maximize must be True or False"),
        ({"column_names": "pq"}, "column_names must be a sequence of strings"),
        ({"column_names": ["p", 2]}, r"column_names\[1\] is 2"),
    ],
)
def test_a_bad_type_is_named_by_argument_and_index(changes, message):
    with pytest.raises(TypeError, match=f"^{message}"):
        problem(**changes)


def test_a_missing_value_in_a_frame_is_named():
    with pytest.raises((TypeError, ValueError), match=r"^A\[1, 0\] is"):
        problem(A=pd.DataFrame([[1, 2], [None, 4]], dtype="Int64"))


def test_a_nan_far_into_a_large_matrix_is_found():
    A = np.zeros((700, 500))
    A[699, 498] = NAN
    with pytest.raises(ValueError, match=r"A\[699, 498\] is nan"):
        gs.Problem(1, A)


def test_a_large_matrix_may_have_entries_whose_squares_overflow_but_no_nan():
    A = np.full((300, 300), 1e200)
    assert gs.Problem(0, A).A[0, 0] == 1e200
    A[:], A[7, 9] = 1, np.nan
    with pytest.raises(ValueError, match=r"A\[7, 9\] is nan"):
        gs.Problem(0, A)


def test_a_repr_counts_as_people_do():
    problem = gs.Problem(-1, np.ones((1, 1200)), row_upper=1)
    assert repr(problem) == "<Problem: minimize, 1 row x 1,200 columns>"
    assert repr(gs.solve(problem).basis) == "<Basis: 1 row x 1,200 columns, 1 column basic>"
