import numpy as np
import pytest

from gpusimplex._simplex.ratio_tests import Thresholds, harris, long_step

LIMITS = Thresholds(feasibility=1e-7, pivot=1e-9)


def first_block(rates, room, numbers=None):
    block = harris(np.array(rates, float), np.array(room, float), LIMITS, numbers)
    return block and block.place


def walk(rates, room, spans, slope):
    block = long_step(*np.array([rates, room, spans], float), slope, LIMITS)
    return block and (block.place, block.passed.tolist())


def test_the_least_ratio_blocks():
    assert first_block([1, 2, 4, -1], [3, 4, 12, 0]) == 1


def test_a_large_pivot_within_the_tolerance_beats_a_small_one_that_blocks_first():
    assert first_block([1e-6, 1], [0, 1e-3]) == 1
    assert first_block([1e-6, 1], [0, 1]) == 0


@pytest.mark.parametrize(
    ("rates", "room"), [([], []), ([-1, 0], [0, 0]), ([1e-10], [0]), ([1], [np.inf])]
)
def test_nothing_blocks_without_a_real_rate_and_a_bound(rates, room):
    assert first_block(rates, room) is None


def test_blands_rule_gives_a_tie_to_the_lowest_number():
    assert first_block([3, 1, 2], [0, 0, 1], np.array([7, 5, 2])) == 1


@pytest.mark.parametrize(
    ("slope", "wanted"), [(0.5, (2, [])), (1.5, (0, [2])), (4, (1, [2, 0])), (7, None)]
)
def test_a_long_step_passes_candidates_until_the_slope_is_used_up(slope, wanted):
    assert walk([1, 1, 1], [2, 3, 1], [2, 3, 1], slope) == wanted


def test_a_candidate_with_no_other_bound_is_never_passed():
    assert walk([1, 1, 1], [1, 2, 3], [1, np.inf, 1], 100) == (1, [0])


def test_a_long_step_stops_short_of_a_poor_pivot():
    assert walk([1, 1, 1e-4], [1, 2, 1], [1, 1, np.inf], 5) == (1, [0])


def test_hundreds_of_candidates_are_passed_in_order():
    room = np.random.default_rng(0).permutation(3000) + 1
    order = room.argsort().tolist()
    assert walk(np.ones(3000), room, np.ones(3000), 700.5) == (order[700], order[:700])
