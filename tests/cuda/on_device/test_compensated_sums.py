"""Compensated sums are right to the last digit on the GPU too, and for a sparse matrix."""

from fractions import Fraction

import numpy as np
import pytest

from gpusimplex._device.cupy_device import CupyDevice
from gpusimplex._device.numpy_device import NumpyDevice
from gpusimplex._device.placement import sweeps_of
from gpusimplex._model.sparse import SparseMatrix


def exact_misses(A, x, less):
    products = (sum(Fraction(a) * Fraction(b) for a, b in zip(row, x, strict=True)) for row in A)
    return [float(total - Fraction(each)) for total, each in zip(products, less, strict=True)]


@pytest.mark.parametrize("place", ["gpu", "host", "sparse"])
@pytest.mark.parametrize("kind", ["f8", "f4"])
def test_they_find_the_round_off_of_the_plain_sum(gpu, monkeypatch, place, kind):
    for device in (CupyDevice, NumpyDevice):
        monkeypatch.setattr(device, "block_entries", 500)
    rng = np.random.default_rng(0)
    A = (rng.standard_normal((20, 30)) * (rng.random((20, 30)) < 0.7)).astype(kind)
    x, y = (1e9 * rng.standard_normal(size) * (rng.random(size) < 0.8) for size in (30, 20))
    rows, columns = np.arange(1, 20, 2), np.arange(0, 30, 3)
    sweeps = sweeps_of(
        {"gpu": gpu.put, "host": np.array, "sparse": SparseMatrix.from_dense}[place](A)
    )
    for compensated, part, weights, lines in (
        (sweeps.compensated_times, A[rows], x, rows),
        (sweeps.compensated_combine, A.T[columns], y, columns),
    ):
        wanted = exact_misses(part.tolist(), weights, plain := part @ weights)
        assert compensated(weights, lines, plain) == pytest.approx(wanted, rel=1e-9, abs=0)
        assert not compensated(0 * weights, lines, 0.0).any()
