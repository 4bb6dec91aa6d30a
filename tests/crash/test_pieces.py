"""The linear algebra of the interior-point steps, and the choice of a way."""

import numpy as np
import pytest

import gpusimplex as gs
from bench import workloads
from gpusimplex._crash import cholesky
from gpusimplex._crash.choice import Way, choose_way
from gpusimplex._crash.form import Form
from gpusimplex._crash.normal_equations import NormalEquations
from gpusimplex._device.protocol import no_pause
from tests.support import dense


@pytest.mark.parametrize("size", [1, 47, 48, 49, 150])
@pytest.mark.parametrize("unbroken_work", [1, 1 << 40])
def test_cholesky_agrees_with_lapack(size, unbroken_work, monkeypatch):
    monkeypatch.setattr(cholesky, "_UNBROKEN_WORK", unbroken_work)
    rng = np.random.default_rng(size)
    rows = rng.standard_normal((size, 2 * size))
    diagonal, right_side = rng.random((2, size))
    expected = np.linalg.solve(rows @ rows.T + np.diag(diagonal), right_side)
    solved = cholesky.Cholesky(rows, diagonal, no_pause).solve(right_side)
    assert solved == pytest.approx(expected, abs=1e-12)


def test_cholesky_refuses_an_indefinite_matrix():
    with pytest.raises(np.linalg.LinAlgError):
        cholesky.Cholesky(np.eye(2), np.array([1.0, -2.0]), no_pause)


@pytest.mark.parametrize("mean", [0, 3], ids=["centred", "of one sign"])
def test_the_core_solves_the_equations_nearly_as_the_whole_would(mean):
    rng = np.random.default_rng(0)
    matrix = (mean + rng.standard_normal((150, 300))) / np.sqrt(300)
    a, b = (10 ** rng.uniform(-4, 4, length) for length in (300, 150))
    f, g = rng.standard_normal(300) / np.sqrt(a), rng.standard_normal(150) * np.sqrt(b)
    exact_v = np.linalg.solve(matrix * a @ matrix.T + np.diag(b), g - matrix @ (a * f))
    exact_u = a * (f + exact_v @ matrix)

    equations = NormalEquations(matrix.astype(np.float32), no_pause)
    equations.weigh(a, b)
    u, v = equations.solve(f, g)

    def length(u, v):
        return np.sqrt(u @ (u / a) + v @ (b * v))

    assert length(u - exact_u, v - exact_v) < 0.25 * length(exact_u, exact_v)


def test_singletons_are_found_in_any_block_of_rows():
    A = np.zeros((400, 500))
    A[:, 3:] = 1
    A[399, 0], A[[0, 399], 1] = 5, 6  # And column 2 is empty.
    variables, rows, entries = Form(gs.Problem(0, A), no_pause).singletons
    assert variables.tolist() == [0, *range(500, 900)]
    assert rows.tolist() == [399, *range(400)]
    assert entries.tolist() == [5] + [-1] * 400


def sparse(rows, columns):
    return gs.Problem(1, np.random.default_rng(0).random((rows, columns)) < 0.01, 1)


@pytest.mark.parametrize(
    ("build", "way"),
    [
        (lambda: gs.Problem(*workloads.mixed(150, 300)), Way.PLAIN),
        (lambda: gs.Problem(*workloads.mixed(400, 800)), Way.INTERIOR),
        (lambda: sparse(400, 800), Way.PLAIN),
        (lambda: dense.inequality_form(4000, 50), Way.SAMPLE),
        (lambda: dense.standard_form(50, 4000), Way.SAMPLE),
        (lambda: gs.Problem(*workloads.quantile(30, 9000)), Way.POLL),
        (lambda: dense.least_deviations(1000, 20), Way.INTERIOR),
    ],
    ids=["small", "large", "sparse", "tall", "wide", "boxed", "singletons"],
)
def test_the_way_follows_from_the_shape(build, way):
    assert choose_way(Form(build(), no_pause), None) is way


def test_interior_steps_are_not_taken_beyond_the_memory_limit():
    problem = gs.Problem(*workloads.mixed(400, 800))
    assert choose_way(Form(problem, no_pause), problem.A.nbytes) is Way.PLAIN
