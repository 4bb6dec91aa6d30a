"""The rule for verdicts, at its edges, on every route to an engine."""

from fractions import Fraction

import numpy as np
import pytest

import gpusimplex as gs
from gpusimplex import Status
from tests.support.exact import solve_exactly
from tests.support.families import check_seeds, in_units, whole_numbers
from tests.support.public_data import FOLDER, needs_public_data
from tests.support.reference import assert_agrees, assert_solved
from tests.support.rule import assert_follows_the_rule, planted_conflict

INF = np.inf
SHIPPING = np.r_[np.kron(np.eye(10), np.ones(10)), np.tile(np.eye(10), 10)]


@pytest.mark.parametrize("size", [1e-9, 1e-4, 1, 1e4, 1e9, 1e12, 1e15])
@pytest.mark.parametrize("is_inside", [True, False], ids=["inside", "outside"])
def test_a_conflict_just_inside_the_tolerance_is_forgiven_and_one_just_outside_is_not(
    solve, size, is_inside
):
    def check(seed):
        problem = planted_conflict(seed, size, is_inside=is_inside)
        assert solve_exactly(problem).status is Status.INFEASIBLE
        result = solve(problem)
        assert result.status is (Status.OPTIMAL if is_inside else Status.INFEASIBLE), result
        assert_follows_the_rule(problem, result)

    check_seeds(6, check)


@pytest.mark.parametrize("size", [1e-9, 1, 1e9, 1e15])
@pytest.mark.parametrize("names", [("lower", "upper"), ("row_lower", "row_upper")])
def test_bounds_that_cross_obey_the_same_rule(solve, size, names):
    allowance = 1e-7 * min(1, size) + 5e-16 * size

    def crossed(by):
        bounds = {names[0]: size + 2 * by * allowance, names[1]: size}
        return gs.Problem([1], [[1]], **bounds)

    assert_follows_the_rule(crossed(0.45), result := solve(crossed(0.45)))
    assert result.status is Status.OPTIMAL
    assert (result := solve(crossed(2.2))).status is Status.INFEASIBLE
    assert "cross" in result.message


def test_a_bound_that_is_a_rounded_sum_is_met(solve):
    assert solve(gs.Problem([1], [[1]], lower=0.1 + 0.2, upper=0.3)).x == pytest.approx([0.3])


def test_the_bounds_that_are_blamed_are_not_those_that_were_forgiven(solve):
    problem = gs.Problem(1, [[1, 1]], 2, 1, lower=[0.1 + 0.2, 0], upper=[0.3, 5])
    assert "bounds of row 0 cross" in solve(problem).message


def test_a_column_gives_way_if_no_row_can(solve):
    problem = gs.Problem([1], [[1000]], row_upper=1000, lower=1 + 3e-8)
    assert_follows_the_rule(problem, result := solve(problem))
    assert result.status is Status.OPTIMAL


def test_the_callers_tolerance_moves_the_edge(solve):
    """Some x >= 0 misses no row by more than 2e-6."""
    A = [[0.675, 0.1875, 0, 0], [0.325, 0, 0.1563, 0], [0, 0.8125, 0, 0.625], [0, 0, 0.8437, 0.375]]
    sides = [0.5, 0.25, 0.125, 0.125]
    problem = gs.Problem([0.91, 0.70, 0.63, 0.95], A, sides, sides)
    assert solve(problem).status is Status.INFEASIBLE
    assert_follows_the_rule(problem, result := solve(problem, primal_tolerance=1e-4), 1e-4)
    assert result.status is Status.OPTIMAL


def rounded_weights(cut, count):
    rng = np.random.default_rng(0)
    weights = rng.uniform(0.1, 1, (count, 2, 10))
    weights /= weights.sum(axis=2, keepdims=True)
    return (
        rng.uniform(0, 1, (count, 100)),
        weights.reshape(count, 20),
        cut(weights).reshape(count, 20),
    )


