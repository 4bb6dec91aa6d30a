import copy
import pickle

import numpy as np
import pytest

import gpusimplex as gs
from gpusimplex import Status
from gpusimplex._basis.protocol import Representation
from gpusimplex._model.options import CHOICES
from gpusimplex._simplex import vertex
from gpusimplex._simplex.engine import HostEngine
from tests.support.families import check_seeds, planted, whole_numbers
from tests.support.reference import assert_solved
from tests.support.textbook import PAINT

INF = np.inf


@pytest.fixture
def factorizations(monkeypatch):
    """A list that gains an entry whenever the host engine factorizes a basis."""
    seen, rebuild = [], Representation.rebuild
    monkeypatch.setattr(Representation, "rebuild", lambda self: seen.append(1) or rebuild(self))
    return seen


def packing(rows, columns):
    rng = np.random.default_rng(0)
    return gs.Problem(1, rng.uniform(0.1, 1, (rows, columns)), row_upper=1, maximize=True)


def change_at_random(solver, rng):
    """One change, with numbers from another LP of small whole numbers."""
    (rows, columns), count, kind = solver.problem.A.shape, rng.integers(1, 3), rng.integers(5)
    shape = [(rows, count), (count, columns)][kind] if kind < 2 else (1, 1)
    other = whole_numbers(rng.integers(1 << 30), *shape)
    if kind == 0:
        solver.add_columns(other.c, other.A, other.lower, other.upper)
    elif kind == 1:
        solver.add_rows(other.A, other.row_lower, other.row_upper)
    elif kind == 2:
        solver.set_costs(other.c, rng.integers(columns))
    elif kind == 3:
        solver.set_bounds(other.lower, other.upper, rng.integers(columns))
    else:
        solver.set_row_bounds(other.row_lower, other.row_upper, rng.integers(rows))


def go_through_every_change(solver):
    """Five changes that each move the optimum of a packing LP, with the result after each."""
    (rows, columns), result = solver.problem.A.shape, solver.solve()
    solver.set_costs(2, columns=int(result.reduced_costs.argmin()))
    yield (result := solver.solve())
    solver.set_bounds(upper=result.x.max() / 2, columns=int(result.x.argmax()))
    yield (result := solver.solve())
    solver.set_row_bounds(row_upper=0.8, rows=int(result.row_duals.argmax()))
    yield solver.solve()
    solver.add_columns(1, np.linspace(0.1, 0.7, rows), upper=0.3)
    yield (result := solver.solve())
    solver.add_rows(np.ones(columns + 1), row_upper=0.99 * result.x.sum())
    yield solver.solve()


@pytest.mark.parametrize(
    "options",
    [{}, {"engine": "host"}, {"engine": "host", "scaling": False}, {"storage": "float32"}]
    + [{"basis_update": name} for name in CHOICES["basis_update"][1:]],
    ids=str,
)
def test_every_answer_along_a_chain_of_changes_is_that_of_highs(options):
    def check(seed):
        rng, solver = np.random.default_rng(seed), gs.Solver(whole_numbers(seed), **options)
        for _ in range(8):
            assert_solved(solver.problem, solver.solve())
            for _ in range(rng.integers(1, 3)):
                change_at_random(solver, rng)

    check_seeds(4 if "basis_update" in options else 10, check)


def test_a_new_product_and_a_new_limit_give_the_answers_worked_out_by_hand():
    solver = gs.Solver(PAINT)
    assert solver.solve().objective == pytest.approx(21)
    solver.add_columns(3.5, [3, 1, 0, 0], column_names=["primer"])
    assert solver.solve().x == pytest.approx([2, 0, 4])
    solver.add_rows([0, 0, 1], row_upper=2, row_names=["primer demand"])
    assert solver.solve().x == pytest.approx([2.5, 0.75, 2])
    assert solver.problem.column_names == ("exterior", "interior", "primer")
    assert repr(solver) == "<Solver: maximize, 5 rows x 3 columns>"


@pytest.mark.parametrize("basis_update", ["auto", "inverse", "tableau"])
def test_no_change_costs_a_factorization(basis_update, factorizations):
    solver = gs.Solver(packing(20, 30), engine="host", basis_update=basis_update)
    for result in go_through_every_change(solver):
        assert result.iterations > 0
        assert_solved(solver.problem, result)
    assert len(factorizations) == 1  # Of the slack basis.


