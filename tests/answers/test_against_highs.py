"""Thousands of small LPs with whole-number data and every kind of bound."""

from functools import cache

import numpy as np
import pytest

import gpusimplex as gs
from tests.support.families import check_seeds, member, seeds, whole_number_batch
from tests.support.reference import assert_solved, solve_with_highs

COUNT = 350

shapes = pytest.mark.parametrize(
    "shape", [(1, 3), (3, 3), (4, 9), (9, 4), (8, 8), (13, 17)], ids="{0[0]}x{0[1]}".format
)


@cache
def judged(shape):
    batch = whole_number_batch(len(seeds(COUNT)), *shape, seed=0)
    problems = [member(batch, index) for index in seeds(COUNT)]
    return batch, problems, [solve_with_highs(problem) for problem in problems]


@shapes
def test_the_host_engine_agrees(shape, device):
    _, problems, answers = judged(shape)

    def check(index):
        result = gs.solve(problems[index], engine="host", device=device)
        assert_solved(problems[index], result, answers[index])

    check_seeds(COUNT, check)


@shapes
def test_a_batch_agrees_and_under_one_in_a_hundred_is_rerouted(shape, device):
    batch, problems, answers = judged(shape)
    results = gs.solve_batch(**batch, device=device)
    check_seeds(COUNT, lambda index: assert_solved(problems[index], results[index], answers[index]))
    assert set(results.status) == {gs.Status.OPTIMAL, gs.Status.INFEASIBLE, gs.Status.UNBOUNDED}
    assert results.engine == "fused"
    assert results.rerouted < len(results) / 100


@shapes
def test_a_batch_that_shares_its_matrix_agrees(shape, device):
    """Each LP may start where a neighbour ended, whatever that neighbour's bounds and verdict."""
    batch = whole_number_batch(len(seeds(100)), *shape, seed=1)
    A = batch["A"][0]
    results = gs.solve_batch(**batch | {"A": A}, device=device)
    batch["A"] = np.broadcast_to(A, batch["A"].shape)
    check_seeds(100, lambda index: assert_solved(member(batch, index), results[index]))
    assert results.rerouted <= len(results) / 100