@pytest.mark.parametrize(("engine", "count"), [("host", 20), ("fused", 200)])
@pytest.mark.parametrize("cut", [np.float32, lambda v: v.round(8)], ids=["float32", "8 decimals"])
def test_transport_between_rounded_weights_is_optimal(engine, count, cut, device):
    costs, weights, rounded = rounded_weights(cut, count)
    results = gs.solve_batch(costs, SHIPPING, rounded, rounded, engine=engine, device=device)
    assert (results.status == Status.OPTIMAL).all()
    assert (results.x >= 0).all()
    assert np.abs(results.x @ SHIPPING.T - rounded).max() < 1e-7
    wanted = gs.solve_batch(costs, SHIPPING, weights, weights).objective
    assert results.objective == pytest.approx(wanted, abs=1e-7)
    assert results.rerouted <= count // 50


@needs_public_data
def test_transport_between_weights_that_were_normalised_in_single_precision_is_optimal():
    arrays = dict(np.load(FOLDER / "batches" / "pot_float32_weights.npz"))
    wanted = arrays.pop("objective")
    results = gs.solve_batch(**arrays)
    assert (results.status == Status.OPTIMAL).all()
    known = ~np.isnan(wanted)
    assert results.objective[known] == pytest.approx(wanted[known], rel=1e-6)


FREE = {"lower": -INF, "upper": INF}
LAST_DIGITS = {
    "a shortfall of 1 beside 1e12": gs.Problem([0, 1], [[1, -1]], -INF, 1e12, [1e12 + 1, 0]),
    "0.001 between values of 1e9": gs.Problem([0, 0], [[1, -1]], 1e-3, INF, 1e9, [1e9, 2e9]),
    "rows 9 apart at 1e15": gs.Problem(
        [1, 1], [[1, -1], [1, -1]], [-INF, 10], [1, INF], 1e15, 3e15
    ),
    "rows that just meet at 1e15": gs.Problem(
        [-1, -1], [[1, -1], [-1, 1]], -INF, [1, -1], [9e14, -2.7e15], 2.7e15
    ),
    "an entry of 1e-12": gs.Problem([0, 0, -1], [[1, 1, 0], [1, 1, 1e-12]], 0, 0, **FREE),
    **{
        f"rows parallel to {gap}": gs.Problem(
            [0, 0, -1], [[1, 1, 0], [1, 1, gap], [1, 0, 1]], 0, 0, **FREE
        )
        for gap in (1e-10, 1e-12)
    },
    "columns parallel to 1e-10": gs.Problem(
        0, [[1, 1, 1], [1, 1, 0], [0, 1e-10, 1]], [0, 0, 1], [0, 0, 1], **FREE
    ),
    "a gain of 0.01 between costs of 1e12": gs.Problem(
        [1e12 + 0.01, 1e12, -1e12], [[1, 1, -1]], 0, 0, [0, 0, 1], 1
    ),
    "a big M of 1e12": gs.Problem(0, [[100.4534, 1e12], [100.4534, -1e12]], -INF, [1e12, 0], 0, 1),
}


@pytest.mark.parametrize("name", LAST_DIGITS)
def test_a_small_difference_between_large_numbers_counts(solve, name):
    problem = LAST_DIGITS[name]
    assert_agrees(result := solve(problem), solve_exactly(problem))
    assert_follows_the_rule(problem, result)


@pytest.mark.parametrize("large", ["costs", "amounts"])
def test_transport_keeps_its_small_numbers_beside_1e12(solve, large):
    A = np.r_[np.kron(np.eye(4), np.ones(4)), np.tile(np.eye(4), 4)]

    def check(seed):
        rng = np.random.default_rng(seed)
        flows, costs = rng.integers(0, 9, 16) / 2, rng.integers(1, 9, 16).astype(float)
        if large == "costs":
            costs[(flows == 0) | (rng.random(16) < 0.3)] = 1e12
            flows[costs == 1e12] = 0
        else:
            flows[0], costs[0] = 1e12, 0
        problem = gs.Problem(costs, A, A @ flows, A @ flows)
        assert_agrees(solve(problem), solve_exactly(problem))

    check_seeds(8, check)


@pytest.mark.parametrize("far", [1e8, 1e9, 9e9])
def test_a_start_on_a_distant_bound_hides_no_contradiction(solve, far):
    problem = gs.Problem([-1, -1], [[1, -1], [1, -1]], [1e-4, -INF], [INF, 0], -far, far)
    start = gs.Basis([gs.State.AT_UPPER] * 2, [gs.State.BASIC] * 2)
    assert solve(problem, start=start).status is Status.INFEASIBLE