def test_a_large_lp_keeps_its_factors_once_the_host_engine_has_taken_over(factorizations):
    solver = gs.Solver(packing(300, 400))
    changes = go_through_every_change(solver)
    next(changes)
    factorizations.clear()
    results = list(changes)
    assert [result.engine for result in results] == ["host"] * 4
    assert not factorizations
    assert_solved(solver.problem, results[-1])


def test_the_method_that_stays_feasible_goes_on():
    solver = gs.Solver(PAINT)
    solver.solve()

    def methods():
        pivots = []
        solver.solve(callback=pivots.append)
        return {(pivot.method, pivot.phase) for pivot in pivots}

    solver.set_costs([1, 4])
    assert methods() == {("primal", 2)}
    solver.add_rows([1, 1], row_upper=3.5)
    assert methods() == {("dual", 2)}
    solver.add_columns(9, [1, 1, 1, 1, 1])
    assert methods() == {("primal", 2)}
    solver.set_bounds(upper=0.5, columns=-1)
    assert methods() == {("dual", 2)}
    solver.set_row_bounds(row_upper=1, rows="m1")
    assert methods() == {("dual", 2)}
    assert methods() == set()


@pytest.mark.parametrize("engine", ["auto", "host"])
def test_solves_under_a_limit_go_on_from_each_other(engine):
    problem, answer = planted(3)
    solver = gs.Solver(problem, engine=engine, iteration_limit=4)
    results = [solver.solve() for _ in range(20)]
    assert results[0].status is Status.ITERATION_LIMIT
    assert_solved(problem, results[-1], answer)


@pytest.mark.parametrize("engine", ["auto", "host"])
def test_crossed_bounds_are_infeasible_and_cost_no_basis(engine):
    solver = gs.Solver(PAINT, engine=engine)
    solver.solve()
    solver.set_bounds(2, 1, "interior")
    assert "'interior'" in solver.solve().message
    solver.set_bounds(0, INF, "interior")
    result = solver.solve()
    assert (result.objective, result.iterations) == (pytest.approx(21), 0)


def test_a_start_overrules_the_last_basis():
    solver = gs.Solver(PAINT, engine="host")
    assert solver.solve(gs.solve(PAINT).basis).iterations == 0
    assert solver.solve(gs.Basis([0, 0], [1] * 4)).iterations > 0


def test_an_lp_can_be_built_up_from_nothing():
    solver = gs.Solver(gs.Problem([], np.empty((0, 0))), engine="host")
    assert solver.solve().objective == 0
    solver.add_columns([1, 2], np.empty((0, 2)), lower=1)
    assert solver.solve().objective == 3
    solver.add_rows([1, 1], row_lower=5)
    assert solver.solve().x.tolist() == [4, 1]


@pytest.mark.parametrize(
    ("columns", "wanted"),
    [
        (None, [9, 9]),
        (0, [9, 4]),
        (np.int64(-1), [5, 9]),
        ("interior", [5, 9]),
        (["interior", 0], [9, 9]),
        (np.array([1]), [5, 9]),
        (np.array(["exterior"]), [9, 4]),
        (range(1), [9, 4]),
        (slice(1, None), [5, 9]),
        (np.array([False, True]), [5, 9]),
        ([], [5, 4]),
    ],
)
def test_columns_are_chosen_by_index_name_slice_or_mask(columns, wanted):
    solver = gs.Solver(PAINT)
    solver.set_costs(9, columns)
    assert solver.problem.c.tolist() == wanted


def test_a_side_that_is_not_given_stays():
    solver = gs.Solver(PAINT)
    solver.set_row_bounds(row_lower=[1, -1e30], rows=["demand", "m1"])
    solver.set_bounds(upper=[7, 8])
    problem = solver.problem
    assert problem.row_lower.tolist() == [-INF, -INF, -INF, 1]
    assert problem.row_upper.tolist() == [24, 6, 1, 2]
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([0, 0], [7, 8])


def test_whichever_side_lacks_names_gets_the_usual_ones():
    solver = gs.Solver(gs.Problem([1], [[1]]))
    solver.add_columns(1, [1])
    assert solver.problem.column_names is None
    solver.add_columns(1, [1], column_names=["x3"])
    solver.add_columns(1, [1])
    assert solver.problem.column_names == ("x0", "x1", "x3", "x3_")


