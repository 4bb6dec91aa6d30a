"""Factored representations rebuild by their own cost and accuracy, within the memory they claim."""

import tracemalloc

import numpy as np
import pytest

from tests.support import bases

pytestmark = pytest.mark.parametrize("name", bases.FACTORED)


def lifetimes(name, A, count):
    """How many updates each of the first few factorisations lasts."""
    rng, basis, ages = np.random.default_rng(0), bases.built(name, A), []
    while len(ages) < count:
        bases.exchange(basis, *bases.random_pivot(basis, rng))
        assert basis.age < 1000
        if basis.worn():
            ages.append(basis.age)
            basis.rebuild()
    assert basis.statistics.rebuilds == 1 + count
    assert 0 < basis.statistics.worst_residual < 1e-10, "accuracy was not to be the cause"
    return ages


def test_growing_cost_brings_a_rebuild_at_the_same_pivots_in_every_run(name):
    A = np.random.default_rng(0).standard_normal((40, 60))
    ages = lifetimes(name, A, 3)
    assert min(ages) >= 5
    assert lifetimes(name, A, 3) == ages


def test_factors_that_stay_cheap_are_kept_for_longer(name):
    dense = np.random.default_rng(0).standard_normal((40, 40))
    assert lifetimes(name, np.eye(40) + np.eye(40, k=1) / 3, 1) > lifetimes(name, dense, 1)


def test_lost_digits_bring_a_rebuild_and_are_reported(name):
    rng = np.random.default_rng(0)
    basis, healthy = (bases.built(name, np.eye(20) + np.eye(20, k=1) / 3) for _ in range(2))
    basis.solve = lambda vector: healthy.solve(vector) * (1 + 1e-8)
    while not basis.worn():
        row, slot = bases.random_pivot(healthy, rng)
        pivot = row, slot, healthy.tableau_row(row), healthy.tableau_column(slot)
        healthy.exchange(*pivot)
        basis.exchange(*pivot)
    assert basis.age == 32
    assert basis.statistics.worst_residual == pytest.approx(1e-8, rel=0.01)
    del basis.solve
    basis.rebuild()
    assert not basis.worn()


def test_passing_through_a_nearly_singular_basis_wears_out_only_the_unstable_methods(name):
    A = np.array([[1.0, 0.7, 0.3], [0, 1e-9, 0.9]])
    basis = bases.built(name, A)
    for row, slot in [(0, 0), (1, 1), (0, 2)]:
        bases.exchange(basis, row, slot)
    assert basis.worn() == (name in ("product-form", "forrest-tomlin"))
    if not basis.worn():
        bases.assert_close(basis.solve(A[:, 2] + A[:, 1]), np.ones(2), tolerance=1e-14)


def test_a_pivot_on_round_off_leaves_solves_defined_and_is_repaired(name):
    A = np.array([[1.0, 2, 2], [0, 1, 0], [0, 0, 0]])
    basis = bases.built(name, A, [0, 1, 5])
    # The true pivot is zero, for the entering column is twice the first.
    basis.exchange(1, 0, np.array([1e-17, 0, -1]), np.array([2, 1e-17, 0]))
    assert basis.worn()
    assert np.isfinite([basis.solve(np.ones(3)), basis.solve_transposed(np.ones(3))]).all()
    assert basis.rebuild()
    bases.assert_conforms(basis, bases.with_slacks(A), np.random.default_rng(0))


@pytest.mark.parametrize(("rows", "columns"), [(40, 50), (150, 12)])
def test_full_factors_fit_in_the_memory_that_is_claimed(name, rows, columns):
    rng = np.random.default_rng(0)
    count = min(rows, columns) - 2
    basic = [*range(count), *range(columns + count, columns + rows)]
    basis = bases.keep(name, rng.standard_normal((rows, columns)), basic)
    tracemalloc.start()
    try:
        basis.rebuild()
        for _ in range(3):
            bases.exchange(basis, *bases.random_pivot(basis, rng))
        basis.rebuild()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= basis.bytes_needed(rows, columns) <= 8 * peak
