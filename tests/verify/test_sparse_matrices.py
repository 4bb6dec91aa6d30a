"""Scaling and verification read a sparse matrix as it is, and find what they do in a dense one."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import gpusimplex as gs
from gpusimplex._device.placement import sweeps_of
from gpusimplex._model.options import Options
from gpusimplex._model.problem import matrix_of
from gpusimplex._model.sparse import SparseMatrix
from gpusimplex._verify.scaling import natural_scaling
from gpusimplex._verify.verification import Claim, verify


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (30, 50), (80, 20)])
def test_every_pass_agrees_with_the_dense_one(shape):
    rng = np.random.default_rng(0)
    dense = rng.normal(size=shape) * 10.0 ** rng.integers(-17, 3, shape) * (rng.random(shape) < 0.1)
    matrix = SparseMatrix.from_dense(dense)
    sweeps, y, x = sweeps_of(matrix), rng.normal(size=shape[0]), rng.normal(size=shape[1])
    assert_allclose(sweeps.times(x), dense @ x)
    assert_allclose(sweeps.combine(y), y @ dense)
    assert_allclose(sweeps.magnitudes_times(x), abs(dense) @ x)
    assert_allclose(sweeps.combine_magnitudes(y), y @ abs(dense))
    for ours, right in zip(natural_scaling(matrix), natural_scaling(dense), strict=True):
        assert_array_equal(ours, right)


def test_a_claim_is_judged_on_a_matrix_far_too_large_to_be_dense():
    size = 200_000  # Minimise the sum of x, where 2 x >= 1.
    lp = gs.Problem(1, 2 * sparse.eye_array(size), row_lower=1)
    states = np.repeat(np.int8([gs.State.BASIC, gs.State.AT_LOWER]), size)
    right = Claim(gs.Status.OPTIMAL, states, np.full(size, 0.5), np.full(size, 0.5))
    wrong = replace(right, x=right.x - 1e-5 * (np.arange(size) == 7))
    scaling = natural_scaling(matrix_of(lp))
    assert verify(lp, right, scaling, Options(), 0, "cpu").objective == size / 2
    assert verify(lp, wrong, scaling, Options(), 0, "cpu").status is gs.Status.NUMERICAL_ERROR
