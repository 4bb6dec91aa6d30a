"""The device's factorisations, which must not pass on the silent failures of CuPy's."""

import numpy as np
import pytest

from gpusimplex._device.placement import device_for


@pytest.fixture(params=["gpu", "cpu"])
def either(request, gpu):
    return device_for(gpu if request.param == "gpu" else None)


@pytest.mark.parametrize("size", [0, 1, 2, 70])
def test_lu_solves_from_both_sides(either, size):
    rng = np.random.default_rng(size)
    matrix, x = rng.standard_normal((size, size)), rng.standard_normal((size, 3))
    factors = either.lu(either.upload(matrix.copy()), is_hasty=False)
    for solve, right_side, wanted in (
        (factors.solve, matrix @ x, x),
        (factors.solve, matrix @ x[:, 0], x[:, 0]),
        (factors.solve_transposed, x[:, 0] @ matrix, x[:, 0]),
    ):
        given = either.upload(right_side.copy())
        assert either.download(solve(given))[0] == pytest.approx(wanted, abs=1e-9)
        assert np.array_equal(either.download(given)[0], right_side)


@pytest.mark.filterwarnings("error")
def test_a_singular_matrix_raises_and_does_not_warn(either):
    with pytest.raises(np.linalg.LinAlgError):
        either.lu(either.upload(np.array([[1.0, 2.0], [2.0, 4.0]])), is_hasty=False)


def test_a_tiny_pivot_shows_as_growth(either):
    factors = either.lu(either.upload(np.diag([1.0, 1e-15, 2.0])), is_hasty=False)
    assert factors.growth() == pytest.approx(1e15)


@pytest.mark.parametrize("size", [1, 2, 70])
def test_cholesky_of_the_rows_products_solves_in_single_precision(either, size):
    rng = np.random.default_rng(size)
    rows, x = rng.standard_normal((size, 3 * size), np.float32), rng.random(size, np.float32)
    factors = either.cholesky(either.row_products(either.upload(rows)))
    (solved,) = either.download(factors.solve(either.upload(rows @ (x @ rows))))
    assert solved.dtype == np.float32
    assert solved == pytest.approx(x, abs=1e-4)


def test_an_indefinite_matrix_raises(either):
    with pytest.raises(np.linalg.LinAlgError):
        either.cholesky(either.upload(np.array([[1.0, 2.0], [2.0, 1.0]], np.float32)))
