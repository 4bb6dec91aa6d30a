from functools import cache

import pytest

import gpusimplex as gs
from tests.support.families import check_seeds, public_cases
from tests.support.hard import CYCLING, HARD
from tests.support.reference import assert_solved

DEGENERATE = ("assignment", "transport", "fair_game", "covering", "cone")


@cache
def hard(family, seed):
    return HARD[family](seed)


@pytest.mark.parametrize("family", HARD)
def test_hard_families_get_the_right_verdict_with_its_proof(solve, family):
    def check(seed):
        problem, answer = hard(family, seed)
        assert_solved(problem, solve(problem), answer)

    check_seeds(12, check)


@pytest.mark.parametrize("family", DEGENERATE)
def test_the_fused_engine_settles_degenerate_lps_by_itself(family, device):
    def check(seed):
        result = gs.solve(hard(family, seed).problem, engine="fused", device=device)
        assert (result.engine, result.rerouted) == ("fused", 0)

    check_seeds(12, check)


@pytest.mark.parametrize("scaling", [True, False])
@pytest.mark.parametrize("name", CYCLING)
def test_textbook_cycles_end(solve, name, scaling):
    problem, answer = CYCLING[name]
    assert_solved(problem, solve(problem, scaling=scaling, iteration_limit=200), answer)


@pytest.mark.parametrize("name", CYCLING)
def test_textbook_cycles_end_under_the_rule_that_they_were_built_against(name, device):
    problem, answer = CYCLING[name]
    options = {"method": "primal", "pricing": "dantzig", "scaling": False}
    assert_solved(problem, gs.solve(problem, device=device, **options), answer)


@pytest.mark.parametrize("case", public_cases())
def test_lps_that_other_solvers_got_wrong(solve, case):
    assert_solved(case.problem, solve(case.problem), case.answer)
