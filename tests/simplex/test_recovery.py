"""Faults are put into the engine, which must notice them and still be right."""

import itertools

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed
from gpusimplex._basis.inverse import Inverse
from gpusimplex._basis.tableau import Tableau
from gpusimplex._model.options import parse_options
from gpusimplex._simplex import phases
from gpusimplex._simplex.engine import HostEngine
from gpusimplex._simplex.loop import Stop
from gpusimplex._simplex.vertex import BreakdownError
from tests.support.host import solve_on_host
from tests.support.reference import assert_certified, assert_solved

PROBLEM = gs.Problem(*mixed(30, 50))

methods = pytest.mark.parametrize("method", ["primal", "dual"])


@methods
@pytest.mark.parametrize("fault", [1e-6, 1e-1, 1e300, np.nan])
@pytest.mark.parametrize(("name", "kind"), [("inverse", Inverse), ("tableau", Tableau)])
def test_a_spoilt_update_is_caught_by_a_residual_check(monkeypatch, name, kind, fault, method):
    calls, replace = itertools.count(), kind._replace

    def spoilt(self, row, slot, pivot_row, pivot_column):
        noise = fault * np.cos(np.arange(len(pivot_column))) if next(calls) == 12 else 0
        replace(self, row, slot, pivot_row, pivot_column + noise)

    monkeypatch.setattr(kind, "_replace", spoilt)
    result = solve_on_host(PROBLEM, basis_update=name, method=method)
    assert_solved(PROBLEM, result)
    assert result.residuals.primal < 1e-12


def test_a_clean_solve_is_never_rebuilt():
    engine = HostEngine(PROBLEM, parse_options({}))
    engine.solve()
    assert engine.representation.statistics.rebuilds == 1
    assert 0 < engine.representation.statistics.worst_residual < 1e-11


@pytest.mark.parametrize("failures", [1, 2, 3, 4])
def test_each_breakdown_is_followed_by_a_safer_attempt(monkeypatch, failures):
    attempts, optimise = [], phases.optimise

    def failing(search, **keywords):
        attempts.append(search.vertex.settings)
        if len(attempts) <= failures:
            raise BreakdownError
        return optimise(search, **keywords)

    monkeypatch.setattr(phases, "optimise", failing)
    assert_solved(PROBLEM, solve_on_host(PROBLEM))
    assert [settings.careful for settings in attempts] == [False] + [True] * failures


def test_an_engine_that_is_always_wrong_gives_a_numerical_error_and_no_numbers(monkeypatch):
    monkeypatch.setattr(phases, "optimise", lambda *_, **__: Stop.OPTIMAL)
    monkeypatch.setattr(phases, "clean_up", lambda *_: Stop.OPTIMAL)
    result = solve_on_host(PROBLEM)
    assert result.status is gs.Status.NUMERICAL_ERROR
    assert np.isnan([result.objective, *result.x]).all()
    assert result.residuals.primal > 1e-3


@methods
def test_an_entry_under_the_pivot_tolerance_still_counts(method):
    problem = gs.Problem([-1, 0], [[1e-10, 1], [1, -1]], [-np.inf, 0], [1, np.inf])
    result = solve_on_host(problem, method=method, scaling=False)
    assert result.objective == pytest.approx(-1e10)


@methods
def test_a_huge_cost_does_not_hide_small_ones(method):
    problem = gs.Problem([1e15, -1, -2], [[1, 0, 0], [0, 1, 1]], [1, 0], [2, 1])
    assert solve_on_host(problem, method=method).x == pytest.approx([1, 0, 1])


@methods
@pytest.mark.parametrize("pricing", ["auto", "dantzig"])
@pytest.mark.parametrize("far", [1e9, 1e11, 1e13, 1e16])
def test_a_contradiction_is_not_lost_between_distant_bounds(method, pricing, far):
    problem = gs.Problem([0, 0], [[1, -1], [1, -1]], [5, -np.inf], [np.inf, 3], -far, far)
    assert solve_on_host(problem, method=method, pricing=pricing).status is gs.Status.INFEASIBLE


@methods
@pytest.mark.parametrize("size", [14, 20, 40])
def test_equalities_that_are_dependent_only_to_round_off_are_met(size, method):
    hilbert = 1 / (np.add.outer(np.arange(size), np.arange(size)) + 1)
    sides = hilbert.sum(axis=1)
    problem = gs.Problem(sides + np.arange(size) % 2, hilbert, sides, sides)
    result = solve_on_host(problem, method=method)
    assert_certified(problem, result)
    assert result.objective <= problem.c.sum()  # That of the feasible point of ones.


def test_numbers_that_overflow_give_a_status_and_no_warning():
    problem = gs.Problem([-1e308, -1e308], [[1e-300, 1e300]], row_upper=1e19, upper=1e19)
    assert solve_on_host(problem).status is gs.Status.NUMERICAL_ERROR


@methods
def test_scaling_is_tried_before_giving_up_even_if_it_was_turned_off(method):
    problem = gs.Problem([0, 1.5e-4], [[0, 0], [0, 5e-10]], [-1, -1e-5], 1, [0, -2e5], 2e5)
    assert solve_on_host(problem, method=method, scaling=False).objective == pytest.approx(-3)


@pytest.mark.parametrize("basis_update", ["auto", "reid"])
def test_a_start_that_is_regular_only_through_round_off_is_repaired(basis_update):
    problem = gs.Problem([-1, 1], [[1e-17, 0], [1, 1]], [0, 0], [0, 4])
    start = gs.Basis([gs.State.BASIC, gs.State.AT_LOWER], [gs.State.AT_LOWER, gs.State.BASIC])
    result = gs.solve(problem, start=start, engine="host", basis_update=basis_update)
    assert result.objective == gs.solve(problem).objective == -4


@pytest.mark.parametrize("scaling", [True, False])
def test_blocks_in_far_apart_units_that_one_entry_links_are_solved(scaling):
    problem = gs.Problem(
        c=[-3e-5, 0, -5e5],
        A=[[0, 0, -2e10], [0, -1e-5, -5e5], [-2, 3, 0]],
        row_lower=[-np.inf, 5, -7e5],
        row_upper=[3e5, 5, np.inf],
        lower=[2e5, -1e5, -1e-5],
        upper=[4e5, np.inf, np.inf],
    )
    result = gs.solve(problem, engine="host", scaling=scaling)
    assert result.objective == pytest.approx(-5.5)
