"""Batches on a real Dask cluster: a scheduler and two worker processes, on loopback."""

import gc
import os
import re
import socket
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import dask
import dask.array as da
import distributed
import numpy as np
import psutil
import pytest
from scipy import sparse

import gpusimplex as gs
from bench.applications.workloads import deviations
from gpusimplex._cluster import dispatch as cluster
from gpusimplex._device.gpu import FaultError
from gpusimplex._model.sparse import SparseMatrix
from gpusimplex._solve import batch
from gpusimplex.interfaces._cli import main
from tests.support.batches import (
    assert_identical,
    assert_only_kept,
    every_ending,
    patched_and_stacked,
)
from tests.support.families import whole_number_batch

# Groups of 32 neighbours learn from each other, and the last group is short.
COUNT = 2101

SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1 s",
    # On a busy machine, a killed worker's successor would otherwise be given up on.
    "distributed.deploy.lost-worker-timeout": "1 h",
}

pytestmark = pytest.mark.xdist_group("cluster")  # One cluster for them all.


@pytest.fixture(scope="module")
def client():
    places = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set(SETTINGS),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **places
        ) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(autouse=True)
def no_earlier_futures():
    """An earlier test's results hold tasks on the cluster for as long as they lie in a cycle."""
    gc.collect()


@pytest.fixture
def varied():
    """Every verdict, both senses, a NaN and a pair of bounds that cross."""
    arrays = whole_number_batch(COUNT, 4, 6, seed=0) | {"maximize": np.arange(COUNT) % 3 == 0}
    arrays["c"][1500, 2] = np.nan
    arrays["lower"][2000], arrays["upper"][2000] = 1, 0
    return arrays


@pytest.fixture
def costs():
    """One matrix and many costs, so that an LP's pivots depend on where its group begins."""
    rng = np.random.default_rng(0)
    return {"c": -rng.random((COUNT, 12)), "A": rng.random((8, 12)), "row_upper": 1}


@pytest.fixture
def on_progress(monkeypatch):
    """Has a function told the number of LPs done, in place of the progress bar."""

    def install(report):
        monkeypatch.setattr(batch, "track_progress", contextmanager(lambda *_: (yield report)))

    return install


def assert_left_clean(client):
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert not [name for names in plugins.values() for name in names if "gpusimplex" in name]
    deadline = time.monotonic() + 60
    while client.cluster.scheduler.tasks and time.monotonic() < deadline:
        time.sleep(0.01)
    assert not client.cluster.scheduler.tasks


def test_each_chunk_of_many_regressions_is_presolved(client):
    case = deviations(200, 5, 100)
    results = gs.solve_batch(*case, client=client)
    np.testing.assert_allclose(results.objective, gs.solve_batch(*case).objective)
    assert results.iterations.mean() < 40  # As given, each takes over 100.


@pytest.mark.usefixtures("small_matrices_stay_sparse")
def test_a_sparse_matrix_travels_sparse(client, costs, monkeypatch):
    A, jobs, register = sparse.random_array((8, 12), density=0.2, rng=0), [], client.register_plugin
    monkeypatch.setattr(
        client, "register_plugin", lambda job, name: jobs.append(job) or register(job, name)
    )
    arrays = costs | {"A": A, "upper": 3}
    assert_identical(gs.solve_batch(**arrays, client=client), gs.solve_batch(**arrays))
    assert isinstance(jobs[0].shared["A"], SparseMatrix)


@pytest.mark.parametrize("name", ["varied", "costs"])
def test_results_equal_a_local_runs_bit_for_bit_from_cold_or_from_a_start(client, name, request):
    arrays = request.getfixturevalue(name)
    stopped = gs.solve_batch(**arrays, iteration_limit=2)
    for keywords in ({}, {"start": stopped.basis}, {"start": stopped.basis[0], "method": "primal"}):
        results = gs.solve_batch(**arrays, **keywords, client=client)
        assert_identical(results, gs.solve_batch(**arrays, **keywords))
    assert_left_clean(client)


@pytest.mark.parametrize("index", [np.s_[:, 0], np.s_[1:3, :2], np.s_[1, 0]], ids=str)
def test_a_patch_may_be_a_numpy_or_a_dask_array(client, index):
    patched, stacked = patched_and_stacked(every_ending(300), index)
    lazy = replace(patched["A"], values=da.from_array(patched["A"].values, 70))
    for A in (patched["A"], lazy):
        results = gs.solve_batch(**patched | {"A": A}, client=client)
        assert_identical(results, gs.solve_batch(**stacked))


