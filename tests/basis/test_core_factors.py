"""The factors of a warm start follow pivots one at a time, or many at once."""

import numpy as np
import pytest

from gpusimplex._basis.core_factors import CoreFactors
from tests.support import bases
from tests.support.host import scaled_constraints


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def factorized(rng):
    constraints, W = scaled_constraints(rng.standard_normal((130, 170)))
    variables = rng.permutation(300)
    basis = CoreFactors(constraints, variables[:130], variables[130:])
    assert not basis.rebuild()
    return basis, W


def test_single_pivots_agree_with_a_fresh_factorisation(rng):
    basis, W = factorized(rng)
    for _ in range(10):
        bases.assert_conforms(basis, W, rng)
        bases.exchange(basis, *bases.random_pivot(basis, rng))


def test_many_pivots_at_once_leave_the_old_basis_as_it_was(rng):
    first, W = factorized(rng)
    chain = [first]
    for count in (7, 0, 12):
        last = chain[-1]
        rows, entering = rng.permutation(130)[:count], rng.permutation(last.nonbasic)[:count]
        chain.append(last.exchanged(rows, entering, last.solve(W[:, entering])))
        assert np.array_equal(chain[-1].basic[rows], entering)
    for basis in chain:
        bases.assert_conforms(basis, W, rng)
