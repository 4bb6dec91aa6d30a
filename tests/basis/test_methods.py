"""Each factored representation has the property that defines its method."""

import itertools

import numpy as np
import pytest

from gpusimplex._basis.factors.markowitz import SparseLU
from tests.support import bases


def pivoting(name, count=150, density=0.05):
    """A basis, yielded after each of some random pivots with the row that was replaced."""
    rng = np.random.default_rng(1)
    basis = bases.built(name, bases.random_matrix(rng, 50, 80, density))
    for _ in range(count):
        row, slot = bases.random_pivot(basis, rng)
        bases.exchange(basis, row, slot)
        yield basis, row


def spiked(name, upper, column, spike):
    """A basis that is the triangle `upper`, after `spike` has replaced one of its columns."""
    basis = bases.built(name, np.column_stack([upper, spike]), range(len(upper)))
    bases.exchange(basis, column, 0)
    return basis


def ordered_upper(basis):
    upper = basis.upper
    if hasattr(upper, "matrix"):
        return upper.matrix
    by_rows, by_columns = np.zeros((2, len(upper.rows), len(upper.rows)))
    for matrix, lines in ((by_rows, upper.rows), (by_columns.T, upper.columns)):
        for number, line in enumerate(lines):
            matrix[number, list(line)] = list(line.values())
    assert np.array_equal(by_rows, by_columns)
    assert upper.size == np.count_nonzero(by_rows) == sum(map(len, upper.rows))
    return by_rows[np.ix_(upper.pivot_rows, upper.pivot_columns)]


def multiplied_out(factor, order):
    """The inverse of a factor."""
    return np.column_stack([factor.solve(unit) for unit in np.eye(order)])


def test_the_product_form_has_the_etas_of_the_textbook_example():
    # max 2x + 3y with 2x + y <= 4 and x + 2y <= 5. Our slacks' columns are -I, so A is negated.
    basis = bases.built("product-form", [[-2, -1], [-1, -2]])
    first, second = np.array([[1, -1 / 2], [0, 1 / 2]]), np.array([[2 / 3, 0], [-1 / 3, 1]])
    bases.exchange(basis, 1, 1)
    bases.assert_close(multiplied_out(basis.etas, 2), first)
    bases.exchange(basis, 0, 0)
    bases.assert_close(multiplied_out(basis.etas, 2), second @ first)


def test_the_product_form_adds_one_eta_for_each_pivot_until_reinversion():
    for count, (basis, _) in enumerate(pivoting("product-form"), 1):
        assert len(basis.etas) == basis.statistics.etas == count
    held = sum(factor.size for factor in basis.factors)
    assert basis.statistics.fill == held
    basis.rebuild()
    assert not len(basis.etas)
    assert sum(factor.size for factor in basis.factors) < held / 3


@pytest.mark.parametrize("name", bases.LU)
def test_an_lu_update_keeps_u_triangular_and_the_product_equal_to_the_basis(name):
    for basis, _ in itertools.islice(pivoting(name), 0, None, 5):
        upper = ordered_upper(basis)
        assert upper.diagonal().all()
        assert not np.tril(upper, -1).any()
        reduced = multiplied_out(basis.etas, 50) @ multiplied_out(basis.lower, 50)
        product = reduced @ basis.basis_matrix()
        bases.assert_close(
            product[np.ix_(basis.upper.pivot_rows, basis.upper.pivot_columns)], upper
        )


@pytest.mark.parametrize("name", ["bartels-golub", "sparse-bartels-golub", "reid"])
def test_row_interchanges_keep_every_multiplier_within_one(name):
    *_, (basis, _) = pivoting(name, density=1.0)
    assert len(basis.etas) == basis.statistics.etas > 1000
    assert max(abs(multiplier) for *_, multiplier in basis.etas.eliminations) <= 1


@pytest.mark.parametrize("name", bases.LU)
def test_only_forrest_tomlin_pivots_on_a_tiny_diagonal_entry(name):
    basis = spiked(name, [[1, 1], [0, 1e-8]], 0, [1, 1])
    largest = abs(multiplied_out(basis.etas, 2)).max()
    assert largest == pytest.approx(1e8 if name == "forrest-tomlin" else 1)


