"""Every way to keep a basis gives the answers of a fresh factorisation."""

import numpy as np
import pytest

from gpusimplex._basis.registry import representation
from gpusimplex._device.matrix import Constraints
from gpusimplex._model.options import CHOICES
from tests.support import bases
from tests.support.families import seeds

pytestmark = pytest.mark.parametrize("name", bases.ALL)

# Rows, columns and density, and the number of updates.
WALKS = {
    "dense": ((35, 50, 1.0), 200),
    "sparse": ((60, 90, 0.04), 300),
    "tall": ((50, 6, 1.0), 30),
    "one-row": ((1, 5, 1.0), 30),
}


def test_each_choice_has_a_class_of_its_own(name):
    assert CHOICES["basis_update"] == ("auto", *bases.ALL)
    assert [representation(other) for other in bases.ALL].count(representation(name)) == 1


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("walk", WALKS)
def test_hundreds_of_updates_agree_with_a_fresh_factorization(name, walk, seed):
    (shape, updates), rng = WALKS[walk], np.random.default_rng(seed)
    bases.walk(name, bases.random_matrix(rng, *shape), updates, rng)


@pytest.mark.parametrize("density", [1.0, 0.05])
def test_a_large_basis_in_any_order_is_factorized(name, density):
    rng = np.random.default_rng(0)
    A = bases.random_matrix(rng, 150, 140, density) + 5 * np.eye(150, 140)
    basic = rng.permutation([*range(135), *range(140 + 135, 140 + 150)])
    basis = bases.built(name, A, basic)
    assert np.array_equal(basis.basic, basic)
    bases.assert_conforms(basis, bases.with_slacks(A), rng)


@pytest.mark.parametrize("density", [1.0, 0.1])
@pytest.mark.parametrize("fault", ["empty column", "empty row", "copy", "combination"])
def test_a_slack_replaces_a_dependent_column(name, fault, density):
    rng = np.random.default_rng(0)
    A = bases.random_matrix(rng, 30, 30, density) + 5 * np.eye(30)
    if fault == "empty row":
        A[7] = 0.0
    else:
        A[:, 7] = {"empty column": 0, "copy": A[:, 3], "combination": A[:, :5] @ rng.random(5)}[
            fault
        ]
    basis = bases.keep(name, A, range(30))
    assert basis.rebuild()
    assert np.count_nonzero(basis.basic >= 30) == 1
    bases.assert_conforms(basis, bases.with_slacks(A), rng)


@pytest.mark.parametrize("shape", [(12, 25), (16, 18), (16, 25)])
def test_a_basis_follows_a_matrix_that_grows(name, shape):
    rng = np.random.default_rng(0)
    A = rng.standard_normal(shape)
    basis = bases.built(name, A[:12, :18].copy())
    for _ in range(10):
        bases.exchange(basis, *bases.random_pivot(basis, rng))
    basis.grow(Constraints(basis.constraints.device, A, *map(np.ones, shape)))
    for _ in range(10):
        bases.assert_conforms(basis, bases.with_slacks(A), rng)
        bases.exchange(basis, *bases.random_pivot(basis, rng))
