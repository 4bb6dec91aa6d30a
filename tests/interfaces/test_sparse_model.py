from dataclasses import replace

import numpy as np
import pytest

from gpusimplex import Problem, Status
from gpusimplex.interfaces._sparse_model import Entries, SparseModel, bounds_of, solve_model
from tests.support.families import check_seeds, member, whole_number_batch
from tests.support.reference import assert_solved


def sparse(lp, row_keys=None):
    rows, columns = np.nonzero(lp.A)
    return SparseModel(
        c=lp.c,
        entries=Entries(rows, columns, lp.A[rows, columns]),
        row_bounds=(lp.row_lower, lp.row_upper),
        bounds=(lp.lower, lp.upper),
        row_keys=row_keys or range(len(lp.A)),
        column_keys=range(len(lp.c)),
        maximize=lp.maximize,
    )


def with_bounds_as_rows(seed):
    """Most of the columns' bounds moved into rows, some of them twice, of either sign."""
    rng = np.random.default_rng(seed)
    lp = member(whole_number_batch(1, 3, 5, seed), 0)
    columns, signs = rng.integers(0, 5, 8), rng.choice([-1.0, 1.0], 8)
    shifts = rng.choice([0, 0, 0, 0, 0, 1, -1], (2, 8))
    sides = np.sort(signs * (shifts + np.array([lp.lower, lp.upper])[:, columns]), axis=0)
    is_freed = rng.random(5) < 0.6
    return Problem(
        lp.c,
        np.r_[signs[:, None] * np.eye(5)[columns], lp.A],
        np.r_[sides[0], lp.row_lower],
        np.r_[sides[1], lp.row_upper],
        np.where(is_freed, -np.inf, lp.lower),
        np.where(is_freed, np.inf, lp.upper),
        maximize=seed % 2,
    )


def test_rows_folded_into_bounds_get_their_duals_states_and_share_of_a_ray_back():
    statuses = set()

    def check(seed):
        lp = with_bounds_as_rows(seed)
        result = solve_model(sparse(lp), {}, None).result
        assert_solved(lp, result)
        statuses.add(result.status)

    check_seeds(300, check)
    assert statuses == {Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED}


def test_folded_rows_take_no_memory():
    size = 100_000
    diagonal, ones = np.arange(size), np.ones(size)
    model = SparseModel(
        c=ones,
        entries=Entries(diagonal, diagonal, ones),
        row_bounds=(2 * ones, np.inf * ones),
        bounds=(-np.inf * ones, np.inf * ones),
        row_keys=range(size),
        column_keys=range(size),
    )
    result = solve_model(model, {}, None).result
    assert (result.objective, *np.unique(result.row_duals)) == (2 * size, 1)
    with pytest.raises(ValueError, match="dense form of a 100,000 x 100,000 matrix needs 80 GB"):
        solve_model(
            replace(model, entries=Entries(diagonal, diagonal, 2 * ones)),
            {"memory_limit": 10**9, "pricing": "dantzig"},
            None,
        )


def test_a_restart_finds_its_rows_by_key_after_they_have_moved():
    lp = Problem([3, 5], [[1, 1], [1, 3], [2, 1]], row_upper=[4, 6, 20], maximize=True)
    first = solve_model(sparse(lp, "abc"), {}, None)
    edited = replace(
        lp, A=[[5, 5], [2, 1], [1, 3], [1, 1]], row_lower=-np.inf, row_upper=[99, 20, 6, 4]
    )
    second = solve_model(sparse(edited, "dcba"), {}, first).result
    assert (second.objective, second.iterations) == (14, 0)


def test_none_is_an_absent_bound_and_nan_is_kept_to_be_refused():
    lower, upper = bounds_of([(None, 1), (np.nan, None)])
    np.testing.assert_array_equal([lower, upper], [[-np.inf, np.nan], [1, np.inf]])
