import numpy as np
import pytest

import gpusimplex as gs


def test_scalars_broadcast_and_huge_bounds_are_infinite():
    lp = gs.Problem([1, 2], [[1, 1]], row_upper=4, upper=1e20)
    assert lp.row_lower.tolist() == [-np.inf]
    assert lp.row_upper.tolist() == [4]
    assert lp.upper.tolist() == [np.inf, np.inf]


def test_a_nan_is_named_by_argument_and_index():
    with pytest.raises(ValueError, match=r"A\[0, 1\] is nan"):
        gs.Problem([1, 2], [[1, np.nan]])
