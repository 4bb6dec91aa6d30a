"""A crash changes the time that an LP takes, and never its answer."""

from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from bench import workloads
from gpusimplex._crash.choice import Crash
from tests.support import dense
from tests.support.families import planted, rescaled, seeds, whole_numbers
from tests.support.hard import HARD
from tests.support.reference import Answer, assert_certified, assert_solved, solve_with_highs

CRASHES = [Crash.INTERIOR_POINT, Crash.SAMPLE]


def mixed(rows, columns):
    return gs.Problem(*workloads.mixed(rows, columns))


def packing(rows, columns):
    return gs.Problem(*workloads.packing(rows, columns))


def mirrored(problem):
    return replace(problem, c=-problem.c, A=-problem.A, lower=-problem.upper, upper=-problem.lower)


def planted_verdict(name):
    """The verdict that a family is named for, if any. HiGHS takes seconds to find one."""
    named = (gs.Status.INFEASIBLE, gs.Status.UNBOUNDED)
    return next((Answer(status) for status in named if status.name.lower() in name), None)


# Each has one optimal basis, which the interior-point steps should all but find.
REGULAR = {
    "boxed": lambda: mixed(150, 300),
    "tall with equalities": lambda: mixed(300, 120),
    "positive": lambda: packing(200, 200),
    "idle huge bounds": lambda: replace(packing(200, 200), upper=1e9),
    "single precision": lambda: replace(lp := packing(200, 200), A=lp.A.astype(np.float32)),
    "game": lambda: gs.Problem(*workloads.game(200)),
    "quantile": lambda: gs.Problem(*workloads.quantile(20, 2000)),
    "minimax": lambda: gs.Problem(*workloads.minimax(500, 40)),
    "cvar": lambda: gs.Problem(*workloads.cvar(400, 80)),
    "least deviations": lambda: dense.least_deviations(300, 40),
    "standard form": lambda: dense.standard_form(120, 300),
    "inequality form": lambda: dense.inequality_form(300, 120),
    "no costs": lambda: replace(mixed(150, 300), c=0),
}

AWKWARD = {
    "primal degenerate": lambda: gs.Problem(*workloads.basis_pursuit(80, 300)),
    "doubly degenerate": lambda: planted(0, 150, 200, degeneracy=0.4).problem,
    "ill-conditioned": lambda: planted(0, 150, 200, condition=1e6).problem,
    "infeasible": lambda: dense.made_infeasible(mixed(150, 300)),
    "unbounded": lambda: dense.made_unbounded(mixed(150, 300)),
    "infeasible, with a ray": lambda: dense.made_infeasible(dense.made_unbounded(mixed(150, 300))),
    "whole numbers": lambda: whole_numbers(1, 150, 200),
}

LOPSIDED = {
    "minimax": lambda: gs.Problem(*workloads.minimax(2500, 50)),
    "tall packing": lambda: packing(4000, 52),
    "tall with equalities": lambda: mixed(4000, 52),
    "tall and free": lambda: dense.inequality_form(4000, 52),
    "tall and infeasible": lambda: dense.made_infeasible(dense.inequality_form(4000, 52)),
    "tall and unbounded": lambda: dense.made_unbounded(dense.inequality_form(4000, 52)),
    "wide packing": lambda: packing(52, 4000),
    "wide equalities": lambda: dense.standard_form(52, 4000),
    "wide cover": lambda: dense.set_cover(52, 4000),
    "wide and boxed": lambda: mixed(25, 12_000),
    "quantile": lambda: gs.Problem(*workloads.quantile(25, 12_000)),
    "on upper bounds": lambda: mirrored(gs.Problem(*workloads.quantile(25, 12_000))),
    "wide and infeasible": lambda: dense.made_infeasible(dense.standard_form(52, 4000)),
    "wide and unbounded": lambda: dense.made_unbounded(dense.standard_form(52, 4000)),
}


@pytest.mark.parametrize("name", REGULAR)
def test_interior_steps_leave_a_tenth_of_the_pivots(name, force):
    problem = REGULAR[name]()
    plain = gs.solve(problem, method="dual")
    force(Crash.INTERIOR_POINT)
    result = gs.solve(problem)
    assert_solved(problem, result)
    assert result.iterations <= plain.iterations / 10


def test_the_small_lp_of_the_working_set_leaves_the_large_one_no_pivot(calls):
    problem = mixed(500, 900)
    assert_certified(problem, gs.solve(problem))
    _trial, condensed, part = calls
    assert condensed.pivots > 0
    assert condensed.shape < part.shape < problem.A.shape
    assert part.pivots == 0


def test_units_do_not_spoil_the_crash(force):
    problem = mixed(150, 300)
    distorted = rescaled(problem, np.random.default_rng(0))
    force(Crash.INTERIOR_POINT)
    result = gs.solve(distorted)
    assert_solved(distorted, result, solve_with_highs(problem))
    assert result.iterations <= 30


@pytest.mark.parametrize("crash", CRASHES)
@pytest.mark.parametrize("name", AWKWARD)
def test_an_lp_with_no_single_optimal_basis_gets_its_verdict(name, crash, force):
    problem = AWKWARD[name]()
    force(crash)
    assert_solved(problem, gs.solve(problem), planted_verdict(name))


@pytest.mark.parametrize("name", LOPSIDED)
def test_a_lopsided_lp_is_settled_by_small_subproblems(name, calls):
    problem = LOPSIDED[name]()
    result = gs.solve(problem)
    assert_certified(problem, result)  # A proof, where HiGHS would take seconds.
    assert result.status is (planted_verdict(name) or Answer(gs.Status.OPTIMAL)).status
    assert max(max(call.shape) for call in calls) < max(problem.A.shape) / 2
    assert result.iterations == sum(call.pivots for call in calls)


@pytest.mark.parametrize("crash", CRASHES)
@pytest.mark.parametrize("family", HARD)
def test_hard_lps_survive_a_crash(family, crash, force):
    force(crash)
    for seed in seeds(4):
        problem, answer = HARD[family](seed)
        assert_solved(problem, gs.solve(problem), answer)


@pytest.mark.parametrize("crash", [*CRASHES, Crash.WEIGHTED_SAMPLE])
@pytest.mark.parametrize("shape", [(40, 3), (3, 80), (12, 12)])
def test_ties_zeros_and_every_kind_of_bound_survive_a_crash(shape, crash, force):
    force(crash)
    for seed in seeds(20):
        problem = whole_numbers(seed, *shape)
        assert_solved(problem, gs.solve(problem))


def test_a_bound_that_overflows_in_a_subproblem_sends_the_whole_lp_to_an_engine(force, calls):
    force(Crash.SAMPLE)
    A = np.ones((2, 40)) * [[100], [1]]
    problem = gs.Problem(-1, A, row_upper=[0, 1], lower=9e18, upper=9.5e18)
    assert gs.solve(problem).status is gs.Status.INFEASIBLE
    assert [call.shape for call in calls] == [A.shape]
