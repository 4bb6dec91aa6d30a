"""Seeded properties. GPUSIMPLEX_TEST_EFFORT=100 tries a hundred times as many seeds."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import gpusimplex as gs
from gpusimplex import Status
from tests.support.exact import solve_exactly
from tests.support.families import (
    check_seeds,
    dualised,
    permuted,
    planted,
    rescaled,
    whole_numbers,
)
from tests.support.reference import Answer, assert_certified, assert_solved


@cache
def solved_in_fractions(seed):
    problem = replace(whole_numbers(seed), maximize=seed % 2 == 1)
    return problem, solve_exactly(problem)


def test_small_lps_agree_with_exact_fractions(solve):
    def check(seed):
        problem, answer = solved_in_fractions(seed)
        assert_solved(problem, solve(problem), answer)

    check_seeds(100, check)


@pytest.mark.parametrize("degeneracy", [0, 0.3, 0.9])
@pytest.mark.parametrize("condition", [1e1, 1e5, 1e9])
def test_planted_optima_are_found(solve, condition, degeneracy):
    def check(seed):
        rows, columns = np.random.default_rng(seed).integers(2, 40, 2)
        problem, answer = planted(seed, rows, columns, condition, degeneracy)
        assert_solved(problem, solve(problem), answer)

    check_seeds(5, check)


@pytest.mark.parametrize("degeneracy", [0, 0.5])
@pytest.mark.parametrize("shape", [(150, 200), (700, 9), (9, 1500)], ids=str)
def test_planted_optima_are_found_in_square_tall_and_wide_lps(solve, shape, degeneracy):
    def check(seed):
        problem, answer = planted(seed, *shape, condition=1e3, degeneracy=degeneracy)
        assert_solved(problem, solve(problem), answer)

    check_seeds(1, check)


@pytest.mark.parametrize(
    "transform",
    [permuted, lambda problem, rng: rescaled(problem, rng, exactly=True)],
    ids=["permuted", "rescaled"],
)
def test_the_answer_does_not_depend_on_order_or_units(solve, transform):
    def check(seed):
        problem = whole_numbers(seed, 12, 15)
        first = solve(problem)
        assert_certified(problem, first)
        same = transform(problem, np.random.default_rng(seed))
        assert_solved(same, solve(same), Answer(first.status, first.objective))

    check_seeds(15, check)


@pytest.mark.parametrize("factor", [2.0**-40, 2.0**40])
@pytest.mark.parametrize(
    "names", [("c",), ("row_lower", "row_upper", "lower", "upper")], ids=["costs", "bounds"]
)
def test_the_objective_grows_in_proportion_to_the_costs_or_the_bounds(solve, names, factor):
    def check(seed):
        problem, answer = solved_in_fractions(seed)
        grown = replace(problem, **{name: factor * getattr(problem, name) for name in names})
        result = solve(grown)
        assert result.status == answer.status, f"{result!r}, not {answer}"
        assert result.objective / factor == pytest.approx(answer.objective, abs=1e-7, nan_ok=True)

    check_seeds(15, check)


def test_the_dual_has_the_same_optimum_or_the_opposite_verdict(solve):
    possible = {
        Status.OPTIMAL: {Status.OPTIMAL},
        Status.UNBOUNDED: {Status.INFEASIBLE},
        Status.INFEASIBLE: {Status.UNBOUNDED, Status.INFEASIBLE},
    }

    def check(seed):
        primal = whole_numbers(seed, 10, 12)
        dual = dualised(primal)
        of_primal, of_dual = solve(primal), solve(dual)
        assert_certified(primal, of_primal)
        assert of_dual.status in possible[of_primal.status], f"{of_primal!r} and {of_dual!r}"
        assert_solved(dual, of_dual, Answer(of_dual.status, of_primal.objective))

    check_seeds(20, check)


def test_row_duals_are_the_derivatives_of_the_objective(solve):
    def check(seed):
        problem = planted(seed).problem
        problem = replace(problem, c=-problem.c, maximize=True) if seed % 2 else problem
        step = 1e-4 * np.random.default_rng(seed).standard_normal(len(problem.A))
        moved = replace(
            problem, row_lower=problem.row_lower + step, row_upper=problem.row_upper + step
        )
        before, after = solve(problem), solve(moved)
        assert after.objective - before.objective == pytest.approx(
            before.row_duals @ step, abs=1e-9
        )

    check_seeds(6, check)


@pytest.mark.parametrize("engine", ["host", "fused"])
def test_an_optimal_basis_needs_no_pivot_in_either_engine(solve, engine, device):
    def check(seed):
        problem, answer = planted(seed, degeneracy=seed % 2 * 0.5)
        again = gs.solve(problem, start=solve(problem).basis, engine=engine, device=device)
        assert_solved(problem, again, answer)
        assert again.iterations == 0

    check_seeds(6, check)


def test_any_start_leads_to_the_same_answer(solve):
    """Random states are mostly singular, miscounted, or on bounds that do not exist."""

    def check(seed):
        problem, answer = solved_in_fractions(seed)
        rng = np.random.default_rng(seed)
        rows, columns = (rng.integers(0, 4, size) for size in problem.A.shape)
        assert_solved(problem, solve(problem, start=gs.Basis(columns, rows)), answer)

    check_seeds(40, check)
