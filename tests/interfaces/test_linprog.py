"""`linprog` against SciPy's own, field by field."""

import pickle
import subprocess
import sys
import tracemalloc
import warnings

import numpy as np
import pandas
import pytest
import scipy.optimize
import scipy.sparse
from scipy.optimize import OptimizeResult, OptimizeWarning

import gpusimplex as gs
from tests.support.families import seeds, whole_numbers
from tests.support.reference import solve_with_highs

SMALL = {"c": [-1, 4], "A_ub": [[-3, 1], [1, 2]], "b_ub": [6, 4], "bounds": [(None, 9), (-3, None)]}
GROUPS = ("ineqlin", "eqlin", "lower", "upper")


def generic(seed, inequalities=6, equalities=3, columns=9):
    """An LP with one optimal point and one set of duals, and every kind of bound."""
    rng = np.random.default_rng(seed)
    A_ub, A_eq = (rng.normal(size=(rows, columns)) for rows in (inequalities, equalities))
    x = rng.normal(size=columns)
    bounds = x[:, None] + rng.uniform(0.5, 2, (columns, 2)) * [-1, 1]
    bounds[0], bounds[1, 0], bounds[2, 1] = x[0], -np.inf, np.inf
    b_ub = A_ub @ x + rng.random(inequalities)
    arrays = {"A_ub": A_ub, "b_ub": b_ub, "A_eq": A_eq, "b_eq": A_eq @ x, "bounds": bounds}
    return {"c": rng.normal(size=columns), **arrays}


def numbers(result):
    named = {name: result[name] for name in ("x", "fun", "slack", "con")}
    for group in GROUPS:
        named |= {f"{group}.{name}": value for name, value in result[group].items()}
    return named


def assert_as_scipy(**arguments):
    ours, theirs = gs.linprog(**arguments), scipy.optimize.linprog(**arguments)
    assert (ours.status, ours.success) == (theirs.status, theirs.success)
    assert set(theirs) <= set(ours)
    assert theirs.message.startswith(ours.message) or "Model error" in theirs.message
    for name in ("status", "success", "nit", "fun", "message"):
        assert type(ours[name]) is type(theirs[name]), name
    for name, wanted in numbers(theirs).items():
        if wanted is None:
            assert numbers(ours)[name] is None, name
        else:
            np.testing.assert_allclose(numbers(ours)[name], wanted, 1e-7, 1e-8, strict=True)
    return ours


@pytest.mark.parametrize("seed", seeds(20))
def test_every_field_equals_scipys(seed):
    assert_as_scipy(**generic(seed))


