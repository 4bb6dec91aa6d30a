"""The other tests are only as good as their judges."""

from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from tests.support.exact import solve_exactly
from tests.support.families import check_seeds, planted, whole_numbers
from tests.support.hard import CYCLING
from tests.support.reference import assert_certified, solve_with_highs

OPTIMAL = gs.Problem([-3, -5], [[1, 0], [0, 2], [3, 2]], row_upper=[4, 12, 18])
INFEASIBLE = gs.Problem([1, 1], [[1, 1], [1, 1]], [3, -np.inf], [np.inf, 2])
UNBOUNDED = gs.Problem([-1, 0], [[1, -1]], row_upper=1)


def assert_same(first, second):
    assert first.status == second.status
    assert first.objective == pytest.approx(second.objective, abs=1e-9, nan_ok=True)


def test_exact_fractions_and_highs_agree():
    def check(seed):
        problem = replace(whole_numbers(seed), maximize=seed % 2 == 1, offset=seed)
        assert_same(solve_exactly(problem), solve_with_highs(problem))

    check_seeds(40, check)


@pytest.mark.parametrize("name", CYCLING)
def test_exact_fractions_give_the_published_answers(name):
    assert_same(solve_exactly(CYCLING[name].problem), CYCLING[name].answer)


def test_highs_finds_the_optimum_that_was_planted():
    def check(seed):
        problem, answer = planted(seed, degeneracy=seed % 2 * 0.5)
        assert_same(solve_with_highs(problem), answer)

    check_seeds(10, check)


@pytest.mark.parametrize(
    ("problem", "doctored", "complaint"),
    [
        (OPTIMAL, {"x": [2.001, 6]}, "bounds are missed"),
        (OPTIMAL, {"x": [1, 6], "row_activity": [1, 12, 15]}, "off their bounds"),
        (OPTIMAL, {"row_activity": [2, 12, 17]}, "row_activity"),
        (OPTIMAL, {"reduced_costs": [0, 1]}, "reduced_costs"),
        (OPTIMAL, {"row_duals": [0, 0, 0], "reduced_costs": [-3, -5]}, "wrong sign"),
        (OPTIMAL, {"objective": -36.001}, "objective"),
        (OPTIMAL, {"basis": gs.Basis([1, 1], [1, 1, 2])}, "one variable for each row"),
        (OPTIMAL, {"status": gs.Status.NUMERICAL_ERROR}, "NUMERICAL_ERROR"),
        (INFEASIBLE, {"dual_ray": [2, -1]}, "strays"),
        (INFEASIBLE, {"dual_ray": [1, -2]}, "can be met"),
        (INFEASIBLE, {"dual_ray": None}, "no dual ray"),
        (UNBOUNDED, {"primal_ray": [1, 0]}, "strays"),
        (UNBOUNDED, {"primal_ray": [0, 1]}, "does not improve"),
    ],
)
def test_a_doctored_certificate_is_refused(problem, doctored, complaint):
    result = gs.solve(problem)
    assert_certified(problem, result)
    fields = {
        name: np.array(value, float) if isinstance(value, list) else value
        for name, value in doctored.items()
    }
    with pytest.raises(AssertionError, match=complaint):
        assert_certified(problem, replace(result, **fields))
