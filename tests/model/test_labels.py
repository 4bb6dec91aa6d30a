import dataclasses
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gpusimplex as gs

pytestmark = pytest.mark.filterwarnings("error")

# By hand: one unit of bread and two of milk meet both needs exactly. Their prices, 1/3 for energy
# and 4/3 for protein, value beans at 13/3, which is below their cost.
FOODS, NEEDS = ("bread", "milk", "beans"), ("energy", "protein")
A = pd.DataFrame([[2.0, 1, 1], [1, 2, 3]], index=NEEDS, columns=FOODS)
COST, NEED = pd.Series([2.0, 3, 5], FOODS), pd.Series([4.0, 5], NEEDS)
X, OPTIMUM = [1, 2, 0], 8
DAYS = ("2025-01-31", "2025-02-01")


def test_every_vector_follows_the_frame_whose_labels_become_names():
    vectors = {"c": COST, "row_lower": NEED, "row_upper": 9 * NEED, "lower": -COST, "upper": COST}
    problem = gs.Problem(A=A, **{name: each[::-1] for name, each in vectors.items()})
    assert (problem.row_names, problem.column_names) == (NEEDS, FOODS)
    for name, each in vectors.items():
        assert getattr(problem, name).tolist() == each.tolist()


def test_the_optimum_does_not_depend_on_the_order():
    result = gs.solve(gs.Problem(COST.sort_index(), A, NEED[::-1]))
    assert [result.objective, *result.x] == pytest.approx([OPTIMUM, *X])


def test_vectors_follow_each_other_or_the_given_names_where_the_matrix_has_no_labels():
    problem = gs.Problem(COST, A.to_numpy(), upper=COST[::-1])
    assert (problem.upper.tolist(), problem.column_names) == ([2, 3, 5], FOODS)
    assert problem.row_names is None
    assert dataclasses.replace(problem, c=COST[::-1]).c.tolist() == [2, 3, 5]


def test_given_names_replace_the_labels():
    problem = gs.Problem(COST[::-1], A, column_names=iter("abc"))
    assert (problem.c.tolist(), problem.column_names) == ([2, 3, 5], ("a", "b", "c"))


def test_rows_given_as_a_list_of_series_are_aligned():
    problem = gs.Problem(0, [A.loc["energy"], A.loc["protein"][::-1]])
    assert (problem.A.tolist(), problem.column_names) == (A.to_numpy().tolist(), FOODS)


def test_a_default_index_and_unrelated_labels_go_by_position_in_silence():
    assert gs.Problem(pd.Series([5, 3, 2]), A).c.tolist() == [5, 3, 2]
    assert gs.Problem(pd.Series([5, 3, 2], list("abc")), A).c.tolist() == [5, 3, 2]
    plain = pd.DataFrame(A.to_numpy())
    assert gs.Problem(pd.Series([5, 3, 2], [2, 1, 0]), plain).c.tolist() == [5, 3, 2]
    assert gs.Problem(pd.Series([5, 3, 2]), plain).column_names is None


@pytest.mark.parametrize(
    ("columns", "index", "names"),
    [
        (["2024", "2025"], [2025, 2024], ("2024", "2025")),
        ([1, 2], [2.0, 1.0], ("1", "2")),
        ([("a", 1), ("b", 2)], [("b", 2), ("a", 1)], ("a,1", "b,2")),
        (DAYS, pd.to_datetime(DAYS[::-1]), DAYS),
        (pd.to_datetime(DAYS).date, pd.to_datetime(DAYS[::-1]), DAYS),
    ],
)
def test_labels_need_not_be_text(columns, index, names):
    frame = pd.DataFrame([[1, 1]], columns=pd.Index(columns))
    problem = gs.Problem(pd.Series([7, 8], pd.Index(index)), frame)
    assert (problem.c.tolist(), problem.column_names) == ([8, 7], names)


def test_labels_that_partly_match_go_by_position_with_a_warning_at_the_callers_line():
    with pytest.warns(UserWarning, match="columns of c and A .* c has 'Milk' and A does") as caught:
        problem = gs.Problem(COST[::-1].rename({"milk": "Milk"}), A)
    assert (problem.c.tolist(), caught[0].filename) == ([5, 3, 2], __file__)