@pytest.mark.parametrize("seed", seeds(40))
def test_degenerate_lps_get_the_verdict_of_highs_and_marginals_that_add_up(seed):
    lp = whole_numbers(seed)
    sides = np.r_[lp.row_upper, -lp.row_lower]
    A_ub, b_ub = np.r_[lp.A, -lp.A][np.isfinite(sides)], sides[np.isfinite(sides)]
    result = gs.linprog(lp.c, A_ub, b_ub, bounds=np.c_[lp.lower, lp.upper])
    answer = solve_with_highs(lp)
    assert result.status == {"OPTIMAL": 0, "INFEASIBLE": 2, "UNBOUNDED": 3}[answer.status.name]
    if result.success:
        dual = result.ineqlin.marginals @ b_ub
        for group, bound in ((result.lower, lp.lower), (result.upper, lp.upper)):
            dual += group.marginals[group.marginals != 0] @ bound[group.marginals != 0]
        assert (result.fun, dual) == pytest.approx([answer.objective] * 2, abs=1e-7)


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"c": [[-1, 4]], "b_ub": [[6], [4]]},
        {"c": [[[-1], [4]]], "b_ub": [[6, 4]]},
        {"c": ("-1", "4")},
        {"c": pandas.Series([-1, 4]), "A_ub": pandas.DataFrame(SMALL["A_ub"])},
        {"A_ub": np.array(SMALL["A_ub"], np.float32), "b_ub": np.array([6, 4], np.float16)},
        {"A_ub": np.asfortranarray(SMALL["A_ub"], float)},
        {"A_ub": scipy.sparse.csr_matrix(SMALL["A_ub"])},
        {"A_eq": scipy.sparse.coo_array([[1, 1]]), "b_eq": 1},
        {"A_eq": np.empty((0, 2)), "b_eq": []},
        {"A_eq": [[True, False]], "b_eq": np.array([3], np.uint8)},
        {"A_ub": None, "b_ub": None},
        {"b_ub": [1e30, 4]},
        {"bounds": None},
        {"bounds": []},
        {"bounds": [[]]},
        {"bounds": (-1, 3)},
        {"bounds": [(-1, 3)]},
        {"bounds": [[-1], [3]]},
        {"bounds": (np.nan, np.inf)},
        {"bounds": [(2, 2), (1, 1)], "b_ub": [6, 5]},
        {"bounds": (3, 1)},
        {"bounds": (np.inf, np.inf)},
        {"bounds": (None, -np.inf)},
        {"A_eq": [[1, 1]], "b_eq": 1e30},
        {"A_eq": [[0, 0]], "b_eq": 1},
        {"c": 2, "A_ub": [[-1]], "b_ub": -3, "bounds": (0, None)},
        {"c": [[1], [2]], "A_ub": None, "b_ub": None, "bounds": (1, 2)},
        {"integrality": [0, 0], "method": "HiGHS"},
        {"options": {"presolve": False, "disp": False, "maxiter": None, "time_limit": 60}},
    ],
    ids=str,
)
def test_every_form_of_input_means_what_it_does_to_scipy(change):
    assert_as_scipy(**SMALL | change)


