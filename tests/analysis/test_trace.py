import re
from fractions import Fraction

import numpy as np
import pytest

import gpusimplex as gs
from gpusimplex import State
from gpusimplex._analysis.dictionary import exact, shown
from gpusimplex._analysis.trace import Trace
from gpusimplex._analysis.watching import TEXTBOOK_RULES, watch
from tests.support.families import check_seeds, planted, whole_numbers
from tests.support.textbook import BOXED, PAINT, in_either_sense


def traced(problem, start=None, **options):
    """The result, and the paragraphs of the trace after its preamble."""
    lines = []
    result = watch(problem, start, [Trace(problem, lines.append)], TEXTBOOK_RULES | options)
    return result, "\n".join(lines).strip().split("\n\n")[1:]


def test_reddy_mikks_has_the_dictionaries_worked_out_by_hand():
    assert traced(PAINT)[1] == [
        "Start\n"
        "  objective =  0 + 5 exterior + 4 interior\n"
        "  m1        = 24 - 6 exterior - 4 interior\n"
        "  m2        =  6 -   exterior - 2 interior\n"
        "  market    =  1 +   exterior -   interior\n"
        "  demand    =  2              -   interior",
        "Pivot 1 (primal, phase 2): exterior enters, m1 leaves\n"
        "  objective = 20 + 2/3 interior - 5/6 m1\n"
        "  exterior  =  4 - 2/3 interior - 1/6 m1\n"
        "  m2        =  2 - 4/3 interior + 1/6 m1\n"
        "  market    =  5 - 5/3 interior - 1/6 m1\n"
        "  demand    =  2 -     interior",
        "Pivot 2 (primal, phase 2): interior enters, m2 leaves\n"
        "  objective =  21 - 3/4 m1 - 1/2 m2\n"
        "  exterior  =   3 - 1/4 m1 + 1/2 m2\n"
        "  interior  = 3/2 + 1/8 m1 - 3/4 m2\n"
        "  market    = 5/2 - 3/8 m1 + 5/4 m2\n"
        "  demand    = 1/2 - 1/8 m1 + 3/4 m2",
    ]


def test_a_variable_on_its_upper_bound_is_written_as_its_distance_from_there():
    _, steps = traced(BOXED)
    assert steps[1].splitlines()[0].endswith("x2 goes to its other bound")
    assert [step.splitlines()[1] for step in steps[1:]] == [
        "  objective = -12 - 2 x1 + 3 (4 - x2)",
        "  objective = -20 -   (4 - x2) + 2 s2",
        "  objective = -21 + 1/4 s1 + 5/4 s2",
    ]


def test_each_kind_of_bound_has_its_form_and_a_missed_one_is_marked():
    problem = gs.Problem(
        1,
        [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 1], [1, 0, 0, 0]],
        row_lower=[3, 1, 0.5, -np.inf],
        row_upper=[np.inf, 2, 0.5, np.inf],
        lower=[2, -1, -np.inf, -np.inf],
        upper=[np.inf, np.inf, 0, np.inf],
    )
    lines = traced(problem, iteration_limit=0)[1][0].splitlines()[1:]
    assert [" ".join(line.split()) for line in lines] == [
        "objective = 1 + (x0 - 2) + (x1 + 1) - (-x2) + x3",
        "r0 = -1 + (x0 - 2) [below 0]",
        "r1 = 3 - (x1 + 1) [above 1]",
        "r2 = 1/2 + (-x2) - x3 [above 0]",
        "r3 = 2 + (x0 - 2)",
    ]


@pytest.mark.parametrize("method", ["primal", "dual"])
def test_every_dictionary_is_an_identity_whose_constants_are_the_solvers_vertex(method):
    def variables(problem, x):
        activity = problem.A @ x
        origin = np.where(np.isinf(problem.row_lower), 0, problem.row_lower)
        slacks = np.where(
            np.isinf(problem.row_upper), activity - origin, problem.row_upper - activity
        )
        values = {f"x{j}": value for j, value in enumerate(x)}
        values |= {f"r{i}": value for i, value in enumerate(slacks)}
        return values | {"objective": problem.c @ x + problem.offset}

    def check(seed):
        problem, pivots = in_either_sense(whole_numbers(seed, 3, 4), seed), []
        gs.solve(problem, None, pivots.append, **TEXTBOOK_RULES | {"method": method})
        anywhere = variables(problem, np.random.default_rng(seed).standard_normal(4))
        for pivot, step in zip(pivots, traced(problem, method=method)[1][1:], strict=True):
            for line in step.splitlines()[1:]:
                name, right = map(str.strip, line.partition("[")[0].split("="))
                formula = re.sub(r"(?<=\d) +(?=[xr(])", "*", right)
                assert eval(formula, dict(anywhere)) == pytest.approx(anywhere[name], abs=1e-9)
                value = variables(problem, pivot.x)[name]
                assert Fraction(right.split()[0]) == pytest.approx(value, abs=1e-4)

    check_seeds(25, check)


def test_a_warm_start_is_shown_as_the_solver_repaired_it():
    result, steps = traced(PAINT, gs.Basis([State.BASIC] * 2, [2, 2, 1, 1]))
    assert (result.iterations, len(steps)) == (0, 1)
    assert "objective =  21 - 3/4 m1 - 1/2 m2" in steps[0]
    result, steps = traced(PAINT, gs.Basis([State.BASIC] * 2, [State.BASIC] * 4))
    assert len(steps) == 1 + result.iterations
    assert "objective =  21 - 3/4 m1 - 1/2 m2" in steps[-1]


def test_a_large_lp_gets_one_line_for_each_pivot():
    problem, answer = planted(0, 10, 25)
    result, (text,) = traced(problem)
    lines = text.splitlines()
    assert len(lines) == 1 + result.iterations
    assert lines[0].startswith("Start; objective ")
    objective = re.search(r"objective (\S+),", lines[-1])[1]
    assert float(objective) == pytest.approx(answer.objective)


def test_a_row_that_shares_a_name_with_a_column_is_told_apart():
    problem = gs.Problem([-1], [[1]], row_upper=1, row_names=["a"], column_names=["a"])
    assert "a enters, slack(a) leaves" in traced(problem)[1][1]


def test_crossed_bounds_have_no_dictionary():
    result, steps = traced(gs.Problem([1], [[1]], lower=2, upper=1))
    assert (result.status, steps) == (gs.Status.INFEASIBLE, [])


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (0.1, "1/10"),
        (-1 / 3, "-1/3"),
        (0.333, "333/1000"),
        (5.0**20, "95367431640625"),
        (1e-12, "1e-12"),
        (1e300, "1e+300"),
        (np.pi, "~3.14159"),
        (0.1 + 0.2, "~0.3"),
    ],
)
def test_a_number_is_a_fraction_only_if_that_is_exact_and_short(number, text):
    assert shown(exact(float(number))) == text
