"""The textbook's rule from the slack basis gives the figures that are in print."""

from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import packing
from tests.support.families import seeds
from tests.support.host import TEXTBOOK, solve_and_watch, solve_on_host
from tests.support.textbook import BOXED, PAINT

# Mean pivots by rows and columns, from Avis and Chvatal (1978).
AVIS_CHVATAL = {
    10: {10: 9.4, 20: 14.2, 30: 17.4, 40: 19.4, 50: 20.2},
    20: {20: 25.2, 30: 30.7, 40: 38.0, 50: 41.5},
    30: {30: 44.4, 40: 52.7, 50: 62.9},
    40: {40: 67.6, 50: 78.7},
    50: {50: 95.2},
}


def klee_minty(size):
    rows, columns = np.indices((size, size))
    A = np.tril(2.0 ** (rows - columns + 1), -1) + np.eye(size)
    powers = np.arange(size)
    return gs.Problem(2.0 ** powers[::-1], A, row_upper=5.0 ** (powers + 1), maximize=True)


def test_two_products_earn_eight():
    problem = gs.Problem([2, 3], [[2, 1], [1, 2]], row_upper=[4, 5], maximize=True)
    result = solve_on_host(problem, **TEXTBOOK)
    assert (result.objective, *result.x) == pytest.approx((8, 1, 2))


def test_reddy_mikks_takes_two_pivots():
    result = solve_on_host(PAINT, **TEXTBOOK)
    assert (result.objective, *result.x, result.iterations) == pytest.approx((21, 3, 1.5, 2))
    assert result.row_duals == pytest.approx([3 / 4, 1 / 2, 0, 0])


def test_upper_bounds_give_a_flip_and_then_two_pivots():
    result, pivots = solve_and_watch(BOXED, **TEXTBOOK)
    assert [pivot.objective for pivot in pivots] == pytest.approx([-12, -20, -21])
    moves = [(pivot.entering, pivot.leaving, pivot.flipped, pivot.step) for pivot in pivots]
    assert moves == [(1, None, (1,), 4), (0, 3, (), 4), (1, 2, (), -1)]
    assert (*result.x, *result.row_duals) == pytest.approx((6, 3, -0.25, -1.25))


@pytest.mark.parametrize("size", [1, 2, 3, 5, 9])
def test_klee_minty_visits_every_vertex(size):
    result = solve_on_host(klee_minty(size), **TEXTBOOK)
    assert (result.iterations, result.objective) == (2**size - 1, 5**size)


def test_distant_bounds_do_not_change_the_textbooks_path():
    cube = klee_minty(4)
    assert solve_on_host(replace(cube, row_upper=1e7 * cube.row_upper), **TEXTBOOK).iterations == 15


def test_the_klee_minty_cube_is_climbed_in_the_printed_order():
    _, pivots = solve_and_watch(klee_minty(3), **TEXTBOOK)
    assert [pivot.objective for pivot in pivots] == [20, 30, 50, 75, 95, 105, 125]


@pytest.mark.parametrize(
    ("rows", "columns"),
    [(rows, columns) for rows in AVIS_CHVATAL for columns in AVIS_CHVATAL[rows]],
)
def test_mean_pivots_are_those_of_avis_and_chvatal(rows, columns):
    batch = packing(rows, columns, count=len(seeds(30)))
    problems = (gs.Problem(*batch.item(index)) for index in range(batch.count()))
    mean = np.mean([solve_on_host(problem, **TEXTBOOK).iterations for problem in problems])
    assert mean == pytest.approx(AVIS_CHVATAL[rows][columns], rel=0.12)
