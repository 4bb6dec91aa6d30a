"""Every call that takes a sparse matrix answers as for the dense one, and keeps it sparse."""

import gc
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse

import gpusimplex as gs
from gpusimplex._model.options import Options
from gpusimplex._model.problem import matrix_of
from gpusimplex._model.sparse import SparseMatrix
from gpusimplex._solve.many import _stacked, _stacks

pytestmark = pytest.mark.usefixtures("small_matrices_stay_sparse")

ROWS, COLUMNS = 20, 40


def matrix(seed=0, rows=ROWS, columns=COLUMNS):
    return sparse.random_array((rows, columns), density=0.12, format="csc", rng=seed)


def costs(*many):
    return -np.random.default_rng(1).random((*many, COLUMNS))


def optimum(c, A):
    return optimize.linprog(c, A, np.ones(A.shape[0]), bounds=(0, 2)).fun


def packing(A, c=None):
    return gs.Problem(costs() if c is None else c, A, row_upper=1, upper=2)


@pytest.mark.parametrize("engine", ["auto", "host", "fused"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_one_lp_and_a_batch(engine, dtype, device):
    A, c = matrix().astype(dtype), costs(5)
    right = [optimum(row, A) for row in c]
    assert_allclose(gs.solve(packing(A, c[0]), engine=engine, device=device).objective, right[0])
    results = gs.solve_batch(c, A, row_upper=1, upper=2, engine=engine, device=device)
    assert_allclose(results.objective, right)


def test_bad_data_in_a_batch_is_named(device):
    A, c = matrix().tolil(), costs(3)
    c[1, 4] = np.nan
    results = gs.solve_batch(c, A, row_upper=1, upper=2, device=device)
    assert results.message[1] == "c[4] is nan; coefficients must be finite."
    assert_allclose(results.objective[2], optimum(c[2], A))
    A[3, 7] = np.inf
    with pytest.raises(ValueError, match=r"A\[3, 7\] is inf"):
        gs.solve_batch(costs(3), A)
    with pytest.raises(ValueError, match=r"A_eq must not contain .*A_eq\[3, 7\] is inf"):
        gs.linprog(costs(), matrix(), np.ones(ROWS), A, np.ones(ROWS))
    with pytest.raises(TypeError, match=r"Invalid input for linprog: A_ub .* is complex"):
        gs.linprog(costs(), 1j * matrix(), np.ones(ROWS))


def test_many_problems_are_one_batch_if_their_matrices_are_equal(device):
    equal = [packing(matrix(), c) for c in costs(3)]
    assert list(_stacks(equal, Options(memory_limit=8 * ROWS * COLUMNS))) == [([0, 1, 2], None)]
    assert isinstance(_stacked(equal, None).arrays["A"], SparseMatrix)
    results = gs.solve_many([packing(matrix(seed)) for seed in range(3)], device=device)
    assert_allclose([r.objective for r in results], [optimum(costs(), matrix(k)) for k in range(3)])


def test_large_matrices_that_differ_are_not_made_dense_to_be_stacked():
    entries = [1, 2, 1, 4]
    problems = [gs.Problem(-1, entry * sparse.eye_array(1000), row_upper=1) for entry in entries]
    assert [indices for indices, _ in _stacks(problems, Options())] == [[0, 2], [1], [3]]
    results = gs.solve_many(problems, device="cpu")
    assert [result.objective for result in results] == [-1000, -500, -1000, -250]


@pytest.mark.parametrize("engine", ["host", "fused"])
def test_a_solve_leaves_no_dense_form_behind(engine):
    problem = gs.Problem(1, sparse.eye_array(500), row_upper=1)
    gs.solve(packing(matrix()), engine=engine, device="cpu")  # For its imports.
    tracemalloc.start()
    assert gs.solve(problem, engine=engine, device="cpu").objective == 0
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 500 * 500


@pytest.mark.parametrize("engine", ["auto", "host"])
def test_a_solver_stays_sparse_through_its_changes(engine, device):
    A, rows, columns = matrix(), matrix(1, rows=5), matrix(2, ROWS + 6, 3)
    solver = gs.Solver(packing(A), engine=engine, device=device)
    solver.solve()
    solver.add_rows(rows, row_upper=1)
    solver.solve()
    solver.add_rows(np.full(COLUMNS, 0.1), row_upper=1)
    solver.add_columns(-1, columns, upper=2)
    solver.set_costs(-3, [0])
    whole = sparse.hstack([sparse.vstack([A, rows, np.full((1, COLUMNS), 0.1)]), columns])
    assert isinstance(matrix_of(solver.problem), SparseMatrix)
    assert_allclose(solver.solve().objective, optimum(np.r_[-3, costs()[1:], -1, -1, -1], whole))


def test_a_solver_takes_in_more_than_could_be_dense():
    size = 300_000
    solver = gs.Solver(gs.Problem(np.ones(size), []))
    solver.add_rows(sparse.eye_array(size), row_lower=1)
    solver.add_columns(1, sparse.eye_array(size))
    solver.set_bounds(upper=5)
    assert matrix_of(solver.problem).nonzeros == 2 * size


@pytest.mark.parametrize("equalities", [sparse.coo_array, np.array, lambda A: np.array([A, A])])
def test_linprog_joins_matrices_of_any_forms(equalities):
    equal = matrix(3, rows=2).toarray()
    arguments = {"A_ub": matrix(), "b_ub": np.ones(ROWS), "b_eq": [0.5, 0.5], "bounds": (0, 2)}
    right = optimize.linprog(costs(), A_eq=equal, **arguments)
    ours = gs.linprog(costs(), A_eq=equalities(equal), **arguments)
    assert_allclose(ours.fun, right.fun)
    assert_allclose(ours.slack - right.slack, 0, atol=1e-9)