def test_sparse_bartels_golub_eliminates_only_inside_the_bump():
    upper = np.triu(np.random.default_rng(0).uniform(1, 2, (8, 8)))
    spike = [1, 2, 3, 4, 5, 6, 0, 0]
    basis = spiked("sparse-bartels-golub", upper, 2, spike)
    assert len(basis.etas) == 3
    assert {row for eta in basis.etas.eliminations for row in eta[:2]} == {2, 3, 4, 5}
    assert basis.upper.pivot_columns == [0, 1, 3, 4, 5, 2, 6, 7]
    assert len(spiked("bartels-golub", upper, 2, spike).etas) == 5


def test_forrest_tomlin_makes_at_most_one_eta_and_changes_one_row_and_column():
    before, etas, counts = -np.eye(50), 0, set()
    for basis, column in pivoting("forrest-tomlin"):
        rows, columns = basis.upper.pivot_rows, basis.upper.pivot_columns
        after = ordered_upper(basis)[np.ix_(np.argsort(rows), np.argsort(columns))]
        changed = after != before
        changed[rows[-1]] = changed[:, column] = False
        assert columns[-1] == column
        assert not changed.any()
        counts.add(len(basis.etas) - etas)
        before, etas = after, len(basis.etas)
    assert counts == {0, 1}
    assert basis.statistics.etas == etas


def nodes_on_cycles(matrix):
    """Of the graph of a matrix with a full diagonal: the rows that no permutation triangulates."""
    reaches = np.linalg.matrix_power((matrix != 0).astype(float), len(matrix)) > 0
    return np.count_nonzero((reaches & reaches.T).sum(axis=1) > 1)


def can_be_permuted_to_a_triangle(matrix):
    """Try every diagonal, and see whether the other entries can all lie to one side of it."""
    for order in itertools.permutations(range(len(matrix))):
        if (candidate := matrix[:, order]).diagonal().all():
            return not nodes_on_cycles(candidate)
    raise AssertionError("the matrix is singular")


def test_reid_makes_no_eta_exactly_when_permutations_suffice():
    rng, outcomes = np.random.default_rng(0), []
    for _ in range(300):
        upper = np.triu(rng.uniform(1, 2, (6, 6)) * (rng.random((6, 6)) < 0.4) + np.eye(6))
        spike, column = rng.uniform(1, 2, 6) * (rng.random(6) < 0.4), rng.integers(3)
        matrix = np.column_stack([*upper.T[:column], spike, *upper.T[column + 1 :]])
        if np.linalg.matrix_rank(matrix) == 6:
            reid, plain = (
                spiked(n, upper, column, spike) for n in ("reid", "sparse-bartels-golub")
            )
            assert (len(reid.etas) == 0) == can_be_permuted_to_a_triangle(matrix)
            assert not np.tril(ordered_upper(reid), -1).any()
            bases.assert_close(reid.solve(matrix.sum(axis=1)), np.ones(6))
            outcomes.append((len(reid.etas) > 0, len(plain.etas) > 0))
    assert min(map(outcomes.count, [(True, True), (False, True), (False, False)])) >= 10


def test_reid_rotates_out_a_column_and_a_row_singleton_and_eliminates_the_rest():
    # In the bump, column 1 has only its diagonal, and so has row 2.
    upper = [[1, 0, 1, 1], [0, 1, 1, 1], [0, 0, 1, 0], [0, 0, 0, 2]]
    basis = spiked("reid", upper, 0, [1, 1, 0, 1])
    assert basis.upper.pivot_columns == [1, 3, 0, 2]
    assert basis.etas.eliminations == [(0, 3, 0.5)]


@pytest.mark.parametrize("name", ["product-form", *bases.SPARSE_LU])
def test_sparse_factors_of_an_arrowhead_have_no_fill(name):
    # Eliminated in the order given, or by size alone, it would fill in completely.
    A = np.eye(200)
    A[0], A[:, 0], A[0, 0] = 2.0, 2.0, 3.0
    assert bases.built(name, A, range(200)).statistics.fill == np.count_nonzero(A)


def test_sparse_lu_passes_over_the_sparsest_pivot_if_it_is_too_small():
    A = np.array([[1e-9, 1, 0, 0], [1, 1, 1, 1], [0, 1, 2, 3], [0, 1, 4, 9]])
    factors = SparseLU(bases.keep("reid", A, range(4)))
    assert abs(factors.upper.values).max() < 100
    assert abs(multiplied_out(factors.lower, 4)).max() < 100