def test_many_small_terms_are_not_lost_behind_a_large_one(solve):
    """Added one by one to 2**54, each 1 would be rounded away."""
    x = np.r_[2.0**54, np.ones(999)]
    problem = gs.Problem(0, np.ones((1, 1000)), row_upper=2.0**54 + 900, lower=x, upper=x)
    assert sum(map(Fraction, x)) - Fraction(problem.row_upper[0]) == 99
    assert solve(problem).status is Status.INFEASIBLE


IGNORED = {
    "a row": (gs.Problem([-1], [[1], [1e-17]], -INF, [1, 0]), "A[1, 0] = 1e-17"),
    "a column": (gs.Problem([1, 0], [[1, 1e-17]], row_lower=1), "A[0, 1] = 1e-17"),
    "a primal ray": (gs.Problem([-1, 0], [[1e-17, 1]], row_upper=1), "A[0, 0] = 1e-17"),
    "a dual ray": (gs.Problem(0, [[1, 1e-17]], 2, upper=[1, INF]), "A[0, 1] = 1e-17"),
    "a primal ray that makes up for it": (
        gs.Problem([0, -1], [[3, 4e-15]], 1, 1),
        "A[0, 1] = 4e-15",
    ),
    "a dual ray that makes up for it": (
        gs.Problem(0, [[3], [4e-15]], [0, 1], INF, **FREE),
        "A[1, 0] = 4e-15",
    ),
}


@pytest.mark.parametrize("name", IGNORED)
def test_an_answer_that_rests_on_ignoring_an_entry_names_it(solve, name):
    problem, entry = IGNORED[name]
    result, exact = solve(problem), solve_exactly(problem)
    is_exact = result.status is exact.status and not abs(result.objective - exact.objective) > 0
    assert is_exact or f"ignoring {entry} as round-off" in result.message


def test_a_tiny_entry_that_meets_a_row_is_used_before_the_tolerance_is(solve):
    """Missing the row by 6e-8 would be allowed, and would lower the objective by a third."""
    A = [[1, -(2.0**-46), 2.0**-48]]
    problem = gs.Problem(
        [0, 2.0**-23, -(2.0**-24)], A, -INF, -5 * 2.0**-24, [0, 0, -(2**24)], [1, 2**24, 0]
    )
    assert_agrees(solve(problem), solve_exactly(problem))


def test_other_units_change_no_verdict_unless_the_message_says_why(solve):
    """The units make entries of 2**-48, but leave every bound and cost above the tolerance."""

    def check(seed):
        problem, rng = whole_numbers(seed), np.random.default_rng(seed)
        rows, columns = (2.0 ** rng.choice([-24, 0, 24], size) for size in problem.A.shape)
        scaled = in_units(problem, rows, columns)
        result = solve(scaled, primal_tolerance=1e-10, dual_tolerance=1e-10)
        if "This rests on ignoring" not in result.message:
            assert_agrees(result, solve_exactly(problem))

    check_seeds(15, check)


def test_an_entry_of_round_off_that_changes_nothing_is_not_named(solve):
    problem = gs.Problem([-1, -1], [[1, 1e-17], [1e-17, 1]], row_upper=[1, 2])
    assert_solved(problem, result := solve(problem))
    assert (result.message, result.rerouted) == ("An optimal vertex was found and verified.", 0)


@pytest.mark.parametrize("way", ["solve", "solver", "batch"])
def test_single_precision_storage_is_verified_on_the_callers_own_matrix(way, device):
    A = np.random.default_rng(0).uniform(1, 9, (10, 20))
    problem = gs.Problem(1, A, row_upper=1e6, maximize=True)
    options = {"storage": "float32", "device": device}
    if way == "solve":
        result = gs.solve(problem, **options)
    elif way == "batch":
        result = gs.solve_batch(np.ones((2, 20)), A, row_upper=1e6, maximize=True, **options)[1]
    else:
        solver = gs.Solver(gs.Problem(1, A[:6], row_upper=1e6, maximize=True), **options)
        solver.solve()
        solver.add_rows(A[6:], row_upper=1e6)
        result = solver.solve()
    assert_solved(problem, result)
    assert_follows_the_rule(problem, result)