@pytest.mark.parametrize("kept", [[], ["x", "dual_ray"], ["basis"]], ids=str)
@pytest.mark.parametrize("stays", [False, True], ids=["fetched", "left on the cluster"])
def test_only_the_outputs_that_are_wanted_come_back(client, varied, kept, stays):
    lazy = varied | {"A": da.from_array(varied["A"], 800)}
    limit = 80_000 if stays else None
    results = gs.solve_batch(**lazy, outputs=kept, client=client, memory_limit=limit)
    assert isinstance(results.status, da.Array) == stays
    with dask.config.set(scheduler=client):
        assert_only_kept(results, kept, gs.solve_batch(**varied))


def test_the_manuals_examples_run_on_a_cluster(client):
    page = (Path(__file__).parents[2] / "docs/batches.md").read_text(encoding="utf-8")
    names = {"client": client}
    exec("".join(re.findall(r"^```(?:python|py)\n(.*?)^```", page, re.M | re.S)), names)
    assert_identical(names["spread"], names["results"])
    local = gs.solve_batch(names["costs"], names["blocks"].compute(), row_upper=1, maximize=True)
    np.testing.assert_array_equal(names["large"].objective, local.objective)


@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_batch_may_have_fewer_lps_than_the_cluster_has_threads(client, count):
    arrays = {"c": np.broadcast_to([1.0, 2.0], (count, 2)), "A": [[1, 1]], "row_lower": 1}
    results = gs.solve_batch(**arrays, client=client, engine="host")
    assert_identical(results, gs.solve_batch(**arrays, engine="host"))


