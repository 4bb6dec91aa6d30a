"""The linear algebra of the interior-point steps, and the choice of a crash."""

from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from bench import workloads
from gpusimplex._crash.choice import Crash, choose_crash
from gpusimplex._crash.normal_equations import NormalEquations, RoughMatrix
from gpusimplex._crash.structure import LargeProgram
from gpusimplex._device.numpy_device import NumpyDevice
from gpusimplex._device.protocol import no_pause
from gpusimplex._model.sparse import SparseMatrix
from gpusimplex._solve import route
from tests.support import dense


@pytest.mark.parametrize("mean", [0, 3], ids=["centred", "of one sign"])
def test_the_core_solves_the_equations_nearly_as_the_whole_would(mean):
    rng = np.random.default_rng(0)
    matrix = (mean + rng.standard_normal((150, 300))) / np.sqrt(300)
    a, b = (10 ** rng.uniform(-4, 4, length) for length in (300, 150))
    f, g = rng.standard_normal(300) / np.sqrt(a), rng.standard_normal(150) * np.sqrt(b)
    exact_v = np.linalg.solve(matrix * a @ matrix.T + np.diag(b), g - matrix @ (a * f))
    exact_u = a * (f + exact_v @ matrix)

    equations = NormalEquations(RoughMatrix(NumpyDevice(), matrix.astype(np.float32)))
    equations.weigh(a, b)
    u, v = equations.solve(f, g)

    def length(u, v):
        return np.sqrt(u @ (u / a) + v @ (b * v))

    assert length(u - exact_u, v - exact_v) < 0.25 * length(exact_u, exact_v)


def test_singletons_are_found_in_any_block_of_rows():
    A = np.zeros((400, 500))
    A[:, 3:] = 1
    A[399, 0], A[[0, 399], 1] = 5, 6  # And column 2 is empty.
    variables, rows, entries = LargeProgram(gs.Problem(0, A), no_pause).singletons
    assert variables.tolist() == [0, *range(500, 900)]
    assert rows.tolist() == [399, *range(400)]
    assert entries.tolist() == [5] + [-1] * 400


def sparse(rows, columns):
    return gs.Problem(1, np.random.default_rng(0).random((rows, columns)) < 0.01, 1)


@pytest.mark.parametrize(
    ("build", "crash"),
    [
        (lambda: gs.Problem(*workloads.mixed(150, 300)), Crash.NONE),
        (lambda: gs.Problem(*workloads.mixed(400, 800)), Crash.INTERIOR_POINT),
        (lambda: sparse(400, 800), Crash.NONE),
        (lambda: dense.inequality_form(4000, 50), Crash.SAMPLE),
        (lambda: dense.standard_form(50, 4000), Crash.SAMPLE),
        (lambda: gs.Problem(*workloads.quantile(30, 9000)), Crash.WEIGHTED_SAMPLE),
        (lambda: dense.least_deviations(1000, 20), Crash.INTERIOR_POINT),
    ],
    ids=["small", "large", "sparse", "tall", "wide", "boxed", "singletons"],
)
def test_the_crash_follows_from_the_shape(build, crash):
    assert choose_crash(LargeProgram(build(), no_pause)) is crash


def test_interior_steps_are_not_taken_beyond_the_memory_limit():
    problem = gs.Problem(*workloads.mixed(400, 800))
    assert choose_crash(LargeProgram(problem, no_pause, problem.A.nbytes)) is Crash.NONE


def test_a_sparse_matrix_has_the_singletons_of_its_dense_form():
    A = sparse(60, 300).A * np.arange(1, 301)
    kept_sparse, full = (
        LargeProgram(gs.Problem(0, matrix), no_pause) for matrix in (SparseMatrix.from_dense(A), A)
    )
    assert len(full.singletons.variables) > 100
    assert all(map(np.array_equal, kept_sparse.singletons, full.singletons))


def test_sifting_never_makes_a_sparse_matrix_dense(force, monkeypatch):
    problem = dense.set_cover(20, 2000)
    wanted = gs.solve(problem, method="dual").objective
    force(Crash.SAMPLE)
    problem, made, make = (
        replace(problem, A=SparseMatrix.from_dense(problem.A)),
        [],
        SparseMatrix.dense,
    )
    monkeypatch.setattr(route, "_should_presolve", lambda *arguments: False)
    monkeypatch.setattr(SparseMatrix, "dense", lambda A, *rest: made.append(A.shape) or make(A))
    assert gs.solve(problem).objective == pytest.approx(wanted)
    assert (20, 2000) not in made
