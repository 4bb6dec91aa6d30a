"""Skipping zeros changes how soon the fused engine answers, and never what."""

import logging

import numpy as np
import pytest
import scipy.sparse

import gpusimplex as gs
from bench.applications import workloads
from gpusimplex._fused import cpu
from gpusimplex._kernels.cpu import usable_builds
from gpusimplex._model.run import Run
from gpusimplex._model.status import VERDICTS
from tests.support.batches import patched_and_stacked
from tests.support.families import member, whole_number_batch
from tests.support.launches import launch_alone, numbers_of
from tests.support.reducible import presolve
from tests.support.reference import assert_solved
from tests.support.routes import any_matrix_as_sparse

# On either side of a pack, of a word of slots, and of a word of packs.
SHAPES = [(1, 1), (3, 9), (9, 3), (63, 70), (64, 64), (66, 129), (131, 65)]

APPLICATIONS = {
    "transport": lambda: workloads.transport(20, 12),
    "paths": lambda: workloads.grid_paths(12, 12),
    "battery": lambda: workloads.battery(530, 6),
    "control": lambda: workloads.control(6, 2, 40, 8),
    "deviations": lambda: workloads.deviations(150, 3, 12),
}


@pytest.fixture(autouse=True, params=list(usable_builds()))
def build(request, monkeypatch):
    monkeypatch.setattr(cpu, "compiled_engine", lambda: usable_builds()[request.param])
    with presolve("off"):
        yield


@pytest.fixture
def routes(caplog):
    caplog.set_level(logging.DEBUG, logger="gpusimplex.route")
    return caplog


def thinned(batch, share, seed=0):
    return batch | {
        "A": batch["A"] * (np.random.default_rng(seed).random(batch["A"].shape) < share)
    }


def assert_as_with_zeros(batch, results, **options):
    dense = launch_alone(batch, **options)
    assert np.isin(results.status, VERDICTS).all()
    assert np.array_equal(results.status, dense.status)
    np.testing.assert_allclose(results.objective, dense.objective, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("method", ["auto", "primal", "dual"])
@pytest.mark.parametrize("share", [0.05, 1])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_every_kind_of_lp_gets_its_verdict(shape, share, method, routes):
    batch = thinned(whole_number_batch(12, *shape, seed=2), share)
    with any_matrix_as_sparse():
        results = gs.solve_batch(**batch, method=method, device="cpu")
    assert ["skipping zeros" in message for message in routes.messages] == [True]
    assert_as_with_zeros(batch, results, method=method)
    assert_solved(member(batch, 0), results[0])


@pytest.mark.parametrize("index", [np.s_[:, 0], -1, np.s_[:0:-1, 4::-2], np.s_[:0], ...], ids=str)
def test_a_patch_may_cover_zeros_and_hold_them(index, routes):
    patched, stacked = patched_and_stacked(thinned(whole_number_batch(12, 66, 129, 2), 0.02), index)
    with any_matrix_as_sparse():
        results = gs.solve_batch(**patched, threads=2, device="cpu")
    assert ["skipping zeros" in message for message in routes.messages] == [True]
    assert_as_with_zeros(stacked, results)


@pytest.mark.parametrize(("rows", "skips_zeros"), [(1, True), (50, False)])
def test_a_patch_counts_towards_the_density(rows, skips_zeros, routes):
    values = np.ones((3, rows, 100)) * [[[1]], [[np.nan]], [[4]]]
    A = gs.Patched(np.eye(100), np.s_[:rows], values)
    results = gs.solve_batch(-1, A, row_upper=1, device="cpu")
    assert ["skipping zeros" in message for message in routes.messages] == [skips_zeros]
    np.testing.assert_allclose(results.objective, [-1, np.nan, -0.25])
    assert "A[0, 0] is nan" in results[1].message


@pytest.mark.parametrize("scaling", [True, False])
@pytest.mark.parametrize("name", APPLICATIONS)
def test_an_application_stays_in_the_fused_engine(name, scaling, routes):
    batch = APPLICATIONS[name]()._asdict()
    results = gs.solve_batch(**batch, scaling=scaling, device="cpu")
    assert ["skipping zeros" in message for message in routes.messages] == [True]
    assert_as_with_zeros(batch, results, scaling=scaling)


@pytest.mark.parametrize("name", APPLICATIONS)
def test_no_bit_depends_on_the_threads_or_on_how_the_matrix_came(name):
    batch = APPLICATIONS[name]()._asdict()
    expected = numbers_of(gs.solve_batch(**batch, threads=1, device="cpu"))
    assert numbers_of(gs.solve_batch(**batch, threads=3, device="cpu")) == expected
    compressed = batch | {"A": scipy.sparse.csc_array(batch["A"])}
    assert numbers_of(gs.solve_batch(**compressed, device="cpu")) == expected


@pytest.mark.parametrize("name", APPLICATIONS)
def test_its_own_bases_need_no_pivot(name):
    batch = APPLICATIONS[name]()._asdict()
    first = gs.solve_batch(**batch, device="cpu")
    again = gs.solve_batch(**batch, start=first.basis, device="cpu")
    assert not again.iterations.any()
    np.testing.assert_allclose(again.objective, first.objective, rtol=1e-12)


def test_a_full_matrix_may_follow_a_sparse_one(routes):
    batch = whole_number_batch(5, 70, 80, seed=3)
    batch["A"][0] = np.eye(70, 80)
    results = gs.solve_batch(**batch, device="cpu")
    assert "skipping zeros" in routes.messages[0]
    assert_as_with_zeros(batch, results)


@pytest.mark.parametrize("varies", [False, True])
def test_any_memory_limit_that_holds_the_zeros_is_enough(varies):
    batch = workloads.battery(60, 3)._asdict()
    expected = gs.solve_batch(**batch, device="cpu").objective
    if varies:
        batch["A"] = np.stack([batch["A"]] * 3)
    for limit in np.geomspace(3e5, 2e6, 40).astype(int).tolist():
        results = gs.solve_batch(**batch, memory_limit=limit, device="cpu")
        np.testing.assert_allclose(results.objective, expected, rtol=1e-12)


@pytest.mark.parametrize("density", [0.01, 0.3])
def test_a_stop_while_a_singular_start_is_inverted_gives_that_start_back(density, monkeypatch):
    A = scipy.sparse.random_array((400, 400), density=density, rng=0).toarray()
    A[:, :5] = 0
    start = gs.Basis(np.full(400, gs.State.BASIC), np.full(400, gs.State.AT_UPPER))
    monkeypatch.setattr(Run, "seconds_left", lambda run: 1e-9)  # It stops at its first look.
    result = gs.solve(gs.Problem(1, A, row_upper=1), start, engine="fused", device="cpu")
    assert result.status is gs.Status.TIME_LIMIT
    assert result.basis == start
