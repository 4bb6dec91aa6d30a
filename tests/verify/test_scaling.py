import numpy as np
import pytest

from gpusimplex._verify.scaling import extended_scaling, natural_scaling

A = np.random.default_rng(0).standard_normal((30, 40))


def scaled(matrix, scaling=None):
    rows, columns = scaling or natural_scaling(matrix)
    return rows[:, None] * matrix * columns


def in_wild_units(matrix):
    rng = np.random.default_rng(1)
    return (
        10 ** rng.uniform(-5, 5, (len(matrix), 1))
        * matrix
        * 10 ** rng.uniform(-5, 5, len(matrix.T))
    )


def assert_balanced(matrix):
    for axis in (0, 1):
        means = abs(matrix).sum(axis) / np.count_nonzero(matrix, axis)
        assert abs(np.log2(means)).max() < 2.5  # Rounding takes up to a factor of 2 on each side.


@pytest.mark.parametrize(
    "wild",
    [in_wild_units(A), in_wild_units(A * (abs(A) > 1)), A * 1e-40],
    ids=["dense", "sparse", "tiny"],
)
def test_rows_and_columns_are_balanced_by_powers_of_two(wild):
    assert_balanced(scaled(wild))
    assert (np.frexp(np.concatenate([*natural_scaling(wild)]))[0] == 0.5).all()


def test_a_balanced_matrix_is_left_alone():
    matrix = np.sign(A) + 0.1 * A
    assert np.array_equal(scaled(matrix), matrix)


def test_negligible_entries_change_no_factor():
    sparse = A * (abs(A) > 1)
    sparse[3], sparse[:, 5] = 0, 0
    clean, noisy = natural_scaling(sparse), natural_scaling(sparse + 1e-31)
    assert np.array_equal(np.concatenate([*clean]), np.concatenate([*noisy]))
    assert clean.rows[3] == clean.columns[5] == 1


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (0, 0), (2, 2)])
def test_a_matrix_of_nothing_has_factors_of_one(shape):
    assert np.concatenate([*natural_scaling(np.zeros(shape))]).tolist() == [1] * sum(shape)


def test_new_rows_and_columns_are_balanced_without_moving_the_old():
    wild = in_wild_units(A)
    old = natural_scaling(wild[:25, :30])
    new = extended_scaling(wild, old)
    assert np.array_equal(scaled(wild, new)[:25, :30], scaled(wild[:25, :30], old))
    assert_balanced(scaled(wild, new))