def test_few_chunks_are_in_flight_and_none_carries_the_shared_matrix(client, costs, monkeypatch):
    monkeypatch.setattr(cluster, "_MOST_CHUNK_BYTES", 1)
    sent, in_flight, submit, receive = [], [], client.submit, cluster._Flight._receive
    monkeypatch.setattr(client, "submit", lambda *a, **k: sent.append(a[-1]) or submit(*a, **k))

    def counted(flight, future):
        in_flight.append(len(sent) - len(in_flight))
        receive(flight, future)

    monkeypatch.setattr(cluster._Flight, "_receive", counted)
    with distributed.get_task_stream(client) as stream:
        assert_identical(gs.solve_batch(**costs, client=client), gs.solve_batch(**costs))
    assert (len(sent), max(in_flight)) == (COUNT // 64, 4)
    assert {name for pieces in sent for name in pieces} == {"c"}
    assert len({task["worker"] for task in stream.data}) == 2


@pytest.mark.parametrize("name", ["varied", "costs"])
def test_dask_arrays_may_have_any_blocks_and_be_mixed_with_numpys(client, name, request):
    arrays = request.getfixturevalue(name)
    blocks = {"c": (333, 5), "A": 500, "maximize": -1, "upper": ((0, 1, 2000, 0, 100), -1)}
    lazy = {key: da.from_array(arrays[key], blocks[key]) for key in blocks if key in arrays}
    results = gs.solve_batch(**arrays | lazy, client=client)
    assert type(results.x) is np.ndarray
    assert_identical(results, gs.solve_batch(**arrays))


def test_each_block_is_made_once_on_a_worker_and_not_before_it_is_needed(
    client, costs, on_progress, tmp_path
):
    def made(block):
        with (tmp_path / "made").open("a") as log:
            print(os.getpid(), file=log)
        return block

    def makers():
        return (tmp_path / "made").read_text().split()

    lazy = da.from_array(costs["c"], (50, -1)).map_blocks(made, meta=np.empty((0, 0)))
    ahead = []
    on_progress(lambda done: ahead.append(len(makers()) - done / 50))
    gs.solve_batch(**costs | {"c": lazy}, client=client)
    assert len(makers()) == 43
    assert str(os.getpid()) not in makers()
    assert max(ahead) < 8


def test_a_block_is_sent_without_the_rest_of_its_array_and_may_be_on_the_cluster_already(
    client, costs, monkeypatch
):
    lazy, wanted = da.from_array(costs["c"], (300, -1)), gs.solve_batch(**costs)
    sizes, get = [], client.get
    monkeypatch.setattr(client, "get", lambda *a, **k: sizes.append(len(a[0])) or get(*a, **k))
    assert_identical(gs.solve_batch(**costs | {"c": lazy}, client=client), wanted)
    assert sizes == [1] * 8
    halved = client.persist(lazy / 2)
    assert_identical(gs.solve_batch(**costs | {"c": halved * 2}, client=client), wanted)


def test_answers_to_dask_arrays_that_exceed_memory_limit_stay_on_the_cluster(client, varied):
    lazy = varied | {"A": da.from_array(varied["A"], 800)}
    results = gs.solve_batch(**lazy, client=client, memory_limit=200_000)
    wanted = gs.solve_batch(**varied)
    assert isinstance(results.x, da.Array)
    with dask.config.set(scheduler=client):
        assert_identical(results, wanted)
        assert results[1500].message == wanted[1500].message
        again = gs.solve_batch(**lazy, start=results.basis, client=client)
    assert_identical(again, gs.solve_batch(**varied, start=wanted.basis))


@pytest.mark.parametrize("stays", [False, True], ids=["fetched", "left on the cluster"])
@pytest.mark.parametrize("reason", [gs.Status.INTERRUPTED, gs.Status.TIME_LIMIT], ids=repr)
def test_a_stopped_batch_keeps_its_answers_and_its_bases_go_on(
    client, costs, on_progress, monkeypatch, reason, stays
):
    def stop(done):
        if reason is gs.Status.INTERRUPTED:
            raise KeyboardInterrupt
        monkeypatch.setattr(cluster.Run, "seconds_left", lambda run: 0)

    start = gs.solve_batch(**costs, iteration_limit=1).basis
    wanted = gs.solve_batch(**costs, start=start)
    on_progress(stop)
    lazy = costs | {"c": da.from_array(costs["c"])}
    limit = 200_000 if stays else None
    results = gs.solve_batch(**lazy, start=start, client=client, memory_limit=limit)
    status, x, states = dask.compute(
        results.status, results.x, results.basis.columns, scheduler=client
    )
    solved = status == gs.Status.OPTIMAL
    assert set(status) == {gs.Status.OPTIMAL, reason}
    np.testing.assert_array_equal(x, np.where(solved[:, None], wanted.x, np.nan))
    np.testing.assert_array_equal(states[~solved], start.columns[~solved])
    del results
    assert_left_clean(client)


@pytest.mark.parametrize("limit", [None, 200_000], ids=["fetched", "left on the cluster"])
def test_ctrl_c_after_the_last_chunk_is_not_lost(client, costs, on_progress, limit):
    def stop(done):
        if done == COUNT:
            raise KeyboardInterrupt

    on_progress(stop)
    lazy = costs | {"c": da.from_array(costs["c"])}
    with pytest.warns(UserWarning, match="Ctrl-C"):
        results = gs.solve_batch(**lazy, client=client, memory_limit=limit)
    (status,) = dask.compute(results.status, scheduler=client)
    assert status.tolist() == [gs.Status.OPTIMAL] * (COUNT - 1) + [gs.Status.INTERRUPTED]


def test_dask_arrays_broadcast_and_their_answers_can_be_sliced(client, costs):
    given = costs | {"A": costs["A"][None], "row_upper": np.linspace(1, 2, COUNT)[:, None]}
    lazy = {name: da.from_array(array) for name, array in given.items()}
    results = gs.solve_batch(**lazy, client=client, memory_limit=200_000)
    with dask.config.set(scheduler=client):
        assert_identical(results[[2000, 3]], gs.solve_batch(**given)[[2000, 3]])


def test_a_cluster_that_fails_costs_only_the_lps_that_it_had_not_finished(
    client, costs, on_progress
):
    def lose_the_scheduler(done):
        raise distributed.comm.CommClosedError("the stream is closed")

    on_progress(lose_the_scheduler)
    with pytest.warns(UserWarning, match="cluster failed .*the stream is closed"):
        results = gs.solve_batch(**costs, client=client)
    assert set(results.status) == {gs.Status.OPTIMAL, gs.Status.INTERRUPTED}


def test_a_workers_gpu_that_fails_raises_with_the_lps_that_were_finished(
    client, costs, monkeypatch
):
    def solve(inputs, run, count):
        if inputs.count % 32:  # The last chunk, which is sent only once others are back.
            raise FaultError("cuda:0 has failed")
        return gs.solve_batch(**inputs.arrays)

    monkeypatch.setattr(batch, "solve_inputs", solve)
    with pytest.raises(RuntimeError, match="cuda:0 has failed") as raised:
        gs.solve_batch(**costs, client=client)
    statuses = raised.value.results.status
    assert (len(statuses), set(statuses)) == (COUNT, {gs.Status.OPTIMAL, gs.Status.INTERRUPTED})


def test_workers_stop_at_the_time_limit_too(client, costs, monkeypatch):
    assert set(gs.solve_batch(**costs, client=client, time_limit=0).status) == {
        gs.Status.TIME_LIMIT
    }
    job = cluster.Job
    monkeypatch.setattr(cluster, "Job", lambda *fields: job(*fields[:-1], ends=time.time()))
    assert set(gs.solve_batch(**costs, client=client).status) == {gs.Status.TIME_LIMIT}


def test_progress_counts_up_to_the_whole_batch(client, costs, capsys):
    gs.solve_batch(**costs, client=client, progress=True)
    assert f"{COUNT}/{COUNT}" in capsys.readouterr().err


def test_an_error_on_a_worker_is_raised_here(client, costs):
    def read(block):
        raise TimeoutError("the store did not answer")

    unread = da.from_array(costs["c"]).map_blocks(read, meta=np.empty((0, 0)))
    with pytest.raises(TimeoutError, match="the store did not answer"):
        gs.solve_batch(**costs | {"c": unread}, client=client)
    with pytest.raises(ValueError, match="memory_limit is 10 bytes"):
        gs.solve_batch(**costs, client=client, memory_limit=10)
    with pytest.raises(TypeError, match=r"maximize\[\d+\] must be True or False"):
        gs.solve_batch(**costs, maximize=da.full(COUNT, 2), client=client)


def test_bad_arguments_are_refused_before_anything_is_sent(client, costs):
    lazy = da.from_array(costs["c"])
    with pytest.raises(TypeError, match=r"client must be a dask\.distributed\.Client, not str"):
        gs.solve_batch(**costs, client="tcp://127.0.0.1:8786")
    with pytest.raises(ValueError, match=r"c has shape \(2101, 11\), but A has 12 columns"):
        gs.solve_batch(**costs | {"c": lazy[:, 1:]}, client=client)
    with pytest.raises(ValueError, match="c has blocks of unknown size"):
        gs.solve_batch(**costs | {"c": lazy[lazy[:, 0] < 0]}, client=client)
    with pytest.raises(TypeError, match="c must hold real numbers, not complex128"):
        gs.solve_batch(**costs | {"c": lazy * 1j}, client=client)


def test_linprog_takes_a_client_as_an_option(client):
    result = gs.linprog([[-1, -2], [-3, -1]], [[1, 1]], [2], options={"client": client})
    assert result.fun.tolist() == [-4, -6]


def test_the_command_line_solves_on_a_scheduler(client, costs, tmp_path):
    given, answers = str(tmp_path / "in.npz"), str(tmp_path / "out.npz")
    np.savez(given, **costs)
    with distributed.get_task_stream(client) as stream:
        assert main(["batch", given, answers, "--scheduler", client.scheduler.address]) == 0
    assert stream.data
    np.testing.assert_array_equal(np.load(answers)["x"], gs.solve_batch(**costs).x)


def test_the_command_line_names_a_scheduler_that_does_not_answer(costs, tmp_path, capsys):
    given, answers = str(tmp_path / "in.npz"), str(tmp_path / "out.npz")
    np.savez(given, **costs)
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert main(["batch", given, answers, "--scheduler", address]) == 2
    assert f"cannot reach a Dask scheduler at {address}" in capsys.readouterr().err
    assert main(["batch", given, answers, "--scheduler", ""]) == 2
    assert "address is empty" in capsys.readouterr().err


@pytest.mark.parametrize("stays", [True, False], ids=["left on the cluster", "fetched"])
def test_killing_a_worker_in_mid_run_loses_nothing(client, costs, on_progress, monkeypatch, stays):
    client.wait_for_workers(2, timeout=120)
    victims = [psutil.Process(min(client.run(os.getpid).values()))]
    wanted = gs.solve_batch(**costs)
    monkeypatch.setattr(cluster, "_MOST_CHUNK_BYTES", 60_000)
    on_progress(lambda done: victims and done > COUNT / 3 and victims.pop().kill())
    arrays = costs | (
        {"c": da.from_array(costs["c"], 300), "memory_limit": 200_000} if stays else {}
    )
    results = gs.solve_batch(**arrays, client=client)
    assert not victims
    with dask.config.set(scheduler=client):
        assert_identical(results, wanted)
