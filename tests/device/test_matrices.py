"""The NumPy device and what is built on it, against NumPy's plain expressions."""

import numpy as np
import pytest

from gpusimplex._device import block_cholesky
from gpusimplex._device.block_lu import BlockLU
from gpusimplex._device.numpy_device import NumpyDevice
from gpusimplex._device.pivoting.delayed import HostDelayedMatrix
from gpusimplex._device.protocol import no_pause
from tests.support.host import scaled_constraints


def assert_close(found, wanted, tolerance=1e-11):
    assert found.dtype == np.float64
    np.testing.assert_allclose(found, wanted, rtol=tolerance, atol=tolerance)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("precision", [np.float64, np.float32])
@pytest.mark.parametrize("share", [0, 0.03, 1])
@pytest.mark.parametrize("shape", [(300, 410), (0, 3), (3, 0)], ids=str)
def test_products_with_the_constraints_are_in_double_precision(rng, shape, share, precision):
    constraints, W = scaled_constraints(rng.standard_normal(shape).astype(precision))
    y, z = (rng.standard_normal(size) * (rng.random(size) < share) for size in W.shape)
    rows, variables = (rng.permutation(size)[: size * 2 // 3] for size in W.shape)
    assert_close(constraints.price(y), y @ W)
    assert_close(constraints.reduced_costs(z, y), z - y @ W)
    assert_close(constraints.times(variables, z[variables]), W[:, variables] @ z[variables])
    assert_close(constraints.block(rows, variables), W[np.ix_(rows, variables)])
    assert_close(constraints.queue_block(rows, variables), W[np.ix_(rows, variables)])
    assert_close(constraints.column(variables[0]), W[:, variables[0]])
    assert_close(np.concatenate(constraints.times_and_price(z, y)), np.r_[W @ z, y @ W])


def test_pricing_never_reads_a_row_whose_multiplier_is_zero(rng):
    A = rng.standard_normal((20, 7))
    A[3:] = np.nan
    y = np.r_[1.0, 2, 3, np.zeros(17)]
    constraints, W = scaled_constraints(A)
    assert_close(constraints.price(y), y[:3] @ W[:3])


@pytest.mark.parametrize(
    "shape", [(1, 5, 7), (9, 700, 400), (3, 40, 5000), (300, 800, 700)], ids=str
)
def test_a_product_is_subtracted_in_place_across_tiles(rng, shape):
    depth, _, columns = shape
    matrix, lefts, rights = (rng.random(size) for size in (shape[1:], shape[:2], (depth, columns)))
    wanted = matrix - lefts.T @ rights
    NumpyDevice().subtract_product(matrix, lefts, rights)
    assert_close(matrix, wanted)


@pytest.mark.parametrize("depth", [1, 4, 50])
def test_pivoting_on_each_diagonal_entry_inverts_a_matrix(rng, depth):
    matrix = rng.standard_normal((10, 10)) + 10 * np.eye(10)
    delayed = HostDelayedMatrix(NumpyDevice(), matrix.copy(), depth)
    for index in range(10):
        delayed.pivot(index, index, delayed.row(index), delayed.column(index))
    inverse, some, weights = np.linalg.inv(matrix), np.array([7, 2]), np.array([3.0, -1])
    assert_close(delayed.combine_rows(some, weights), weights @ inverse[some])
    assert_close(delayed.combine_columns(some, weights), inverse[:, some] @ weights)
    assert_close(delayed.settled(), inverse)


def test_a_huge_pivot_loses_no_digits():
    delayed = HostDelayedMatrix(NumpyDevice(), np.array([[1e17, 3.0], [2.0, 1.0]]), 8)
    delayed.pivot(0, 0, delayed.row(0), delayed.column(0))
    np.testing.assert_allclose(delayed.settled(), [[1e-17, 3e-17], [-2e-17, 1]], rtol=1e-15)


@pytest.mark.parametrize("is_hasty", [True, False])
@pytest.mark.parametrize("size", [0, 1, 48, 49, 64, 65, 200, 801])
@pytest.mark.parametrize("kind", ["dense", "shuffled triangle"])
def test_block_lu_solves_both_ways(rng, kind, size, is_hasty):
    matrix, x = rng.standard_normal((size, size)), rng.standard_normal(size)
    if kind != "dense":
        matrix = rng.permutation(np.eye(size) + np.triu(matrix) * (rng.random(matrix.shape) < 0.02))
    factors = BlockLU(matrix, no_pause, is_hasty=is_hasty)
    tolerance = (1e-11 if is_hasty else 1e-14) * (np.linalg.cond(matrix) if size else 1)
    assert_close(factors.solve(matrix @ x), x, tolerance)
    assert_close(factors.solve_transposed(x @ matrix), x, tolerance)
    assert_close(factors.solve(matrix), np.eye(size), tolerance)


def test_block_lu_writes_to_its_matrix_only_if_allowed(rng):
    matrix, x = rng.standard_normal((100, 100)), rng.standard_normal(100)
    given = matrix.copy()
    kept = BlockLU(given, no_pause, is_hasty=True).solve(x)
    assert np.array_equal(given, matrix)
    assert_close(BlockLU(given, no_pause, is_hasty=True, overwrite=True).solve(x), kept)
    assert not np.array_equal(given, matrix)


@pytest.mark.parametrize("size", [3, 720])
def test_the_device_inverts_a_matrix_or_returns_nan(rng, size):
    matrix = rng.standard_normal((size, size))
    assert_close(NumpyDevice().invert(matrix) @ matrix, np.eye(size), 1e-9)
    matrix[2] = 0
    assert np.isnan(NumpyDevice().invert(matrix)).all()


@pytest.mark.parametrize("size", [1, 47, 48, 49, 150])
@pytest.mark.parametrize("unbroken_work", [1, 1 << 40])
def test_cholesky_agrees_with_lapack(size, unbroken_work, monkeypatch):
    monkeypatch.setattr(block_cholesky, "_UNBROKEN_WORK", unbroken_work)
    rng, device = np.random.default_rng(size), NumpyDevice()
    rows, right_side = rng.standard_normal((size, 2 * size)), rng.random(size)
    solved = device.cholesky(device.row_products(rows)).solve(right_side)
    assert solved == pytest.approx(np.linalg.solve(rows @ rows.T, right_side), abs=1e-12)
