import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse
from cvxpy.tests.solver_test_helpers import StandardTestLPs, lp_bound_attr

from gpusimplex.interfaces.cvxpy import GpuSimplex, solve_batch


def model(sense=cp.Minimize):
    """One optimal point and one set of duals, with bounds as attributes and as constraints."""
    rng = np.random.default_rng(0)
    x, costs = cp.Variable(12, bounds=[-4, None]), cp.Parameter(12, value=rng.normal(size=12))
    A = rng.normal(size=(9, 12))
    constraints = [A[:4] @ x <= 1, A[4:6] @ x == 0.5, A[6:] @ x >= -1, x <= 2, x[:6] >= -1]
    return cp.Problem(sense(costs @ x + 7), constraints), x, costs


@pytest.mark.parametrize("name", "0123456")
def test_cvxpys_own_standard_lps_pass(name):
    helper = getattr(StandardTestLPs, f"test_lp_{name}")(GpuSimplex())
    assert helper.prob.solver_stats.solver_name == "GPUSIMPLEX"


def test_cvxpys_own_lp_with_bounded_variables_passes():
    helper = lp_bound_attr()
    helper.solve(GpuSimplex())
    helper.verify_objective(4)
    helper.verify_primal_values(4)
    helper.verify_dual_values(4)


def test_a_quantile_loss_is_not_cut_off_by_bounds_that_cvxpy_infers():
    # The best line passes through the first and last points, and 1 above the middle one.
    misses = np.array([[1.0, 0], [1, 1], [1, 2]]) @ cp.Variable(2) - np.array([0, 0, 2])
    loss = cp.sum(cp.maximum(0.1 * misses, -0.9 * misses))
    assert cp.Problem(cp.Minimize(loss)).solve(solver=GpuSimplex()) == pytest.approx(0.1)


@pytest.mark.parametrize("call", ["same solver", "new solver", "batch"])
def test_a_problem_as_the_first_release_pickled_it_keeps_its_bounds(call, monkeypatch):
    x, stock = cp.Variable(2, nonneg=True), cp.Parameter(value=4)
    problem, old = cp.Problem(cp.Maximize([3, 5] @ x), [cp.sum(x) <= stock]), GpuSimplex()
    del old._form
    with monkeypatch.context() as patch:
        patch.setattr(GpuSimplex, "BOUNDED_VARIABLES", True)
        problem.solve(solver=old)
    if call == "batch":
        assert solve_batch(problem, {stock: [4, 5]}).objective == pytest.approx([20, 25])
    else:
        solver = old if call == "same solver" else GpuSimplex()
        assert problem.solve(solver=solver) == pytest.approx(20)


@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
def test_values_and_duals_equal_those_of_highs(sense):
    (ours, x, _), (theirs, wanted, _) = model(sense), model(sense)
    assert ours.solve(solver=GpuSimplex()) == pytest.approx(theirs.solve(solver=cp.HIGHS))
    assert ours.solution.opt_val == pytest.approx(theirs.value)
    assert x.value == pytest.approx(wanted.value)
    for constraint, reference in zip(ours.constraints, theirs.constraints, strict=True):
        assert constraint.dual_value == pytest.approx(reference.dual_value, abs=1e-8)


def test_piecewise_linear_atoms_and_matrix_variables_are_solved():
    target, X = np.array([[1.0, -2, 3], [0, 5, -1]]), cp.Variable((2, 3), nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.abs(X - target))), [cp.max(X) <= 4])
    assert problem.solve(solver=GpuSimplex()) == pytest.approx(4)
    assert X.value == pytest.approx(target.clip(0, 4))


def test_a_model_with_no_constraints_is_solved():
    x = cp.Variable(2, bounds=[1, 3])
    assert cp.Problem(cp.Maximize(x[0] - x[1])).solve(solver=GpuSimplex()) == 2


def test_an_infeasible_model_gets_its_farkas_certificate():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(x[0]), [x[0] + 2 * x[1] <= 1, x >= 1])
    assert (problem.solve(solver=GpuSimplex()), problem.status) == (np.inf, cp.INFEASIBLE)
    row, bounds = (constraint.dual_value for constraint in problem.constraints)
    assert row > 0
    assert bounds == pytest.approx([row, 2 * row])
    assert x.value is None


