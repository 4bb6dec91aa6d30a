"""A Problem keeps a matrix that comes on a GPU there."""

import pickle
import sys
from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed
from tests.cuda.test_dlpack import FRAMEWORKS, Foreign, Tensor
from tests.support.fake_cupy.modules import stand_in

CASE = mixed(6, 9)


def problem_of(A):
    return gs.Problem(CASE.c, A, *CASE[2:])


@pytest.fixture(scope="module")
def objective():
    return pytest.approx(gs.solve(gs.Problem(*CASE)).objective)


@pytest.mark.parametrize("library", ["cupy", "torch", "jax"])
@pytest.mark.parametrize("engine", ["host", "fused"])
def test_it_is_solved_on_its_own_gpu(monkeypatch, objective, library, engine):
    monkeypatch.setitem(sys.modules, "torch", FRAMEWORKS["torch"])
    kind = {"cupy": lambda array, _: array, "torch": Tensor, "jax": Foreign}[library]
    with stand_in(devices=2) as machine:
        with machine.cupy.cuda.Device(1):
            A = kind(machine.cupy.asarray(CASE.A), None)
        counts = machine.start_counting()
        result = gs.solve(problem_of(A), engine=engine, device="cuda")
        assert CASE.A.nbytes not in counts.uploads + counts.downloads
    assert (result.device, result.objective) == ("cuda:1", objective)


@pytest.mark.parametrize("device", ["cpu", "cuda:0"])
def test_it_may_be_solved_elsewhere(objective, device):
    with stand_in(devices=2) as machine:
        with machine.cupy.cuda.Device(1):
            problem = problem_of(machine.cupy.asarray(CASE.A))
        for engine in ("host", "fused"):
            result = gs.solve(problem, engine=engine, device=device)
            assert (result.device, result.objective) == (device, objective)
        assert gs.sensitivity(problem, result) is not None


def test_the_field_is_a_numpy_copy_that_is_downloaded_once(machine):
    given = machine.cupy.asarray(np.asfortranarray(CASE.A))
    problem = problem_of(given)
    given.fill(0)
    assert np.array_equal(problem.A, CASE.A)
    assert problem.A.flags.c_contiguous
    assert not problem.A.flags.writeable
    assert np.array_equal(pickle.loads(pickle.dumps(problem)).A, CASE.A)
    assert np.array_equal(problem.dual().A[:, :6].T != 0, CASE.A != 0)
    assert machine.counts.downloads.count(CASE.A.nbytes) == 1


@pytest.mark.parametrize(("given", "kept"), [("f4", "f4"), ("f2", "f8"), ("i4", "f8"), ("?", "f8")])
def test_single_precision_stays_and_all_else_becomes_double(machine, given, kept):
    problem = gs.Problem(1, machine.cupy.asarray(np.eye(2, dtype=given)))
    assert (problem.A.dtype, problem.A.tolist()) == (kept, [[1, 0], [0, 1]])


@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_a_bad_entry_is_named(machine, bad):
    with pytest.raises(ValueError, match=rf"A\[1, 0\] is {bad}"):
        gs.Problem(1, machine.cupy.asarray([[1, 2], [bad, 4]]))


def test_an_entry_too_large_for_single_precision_is_named(machine):
    problem = gs.Problem(1, machine.cupy.asarray([[1, 1e60]]))
    with pytest.raises(ValueError, match=r"A\[0, 1\] is 1e\+60"):
        gs.solve(problem, storage="float32")


def test_a_matrix_with_no_room_for_its_copy_goes_to_the_host():
    with stand_in(memory=CASE.A.nbytes) as machine:
        assert np.array_equal(problem_of(machine.cupy.asarray(CASE.A)).A, CASE.A)


@pytest.mark.parametrize("engine", ["host", "fused"])
@pytest.mark.parametrize("kind", ["f8", "f4"])
@pytest.mark.parametrize("is_shared", [True, False], ids=["shared", "distinct"])
def test_many_are_solved_on_their_own_gpu(engine, kind, is_shared):
    c, A, *bounds = mixed(16, 24)
    matrices = [(A * (1 if is_shared else scale)).astype(kind) for scale in (1, 1.01, 1.02)]
    wanted = [gs.solve(gs.Problem(c, A, *bounds)).objective for A in matrices]
    with stand_in(devices=2) as machine:
        with machine.cupy.cuda.Device(1):
            problems = [gs.Problem(c, machine.cupy.asarray(A), *bounds) for A in matrices]
        if is_shared:
            problems = [replace(problems[0], offset=0) for _ in matrices]
        counts = machine.start_counting()
        results = gs.solve_many(problems, engine=engine)
        gs.solve_many(problems, time_limit=0)
        assert max(counts.downloads) < matrices[0].nbytes
    assert [result.objective for result in results] == pytest.approx(wanted)
    assert {(result.device, type(result.x)) for result in results} == {("cuda:1", np.ndarray)}


@pytest.mark.parametrize(
    ("device", "places"),
    [("cuda", ["cuda:1", "cuda:0"] * 2), ("cuda:0", ["cuda:0"] * 4), ("cpu", ["cpu"] * 4)],
)
def test_many_may_be_mixed_with_host_problems_or_solved_elsewhere(objective, device, places):
    with stand_in(devices=2) as machine:
        with machine.cupy.cuda.Device(1):
            problems = [problem_of(A) for _ in "ab" for A in (machine.cupy.asarray(CASE.A), CASE.A)]
        results = gs.solve_many(problems, device=device)
    assert [result.device for result in results] == places
    assert all(result.objective == objective for result in results)
