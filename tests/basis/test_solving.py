"""Whole solves with each way to keep the basis."""

import logging
import subprocess
import sys

import numpy as np
import pytest

import gpusimplex as gs
from tests.support import bases, families, public_data
from tests.support.hard import CYCLING
from tests.support.reference import Answer, assert_solved

METHODS = ("primal", "dual")

# The primal method takes four times the pivots, so the larger LPs wait for a greater effort.
MOST_PRIMAL_ROWS, MOST_PRIMAL_COLUMNS = (300, np.inf) if len(families.seeds(1)) > 1 else (60, 100)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", bases.FACTORED)
class TestBothMethods:
    @pytest.mark.parametrize("pricing", ["dantzig", "bland", "devex", "steepest-edge"])
    def test_a_planted_optimum_is_found_under_each_pricing_rule(self, name, method, pricing):
        for seed in families.seeds(1):
            problem, answer = families.planted(seed, 14, 20, degeneracy=0.3)
            result = gs.solve(problem, basis_update=name, method=method, pricing=pricing)
            assert result.engine == "host"
            assert_solved(problem, result, answer)

    def test_every_verdict_is_that_of_highs(self, name, method):
        verdicts = set()
        for seed in range(20 * len(families.seeds(1))):
            problem = families.whole_numbers(seed)
            result = gs.solve(problem, basis_update=name, method=method)
            assert_solved(problem, result)
            verdicts.add(result.status)
        assert verdicts == {gs.Status.OPTIMAL, gs.Status.INFEASIBLE, gs.Status.UNBOUNDED}

    def test_the_classic_cycles_end(self, name, method):
        for problem, answer in CYCLING.values():
            assert_solved(problem, gs.solve(problem, basis_update=name, method=method), answer)

    def test_a_stopped_solve_goes_on_from_its_basis(self, name, method):
        problem, answer = families.planted(0, 20, 30)
        options = {"basis_update": name, "method": method}
        stopped = gs.solve(problem, iteration_limit=8, **options)
        assert stopped.status is gs.Status.ITERATION_LIMIT
        result = gs.solve(problem, start=stopped.basis, **options)
        assert_solved(problem, result, answer)
        assert gs.solve(problem, start=result.basis, **options).iterations == 0


@pytest.mark.parametrize("name", bases.FACTORED)
@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (0, 0)])
def test_an_lp_with_no_rows_or_no_columns_is_solved(name, shape):
    problem = gs.Problem(-np.ones(shape[1]), np.zeros(shape), row_upper=1.0, upper=2.0)
    assert gs.solve(problem, basis_update=name).objective == -2 * shape[1]


@pytest.mark.parametrize("name", bases.ALL)
def test_a_solve_reports_rebuilds_etas_fill_and_worst_residual(name, caplog):
    with caplog.at_level(logging.DEBUG, logger="gpusimplex"):
        result = gs.solve(families.planted(0, 20, 30).problem, basis_update=name, method="dual")
    _route, record = caplog.records
    assert record.getMessage().startswith(f"basis {name}: {result.iterations} updates, ")
    assert record.args["rebuilds"] >= 1
    assert (record.args["etas"] > 0) == (name in bases.FACTORED)
    assert record.args["fill"] >= 100
    assert 0 < record.args["worst_residual"] < 1e-9


def netlib_cases():
    for case in public_data.expected("netlib", most_rows=300):
        (row,) = case.values
        yield pytest.param(row, "auto", marks=case.marks, id=case.id)
        if (
            row
            and int(row["rows"]) <= MOST_PRIMAL_ROWS
            and int(row["columns"]) <= MOST_PRIMAL_COLUMNS
        ):
            yield pytest.param(row, "primal", id=f"{case.id}-primal")


@pytest.mark.parametrize("name", bases.ALL)
@pytest.mark.parametrize(("row", "method"), list(netlib_cases()))
def test_netlib_optima_are_the_published_ones(name, row, method):
    problem = gs.read(public_data.FOLDER / row["file"])
    result = gs.solve(problem, basis_update=name, method=method)
    assert_solved(problem, result, Answer(gs.Status.OPTIMAL, float(row["objective"])))


def test_no_representation_needs_scipy():
    script = f"""
import sys
sys.modules["scipy"] = None
import gpusimplex as gs
lp = gs.Problem([2, 3], [[2, 1], [1, 2]], row_upper=[4, 5], maximize=True)
print([round(gs.solve(lp, basis_update=name).objective, 9) for name in {bases.ALL}])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == str([8.0] * len(bases.ALL)), done.stderr
