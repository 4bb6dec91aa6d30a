"""A batch's answers, against a loop of CVXPY's own solves with HiGHS."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse

from gpusimplex.interfaces._cvxpy import answers
from gpusimplex.interfaces.cvxpy import GpuSimplex, solve_batch

COUNT = 5


def assert_equal_to_a_loop(problem, values, *, duals=True):
    """The batch goes first, so that the parameters which vary have no value yet."""
    results = solve_batch(problem, values)
    for index in range(len(results)):
        for parameter, array in values.items():
            parameter.value = np.array(array[index % len(array)], float)
        problem.solve(solver=cp.HIGHS, warm_start=False)
        assert results.status[index] == problem.status
        assert results.objective[index] == pytest.approx(problem.value)
        pairs = [(results.value(each), each.value, each) for each in problem.variables()]
        pairs += [
            (results.dual_value(each), each.dual_value, each)
            for each in problem.constraints * duals
        ]
        for ours, theirs, owner in pairs:
            assert ours.shape == (len(results), *owner.shape)
            theirs = theirs.toarray() if scipy.sparse.issparse(theirs) else theirs
            wanted = theirs if problem.status == cp.OPTIMAL else np.nan
            np.testing.assert_allclose(ours[index], wanted, atol=1e-7)
    return results


def planning(sense=cp.Minimize):
    """A parameter in each place that can hold one, with its values. The optima are unique."""
    rng = np.random.default_rng(0)
    shapes = {"price": (2, 3), "demand": (3,), "total": (), "usage": (2, 3), "ceiling": (2, 3)}
    shapes |= {"floor": (), "fee": (), "pinned": ()}
    given = {name: cp.Parameter(shape, name=name) for name, shape in shapes.items()}
    price, demand, total, usage, ceiling, floor, fee, pinned = given.values()
    X, y = cp.Variable((2, 3)), cp.Variable(3, bounds=[-floor, 2])
    constraints = [
        rng.uniform(0.5, 1, 2) @ X + y >= demand,
        cp.sum(X) + 0.3 * y[0] == 5 * total,
        cp.sum(cp.multiply(usage, X), axis=1) <= 3 + y[1:],
        2 * ceiling >= X,
        X[0] <= 1.9,
        X >= 0,
        y[2] == pinned,
    ]
    goal = cp.sum(cp.multiply(price, X)) + np.array([0.9, 0.7, -0.2]) @ y + fee + 7
    values = {each: rng.uniform(0.6, 1.4, (COUNT, *each.shape)) for each in given.values()}
    return cp.Problem(sense(goal), constraints), values


def only(names, values):
    """The other parameters are given their first value."""
    for parameter, array in values.items():
        parameter.value = None if parameter.name() in names else array[0]
    return {parameter: array for parameter, array in values.items() if parameter.name() in names}


@pytest.fixture
def batches(monkeypatch):
    """The arguments of each call to `gpusimplex.solve_batch`."""
    calls, solve = [], answers.solve_batch

    def recorded(*arguments, **options):
        calls.append(arguments)
        return solve(*arguments, **options)

    monkeypatch.setattr(answers, "solve_batch", recorded)
    return calls


@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
@pytest.mark.parametrize(
    "names",
    [
        "price",
        "demand total",
        "usage",
        "ceiling pinned",
        "floor",
        "fee",
        "price usage ceiling floor",
    ],
)
def test_values_and_duals_have_cvxpys_shapes_and_signs(names, sense):
    problem, values = planning(sense)
    results = assert_equal_to_a_loop(problem, only(names.split(), values))
    assert repr(results) == "<Answers: 5 LPs, 5 optimal>"


def test_what_does_not_vary_is_shared_and_bounds_take_no_rows(batches):
    problem, values = planning()
    solve_batch(problem, only(["demand"], values))
    c, *others = batches[0]
    assert c.strides[0] == 0
    assert [array.shape for array in others] == [(6, 9), (6,), (COUNT, 6), (9,), (9,)]


def test_only_the_entries_of_the_matrix_that_vary_are_held_for_each_lp(batches):
    problem, values = planning()
    solve_batch(problem, only(["usage"], values))
    matrices = batches[0][1]
    assert (matrices.A.shape, matrices.values.shape) == ((6, 9), (COUNT, 6))


def test_the_problem_is_compiled_once_and_left_as_it_was(monkeypatch):
    problem, values = planning()
    first = solve_batch(problem, values)
    assert problem.status is None
    assert all(leaf.value is None for leaf in problem.parameters() + problem.variables())
    monkeypatch.setattr(cp.reductions.chain.Chain, "apply", None)
    assert solve_batch(problem, values).objective.tolist() == first.objective.tolist()


def test_a_shared_parameter_is_read_at_each_call_and_a_varying_ones_own_value_is_ignored():
    x, scale, side = cp.Variable(), cp.Parameter(value=2), cp.Parameter(value=np.inf)
    problem = cp.Problem(cp.Maximize(x), [scale * x <= side])
    earlier = solve_batch(problem, {side: [2, 8]})
    scale.value = 4
    assert solve_batch(problem, {side: [2, 8]}).value(x).tolist() == [0.5, 2]
    assert earlier.value(x).tolist() == [1, 4]


@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
def test_infeasible_and_unbounded_lps_get_cvxpys_words_and_infinities(sense):
    x, cost, side = cp.Variable(2), cp.Parameter(), cp.Parameter()
    goal = (1 if sense is cp.Minimize else -1) * (cost * x[0] + x[1])
    problem = cp.Problem(sense(goal), [x >= 1, x[1] <= side, x[0] + x[1] >= 0])
    results = assert_equal_to_a_loop(problem, {cost: [1, -1, 1], side: [2, 2, 0]})
    assert results.status.tolist() == [cp.OPTIMAL, cp.UNBOUNDED, cp.INFEASIBLE]


def test_sides_that_cross_by_round_off_or_are_infinite_are_read_as_a_single_solve_reads_them():
    x, low, high = cp.Variable(), cp.Parameter(), cp.Parameter()
    problem = cp.Problem(cp.Maximize(x), [x >= low, x <= high, x <= 9])
    results = solve_batch(problem, {low: [0.1 + 0.2, -np.inf, 0], high: [0.3, np.inf, -np.inf]})
    assert results.objective == pytest.approx([0.3, 9, -np.inf])


def test_a_variables_own_bounds_may_be_parameters_and_infinite():
    high = cp.Parameter(2)
    x = cp.Variable(2, bounds=[np.array([-np.inf, 1]), high])
    problem = cp.Problem(cp.Maximize(x[0] - x[1]), [x[0] + x[1] <= 5])
    results = assert_equal_to_a_loop(problem, {high: [[np.inf, 2], [3, np.inf], [3, 0]]})
    assert results.objective.tolist() == [3, 2, -np.inf]


def test_of_rows_that_give_one_bound_only_one_takes_the_multiplier():
    x, side = cp.Variable(), cp.Parameter()
    problem = cp.Problem(cp.Maximize(3 * x), [x <= 2, x <= side])
    results = solve_batch(problem, {side: [1, 2, 3]})
    duals = [results.dual_value(each).tolist() for each in problem.constraints]
    assert duals == [[0, 3, 3], [3, 0, 0]]


def test_piecewise_linear_atoms_and_each_kind_of_constraint():
    rng = np.random.default_rng(1)
    x, y, weight = cp.Variable(3), cp.Parameter(7), cp.Parameter(nonneg=True)
    constraints = [cp.NonNeg(x[:2] + 0.1), cp.Zero(cp.sum(x) - 0.2), cp.norm_inf(x) <= 0.4]
    loss = cp.norm1(rng.normal(size=(7, 3)) @ x - y) + weight * cp.norm1(x)
    values = {y: rng.normal(size=(COUNT, 7)), weight: rng.random(COUNT)}
    assert_equal_to_a_loop(cp.Problem(cp.Minimize(loss), constraints), values)


@pytest.mark.filterwarnings("ignore:.*sparse CVXPY expression")
@pytest.mark.parametrize(
    ("attribute", "project"),
    [
        ({"symmetric": True}, lambda values: values + values.swapaxes(1, 2)),
        ({"diag": True}, lambda values: values * np.eye(3)),
        ({"sparsity": ([0, 2], [1, 0])}, lambda values: values * [[0, 1, 0], [0, 0, 0], [1, 0, 0]]),
    ],
    ids=["symmetric", "diagonal", "sparse"],
)
def test_variables_and_parameters_that_cvxpy_compiles_as_shorter_ones(attribute, project):
    rng = np.random.default_rng(2)
    X, ceiling = cp.Variable((3, 3), **attribute), cp.Parameter((3, 3), **attribute)
    goal = cp.Maximize(cp.sum(cp.multiply(rng.random((3, 3)), X)))
    values = {ceiling: project(rng.random((COUNT, 3, 3)))}
    assert_equal_to_a_loop(cp.Problem(goal, [ceiling >= X]), values, duals=False)
    with pytest.raises(ValueError, match=f"value 0 of .* declared with: {next(iter(attribute))}"):
        solve_batch(cp.Problem(goal, [ceiling >= X]), {ceiling: rng.random((COUNT, 3, 3))})


def test_no_constraints_no_lps_and_empty_variables():
    x, nothing, cost = cp.Variable(2, bounds=[1, 3]), cp.Variable(0), cp.Parameter(2)
    problem = cp.Problem(cp.Minimize(cost @ x))
    assert solve_batch(problem, {cost: [[1, -1]]}).value(x).tolist() == [[1, 3]]
    assert solve_batch(problem, {cost: np.ones((0, 2))}).value(x).shape == (0, 2)
    problem = cp.Problem(problem.objective, [nothing >= 0, x[0] + x[1] >= 5])
    results = solve_batch(problem, {cost: [[1, 2]]})
    assert (
        results.value(nothing).shape == results.dual_value(problem.constraints[0]).shape == (1, 0)
    )
    assert results.dual_value(problem.constraints[1]).tolist() == [2]


def test_a_nan_spoils_only_its_own_lp_and_is_named():
    problem, values = planning()
    wanted = solve_batch(problem, values).objective
    for index, name in enumerate(["price", "usage", "ceiling"], 1):
        values[problem.param_dict[name]][index] = np.nan
    with pytest.warns(UserWarning, match="give 3 LPs a NaN.*the first is LP 1"):
        results = solve_batch(problem, values)
    assert results.status.tolist() == ["optimal", *["solver_error"] * 3, "optimal"]
    assert results.objective == pytest.approx(wanted * [1, *[np.nan] * 3, 1], nan_ok=True)


def test_options_reach_the_solver():
    problem, values = planning()
    assert set(solve_batch(problem, values, iteration_limit=0).status) == {cp.USER_LIMIT}
    with pytest.raises(TypeError, match="did you mean 'time_limit'"):
        solve_batch(problem, values, timelimit=1)


def test_bad_values_are_refused_by_name():
    x = cp.Variable(2, nonneg=True)
    price, size = cp.Parameter(2, name="price"), cp.Parameter(name="size", nonneg=True)
    problem = cp.Problem(cp.Maximize(price @ x), [cp.sum(x) <= size])
    prices = np.ones((3, 2))
    for values, error, message in [
        ({}, TypeError, "at least one parameter"),
        ({"price": prices}, TypeError, "must be a cvxpy.Parameter, not str"),
        ({cp.Parameter(name="other"): [1]}, ValueError, "no parameter other"),
        ({price: prices}, cp.error.ParameterError, "size has no value"),
        ({price: [1, 2], size: [1]}, ValueError, r"price have shape \(2,\).*number of LPs, 2"),
        ({price: prices, size: [1, 2]}, ValueError, "size .* 2 LPs, but price .* has 3"),
        ({price: prices, size: [1, -2, 3]}, ValueError, "value 1 of size .* nonneg"),
        ({price: prices, size: [1, "2", 3]}, TypeError, r"size\[1\] is '2'"),
    ]:
        with pytest.raises(error, match=message):
            solve_batch(problem, values)


def test_problems_that_cannot_be_a_batch_of_lps_are_refused():
    x, p = cp.Variable(), cp.Parameter()
    twice = cp.CallbackParam(lambda: 2 * p.value)
    for goal, error, message in [
        (p * p * x, cp.error.DPPError, "not DPP"),
        (p * cp.abs(x), cp.DCPError, "DCP"),
        (cp.square(x - p), cp.SolverError, "cannot solve"),
        (p * cp.Variable(integer=True), cp.SolverError, "mixed-integer"),
        (cp.real(cp.Variable(complex=True)) + p, ValueError, "complex"),
        (twice * x + p, ValueError, "CallbackParam"),
        (p, ValueError, "no variables"),
    ]:
        with pytest.raises(error, match=message):
            solve_batch(cp.Problem(cp.Minimize(goal)), {p: [1, 2]})


def test_only_the_problems_own_variables_and_constraints_have_values():
    problem, values = planning()
    results, X = solve_batch(problem, values), problem.variables()[0]
    with pytest.raises(TypeError, match="one of the problem's variables, not index"):
        results.value(X[0])
    with pytest.raises(ValueError, match="no variable stray"):
        results.value(cp.Variable(name="stray"))
    with pytest.raises(ValueError, match="no constraint"):
        results.dual_value(X >= 0)


def test_a_single_solve_before_and_after_a_batch_is_not_disturbed():
    problem, values = planning()
    only([], values)
    before = problem.solve(solver=GpuSimplex())
    assert solve_batch(problem, values).objective[0] == pytest.approx(before)
    assert problem.solve(solver=GpuSimplex()) == pytest.approx(before)
    assert problem.solver_stats.num_iters == 0
