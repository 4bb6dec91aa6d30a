from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from gpusimplex import State, Status
from tests.support.families import ARRAYS, check_seeds, planted, whole_numbers
from tests.support.reference import assert_solved, solve_with_highs
from tests.support.textbook import PAINT, in_either_sense

INF = np.inf


def test_the_dual_of_a_standard_form_is_the_textbook_one():
    dual = PAINT.dual()
    assert not dual.maximize
    assert dual.c.tolist() == [24, 6, 1, 2]
    assert dual.A.tolist() == [[6, 1, -1, 0], [4, 2, 1, 1]]
    assert (dual.row_lower.tolist(), dual.row_upper.tolist()) == ([5, 4], [INF, INF])
    assert (dual.lower.tolist(), dual.upper.tolist()) == ([0] * 4, [INF] * 4)
    assert (dual.row_names, dual.column_names) == (PAINT.column_names, PAINT.row_names)
    result = gs.solve(dual)
    assert result.objective == pytest.approx(21)
    assert result.x == pytest.approx([3 / 4, 1 / 2, 0, 0])
    assert result.row_duals == pytest.approx([3, 1.5])


def test_the_dual_of_the_dual_of_a_standard_form_is_the_lp_itself():
    again = PAINT.dual().dual()
    for name in (*ARRAYS, "maximize", "offset", "row_names", "column_names"):
        assert np.array_equal(getattr(again, name), getattr(PAINT, name)), name


def test_each_further_bound_has_a_named_column():
    problem = gs.Problem(
        [1, 2, 3, 4],
        [[5, 6, 7, 8]],
        row_lower=1,
        row_upper=9,
        lower=[0, -2, 3, -INF],
        upper=[4, 0, 3, INF],
        row_names=["a.upper"],
        column_names=["a", "b", "c", "d"],
    )
    dual = problem.dual()
    assert dual.column_names == ("a.upper", "b.lower", "c.fixed", "a.upper_", "a.upper.upper")
    assert dual.c.tolist() == [1, -2, 3, 4, 9]
    assert dual.A.T.tolist() == [
        [5, 6, 7, 8],
        [0, 1, 0, 0],
        [0, 0, 1, 0],
        [1, 0, 0, 0],
        [5, 6, 7, 8],
    ]
    assert dual.lower.tolist() == [0, 0, -INF, -INF, -INF]
    assert dual.upper.tolist() == [INF, INF, INF, 0, 0]
    assert dual.row_lower.tolist() == [-INF, 2, 3, 4]
    assert dual.row_upper.tolist() == [1, INF, 3, 4]


def test_verdicts_and_objectives_obey_the_duality_theorem():
    def check(seed):
        problem = in_either_sense(whole_numbers(seed), seed)
        primal, dual = solve_with_highs(problem), solve_with_highs(problem.dual())
        if primal.status is Status.OPTIMAL:
            assert dual.objective == pytest.approx(primal.objective, abs=1e-8)
        elif primal.status is Status.UNBOUNDED:
            assert dual.status is Status.INFEASIBLE
        else:
            assert dual.status is not Status.OPTIMAL

    check_seeds(100, check)


@pytest.mark.parametrize("engine", ["auto", "host"])
def test_an_optimal_basis_maps_to_an_optimal_one_and_back(engine):
    def check(seed):
        problem = in_either_sense(whole_numbers(seed), seed)
        result, dual = gs.solve(problem), problem.dual()
        if result.status is not Status.OPTIMAL:
            return
        basis = problem.dual_basis(result.basis)
        mirrored = gs.solve(dual, basis, engine=engine)
        assert mirrored.iterations == 0
        assert mirrored.objective == pytest.approx(result.objective, abs=1e-9)
        assert mirrored.row_duals == pytest.approx(result.x, abs=1e-9)
        back = problem.primal_basis(basis)
        for name, is_fixed in (
            ("columns", problem.lower == problem.upper),
            ("rows", problem.row_lower == problem.row_upper),
        ):
            states, wanted = getattr(back, name), getattr(result.basis, name)
            either_bound = is_fixed & (states != State.BASIC) & (wanted != State.BASIC)
            assert ((states == wanted) | either_bound).all()

    check_seeds(100, check)


def test_the_basis_found_by_solving_the_dual_solves_the_primal():
    def check(seed):
        problem = in_either_sense(planted(seed).problem, seed)
        result = gs.solve(problem, problem.primal_basis(gs.solve(problem.dual()).basis))
        assert result.iterations == 0
        assert_solved(problem, result)

    check_seeds(30, check)


def test_a_dual_optimum_that_is_no_vertex_of_the_primal_is_still_a_start():
    problem = gs.Problem([0, 1], [[1, 1]], row_lower=0, lower=[-2, 0], upper=[3, INF])
    slacks = gs.Basis([State.AT_LOWER, State.AT_LOWER, State.AT_UPPER], [State.BASIC] * 2)
    basis = problem.primal_basis(slacks)
    assert basis.columns.tolist() == [State.AT_ZERO, State.AT_LOWER]
    assert_solved(problem, gs.solve(problem, basis))


def test_far_bounds_cost_no_digits():
    problem = gs.Problem([1, 1], [[1, 2], [3, 1]], [0.4, 0.7], lower=-1e15, upper=1e15)
    assert gs.solve(problem.dual()).objective == pytest.approx(0.3, rel=1e-12)


def test_crossed_bounds_give_an_unbounded_dual():
    problem = gs.Problem([1], [[1]], lower=2, upper=1)
    assert gs.solve(problem.dual()).status is Status.UNBOUNDED


@pytest.mark.parametrize("shape", [(0, 2), (2, 0), (0, 0)])
def test_an_lp_with_no_rows_or_no_columns_has_a_dual(shape):
    problem = gs.Problem(1, np.ones(shape), row_upper=1, lower=2, offset=3)
    assert gs.solve(problem.dual()).objective == 3 + 2 * shape[1]


def test_single_precision_stays_single():
    assert replace(PAINT, A=PAINT.A.astype(np.float32)).dual().A.dtype == np.float32


def test_a_cost_that_would_become_an_absent_bound_is_refused():
    with pytest.raises(ValueError, match=r"c\[1\] is -1e\+20.*infinite"):
        replace(PAINT, c=[1, -1e20]).dual()


def test_a_basis_of_the_wrong_lp_is_refused():
    basis = gs.solve(PAINT).basis
    with pytest.raises(ValueError, match=r"basis.columns has shape \(2,\), but must have \(4,\)"):
        PAINT.primal_basis(basis)
    with pytest.raises(TypeError, match="basis must be a Basis"):
        PAINT.dual_basis(gs.solve(PAINT))