def test_infinite_sides_are_absent_or_infeasible():
    x = cp.Variable()
    assert cp.Problem(cp.Maximize(x), [x <= np.inf, x <= 2]).solve(solver=GpuSimplex()) == 2
    assert cp.Problem(cp.Maximize(x), [x <= -np.inf]).solve(solver=GpuSimplex()) == -np.inf


def test_an_unbounded_maximisation_has_the_value_infinity():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [x[0] - x[1] <= 1])
    assert (problem.solve(solver=GpuSimplex()), problem.status) == (np.inf, cp.UNBOUNDED)


@pytest.mark.parametrize("limit", [{"iteration_limit": 1}, {"time_limit": 0}])
def test_a_limit_is_reported_as_one_and_the_next_solve_goes_on(limit):
    problem, _, _ = model()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=GpuSimplex(), **limit)
    assert problem.status == cp.USER_LIMIT
    assert problem.solve(solver=GpuSimplex()) == pytest.approx(model()[0].solve(solver=cp.HIGHS))


def test_options_come_from_the_constructor_or_the_call_which_wins(capsys):
    problem, _, _ = model()
    problem.solve(solver=GpuSimplex(engine="host"), use_quad_obj=False, verbose=True)
    assert "host engine on cpu" in capsys.readouterr().out
    problem.solve(solver=GpuSimplex(engine="host"), engine="fused")
    assert problem.solver_stats.extra_stats.engine == "fused"
    with pytest.raises(TypeError, match="did you mean 'time_limit'"):
        GpuSimplex(timelimit=1)


def test_a_re_solve_is_warm_even_with_a_new_solver_object_unless_told_otherwise():
    problem, _, costs = model()
    problem.solve(solver=GpuSimplex())
    costs.value = costs.value * 1.5 + 1e-4
    warm = problem.solve(solver=GpuSimplex())
    assert problem.solver_stats.num_iters == 0
    assert problem.solve(solver=GpuSimplex(), warm_start=False) == pytest.approx(warm)
    assert problem.solver_stats.num_iters > 0


def test_integer_and_quadratic_models_are_refused():
    with pytest.raises(cp.SolverError, match="mixed-integer"):
        cp.Problem(cp.Minimize(cp.Variable(boolean=True))).solve(solver=GpuSimplex())
    with pytest.raises(cp.SolverError, match="cannot solve"):
        cp.Problem(cp.Minimize(cp.square(cp.Variable()))).solve(solver=GpuSimplex())


def test_a_tall_sparse_model_is_solved_in_far_less_memory_than_its_dense_form():
    y = np.random.default_rng(0).standard_normal(10_001)  # The dense form would take 1.6 GB.
    centre, (above, below) = cp.Variable(), (cp.Variable(len(y), nonneg=True) for _ in "ab")
    problem = cp.Problem(cp.Minimize(cp.sum(above + below)), [centre + above - below == y])
    problem.solve(solver=GpuSimplex(memory_limit=10**8))
    assert centre.value == pytest.approx(np.median(y))


def test_a_sparse_model_too_large_to_hold_densely_is_refused():
    x = cp.Variable(20_000)
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [2 * scipy.sparse.eye_array(20_000) @ x >= 1])
    with pytest.raises(ValueError, match=r"20,000 x 20,000 matrix needs 3\.2 GB"):
        problem.solve(solver=GpuSimplex(memory_limit=10**9, pricing="dantzig"))


def test_the_name_is_known_to_cvxpy_but_is_not_its_default():
    problem, _, _ = model()
    assert "GPUSIMPLEX" in cp.installed_solvers()
    wanted = problem.solve()
    assert problem.solver_stats.solver_name != "GPUSIMPLEX"
    assert problem.solve(solver="GPUSIMPLEX", engine="host") == pytest.approx(wanted)
    assert problem.solver_stats.extra_stats.engine == "host"
