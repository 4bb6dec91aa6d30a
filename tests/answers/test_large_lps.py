"""With default options, a large LP starts from a crash basis."""

from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from tests.support.families import check_seeds, planted, rescaled, select, whole_numbers
from tests.support.hard import boxed
from tests.support.reference import assert_certified, assert_solved

shapes = pytest.mark.parametrize(
    "shape", [(330, 360), (3000, 20), (12, 4000)], ids=["square", "tall", "wide"]
)

DISGUISES = {
    "rescaled": rescaled,
    "huge bounds": lambda lp, rng: boxed(lp, 1e16),
}

# Any verdict may come of these, and its certificate is the judge.
UPHEAVALS = {
    "maximised": lambda lp, rng: replace(lp, maximize=True),
    "no costs": lambda lp, rng: replace(lp, c=0),
    "all free": lambda lp, rng: replace(lp, lower=-np.inf, upper=np.inf),
    "duplicates": lambda lp, rng: select(lp, *(rng.integers(0, size, size) for size in lp.A.shape)),
    "whole numbers": lambda lp, rng: whole_numbers(rng.integers(1000), *lp.A.shape),
}


def degenerate(seed, shape):
    return planted(seed, *shape, condition=1e6, degeneracy=0.5)


@shapes
@pytest.mark.parametrize("disguise", DISGUISES)
def test_a_disguised_optimum_is_found(disguise, shape, device):
    def check(seed):
        problem, answer = degenerate(seed, shape)
        problem = DISGUISES[disguise](problem, np.random.default_rng(seed))
        assert_solved(problem, gs.solve(problem, device=device), answer)

    check_seeds(1, check)


@shapes
@pytest.mark.parametrize("upheaval", UPHEAVALS)
def test_every_verdict_comes_with_its_proof(upheaval, shape, device):
    def check(seed):
        problem = UPHEAVALS[upheaval](degenerate(seed, shape).problem, np.random.default_rng(seed))
        assert_certified(problem, gs.solve(problem, device=device))

    check_seeds(1, check)
