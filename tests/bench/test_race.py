import os
from dataclasses import replace

import numpy as np
import pytest

from bench.isolation import ChildError, on_one_core, run_apart
from bench.race import PEERS, Finish, Rules, heat, race, rematch, rival, time_peer
from bench.tables import Table, show
from bench.workloads import INF, Case, mixed

# By hand: with x0 + x1 = 8, the cost is -24 - 2 x1, and the first row stops x1 at 6.
LP = Case(
    *map(np.array, ([-3.0, -5.0], [[0.0, 2.0], [1.0, 1.0]], [-INF, 8], [12.0, 8.0])),
    *map(np.array, ([0.0, -INF], [4, INF])),
)


@pytest.mark.parametrize("peer", PEERS)
def test_each_peer_is_given_the_right_lps(peer):
    lps = [LP, LP._replace(c=-LP.c), LP._replace(row_upper=np.array([10.0, 8.0]))]
    assert time_peer(peer, lps, np.array([-36, 32, -34]), limit=60).counts


def test_clp_is_given_an_empty_last_row_and_column():
    padded = Case(
        *map(np.array, ([-1.0, -1], [[1.0, 0], [0, 0]], [0.0, 0], [2.0, 1], [0.0, 0], [9.0, 3]))
    )
    assert time_peer("CLP", [padded], np.array([-5]), limit=60).counts


def test_peers_get_a_sample_or_all_of_the_lps_whose_optimum_is_known():
    case = LP._replace(c=np.outer(np.arange(1000), LP.c))
    objectives = np.where(np.arange(1000) == 7, np.nan, -36.0 * np.arange(1000))
    rules = Rules(("HiGHS warm primal",), thread_rounds=1)
    assert len(heat(case, objectives, rules, quick=False)[0]) == 500
    lps, optima = heat(case, objectives, replace(rules, samples=False), quick=False)
    assert len(lps) == 999
    assert race(lps[:9], optima[:9], rules.peers)["HiGHS warm primal"].counts


def test_a_peer_that_disagrees_or_fails_says_so():
    assert time_peer("CLP", [LP, LP], np.array([-36, -36.001]), 60).trouble == "disagreed on 1 of 2"
    infeasible = LP._replace(upper=np.ones(2))
    assert time_peer("CLP", [infeasible], np.array([-36]), 60).trouble == "failed"


def test_a_slow_peer_is_cut_off_inside_its_native_code():
    finish = time_peer("HiGHS dual", [mixed(400, 800)], np.zeros(1), limit=0.01)
    assert finish.milliseconds() == "> 10.0"


def test_the_rival_is_the_fastest_peer_that_finished_and_agreed():
    field = [Finish("wrong", 1, trouble="disagreed"), Finish("cut", 2, cut_off=True)]
    assert rival(field) is None
    assert rival([*field, Finish("slow", 4), Finish("fast", 3)]).peer == "fast"


def test_a_rematch_is_for_the_close_peers_and_keeps_their_better_times():
    field = [Finish("CLP", 100), Finish("PIQP", 150), Finish("DAQP", 900)]
    after = rematch([LP], np.array([-36]), {finish.peer: finish for finish in field})
    assert [after[finish.peer].seconds < finish.seconds for finish in field] == [True, True, False]
    assert rematch([LP], np.array([-36]), {"CLP": Finish("CLP", 1e-9)})["CLP"].seconds == 1e-9


def test_a_child_that_raises_or_dies_is_reported():
    with pytest.raises(ChildError, match="ValueError: invalid literal"):
        run_apart(int, "seven")
    with pytest.raises(ChildError, match="died with exit code 3"):
        run_apart(os._exit, 3)


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux can choose a core")
def test_both_sides_of_a_turn_get_the_same_core():
    cores = os.sched_getaffinity(0)
    with on_one_core(len(cores) - 1):
        assert run_apart(os.sched_getaffinity, 0) == os.sched_getaffinity(0) == {max(cores)}
    assert run_apart(os.sched_getaffinity, 0) == cores


def test_numbers_are_shown_to_three_digits_without_an_exponent():
    shown = [show(cell) for cell in (0.000123456, 9.996, 12345.6, 12345, 0.0, None)]
    assert shown == ["0.000123", "10.0", "12,300", "12,345", "0", ""]


def test_a_table_is_markdown_with_its_numbers_to_the_right():
    table = Table("Times", ["name", "ms"], [["a", 1.5], ["b", "> 200"]], "A note.", ["b is late"])
    assert table.markdown().splitlines() == [
        "### Times",
        "",
        "| name |    ms |",
        "| ---- | ----: |",
        "| a    |  1.50 |",
        "| b    | > 200 |",
        "",
        "A note.",
        "",
        "- **Fault:** b is late",
    ]
