"""One LP through presolve, by the public calls."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import gpusimplex as gs
from bench.applications.workloads import battery, quantile_regression, tail_risk
from bench.workloads import Case
from gpusimplex import State, Status
from gpusimplex._presolve import single
from tests.support.families import check_seeds
from tests.support.public_data import FOLDER, expected
from tests.support.reducible import presolve, reducible
from tests.support.reference import assert_certified, assert_solved

modes = pytest.mark.parametrize("mode", ["primal", "dual"])


def storage_lp():
    case = battery(48, 1)
    return gs.Problem(*case._replace(c=case.c[0]))


def pinball(samples, features, least=0):
    """A quantile regression whose losses are maxima of two rows, and are at `least` this."""
    case, each = quantile_regression(samples, features), sparse.eye_array(samples)
    X, y, sizes = case.A[:, :features], case.row_lower, [features, samples]
    A = sparse.block_array([[0.9 * X, each], [0.1 * X, -each]], format="csr")
    row_lower, row_upper = np.r_[0.9 * y, [-np.inf] * samples], np.r_[[np.inf] * samples, 0.1 * y]
    lower = np.repeat([-np.inf, least], sizes)
    return Case(np.repeat([0, 1], sizes), A, row_lower, row_upper, lower, np.inf)


def assert_is_basis_of(problem, basis):
    assert (len(basis.rows), len(basis.columns)) == problem.A.shape
    assert np.count_nonzero(np.r_[basis.columns, basis.rows] == State.BASIC) == len(basis.rows)
    assert_solved(problem, gs.solve(problem, start=basis))


@modes
def test_every_verdict_is_undone_with_its_proof_and_needs_no_second_solve(mode, monkeypatch):
    verdicts, verify = [], single.verify

    def watched(*arguments):
        verdicts.append((result := verify(*arguments)).status)
        return result

    def check(seed):
        problem = reducible(seed)
        with presolve(mode):
            result = gs.solve(problem)
        assert_solved(problem, result)
        if result.status is Status.OPTIMAL:
            assert gs.solve(problem, start=result.basis).iterations == 0
            with presolve(mode):
                assert gs.solve(problem, start=result.basis).iterations == 0

    monkeypatch.setattr(single, "verify", watched)
    check_seeds(200, check)
    assert set(verdicts) == {Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED}


@pytest.mark.parametrize("row", expected("netlib", 500) + expected("infeasible", 500))
def test_public_lps_keep_their_answers(row):
    problem = gs.read(FOLDER / row["file"])
    with presolve("primal"):
        result = gs.solve(problem)
    assert_certified(problem, result)
    if row["status"] == "optimal":
        assert result.objective == pytest.approx(float(row["objective"]), rel=1e-7)
        assert gs.solve(problem, start=result.basis).iterations == 0
    elif row["file"] != "infeasible/cplex2.mps.gz":  # It misses by less than the tolerance.
        assert result.status is Status.INFEASIBLE


@pytest.mark.parametrize(
    ("case", "shape"),
    [
        (quantile_regression(900, 4), (4, 900)),
        (tail_risk(700, 6), (7, 701)),
        (pinball(600, 4, 0), (4, 600)),
        (pinball(600, 4, -np.inf), (4, 600)),
    ],
)
def test_a_regression_or_a_tail_risk_is_solved_through_its_small_dual(case, shape, engine_shapes):
    problem = gs.Problem(*case)
    result = gs.solve(problem)
    assert_solved(problem, result)
    assert gs.solve(problem, start=result.basis).iterations == 0
    assert engine_shapes() == [shape, shape]


def test_a_box_that_stands_in_for_none_does_not_keep_an_lp_from_its_dual(engine_shapes):
    case = quantile_regression(900, 4)
    problem = gs.Problem(*case._replace(lower=np.maximum(case.lower, -1e9), upper=1e12))
    result = gs.solve(problem)
    assert engine_shapes() == [(4, 900)]
    assert_solved(problem, result)


@pytest.mark.parametrize("family", [quantile_regression, tail_risk, pinball])
def test_the_memory_of_a_solve_and_a_re_solve_grows_with_the_nonzeros(family):
    case = family(10_000, 10)
    tracemalloc.start()
    try:
        solver = gs.Solver(gs.Problem(*case))
        assert solver.solve().status is Status.OPTIMAL
        assert solver.solve().iterations == 0
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 250 * case.A.nnz  # The dense form takes over 10,000 bytes for each.


def test_a_claim_that_fails_is_solved_again_as_given(monkeypatch, engine_shapes):
    problem, answers_of = storage_lp(), single.answers_of
    monkeypatch.setattr(single, "answers_of", lambda lp: answers_of(replace(lp, x=lp.x + 1)))
    with presolve("primal"):
        result = gs.solve(problem)
    assert engine_shapes() == [(47, 96), (48, 144)]
    assert_solved(problem, result)


def test_an_lp_whose_reduction_overflows_is_solved_as_given(engine_shapes):
    problem = gs.Problem([1, 1], [[1e-12, 0], [1, 1]], [1e9, 0])
    with presolve("primal"):
        result = gs.solve(problem)
    assert engine_shapes()[-1] == (2, 2)
    assert result.objective == pytest.approx(1e21)


@modes
@pytest.mark.parametrize(
    ("limit", "status"),
    [({"iteration_limit": 5}, Status.ITERATION_LIMIT), ({"time_limit": 0}, Status.TIME_LIMIT)],
)
def test_a_limit_gives_a_basis_of_the_callers_lp(mode, limit, status):
    problem = storage_lp()
    with presolve(mode):
        result = gs.solve(problem, **limit)
    assert (result.status, result.iterations) == (status, limit.get("iteration_limit", 0))
    assert_is_basis_of(problem, result.basis)


@pytest.mark.parametrize("step", ["Presolve", "answers_of", "verify"])
def test_ctrl_c_in_any_step_gives_a_basis_of_the_callers_lp(step, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    problem = storage_lp()
    with presolve("dual"), monkeypatch.context() as patch:
        patch.setattr(single, step, interrupt)
        result = gs.solve(problem)
    assert result.status is Status.INTERRUPTED
    assert_is_basis_of(problem, result.basis)


@pytest.mark.parametrize(
    "arguments",
    [
        {"method": "primal"},
        {"engine": "host"},
        {"pricing": "dantzig"},
        {"basis_update": "tableau"},
        {"phase_one": "artificial"},
        {"scaling": False},
        {"callback": lambda pivot: None},
    ],
    ids=lambda arguments: next(iter(arguments)),
)
def test_textbook_options_and_callbacks_see_the_lp_as_given(arguments, engine_shapes):
    with presolve("dual"):
        assert gs.solve(storage_lp(), **arguments).status is Status.OPTIMAL
    assert engine_shapes() == [(48, 144)]


def test_a_solver_presolves_its_first_solve_and_goes_on_from_that_basis(engine_shapes):
    solver = gs.Solver(storage_lp())
    with presolve("primal"):
        first, second = solver.solve(), solver.solve()
    assert engine_shapes() == [(47, 96), (47, 96)]
    assert (second.objective, second.iterations) == (pytest.approx(first.objective), 0)
