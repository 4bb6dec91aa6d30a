"""Each reduction alone, on an LP whose answer was worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from gpusimplex import State, Status
from gpusimplex._presolve.dualising import dualise
from gpusimplex._presolve.entries import Entries
from gpusimplex._presolve.fixed_columns import remove_fixed_columns
from gpusimplex._presolve.forcing_rows import fix_by_forcing_rows
from gpusimplex._presolve.implied_signs import drop_implied_signs
from gpusimplex._presolve.redundant_rows import drop_redundant_rows
from gpusimplex._presolve.single import answers_of, lps_of, problem_of
from gpusimplex._presolve.singleton_columns import fold_singleton_columns
from gpusimplex._presolve.singleton_rows import bound_by_singleton_rows
from gpusimplex._presolve.substitution import substitute_columns

INF = np.inf
LOW, IN, UP = State.AT_LOWER, State.BASIC, State.AT_UPPER


def through(reduction, problem):
    """The reduced LP, and its answer after undoing."""
    lps, undo, _ = reduction(lps_of(problem))
    smaller = problem_of(lps)
    return smaller, undo(answers_of(gs.solve(smaller)))


def assert_optimum(answers, x, y, columns, rows):
    assert answers.status == [Status.OPTIMAL]
    assert answers.x[0] == pytest.approx(x)
    assert answers.y[0] == pytest.approx(y)
    assert (answers.columns[0].tolist(), answers.rows[0].tolist()) == (columns, rows)


def test_the_tightest_singleton_row_takes_its_columns_reduced_cost():
    A = [[1, 1], [-2, 0], [1, 0]]
    problem = gs.Problem([-3, -1], A, [-INF, -6, -INF], [10, INF, 4])
    smaller, answers = through(bound_by_singleton_rows, problem)
    assert (smaller.A.shape, smaller.upper.tolist()) == ((1, 2), [3, INF])
    assert_optimum(answers, [3, 7], [-1, 1, 0], [IN, IN], [UP, LOW, IN])


def test_a_proof_of_infeasibility_leans_on_the_singleton_row():
    problem = gs.Problem(0, [[1, 1], [2, 0]], [5, -INF], [INF, 2], upper=[INF, 1])
    _, answers = through(bound_by_singleton_rows, problem)
    assert answers.status == [Status.INFEASIBLE]
    assert answers.y[0] / answers.y[0, 0] == pytest.approx([1, -0.5])


def test_singleton_rows_that_contradict_each_other_are_left_to_an_engine():
    problem = gs.Problem(1, [[1, 0], [1, 0], [0, 1]], [2, -INF, 1], [INF, 1, 3])
    smaller, _ = through(bound_by_singleton_rows, problem)
    assert smaller.A.tolist() == [[1, 0], [1, 0]]


def test_empty_free_and_implied_rows_go():
    A = [[0, 0], [1, 5], [1, 1], [1, 1]]
    problem = gs.Problem([-2, -1], A, [-1, -INF, 0, -INF], [0, INF, 2, 1.5], upper=1)
    smaller, answers = through(drop_redundant_rows, problem)
    assert smaller.A.shape == (1, 2)
    assert_optimum(answers, [1, 0.5], [0, 0, 0, -1], [UP, IN], [IN, IN, IN, UP])


def test_a_forcing_row_gets_the_least_dual_that_holds_its_columns():
    problem = gs.Problem([-1, -6], [[1, 2]], row_upper=0)
    smaller, answers = through(fix_by_forcing_rows, problem)
    assert (smaller.A.shape, smaller.upper.tolist()) == ((0, 2), [0, 0])
    assert_optimum(answers, [0, 0], [-3], [LOW, IN], [UP])


def test_fixed_empty_and_dominated_columns_go():
    bounds = {"lower": [2, 0, 1, 0], "upper": [2, 7, INF, INF]}
    problem = gs.Problem([5, -1, 1, -1], [[1, 0, 3, 1]], row_upper=9, **bounds)
    smaller, answers = through(remove_fixed_columns, problem)
    assert (smaller.A.shape, smaller.row_upper.tolist()) == ((1, 1), [4])
    assert_optimum(answers, [2, 7, 1, 4], [-1], [LOW, UP, LOW, IN], [UP])


def test_a_singleton_column_becomes_the_slack_of_its_equality():
    problem = gs.Problem([1, 1, 4], [[1, 3, 2], [1, 1, 0]], [6, -INF], [6, 1])
    smaller, answers = through(fold_singleton_columns, problem)
    assert (smaller.c.tolist(), smaller.row_lower.tolist()) == ([-1, -5], [-INF, -INF])
    assert_optimum(answers, [0, 1, 1.5], [2, -5], [LOW, IN, IN], [LOW, UP])


def test_a_doubleton_equality_clears_a_column_from_the_other_rows():
    problem = gs.Problem([-1, -1], [[1, -2], [1, 1]], [1, -INF], [1, 7])
    smaller, answers = through(substitute_columns, problem)
    assert (smaller.A.tolist(), smaller.row_upper.tolist()) == ([[1, -2], [0, 3]], [1, 6])
    assert answers.x[0] == pytest.approx([5, 2])
    assert answers.y[0] == pytest.approx([0, -1])


def test_a_longer_equality_clears_only_a_column_whose_bounds_it_implies():
    problem = gs.Problem([0, -1, -3], [[1, -1, -2], [1, 1, 1]], [1, -INF], [1, 7])
    smaller, answers = through(substitute_columns, problem)
    assert (smaller.A.tolist(), smaller.row_upper.tolist()) == ([[1, -1, -2], [0, 2, 3]], [1, 6])
    assert answers.x[0] == pytest.approx([5, 0, 2])
    assert answers.y[0] == pytest.approx([1, -1])
    assert substitute_columns(lps_of(replace(problem, lower=[2, 0, 0]))) is None


def test_the_sign_of_an_absolute_value_is_implied_by_its_two_rows():
    """The last column is at least ``x + y - 3``, and at least ``(3 - x - y) / 2``."""
    problem = gs.Problem(
        [0, 1, 1], [[-1, -1, 1], [-2, -2, -4]], [-3, -INF], [INF, -6], 0, [1, 1, INF]
    )
    smaller, answers = through(drop_implied_signs, problem)
    assert smaller.lower.tolist() == [0, 0, -INF]
    assert_optimum(answers, [1, 0, 1], [0, -0.25], [UP, LOW, IN], [IN, UP])
    for change in (
        {"row_upper": [INF, -5]},
        {"A": [[-1, -1, 1], [-1, -3, -4]]},
        {"A": [[-1, -1, 1], [2, 2, -4]]},
    ):
        assert drop_implied_signs(lps_of(replace(problem, **change))) is None


def test_the_duals_answer_is_the_lps_own_with_x_and_y_exchanged():
    A = [[1, 0], [0, 2], [3, 2]]
    problem = gs.Problem([-3, -5], A, [-INF, 1, -INF], [4, 12, 18])
    smaller, answers = through(dualise, problem)
    assert smaller.A.shape == (2, 4)
    assert_optimum(answers, [2, 6], [0, -1.5, -1], [IN, IN], [IN, UP, UP])


def test_entries_that_are_only_round_off_force_nothing():
    assert (
        fix_by_forcing_rows(lps_of(gs.Problem(-1, [[1e-17, 0], [1, 1]], row_upper=[0, 1]))) is None
    )


@pytest.mark.parametrize("count", [1, 3, 700])
def test_a_product_with_the_entries_is_that_with_the_matrix(count):
    rng = np.random.default_rng(count)
    A, vectors = rng.integers(-1, 2, (9, 30)).astype(float), rng.integers(-9, 9, (count, 30))
    assert np.array_equal(Entries.of(A).times(vectors), vectors @ A.T)
