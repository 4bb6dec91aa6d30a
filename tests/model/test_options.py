import numpy as np
import pytest

from gpusimplex._model.options import Options, parse_options


def test_none_means_the_default():
    assert parse_options({"engine": None, "threads": None, "scaling": None}) == Options()


def test_numpy_scalars_and_whole_floats_are_accepted():
    given = {"threads": np.int32(2), "memory_limit": 1e9, "scaling": np.False_, "time_limit": 3}
    assert parse_options(given) == Options(
        threads=2, memory_limit=10**9, scaling=False, time_limit=3
    )


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({"timelimit": 1}, TypeError, "no option 'timelimit'; did you mean 'time_limit'"),
        ({"pricing": "steepest_edge"}, ValueError, "did you mean 'steepest-edge'"),
        ({"device": "gpu"}, ValueError, "device is 'gpu', not one of"),
        ({"device": "cuda:-1"}, ValueError, "device is 'cuda:-1'"),
        ({"threads": 0}, ValueError, "threads must be a whole number of at least 1"),
        ({"threads": True}, TypeError, "threads must be a number"),
        ({"iteration_limit": 2.5}, ValueError, "iteration_limit must be a whole number"),
        ({"memory_limit": "1GB"}, TypeError, "memory_limit must be a number"),
        ({"time_limit": np.nan}, ValueError, "time_limit must be at least 0"),
        ({"primal_tolerance": 0}, ValueError, "primal_tolerance must lie between 0 and 1"),
        ({"scaling": "off"}, TypeError, "scaling must be True or False"),
    ],
)
def test_a_bad_option_is_named(given, error, message):
    with pytest.raises(error, match=message):
        parse_options(given)


def test_a_limit_beyond_the_largest_float_is_no_limit():
    assert parse_options({"iteration_limit": 10**400}).iteration_limit is None
