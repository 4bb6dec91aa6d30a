"""Ways into the host engine and its parts."""

import numpy as np

import gpusimplex as gs
from gpusimplex._device.matrix import Constraints
from gpusimplex._device.numpy_device import NumpyDevice

TEXTBOOK = {"method": "primal", "pricing": "dantzig", "scaling": False}


def solve_on_host(problem, **options):
    return gs.solve(problem, engine="host", **options)


def solve_and_watch(problem, **options):
    """The result, and every pivot on the way to it."""
    pivots = []
    return solve_on_host(problem, callback=pivots.append, **options), pivots


def scaled_constraints(A, seed=0):
    """A under random scale factors, and the W that this stands for."""
    rng = np.random.default_rng(seed)
    rows, columns = (2.0 ** rng.integers(-2, 3, size) for size in A.shape)
    W = np.c_[rows[:, None] * A * columns, -np.eye(len(A))]
    return Constraints(NumpyDevice(), A, rows, columns), W
