"""Every compiled form of a sweep, and the one in NumPy, gives what plain arithmetic does."""

import numpy as np
import pytest

from gpusimplex._device import compiled, sweeps
from gpusimplex._device.placement import sweeps_of
from gpusimplex._device.protocol import no_pause
from gpusimplex._kernels.cpu import usable_builds
from gpusimplex._verify.scaling import natural_scaling

# Around the four rows and the lanes that go together, and the length of a piece.
SHAPES = [(0, 3), (3, 0), (1, 1), (3, 7), (4, 8), (5, 9), (14, 33), (1031, 1021)]

LAYOUTS = {
    "double": lambda matrix: matrix,
    "single": lambda matrix: matrix.astype(np.float32),
    "by columns": np.asfortranarray,
}


@pytest.fixture(autouse=True, params=[*usable_builds(), "numpy"])
def build(request, monkeypatch):
    monkeypatch.setattr(compiled, "compiled_engine", lambda: usable_builds().get(request.param))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=SHAPES, ids=str)
def shape(request):
    return request.param


@pytest.fixture(params=LAYOUTS)
def matrix(request, shape, rng):
    return LAYOUTS[request.param](rng.standard_normal(shape))


def test_both_products(matrix, rng):
    y, x = (rng.standard_normal(2 * length)[::2] for length in matrix.shape)
    activities, combined = sweeps_of(matrix).both_products(x, y)
    np.testing.assert_allclose(activities, matrix.astype(float) @ x, atol=1e-12)
    np.testing.assert_allclose(combined, y @ matrix.astype(float), atol=1e-12)


def test_a_nan_reaches_every_sum_that_it_is_part_of():
    with np.errstate(invalid="ignore"):
        x, y = np.array([0, 0, np.nan]), np.array([0, np.inf])
        activities, combined = sweeps_of(np.eye(2, 3)).both_products(x, y)
    assert np.isnan(activities).all()
    assert not np.isfinite(combined).any()


@pytest.mark.parametrize("share", [0.0, 0.01, 0.6])
def test_balancing_counts_all_entries_but_negligible_ones(matrix, share, rng):
    matrix[rng.random(matrix.shape) < share] = 1e-20
    height, width = matrix.shape
    rows = sweeps.Balance(np.ones(height), np.full(height, float(width)))
    columns = sweeps.Balance(rng.uniform(1, 9, width), np.full(width, float(height)))
    sums = sweeps_of(matrix).balance_rows(rows, columns, 1e-14)

    magnitudes = abs(matrix.astype(float))
    assert np.array_equal(rows.counts, (magnitudes > 1e-14).sum(axis=1))
    assert np.array_equal(columns.counts, (magnitudes > 1e-14).sum(axis=0))
    wanted = sweeps.balancing(rows.counts, magnitudes @ columns.factors)
    np.testing.assert_allclose(rows.factors, wanted, rtol=1e-13)
    np.testing.assert_allclose(sums, wanted @ magnitudes, rtol=1e-13)


@pytest.mark.parametrize("entry", [0.5, 1.0, 2.0, 1e300])
def test_equal_entries_get_exact_factors(entry):
    rows, columns = natural_scaling(np.full((5, 49), entry))
    assert (rows == max(1 / entry, 2.0**-200)).all()
    assert (columns == (2.0**-200 if entry > 2 else 1)).all()


def test_a_block_in_any_order(matrix, rng):
    height, width = matrix.shape
    rows, columns = rng.permutation(height)[: height - height // 99], rng.permutation(width)[::2]
    block = np.full((len(rows), len(columns)), np.nan)
    compiled.take_block(matrix, rows, columns, block, no_pause)
    assert np.array_equal(block, matrix[np.ix_(rows, columns)])
