"""The factors of a warm start follow pivots one at a time, or many at once."""

import numpy as np
import pytest

from gpusimplex._basis.core_factors import CoreFactors
from gpusimplex._basis.protocol import SingularBasisError, probes_of, require_accuracy
from gpusimplex._device.matrix import Constraints
from gpusimplex._device.numpy_device import NumpyDevice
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


def test_single_pivots_agree_with_a_fresh_factorization(rng):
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


def test_a_singular_block_of_whole_numbers_is_always_found(rng):
    block = rng.integers(-3, 4, (5, 4)) @ rng.integers(-3, 4, (4, 5))
    for _ in range(600):
        core, places = np.eye(60), np.r_[0, 1 + rng.permutation(59)[:4]]
        core[np.ix_(places, places)] = rng.permutation(rng.permutation(block), axis=1)
        constraints = Constraints(NumpyDevice(), core, np.ones(60), np.ones(60))
        assert CoreFactors(constraints, np.arange(60), np.arange(60, 120)).rebuild()


def test_a_probe_that_barely_passes_is_followed_by_a_second():
    first, second = probes = probes_of(9)
    assert require_accuracy(probes, iter([first + 1e-13, second + 1])) < 1e-12
    with pytest.raises(SingularBasisError):
        require_accuracy(probes, iter([first + 1e-6, second + 1]))
