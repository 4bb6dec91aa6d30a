"""Parts of a BatchResult."""

import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest

import gpusimplex as gs
from tests.support.families import whole_number_batch

COUNT = 30


@pytest.fixture(scope="module")
def results():
    """Every verdict, a bad LP, and one that is marked as rerouted."""
    batch = whole_number_batch(COUNT, 3, 4, seed=1)
    batch["c"][7, 2] = np.nan
    results = gs.solve_batch(**batch, device="cpu")
    assert {0, 1, 2, 7} == set(results.status)
    results = replace(results, rerouted=1, _rerouted_to={9: "cuda:0"})
    assert "nan" in results.message[7]  # Which caches the sentences.
    return results


@pytest.mark.parametrize(
    "index",
    [
        slice(5, 12),
        slice(None, None, -1),
        slice(-23, 99, 2),
        slice(4, 4),
        np.arange(COUNT) % 2 == 1,
        [True] * COUNT,
        [9, 7, 9, -1],
        np.array([7], np.uint8),
        range(6, 10),
        [],
    ],
    ids=lambda index: str(index)[:20],
)
def test_a_part_holds_the_lps_that_numpy_would_pick(results, index):
    taken, lps = results[index], np.arange(COUNT)[index].tolist()
    assert isinstance(taken, gs.BatchResult)
    for part in (taken, pickle.loads(pickle.dumps(taken))):
        np.testing.assert_equal([*map(asdict, part)], [asdict(results[lp]) for lp in lps])
        assert part.message.tolist() == results.message[lps].tolist()
        assert part.rerouted == lps.count(9)


@pytest.mark.parametrize(
    ("index", "error", "message"),
    [
        ([0, COUNT], IndexError, "index 30 is outside a batch of 30 LPs"),
        ([-31], IndexError, "index -31 is outside"),
        ([True, False], IndexError, "a mask of length 2 does not fit a batch of 30 LPs"),
        ((0, 1), TypeError, r"not \(0, 1\)"),
        ([[0]], TypeError, "with one axis"),
        ([0.5], TypeError, "not \\[0.5\\]"),
        ("x", TypeError, "not 'x'"),
    ],
)
def test_a_bad_index_is_named(results, index, error, message):
    with pytest.raises(error, match=message):
        results[index]


def test_rays_that_no_lp_has_take_no_memory_in_a_part():
    part = gs.solve_batch(np.ones((5, 2)), [[1, 1]])[[4, 0, 1]]
    assert (part.primal_ray.shape, part.primal_ray.strides) == ((3, 2), (0, 0))
    assert np.isnan(part.primal_ray).all()
