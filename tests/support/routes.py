"""Each way in which one Problem can reach an engine through the public calls."""

from functools import partial
from unittest import mock

import numpy as np

import gpusimplex as gs
from gpusimplex._solve import sparsity
from tests.support.families import arrays_of, stack
from tests.support.reducible import presolve


def _in_a_batch(problem, **options):
    return gs.solve_batch(**stack([problem, problem]), maximize=problem.maximize, **options)[1]


def _after_a_neighbour(problem, **options):
    """With a shared matrix, it may start from the basis of an LP that wants the opposite."""
    arrays = arrays_of(problem) | {"c": np.stack([-problem.c, problem.c])}
    return gs.solve_batch(**arrays, maximize=problem.maximize, **options)[1]


def _presolved(mode, solve, problem, **options):
    with presolve(mode):
        return solve(problem, **options)


def any_matrix_as_sparse():
    return mock.patch.object(sparsity, "is_mostly_zeros", return_value=True)


def _skipping_zeros(solve, problem, **options):
    with any_matrix_as_sparse():
        return solve(problem, **options)


ROUTES = {
    "host-dual": partial(gs.solve, engine="host", method="dual"),
    "host-primal": partial(gs.solve, engine="host", method="primal"),
    "fused": partial(gs.solve, engine="fused"),
    "batch": _in_a_batch,
    "shared-matrix": _after_a_neighbour,
    "sparse": partial(_skipping_zeros, gs.solve),
    "sparse-shared-matrix": partial(_skipping_zeros, _after_a_neighbour),
    "presolved": partial(_presolved, "primal", gs.solve),
    "dualised": partial(_presolved, "dual", gs.solve),
    "presolved-batch": partial(_presolved, "primal", _after_a_neighbour),
    "dualised-batch": partial(_presolved, "dual", _after_a_neighbour),
}
