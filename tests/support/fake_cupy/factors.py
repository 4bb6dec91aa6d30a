"""The stand-in's factorisations and triangular solves, with the faults of CuPy's own.

cuSOLVER reports a failure in a status word. `cholesky` reads it only under
``cupyx.errstate(linalg="raise")``, and `lu_factor` turns it into a mere warning.
"""

import contextlib
import threading
import warnings

import numpy as np
from scipy import linalg

from tests.support.fake_cupy import machine as machines
from tests.support.fake_cupy.arrays import compute, ndarray
from tests.support.fake_cupy.machine import Refused

_settings = threading.local()


@contextlib.contextmanager
def errstate(*, linalg=None):
    earlier, _settings.linalg = getattr(_settings, "linalg", "ignore"), linalg
    try:
        yield
    finally:
        _settings.linalg = earlier


def syrk(trans, a, out=None, alpha=1.0, beta=0.0, lower=False):
    """It writes one triangle, and leaves the other as it was."""
    rows = a if trans == "N" else a.T
    _require_floats("syrk", a, out)
    if out.shape != (len(rows), len(rows)) or not a.size:
        raise Refused(f"syrk is given shapes {a.shape} and {out.shape}")
    if not (a.flags.c_contiguous if out.flags.c_contiguous else a.flags.f_contiguous):
        raise Refused("syrk's matrix is not in the order of `out`, so CuPy would copy it")

    def multiply(rows, out):
        triangle = np.tri(len(out), dtype=bool)
        product = alpha * (rows @ rows.T) + (beta * out if beta else 0)
        np.copyto(out, product, where=triangle if lower else triangle.T)

    machines.current.device.call_library("CUBLAS")
    return compute(multiply, rows, out, writes=out)


def cholesky(a):
    """From the lower triangle. What a failure leaves behind is finite, and looks like a factor."""
    _require_square("cholesky", a)
    failures = []

    def factorize(values):
        (potrf,) = linalg.get_lapack_funcs(["potrf"], [values])
        factor, status = potrf(values, lower=True)
        failures.append(status)
        return np.ascontiguousarray(factor)

    machines.current.device.call_library("CUSOLVER")
    factor = compute(factorize, a)
    if getattr(_settings, "linalg", "ignore") == "raise":
        _read_status()
        if failures.pop():
            raise np.linalg.LinAlgError("Error reported by potrf in cuSOLVER")
    return factor


def solve_triangular(a, b, trans=0, lower=False, unit_diagonal=False, overwrite_b=False):
    """A zero on the diagonal goes unnoticed."""
    _require_square("solve_triangular", a, b)
    if not a.flags.f_contiguous:
        raise Refused("solve_triangular's matrix is in C order, so CuPy would copy it on each call")

    def solve(a, b):
        (trsm,) = linalg.get_blas_funcs(["trsm"], [a])
        flags = {"lower": lower, "trans_a": trans in (1, "T"), "diag": unit_diagonal}
        b[...] = trsm(1.0, a, b.reshape(len(a), -1), **flags).reshape(b.shape)

    solution = _in_fortran_order(b, overwrite_b)
    return compute(solve, a, solution, writes=solution)


def lu_factor(a, overwrite_a=False, check_finite=True):
    """It works in place only on a matrix in Fortran order."""
    _require_square("lu_factor", a)
    factors, statuses = _in_fortran_order(a, overwrite_a), []

    def factorize(values):
        values[...], pivots, status = linalg.get_lapack_funcs(["getrf"], [values])[0](values)
        statuses.append(status)
        return pivots

    machines.current.device.call_library("CUSOLVER")
    pivots = compute(factorize, factors)
    for _ in range(2 + check_finite):
        _read_status()
    if status := statuses.pop():
        message = f"Diagonal number {status} is exactly zero. Singular matrix."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return factors, pivots


def lu_solve(lu_and_piv, b, trans=0, overwrite_b=False, check_finite=True):
    """The solution is in Fortran order."""
    _require_square("lu_solve", lu_and_piv[0], b)
    if trans not in (0, 1):
        raise ValueError("unknown trans")

    def solve(factors, pivots, b):
        b[...] = linalg.lu_solve((factors, pivots), b, trans, check_finite=False)

    solution = _in_fortran_order(b, overwrite_b)
    compute(solve, *lu_and_piv, solution, writes=solution)
    for _ in range(1 + 2 * check_finite):
        _read_status()
    return solution


def _in_fortran_order(array, may_overwrite):
    return array if may_overwrite and array.flags.f_contiguous else array.copy(order="F")


def _read_status():
    machines.current.wait(machines.current.queue().clock)


def _require_square(name, matrix, *right_sides):
    _require_floats(name, matrix, *right_sides)
    if matrix.ndim != 2 or {len(array) for array in (matrix, *right_sides)} != {matrix.shape[1]}:
        raise ValueError(f"{name} is given a matrix that is not square, or not of its side's size")
    if not all(array.size for array in (matrix, *right_sides)):
        raise Refused(f"{name} is given an empty array, whose leading dimension is not valid")


def _require_floats(name, *arrays):
    if not all(isinstance(array, ndarray) for array in arrays):
        raise TypeError(f"{name} is given a host array")
    if {array.dtype.char for array in arrays} not in ({"f"}, {"d"}):
        raise Refused(f"{name} is given two types, and CuPy would round one in silence or fail")