@pytest.mark.parametrize(
    "change",
    [
        {"c": None},
        {"c": []},
        {"c": "text"},
        {"c": [1, None]},
        {"c": [1, np.inf]},
        {"c": [[1, 2], [3]]},
        {"c": np.ones((2, 2, 2))},
        {"c": [1, 2, 3]},
        {"A_ub": [1, 2]},
        {"A_ub": [[1, 2], [3]]},
        {"A_ub": [[1, np.nan], [3, 4]]},
        {"A_ub": scipy.sparse.csr_array([[1, np.inf], [3, 4]])},
        {"A_ub": None},
        {"b_ub": None},
        {"b_ub": 1},
        {"b_ub": [1, np.inf]},
        {"b_ub": ["a", "b"]},
        {"A_eq": [[1, 2, 3]], "b_eq": 1},
        {"A_eq": [[1, 2]], "b_eq": [1, 2]},
        {"A_eq": [[1, 2]], "b_eq": [None]},
        {"bounds": [(1, 2)] * 3},
        {"bounds": [(1, 2), (3,)]},
        {"bounds": (1, 2, 3)},
        {"bounds": 1},
        {"bounds": ("low", "high")},
        {"bounds": [{1, 2}, {3, 4}]},
        {"bounds": np.ones((1, 1, 2, 2))},
        {"method": "newton"},
        {"x0": [1, 2, 3]},
        {"method": "revised simplex", "x0": [1, 2, 3]},
        {"method": "revised simplex", "x0": [1, np.nan]},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:x0 is used only")
def test_bad_input_raises_what_scipy_raises_and_names_the_argument(change):
    with pytest.raises((TypeError, ValueError)) as theirs:
        scipy.optimize.linprog(**SMALL | change)
    with pytest.raises(theirs.type, match="|".join([*change, "Unknown solver"])):
        gs.linprog(**SMALL | change)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"options": {"maxitre": 5}}, "Unrecognized options detected.*did you mean 'maxiter'"),
        ({"options": {"maxiter": -1}}, "Invalid option value: maxiter"),
        ({"options": {"time_limit": -1}}, "Invalid option value: time_limit"),
        ({"options": {"primal_feasibility_tolerance": -1}}, "Invalid option value"),
        ({"options": {"simplex_dual_edge_weight_strategy": "best"}}, "one of 'dantzig'"),
        ({"x0": [0, 0]}, "x0 is used only when"),
    ],
)
def test_what_scipy_ignores_with_a_warning_is_ignored_with_one(change, words):
    with pytest.warns(OptimizeWarning):
        theirs = scipy.optimize.linprog(**SMALL, **change)
    with pytest.warns(OptimizeWarning, match=words) as caught:
        assert gs.linprog(**SMALL, **change).fun == pytest.approx(theirs.fun)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("highs-ds", {"simplex_dual_edge_weight_strategy": "Steepest"}),
        ("highs-ipm", {"ipm_optimality_tolerance": 1e-8, "dual_feasibility_tolerance": 1e-9}),
        ("simplex", {"bland": True, "tol": 1e-9, "autoscale": True}),
        ("revised simplex", {"pivot": "bland", "maxupdate": 10}),
        ("interior-point", {"sparse": True, "rr": False}),
    ],
)
def test_scipys_methods_and_their_options_are_accepted_in_silence(method, options, capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = gs.linprog(**generic(0), method=method, options=options)
    assert result.fun == pytest.approx(scipy.optimize.linprog(**generic(0)).fun)
    assert not capsys.readouterr().out


def test_disp_prints_the_result(capsys):
    gs.linprog(**SMALL, options={"disp": True})
    assert "terminated successfully" in capsys.readouterr().out


def test_zero_threads_means_all_as_it_does_to_highs():
    assert gs.linprog(**SMALL, options={"threads": 0}).fun == gs.linprog(**SMALL).fun


def test_our_own_options_reach_the_solver_and_a_bad_one_is_an_error():
    with pytest.raises(ValueError, match="only the host engine takes pricing='bland'"):
        gs.linprog(**SMALL, options={"engine": "fused", "bland": True})
    with pytest.raises(ValueError, match="device is 'gpu'"):
        gs.linprog(**SMALL, options={"device": "gpu"})


@pytest.mark.parametrize("limit", [{"maxiter": 1}, {"time_limit": 0}])
def test_a_limit_is_status_1_and_its_basis_goes_on(limit):
    stopped = assert_as_scipy(**generic(1), options={"presolve": False, **limit})
    assert stopped.status == 1
    resumed = gs.linprog(**generic(1), start=stopped.basis)
    assert resumed.fun == pytest.approx(scipy.optimize.linprog(**generic(1)).fun)


def test_the_optimal_basis_or_vertex_as_a_start_needs_no_pivot():
    cold = gs.linprog(**generic(2))
    assert cold.nit > 0
    assert gs.linprog(**generic(2), start=cold.basis).nit == 0
    assert gs.linprog(**generic(2), method="revised simplex", x0=cold.x).nit == 0


@pytest.mark.parametrize("integrality", [1, [0, 1], np.array([2, 0])])
def test_integer_variables_are_refused(integrality):
    with pytest.raises(ValueError, match="only continuous LPs"):
        gs.linprog(**SMALL, integrality=integrality)


def test_a_callback_sees_each_pivot_and_then_the_optimum_whatever_it_returns():
    lp, seen = generic(3), []
    result = gs.linprog(**lp, callback=lambda step: seen.append(step) or True)
    assert [step.nit for step in seen] == [*range(1, result.nit + 1), result.nit]
    assert [step.complete for step in seen] == [False] * result.nit + [True]
    for step in seen:
        assert step.phase in (1, 2)
        assert step.fun == pytest.approx(lp["c"] @ step.x)
        assert step.slack == pytest.approx(lp["b_ub"] - lp["A_ub"] @ step.x, abs=1e-12)
        assert step.con == pytest.approx(lp["b_eq"] - lp["A_eq"] @ step.x, abs=1e-12)
    assert seen[-1].x == pytest.approx(scipy.optimize.linprog(**lp).x)


def test_scipys_own_callback_works(capsys):
    gs.linprog(**SMALL, callback=scipy.optimize.linprog_verbose_callback)
    assert "Simplex Complete" in capsys.readouterr().out


def test_ctrl_c_is_raised_as_it_is_in_scipy():
    def press(step):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gs.linprog(**generic(3), callback=press)


def test_the_result_is_scipys_class_and_the_arguments_are_untouched():
    lp = generic(4, equalities=0)
    result = gs.linprog(**lp)
    assert isinstance(result, OptimizeResult)
    assert pickle.loads(pickle.dumps(result)).basis == result.basis
    for name, array in generic(4, equalities=0).items():
        assert lp[name].flags.writeable
        np.testing.assert_array_equal(lp[name], array)


def test_it_works_where_scipy_cannot_be_imported():
    script = f"""
import pickle, sys
sys.modules["scipy"] = None
import gpusimplex as gs
result = pickle.loads(pickle.dumps(gs.linprog(**{SMALL}, options=dict(colour=1))))
assert result["fun"] == result.fun and not hasattr(result, "colour") and "x" in dir(result)
print(result)
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "fun: -21.0\n" in ran.stdout  # x = (9, -3)
    assert "OptimizeWarning: Unrecognized options" in ran.stderr


def test_a_sparse_matrix_too_large_to_hold_densely_is_refused_before_it_is_allocated():
    size = 1_000_000
    A = scipy.sparse.eye_array(size)
    with pytest.raises(ValueError, match="dense form of a 1,000,000 x 1,000,000 matrix"):
        gs.linprog(-np.ones(size), A, np.ones(size), options={"pricing": "dantzig"})


def test_a_lone_matrix_is_not_copied_on_its_way_to_the_solver():
    A = np.ones((2000, 500))
    tracemalloc.start()
    result = gs.linprog(np.ones(500), A, np.ones(2000), bounds=(1, 0), options={"engine": "host"})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.status == 2
    assert peak < A.nbytes / 2


@pytest.mark.parametrize(
    "varying",
    [["c"], ["A_ub"], ["b_ub"], ["A_eq"], ["b_eq"], ["bounds"], list(generic(0))],
    ids="+".join,
)
def test_any_array_may_have_a_batch_axis(varying):
    members = [generic(0) | {name: generic(k)[name] for name in varying} for k in range(5)]
    batch = gs.linprog(**generic(0) | {name: [lp[name] for lp in members] for name in varying})
    for index, lp in enumerate(members):
        theirs = scipy.optimize.linprog(**lp)
        assert (batch.status[index], batch.success[index]) == (theirs.status, theirs.success)
        assert theirs.message.startswith(batch.message[index])
        for name, wanted in numbers(theirs).items():
            wanted = np.nan if wanted is None else wanted
            np.testing.assert_allclose(numbers(batch)[name][index], wanted, 1e-7, 1e-8)


def test_a_batch_may_have_one_row_one_column_or_one_pair_of_bounds():
    assert gs.linprog([-1, -2], [[1, 1]], [[1], [2], [3]]).fun == pytest.approx([-2, -4, -6])
    assert gs.linprog([[-1], [-2]], [[1]], [5]).fun == pytest.approx([-5, -10])
    assert gs.linprog([1, 1], bounds=[[(1, 2)], [(3, None)]]).fun == pytest.approx([2, 6])


def test_a_batch_restarts_from_its_bases_and_a_bad_member_spoils_only_itself():
    costs = np.array([[-1, 4], [np.nan, 1], [1, 1], [-1, -1]])
    first = gs.linprog(**SMALL | {"c": costs})
    assert first.status.tolist() == [0, 4, 0, 0]
    assert first.fun == pytest.approx([-21, np.nan, -6, -6.5], nan_ok=True)
    assert not gs.linprog(**SMALL | {"c": costs}, start=first.basis).nit.any()


def test_a_batch_refuses_axes_that_disagree_and_a_callback():
    with pytest.raises(ValueError, match="b_ub has a leading axis of 4 LPs, but c has 3"):
        gs.linprog(**SMALL | {"c": np.ones((3, 2)), "b_ub": np.ones((4, 2))})
    with pytest.raises(ValueError, match="callback is for one LP"):
        gs.linprog(np.ones((3, 2)), callback=print)


def test_a_leading_axis_of_length_one_is_shared():
    answer = gs.linprog([[-1, -2], [-2, -1]], [[[1, 1]]], [3], [[1, -1]], [[1], [-1]], [[(0, 9)]])
    np.testing.assert_allclose(answer.x, [[2, 1], [1, 2]])