def test_repeated_labels_give_no_names_and_warn_only_if_the_orders_differ():
    frame = A.set_axis(list("aab"), axis=1)
    assert gs.Problem(pd.Series([1, 2, 3], list("aab")), frame).column_names is None
    with pytest.warns(UserWarning, match="some labels repeat"):
        assert gs.Problem(pd.Series([1, 2, 3], list("baa")), frame).c.tolist() == [1, 2, 3]


def test_a_wrong_shape_is_still_refused_for_its_shape():
    with pytest.raises(ValueError, match=r"c has shape \(2,\), but A has 3 columns"):
        gs.Problem(COST[1:], A)


def test_a_batch_aligns_rows_columns_and_lps():
    costs = pd.DataFrame({"dear": 10 * COST, "cheap": COST}).T.iloc[:, ::-1]
    needs = pd.DataFrame({"cheap": 2 * NEED, "dear": NEED}).T.iloc[:, ::-1]
    result = gs.solve_batch(costs, A, needs)
    assert result.objective == pytest.approx([10 * OPTIMUM, 2 * OPTIMUM])
    assert result.x[0] == pytest.approx(X)
    listed = gs.solve_batch([COST[::-1], COST], [A, A.iloc[::-1, ::-1]], NEED[::-1])
    assert listed.x == pytest.approx(np.array([X, X]))


@pytest.mark.parametrize(
    ("name", "axes"),
    [("c", "columns"), ("b_ub", "inequalities"), ("A_eq", "columns"), ("bounds", "columns")],
)
def test_linprog_goes_by_position_as_scipy_does_and_warns_of_two_orders(name, axes):
    bounds = pd.DataFrame({"least": 0, "most": 5 * COST})
    given = {
        "c": COST,
        "A_ub": -A,
        "b_ub": -NEED,
        "A_eq": A[:1],
        "b_eq": NEED[:1],
        "bounds": bounds,
    }
    assert gs.linprog(**given).fun == pytest.approx(OPTIMUM)
    given[name] = given[name].iloc[:, ::-1] if name == "A_eq" else given[name][::-1]
    with pytest.warns(UserWarning, match=f"the {axes} of {name} and A_ub have the same labels"):
        result = gs.linprog(**given)
    assert result.fun == gs.linprog(**{key: each.to_numpy() for key, each in given.items()}).fun


class TestSolver:
    @pytest.fixture
    def solver(self):
        return gs.Solver(gs.Problem(0, A))

    def test_changes_follow_the_problem(self, solver):
        solver.set_costs(COST[::-1])
        solver.set_row_bounds(NEED[::-1])
        solver.set_bounds(upper=pd.Series({"milk": 7, "beans": 9}), columns=["beans", "milk"])
        solver.set_bounds(lower=0.5, columns=COST[::-1] == 2)
        assert solver.problem.upper.tolist() == [np.inf, 7, 9]
        assert solver.problem.lower.tolist() == [0.5, 0, 0]
        assert solver.solve().objective == pytest.approx(OPTIMUM)

    def test_new_rows_and_columns_follow_it_and_bring_their_names(self, solver):
        solver.add_rows(COST[::-1].rename("budget"), row_upper=20)
        new = pd.DataFrame([[7, 8], [3, 4], [1, 2]], ["budget", *NEEDS[::-1]], ["rice", "fish"])
        solver.add_columns(pd.Series({"fish": 9, "rice": 6}), new)
        problem = solver.problem
        assert problem.A.tolist() == [[2, 1, 1, 1, 2], [1, 2, 3, 3, 4], [2, 3, 5, 7, 8]]
        assert problem.c[3:].tolist() == [6, 9]
        assert (problem.row_names[2:], problem.column_names[3:]) == (("budget",), ("rice", "fish"))

    def test_a_label_that_is_a_name_already_is_not_refused(self, solver):
        solver.add_columns(1, A["milk"][::-1])
        assert (solver.problem.column_names[3], solver.problem.A[:, 3].tolist()) == ("x3", [1, 2])


def test_pandas_is_never_imported():
    code = "import sys, gpusimplex as gs; gs.solve_batch([[1]], [[1]]); gs.Problem([1], [[1]])"
    subprocess.run(
        [sys.executable, "-c", f"{code}; assert 'pandas' not in sys.modules"], check=True
    )
