"""The kernels of the host engine's pivot, against NumPy's plain expressions.

Whole numbers and powers of two make every sum exact, in whatever order a GPU takes it.
"""

import itertools

import numpy as np
import pytest

from gpusimplex._device.cupy_device import CupyDevice
from gpusimplex._device.matrix import Constraints
from gpusimplex._device.pivoting import delayed_matrices, inverse_columns
from gpusimplex._device.pivoting.cuda_inverse import subtract_outer
from gpusimplex._device.pivoting.protocol import NO_RENEWAL, Combination, Renewal
from tests.support import bases

# Around the 8 lanes of a sum, the 16 sums of a block and its 128 threads.
SHAPES = [(1, 1), (7, 17), (33, 9), (16, 131)]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def whole(rng, *shape):
    return rng.integers(-3, 4, shape) * 1.0


def some(rng, length):
    places = rng.permutation(length)[: rng.integers(length + 1)]
    return Combination(places, whole(rng, len(places)))


def assert_equal(found, wanted):
    assert [vector.tolist() for vector in found] == [vector.tolist() for vector in wanted]


def test_the_rank_one_update_is_right_for_sizes_around_its_block(gpu, rng):
    for rows, columns in itertools.product([1, 7, 32, 33, 75], repeat=2):
        matrix, left, right = whole(rng, rows, columns), whole(rng, rows), whole(rng, columns)
        updated = gpu.put(matrix)
        subtract_outer(gpu, updated, gpu.put(left), gpu.put(right))
        assert_equal(updated.get(), matrix - np.outer(left, right))


@pytest.mark.parametrize("renewal", [NO_RENEWAL, Renewal(2), Renewal(2, source=5)], ids=str)
def test_the_update_first_renews_a_row_and_clears_a_column(gpu, rng, renewal):
    room, right = whole(rng, 6, 40), whole(rng, 40)
    left = np.array([1.0, 0, 0, -2, 3])  # The renewed row is written though its multiplier is 0.
    room[:5, 35], room[5, 35] = left, 0
    updated = gpu.put(room)
    subtract_outer(gpu, updated[:5], gpu.put(left), gpu.put(right), 35, renewal)
    if renewal is not NO_RENEWAL:
        room[2] = room[5] if renewal.source == 5 else 0
    room[:5, 35] = 0
    room[:5] -= np.outer(left, right)
    assert_equal(updated.get(), room)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_two_delayed_matrices_are_read_together_between_their_updates(gpu, rng, shape):
    rows, columns = shape
    matrices = delayed_matrices(CupyDevice(gpu), max(shape))
    plain, square = whole(rng, rows, columns), whole(rng, rows, rows)
    tableau, gram = matrices.add(gpu.put(plain), 10), matrices.add(gpu.put(square), 4)
    for number in range(12):
        row, column = int(rng.integers(rows)), int(rng.integers(columns))
        # The exchange's formula holds for any two lines that agree on the pivot.
        pivot_row, pivot_column, (u, h) = whole(rng, columns), whole(rng, rows), whole(rng, 2, rows)
        pivot_row[column] = pivot_column[row] = 2
        tableau.pivot(row, column, pivot_row, pivot_column)
        gram.subtract_symmetric(u, h)
        plain -= np.outer(pivot_column, pivot_row / 2)
        plain[row], plain[:, column], plain[row, column] = pivot_row / 2, -pivot_column / 2, 0.5
        square -= np.outer(u, h) + np.outer(h, u)
        if number % 4 == 1:  # Updates may follow each other with no read between.
            continue
        down, across = some(rng, rows), some(rng, columns)
        lines = tableau.column(column), gram.row(row), tableau.combine_columns(*across)
        wanted = plain[:, column], square[row], plain[:, across.places] @ across.weights
        assert_equal(matrices.read(*lines), wanted)
        lines = tableau.combine_rows(*down), tableau.row(0)
        assert_equal(matrices.read(*lines), [down.weights @ plain[down.places], plain[0]])
    assert_equal(tableau.settled().get(), plain)
    assert_equal(gram.settled().get(), square)


@pytest.mark.parametrize("precision", [np.float64, np.float32])
@pytest.mark.parametrize("shape", [*SHAPES, (0, 3), (3, 0)], ids=str)
def test_the_inverse_solves_and_prices_three_lines_at_once(gpu, rng, shape, precision):
    rows, columns = shape
    A, factors = whole(rng, *shape), [2.0 ** whole(rng, length) for length in shape]
    W = bases.with_slacks(A * np.outer(*factors))
    constraints = Constraints(CupyDevice(gpu), A.astype(precision), *factors)
    tight = rng.permutation(rows)[: (min(shape) + 1) // 2]
    loose = np.setdiff1d(np.arange(rows), tight)
    basic = rng.permutation(np.r_[np.arange(len(tight)), columns + loose])
    inverse = -1.0 * (basic[:, None] == columns + np.arange(rows))
    inverse[:, tight] = whole(rng, rows, len(tight))
    kept = inverse_columns(constraints, gpu.put(inverse[:, tight].T))

    vector, combination = whole(rng, rows), some(rng, rows + columns)
    sides = np.array([W[:, 0], vector, W[:, combination.places] @ combination.weights])
    vectors, solved = zip(*kept.solve(tight, [0, vector, combination]), strict=True)
    assert_equal(vectors, sides)
    assert_equal(solved, sides[:, tight] @ inverse[:, tight].T)
    assert_equal([kept.solve_transposed(vector)], [vector @ inverse[:, tight]])

    combinations = [some(rng, rows) for _ in range(3)]
    y = np.array([weights @ inverse[places] for places, weights in combinations])
    prices, tight_y = zip(*kept.price(tight, basic, combinations), strict=True)
    assert_equal(prices, y @ W[:, :columns])
    assert_equal(tight_y, y[:, tight])
