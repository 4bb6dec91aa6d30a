"""Factors of a dense matrix on a GPU, by cuSOLVER and cuBLAS.

CuPy copies a matrix that is not in Fortran order before it factorizes or solves with it. The
transpose of one in C order is in Fortran order, so it is the transpose that CuPy is given.
"""

from __future__ import annotations

import importlib
import warnings

import numpy as np

from gpusimplex._device.protocol import Array

_LINALG = "cupyx.scipy.linalg"


class CupyLU:
    """The factors take the place of `matrix`. Raises LinAlgError if it is singular outright."""

    def __init__(self, matrix: Array) -> None:
        self._linalg, self._least_pivot = importlib.import_module(_LINALG), np.inf
        if not matrix.size:  # cuSOLVER would refuse it.
            return
        with warnings.catch_warnings():  # CuPy only warns of a pivot of zero.
            warnings.filterwarnings("ignore", "Diagonal number", RuntimeWarning)
            self._factors = self._linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)
        self._least_pivot = float(abs(self._factors[0].diagonal()).min())
        if not self._least_pivot > 0:
            raise np.linalg.LinAlgError("the matrix is singular")

    def growth(self) -> float:
        return 1 / self._least_pivot

    def solve(self, right_side: Array) -> Array:
        return self._solve(right_side, 1)

    def solve_transposed(self, vector: Array) -> Array:
        return self._solve(vector, 0)

    def _solve(self, right_side: Array, trans: int) -> Array:
        if not right_side.size:
            return right_side.copy()
        return self._linalg.lu_solve(self._factors, right_side, trans, check_finite=False)


class CupyCholesky:
    """Reads the lower triangle. Raises LinAlgError unless the matrix is positive definite."""

    def __init__(self, matrix: Array) -> None:
        self._linalg = importlib.import_module(_LINALG)
        # Unless it is told to look, CuPy returns a half-made factor as if all were well.
        with importlib.import_module("cupyx").errstate(linalg="raise"):
            self._upper = importlib.import_module("cupy").linalg.cholesky(matrix).T

    def solve(self, right_side: Array) -> Array:
        halfway = self._linalg.solve_triangular(self._upper, right_side, trans="T")
        return self._linalg.solve_triangular(self._upper, halfway, overwrite_b=True)
