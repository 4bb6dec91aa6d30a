"""Representations on their own, outside any simplex loop, and a fresh judge of their answers."""

import numpy as np

from gpusimplex._basis.registry import REPRESENTATIONS, representation
from gpusimplex._device.matrix import Constraints
from gpusimplex._device.numpy_device import NumpyDevice
from gpusimplex._device.pivoting.protocol import Combination

ALL = tuple(REPRESENTATIONS)
SPARSE_LU = ("sparse-bartels-golub", "forrest-tomlin", "reid")
LU = ("bartels-golub", *SPARSE_LU)
FACTORED = ("product-form", *LU)

# Whether a second look asks for products, and for a combination.
_LOOKS = [(False, False), (False, True), (True, False), (True, True)]


def random_matrix(rng, rows, columns, density=1.0):
    """Gaussian, or if sparse then small whole numbers, which cancel exactly."""
    if density == 1:
        return rng.standard_normal((rows, columns))
    A = rng.choice([-2.0, -1.0, 1.0, 3.0], (rows, columns)) * (
        rng.random((rows, columns)) < density
    )
    A[rng.integers(rows, size=columns), np.arange(columns)] = 1.0
    return A


def keep(name, A, basic=None, device=None, factors=None):
    """A representation of the basis `basic` of [A, -I], by default the slacks', not yet built."""
    A = np.asarray(A, float)
    rows, columns = A.shape
    basic = columns + np.arange(rows) if basic is None else np.array(basic)
    nonbasic = np.setdiff1d(np.arange(rows + columns), basic)
    factors = factors or (np.ones(rows), np.ones(columns))
    return representation(name)(Constraints(device or NumpyDevice(), A, *factors), basic, nonbasic)


def built(*arguments, **keywords):
    basis = keep(*arguments, **keywords)
    assert not basis.rebuild(), "a regular basis was repaired"
    return basis


def with_slacks(A):
    return np.hstack([A, -np.eye(len(A))])


def exchange(basis, row, slot):
    basis.exchange(row, slot, basis.tableau_row(row), basis.tableau_column(slot))


def random_pivot(basis, rng):
    """Any slot, and any row where its column has at least a third of its largest entry."""
    slot = rng.integers(len(basis.nonbasic))
    sizes = abs(basis.tableau_column(slot))
    return rng.choice(np.flatnonzero(sizes >= 0.3 * sizes.max())), slot


def assert_close(found, wanted, tolerance=1e-9):
    np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance * abs(wanted).max(initial=1))


def assert_solves(basis, W, rng):
    B, vector = W[:, basis.basic], rng.standard_normal(len(W))
    vector.flags.writeable = False
    assert_close(basis.solve(vector), np.linalg.solve(B, vector))
    assert_close(basis.solve_transposed(vector), np.linalg.solve(B.T, vector))


def assert_look(look, wanted, asked):
    for found, vector, is_asked in zip(look, wanted, asked, strict=True):
        if is_asked:
            assert_close(found, vector)
        else:
            assert found is None


def assert_conforms(basis, W, rng):
    """All that the protocol offers, against LAPACK's fresh factorisation of W[:, basic]."""
    assert sorted([*basis.basic, *basis.nonbasic]) == list(range(W.shape[1]))
    assert_solves(basis, W, rng)
    inverse = np.linalg.inv(W[:, basis.basic])
    tableau = inverse @ W[:, basis.nonbasic]
    rows, slots = (rng.permutation(length)[:3] for length in tableau.shape)
    row, slot = rows[0], slots[0]
    row_weights, slot_weights = rng.standard_normal(len(rows)), rng.standard_normal(len(slots))
    assert_close(basis.combine_rows(rows, row_weights), row_weights @ tableau[rows])
    assert_close(basis.combine_columns(slots, slot_weights), tableau[:, slots] @ slot_weights)

    for _ in range(2):  # A result is the caller's to change.
        pivot_row, pivot_column = basis.tableau_row(row), basis.tableau_column(slot)
        assert_close(pivot_row, tableau[row])
        assert_close(pivot_column, tableau[:, slot])
        pivot_row[:], pivot_column[:] = np.nan, np.nan

    for with_products, with_combination in rng.permutation(_LOOKS)[:2]:
        also = Combination(slots, slot_weights) if with_combination else None
        look = basis.look_at_column(row, slot, tableau[row].copy() if with_products else None, also)
        wanted = tableau[:, slot], inverse @ inverse[row], tableau[:, slots] @ slot_weights
        assert_look(look, wanted, (True, with_products, with_combination))

        also = Combination(rows, row_weights) if with_combination else None
        look = basis.look_at_row(
            row, slot, tableau[:, slot].copy() if with_products else None, also
        )
        products = tableau[:, slot] @ tableau + (np.arange(tableau.shape[1]) == slot)
        wanted = tableau[row], products, row_weights @ tableau[rows]
        assert_look(look, wanted, (True, with_products, with_combination))
    return inverse, tableau


def walk(name, A, updates, rng, device=None):
    """The conformance test: random pivots on a scaled matrix, each checked afresh.

    Wear is ignored in the first half, so that rebuilds cannot hide a fault of the update.
    """
    factors = tuple(2.0 ** rng.integers(-1, 2, length) for length in A.shape)
    basis = built(name, A, device=device, factors=factors)
    W = with_slacks(A * np.outer(*factors))
    for number in range(updates):
        row, slot = random_pivot(basis, rng)
        pivot = basis.tableau_row(row), basis.tableau_column(slot)
        if number % 7 == 0:  # A loop may look at other columns before it settles on one.
            basis.tableau_column(rng.integers(len(basis.nonbasic)))
        basis.exchange(row, slot, *pivot)
        (assert_solves if number % 5 else assert_conforms)(basis, W, rng)
        if 2 * number >= updates and basis.worn():
            assert not basis.rebuild()

    inverse, tableau = assert_conforms(basis, W, rng)
    assert_close(basis.row_weights(), (inverse**2).sum(axis=1))
    assert_close(basis.column_weights(), 1 + (tableau**2).sum(axis=0))
    assert basis.statistics.updates == updates
    assert not basis.rebuild()
    assert basis.age == 0
    assert_conforms(basis, W, rng)
