"""True claims pass and doctored ones fail, in whatever units the LP is written."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from gpusimplex import Problem, State, Status
from gpusimplex._model.options import Options
from gpusimplex._verify.scaling import natural_scaling
from gpusimplex._verify.verification import Claim, verify

INF = np.inf
LOWER, BASIC, UPPER = State.AT_LOWER, State.BASIC, State.AT_UPPER


def claim(status, states, **vectors):
    return Claim(status, np.int8(states), **{k: np.array(v, float) for k, v in vectors.items()})


# Worked out by hand. The vertex (4, 0, 0) is feasible, and (1, 2.5, 0) breaks the third row.
PAINT = Problem([-5, -4, 1], [[6, 4, 1], [1, 2, 1], [-1, 1, 1]], row_upper=[24, 6, 1])
OPTIMUM = claim(
    Status.OPTIMAL,
    [BASIC, BASIC, LOWER, UPPER, UPPER, BASIC],
    x=[3, 1.5, 0],
    row_duals=[-0.75, -0.5, 0],
)

CLASH = Problem([1, 1, 1], [[1, 1, 0], [1, 1, 1], [1, -1, 1]], [2, -INF, -5], [INF, 1, INF])
FARKAS = claim(Status.INFEASIBLE, [LOWER] * 3 + [BASIC] * 3, ray=[1, -1, 0])

SLOPE = Problem([-1, 0, 2], [[1, -1, 0], [-1, 1, 1], [1, 1, -1]], [-INF, -INF, 1], [1, 1, INF])
DESCENT = claim(Status.UNBOUNDED, FARKAS.states, x=[1, 1, 0], ray=[1, 1, 0])

TRUE = {"optimum": (PAINT, OPTIMUM), "farkas": (CLASH, FARKAS), "descent": (SLOPE, DESCENT)}


def doctored(name, **changes):
    problem, true = TRUE[name]
    data = {key: changes.pop(key) for key in list(changes) if hasattr(problem, key)}
    vectors = {key: np.array(value, getattr(true, key).dtype) for key, value in changes.items()}
    return replace(problem, **data), replace(true, **vectors)


FALSE = {
    "a row is broken": doctored("optimum", row_upper=[24, 6, -1.50001]),
    "a bound is broken": doctored("optimum", upper=[2.99999, INF, INF]),
    "x is off its vertex": doctored("optimum", x=[3, 1.49999, 0]),
    "a nonbasic column is off its bound": doctored("optimum", lower=[0, 0, -1e-5]),
    "x is NaN": doctored("optimum", x=[np.nan, 1.5, 0]),
    "x is infinite": doctored("optimum", x=[3, 1.5, INF]),
    "a dual is off": doctored("optimum", row_duals=[-0.75001, -0.5, 0]),
    "a dual is NaN": doctored("optimum", row_duals=[-0.75, -0.5, np.nan]),
    "a column would gain": doctored("optimum", c=[-5, -4, -1.2501]),
    "too many are basic": doctored("optimum", states=[BASIC, BASIC, LOWER, BASIC, UPPER, BASIC]),
    "a state has no bound": doctored("optimum", states=[BASIC, BASIC, UPPER, UPPER, UPPER, BASIC]),
    "another vertex": doctored(
        "optimum",
        states=[BASIC, LOWER, LOWER, UPPER, BASIC, BASIC],
        x=[4, 0, 0],
        row_duals=[-5 / 6, 0, 0],
    ),
    "the rows only just meet": doctored("farkas", row_upper=[INF, 2, INF]),
    "multipliers of the wrong sign": doctored("farkas", ray=[-1, 1, 0]),
    "a column can meet the row": doctored("farkas", ray=[1.000001, -1, 0]),
    "noise is the whole proof": doctored(
        "farkas",
        A=[[1, 1, 0], [1, 1, 0], [1, -1, 1]],
        row_lower=[0, -INF, 1],
        row_upper=[INF, 0, INF],
        ray=[1, -1, 1e-13],
    ),
    "no multipliers": doctored("farkas", ray=[0, 0, 0]),
    "a multiplier is NaN": doctored("farkas", ray=[1, -1, np.nan]),
    "the ray meets a row": doctored("descent", ray=[1.000001, 1, 0]),
    "the ray meets a far bound": doctored("descent", upper=[INF, 1e6, INF]),
    "the ray is level": doctored("descent", c=[-1, 1, 2]),
    "noise is the whole gain": doctored("descent", c=[0, 0, -1], ray=[1, 1, 1e-13]),
    "the ray is zero": doctored("descent", ray=[0, 0, 0]),
    "the ray starts outside": doctored("descent", x=[2.00001, 1, 0]),
}


def in_many_units(problem, claimed):
    """The same LP and claim with each row and column, the costs and the values rescaled."""
    rng = np.random.default_rng(0)
    for cost, value, spread in itertools.product([1e-12, 1, 1e9], [1e-12, 1, 1e6], [0, 5, 5, 5]):
        rows, columns = 10 ** rng.uniform(-spread, spread, (2, 3))
        rescaled = Problem(
            cost * problem.c * columns,
            rows[:, None] * problem.A * columns,
            *(value * rows * bounds for bounds in (problem.row_lower, problem.row_upper)),
            *(value / columns * bounds for bounds in (problem.lower, problem.upper)),
        )
        ray = cost / rows if claimed.status is Status.INFEASIBLE else cost / columns
        factors = {"x": value / columns, "row_duals": cost / rows, "ray": ray}
        vectors = {k: f * v for k, f in factors.items() if (v := getattr(claimed, k)) is not None}
        yield rescaled, replace(claimed, **vectors)


def judge(problem, claimed, **options):
    return verify(problem, claimed, natural_scaling(problem.A), Options(**options), 0, "cpu")


@pytest.mark.parametrize("name", TRUE)
def test_a_true_claim_passes_in_any_units(name):
    assert {judge(*case).status for case in in_many_units(*TRUE[name])} == {TRUE[name][1].status}


@pytest.mark.parametrize("name", FALSE)
def test_a_doctored_claim_fails_in_any_units(name):
    for case in in_many_units(*FALSE[name]):
        result = judge(*case)
        assert result.status is Status.NUMERICAL_ERROR
        assert np.isnan([result.objective, *result.x, *result.row_duals]).all()
        assert (result.primal_ray, result.dual_ray) == (None, None)


def test_the_numbers_are_reported_in_the_callers_sense():
    result = judge(replace(PAINT, c=-PAINT.c, maximize=True, offset=4), OPTIMUM)
    assert (result.objective, *result.row_activity) == (25, 24, 6, -1.5)
    assert (*result.row_duals, *result.reduced_costs) == (0.75, 0.5, 0, 0, 0, -2.25)


def test_the_callers_tolerance_decides():
    case = FALSE["a row is broken"]
    assert judge(*case).residuals.primal == pytest.approx(1e-5, rel=1e-3)
    assert judge(*case, primal_tolerance=1e-4).status is Status.OPTIMAL


def test_a_tiny_wrong_cost_on_a_wide_range_is_caught_by_the_gap():
    problem = Problem([1, -5e-8], [[1, 0]], row_lower=1, upper=[INF, 1e6])
    result = judge(problem, claim(Status.OPTIMAL, [BASIC, LOWER, LOWER], x=[1, 0], row_duals=[1]))
    assert result.status is Status.NUMERICAL_ERROR
    assert result.residuals.dual < 1e-7 < result.residuals.gap
