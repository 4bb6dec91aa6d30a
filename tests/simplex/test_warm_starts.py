"""A start costs what its pivots need, whatever it is."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed, packing
from gpusimplex._basis.core_factors import CoreFactors
from gpusimplex._basis.tableau import Tableau
from gpusimplex._model.options import parse_options
from gpusimplex._simplex.engine import HostEngine
from tests.support.host import solve_and_watch, solve_on_host
from tests.support.reference import Answer, assert_solved


@cache
def solved():
    problem = gs.Problem(*mixed(220, 330))
    return problem, solve_on_host(problem)


def with_other_costs(problem, change):
    noise = np.random.default_rng(5).standard_normal(len(problem.c))
    return replace(problem, c=problem.c + change * noise)


def run(problem, start, **options):
    engine = HostEngine(problem, parse_options(options))
    return engine.solve(start), engine.representation


@pytest.mark.parametrize("method", ["primal", "dual"])
def test_an_optimal_basis_takes_no_pivot_and_no_tableau(method):
    problem, first = solved()
    again, kept = run(problem, first.basis, method=method)
    assert (again.iterations, again.basis) == (0, first.basis)
    assert (type(kept), kept.statistics.rebuilds) == (CoreFactors, 1)


@pytest.mark.parametrize(("change", "kind"), [(0.003, CoreFactors), (0.5, Tableau)])
def test_the_tableau_is_made_only_once_the_pivots_mount_up(change, kind):
    problem, first = solved()
    problem = with_other_costs(problem, change)
    result, kept = run(problem, first.basis)
    assert_solved(problem, result)
    assert 0 < result.iterations < first.iterations
    assert type(kept) is kind


def test_the_method_is_the_one_that_the_change_leaves_feasible():
    problem, first = solved()
    tighter = replace(problem, upper=0.98 * problem.upper)
    for changed, method in ((with_other_costs(problem, 0.01), "primal"), (tighter, "dual")):
        _, pivots = solve_and_watch(changed, start=first.basis)
        assert {(pivot.method, pivot.phase) for pivot in pivots} == {(method, 2)}


def test_a_start_that_is_feasible_in_neither_sense_is_not_thrown_away():
    problem = gs.Problem(*packing(120, 120))
    first = solve_on_host(problem)
    noise = np.random.default_rng(5).standard_normal(problem.A.shape)
    nearby = replace(problem, A=problem.A * (1 + 0.03 * noise))
    result, pivots = solve_and_watch(nearby, start=first.basis)
    assert_solved(nearby, result)
    assert (pivots[0].method, pivots[-1].method) == ("dual", "primal")
    assert result.iterations < first.iterations / 3


@pytest.mark.parametrize("basis_update", ["auto", "inverse", "tableau"])
def test_a_large_singular_start_keeps_its_independent_columns(basis_update):
    problem, first = solved()
    original = int((first.basis.columns == gs.State.BASIC).argmax())
    extended = replace(
        problem,
        c=np.r_[problem.c, problem.c[original]],
        A=np.c_[problem.A, problem.A[:, original]],
        lower=0,
        upper=np.r_[problem.upper, problem.upper[original]],
    )
    rows = first.basis.rows.copy()
    rows[(rows == gs.State.BASIC).argmax()] = gs.State.AT_UPPER
    start = gs.Basis(np.r_[first.basis.columns, gs.State.BASIC], rows)
    result = solve_on_host(extended, start=start, basis_update=basis_update)
    assert_solved(extended, result, Answer(gs.Status.OPTIMAL, first.objective))
    assert result.iterations < first.iterations / 4


@pytest.mark.parametrize("state", gs.State)
def test_a_start_with_every_variable_in_one_state_is_repaired(state):
    problem = gs.Problem(*mixed(9, 14))
    start = gs.Basis(np.full(14, state), np.full(9, state))
    assert_solved(problem, solve_on_host(problem, start=start))