@pytest.mark.parametrize(
    ("change", "arguments", "error", "message"),
    [
        ("add_columns", (1, [1, 2]), ValueError, r"\(2,\), but k new columns need \(4, k\)"),
        ("add_columns", ([1, 2], [1] * 4), ValueError, r"c has shape \(2,\), but A has 1 col"),
        ("add_columns", (1, [1, np.nan, 1, 1]), ValueError, r"A\[1, 0\] is nan"),
        ("add_columns", (1, [1] * 4, 0, 1, ["interior"]), ValueError, "has already"),
        ("add_columns", (1, np.ones((4, 40_000))), ValueError, "memory_limit"),
        ("add_rows", (np.ones((2, 3)),), ValueError, r"need \(k, 2\), or \(2,\) for one"),
        ("add_rows", ([1, 1], INF), ValueError, "row_lower is inf"),
        ("set_costs", ([1, 2, 3],), ValueError, "but the problem has 2 columns"),
        ("set_costs", ([1, 2], 0), ValueError, "but columns selects 1"),
        ("set_costs", ([1, INF],), ValueError, r"c\[1\] is inf"),
        ("set_costs", (1, 2), ValueError, "columns holds 2, but the problem has 2 columns"),
        ("set_costs", (1, 0.5), TypeError, "neither an index nor a name"),
        ("set_costs", (1, [0, "exterior"]), ValueError, "'exterior' more than once"),
        ("set_costs", (1, [True]), ValueError, "a mask of 1"),
        ("set_bounds", (1, np.nan), ValueError, "upper is nan"),
        ("set_bounds", (), TypeError, "give lower or upper"),
        ("set_row_bounds", (0, 1, "demnd"), ValueError, "no row 'demnd'; did you mean 'demand'"),
        ("solve", (gs.Basis([0], [1]),), ValueError, "start.columns has shape"),
        ("solve", (None, 3), TypeError, "callback must be a function"),
    ],
)
def test_a_refused_change_leaves_the_solver_as_it_was(change, arguments, error, message):
    solver = gs.Solver(PAINT, engine="host", memory_limit=1_000_000)
    solver.solve()
    with pytest.raises(error, match=message):
        getattr(solver, change)(*arguments)
    result = solver.solve()
    assert solver.problem is PAINT
    assert (result.objective, result.iterations) == (pytest.approx(21), 0)


def test_a_callback_that_raises_leaves_a_solver_that_works():
    solver = gs.Solver(PAINT)
    with pytest.raises(ZeroDivisionError):
        solver.solve(callback=lambda _: 1 / 0)
    assert solver.solve().objective == pytest.approx(21)


def test_nothing_that_the_caller_holds_is_shared():
    solver, costs = gs.Solver(PAINT, engine="host"), np.array([5.0, 4.5])
    solver.set_costs(costs)
    solver.solve().basis.columns[:] = 0
    costs[:] = 0
    result = solver.solve()
    assert (result.objective, result.iterations) == (pytest.approx(21.75), 0)
    assert PAINT.c.tolist() == [5, 4]
    assert not solver.problem.c.flags.writeable


@pytest.mark.parametrize("clone", [copy.copy, lambda solver: pickle.loads(pickle.dumps(solver))])
def test_a_copy_branches_off_from_the_same_basis(clone):
    solver = gs.Solver(PAINT, engine="host")
    solver.solve()
    branch = clone(solver)
    assert branch.solve().iterations == 0
    branch.add_rows([0, 1], row_upper=1)
    assert branch.solve().objective == pytest.approx(62 / 3)
    assert solver.solve().iterations == 0


def test_bad_arguments_are_refused_at_once():
    with pytest.raises(TypeError, match="problem must be a Problem, not str"):
        gs.Solver("model.mps")
    with pytest.raises(TypeError, match="did you mean 'method'"):
        gs.Solver(PAINT, metod="dual")


def test_factors_that_have_drifted_since_the_last_solve_are_rebuilt(monkeypatch):
    solver = gs.Solver(packing(12, 12), engine="host")
    solver.solve()
    solver.set_costs(np.linspace(1, 2, 12))
    monkeypatch.setattr(vertex, "_DRIFT", 0.0)
    assert_solved(solver.problem, solver.solve())


def test_ctrl_c_while_the_factors_take_in_a_change_keeps_the_basis(monkeypatch):
    def press_ctrl_c(*_):
        raise KeyboardInterrupt

    solver = gs.Solver(PAINT, engine="host")
    first = solver.solve()
    monkeypatch.setattr(HostEngine, "change", press_ctrl_c)
    stopped = solver.solve()
    assert (stopped.status, stopped.basis) == (Status.INTERRUPTED, first.basis)
    assert solver.solve().iterations == 0
