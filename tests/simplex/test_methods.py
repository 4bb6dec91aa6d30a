"""Every method, pricing rule and Phase I is right, and is the one that was asked for."""

from functools import cache
from itertools import groupby, pairwise

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed, packing
from gpusimplex._model.options import CHOICES
from gpusimplex._simplex import loop
from tests.support.families import check_seeds, planted, whole_numbers
from tests.support.hard import CYCLING, HARD
from tests.support.host import TEXTBOOK, solve_and_watch, solve_on_host
from tests.support.reference import assert_solved, solve_with_highs
from tests.support.textbook import in_either_sense

ROUTES = [("primal", name) for name in CHOICES["phase_one"][1:]]
ROUTES += [("dual", "infeasibility-sum"), ("dual", "dual")]

routes = pytest.mark.parametrize(("method", "phase_one"), ROUTES)
pricings = pytest.mark.parametrize("pricing", CHOICES["pricing"][1:])
methods = pytest.mark.parametrize("method", ["primal", "dual"])


@cache
def judged(seed):
    problem = in_either_sense(whole_numbers(seed), seed)
    return problem, solve_with_highs(problem)


def stages(pivots):
    return [stage for stage, _ in groupby((pivot.method, pivot.phase) for pivot in pivots)]


@routes
@pricings
def test_small_lps_agree_with_highs(method, phase_one, pricing):
    def check(seed):
        problem, answer = judged(seed)
        options = {"method": method, "phase_one": phase_one, "pricing": pricing}
        basis_update = ("inverse", "tableau")[seed // 2 % 2]
        assert_solved(problem, solve_on_host(problem, basis_update=basis_update, **options), answer)

    check_seeds(50, check)


@routes
@pricings
def test_degenerate_lps_are_solved(method, phase_one, pricing):
    known = [HARD[name](1) for name in ("assignment", "transport", "dependent_rows_and_columns")]
    for problem, answer in [*known, *CYCLING.values(), planted(0, 30, 40, degeneracy=0.6)]:
        result = solve_on_host(problem, method=method, phase_one=phase_one, pricing=pricing)
        assert_solved(problem, result, answer)


@pytest.mark.parametrize(
    ("method", "phase_one", "wanted"),
    [
        ("primal", "artificial", [("primal", 1), ("primal", 2)]),
        ("primal", "infeasibility-sum", [("primal", 1), ("primal", 2)]),
        ("primal", "dual", [("dual", 1), ("primal", 2)]),
        ("dual", "infeasibility-sum", [("dual", 1), ("dual", 2)]),
        ("dual", "dual", [("dual", 1), ("primal", 2)]),
    ],
)
def test_the_phases_run_in_order(method, phase_one, wanted):
    _, pivots = solve_and_watch(planted(3, 20, 30).problem, method=method, phase_one=phase_one)
    assert stages(pivots) == wanted


def test_no_two_names_take_the_same_path():
    problem = planted(3, 20, 30).problem
    choices = [{"method": method, "phase_one": name} for method, name in ROUTES]
    for method in ("primal", "dual"):
        choices += [{"method": method, "pricing": name} for name in ("dantzig", "bland", "devex")]
    paths = {
        tuple(pivot.entering for pivot in solve_and_watch(problem, **options)[1])
        for options in choices
    }
    assert len(paths) == len(choices)


@pytest.mark.parametrize("phase_one", ["artificial", "infeasibility-sum"])
def test_phase_one_lowers_the_infeasibility_and_phase_two_the_objective(phase_one):
    _, pivots = solve_and_watch(gs.Problem(*mixed(12, 20)), phase_one=phase_one, scaling=False)
    for before, after in pairwise(pivots):
        assert after.infeasibility <= before.infeasibility + 1e-9
        if after.phase == 2:
            assert after.objective <= before.objective + 1e-9
            assert after.infeasibility <= 1e-9


def test_the_sum_of_infeasibilities_passes_bounds_at_which_artificials_stop():
    problem = gs.Problem([1], [[1], [1], [1]], row_lower=[1, 2, 3])
    paths = {
        name: [pivot.x[0] for pivot in solve_and_watch(problem, phase_one=name)[1]]
        for name in ("infeasibility-sum", "artificial")
    }
    assert paths == {"infeasibility-sum": [3], "artificial": [1, 2, 3]}


def test_the_composite_objective_heads_for_the_cheaper_feasible_point():
    problem = gs.Problem([0.9, 0.1], [[1.5, 1]], row_lower=3)
    options = {**TEXTBOOK, "phase_one": "composite"}
    assert [pivot.entering for pivot in solve_and_watch(problem, **options)[1]] == [1]
    assert [pivot.entering for pivot in solve_and_watch(problem, **TEXTBOOK)[1]] == [0, 1]


def test_the_composite_weight_falls_when_feasibility_costs_too_much():
    problem = gs.Problem([1], [[1e-6]], row_lower=1)
    result = solve_on_host(problem, phase_one="composite", scaling=False)
    assert result.objective == pytest.approx(1e6)


def test_artificial_variables_are_driven_out_except_in_redundant_rows():
    sides = [2, 2, 4]
    problem = gs.Problem([1, 1, 3], [[1, 1, 0], [1, 1, -1], [2, 2, 0]], sides, sides)
    result = solve_on_host(problem, phase_one="artificial")
    assert result.objective == pytest.approx(2)
    assert (result.basis.rows == gs.State.BASIC).sum() == 1


def test_the_dual_ratio_test_flips_bounds_on_its_way():
    problem = gs.Problem([1, 2, 3, 4], [[1, 1, 1, 1]], row_lower=2.5, upper=1)
    result, (pivot,) = solve_and_watch(problem, method="dual")
    assert (pivot.entering, pivot.leaving, pivot.flipped) == (2, 4, (0, 1))
    assert result.x == pytest.approx([1, 1, 0.5, 0])


@methods
def test_sharper_pricing_takes_fewer_pivots(method):
    problem = gs.Problem(*packing(100, 100))
    counts = [
        solve_on_host(problem, method=method, pricing=name).iterations
        for name in ("steepest-edge", "dantzig", "bland")
    ]
    assert counts == sorted(counts)


@methods
def test_blands_rule_ends_a_stall_when_nothing_else_does(method, monkeypatch):
    monkeypatch.setattr(loop.Loop, "perturbations", lambda self, numbers, _: 0 * numbers)
    monkeypatch.setattr(loop, "_LAST_RESORT", 2)
    for problem, answer in [*CYCLING.values(), HARD["assignment"](3), HARD["cone"](3)]:
        result = solve_on_host(problem, **TEXTBOOK | {"method": method}, iteration_limit=1000)
        assert_solved(problem, result, answer)


def test_the_same_input_gives_the_same_bits():
    problem = HARD["transport"](5).problem
    first, second = solve_on_host(problem), solve_on_host(problem)
    assert np.array_equal(first.x, second.x)
    assert np.array_equal(first.row_duals, second.row_duals)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"method": "dual", "phase_one": "artificial"}, "belongs to the primal method"),
        ({"method": "dual", "phase_one": "composite"}, "belongs to the primal method"),
        ({"storage": "float32", "basis_update": "tableau"}, "as large as A"),
    ],
)
def test_options_that_contradict_each_other_are_refused(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        solve_on_host(judged(0)[0], **options)
