import numpy as np
import pytest

import gpusimplex as gs


def test_a_basis_keeps_its_own_copy_of_the_states():
    columns = np.array([0, 1], np.int8)
    basis = gs.Basis(columns, [gs.State.AT_UPPER])
    columns[:] = 3
    assert basis == gs.Basis([0, 1], [2])


def test_a_batch_of_bases_can_be_indexed_and_a_single_one_cannot():
    bases = gs.Basis([[0, 1], [1, 0]], [[2], [0]])
    assert bases[1] == gs.Basis([1, 0], [0])
    with pytest.raises(TypeError, match="single basis"):
        bases[1][0]


@pytest.mark.parametrize("code", [-1, 4, 257, 0.5, np.nan])
def test_a_code_that_is_no_state_is_named(code):
    with pytest.raises(ValueError, match=rf"^rows\[1\] is {code}, not a State"):
        gs.Basis([0], [1, code])


def test_columns_and_rows_must_hold_as_many_bases_as_each_other():
    with pytest.raises(ValueError, match="different numbers of bases"):
        gs.Basis(np.zeros((2, 3)), np.zeros((3, 3)))
