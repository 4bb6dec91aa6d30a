"""The host's copies of a batch, shared among threads."""

import threading

import pytest

import gpusimplex as gs
from gpusimplex._fused.cuda import copying
from tests.support.batches import assert_identical
from tests.support.families import whole_number_batch

MEGABYTE = 1 << 20


@pytest.mark.parametrize(
    ("lps", "size", "threads", "lengths"),
    [
        (10, 8 * MEGABYTE, 64, [2, 3, 2, 3]),
        (10, 8 * MEGABYTE, 1, [10]),
        (10, 2 * MEGABYTE, 4, [5, 5]),
        (10, 0, 4, [10]),
        (2, 8 * MEGABYTE, 4, [1, 1]),
    ],
)
def test_the_runs_are_copied_side_by_side_and_cover_every_lp_once(lps, size, threads, lengths):
    runs, together = [], threading.Barrier(len(lengths), timeout=60)
    copying.copy_in_threads(lambda run: (together.wait(), runs.append(run)), lps, size, threads)
    covered = sorted(list(range(lps)[run]) for run in runs)
    assert [len(run) for run in covered] == lengths
    assert [lp for run in covered for lp in run] == list(range(lps))


@pytest.mark.parametrize("failing", [0, 1])
def test_an_error_in_any_thread_is_raised_once_all_have_ended(failing):
    ended = []

    def copy(run):
        if run.start == failing:
            raise MemoryError
        ended.append(run.start)

    with pytest.raises(MemoryError):
        copying.copy_in_threads(copy, 3, 3 * MEGABYTE, 3)
    assert len(ended) == 2


def test_threads_change_no_answer(machine, monkeypatch):
    monkeypatch.setattr(copying, "_LEAST_BYTES_FOR_A_THREAD", 1)
    arrays = whole_number_batch(30, 3, 4, seed=0)
    alone, shared = (
        gs.solve_batch(**arrays, device="cuda", threads=threads, memory_limit=20_000)
        for threads in (1, 3)
    )
    assert {gs.Status.OPTIMAL, gs.Status.INFEASIBLE, gs.Status.UNBOUNDED} == set(alone.status)
    assert_identical(shared, alone)
