"""Find the natural units of a matrix.

Rows and columns are scaled in turn until the nonzero entries of each have a mean magnitude of 1:

    scaled A = diag(rows) @ A @ diag(columns),    x = columns * scaled x,    y = rows * scaled y

That balance is unique, so the units that a model was written in do not matter. An arithmetic mean,
unlike a geometric one, is not moved by an entry that is only round-off. `_kernels/scaling.hpp`
does the same for the fused engine.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpusimplex._device.protocol import no_pause
from gpusimplex._model.arrays import Floats, Matrix, row_blocks

# A dense matrix settles in one or two passes; a sparse one gains little after this many.
_MOST_PASSES = 20

# Factors are rounded to powers of two in the end, so a smaller change than this is lost.
_SETTLED = 1.5

# Where one small entry is all that links two blocks, their units come together by a little each
# pass. A last resort waits for that, for up to some seconds' worth of entries.
_MOST_PATIENT_PASSES, _PATIENT_ENTRIES, _PATIENTLY_SETTLED = 3000, 10**9, 1.001

# An entry this far below 1, and below the largest entry too, is taken for a speck of round-off. It
# is not counted, so a row or column of nothing else is left as it is, and not blown up to matter.
SPECK = 1e-14

# Products of two factors and an entry must stay far from overflow.
_LARGEST_FACTOR = 2.0**200


class Scaling(NamedTuple):
    """Powers of two, so that scaling and unscaling lose no digit."""

    rows: Floats
    columns: Floats

    def of_variables(self) -> Floats:
        """The size of a scaled unit of each column, and then of each row's activity."""
        return np.concatenate([self.columns, 1 / self.rows])


def no_scaling(matrix: Matrix) -> Scaling:
    return Scaling(np.ones(matrix.shape[0]), np.ones(matrix.shape[1]))


def natural_scaling(
    matrix: Matrix, pause: Callable[[], None] = no_pause, *, is_patient: bool = False
) -> Scaling:
    """The factors that balance `matrix`, found without a copy of it."""
    passes, settled = _MOST_PASSES, _SETTLED
    if is_patient:
        passes += min(_MOST_PATIENT_PASSES, _PATIENT_ENTRIES // max(1, matrix.size))
        settled = _PATIENTLY_SETTLED
    rows, columns = no_scaling(matrix)
    row_counts, column_counts = np.zeros_like(rows), np.zeros_like(columns)
    speck = _largest_speck(matrix)
    blocks = row_blocks(matrix)
    scratch = np.empty(matrix[blocks[0]].shape if blocks else 0)
    for number in range(passes):
        column_sums = np.zeros_like(columns)
        for block in blocks:
            pause()
            magnitudes = np.abs(matrix[block], out=scratch[: len(rows[block])])
            if number == 0:
                _count_entries(magnitudes, speck, row_counts[block], column_counts)
            rows[block] = _balancing(row_counts[block], magnitudes.dot(columns))
            column_sums += rows[block].dot(magnitudes)
        previous, columns = columns, _balancing(column_counts, column_sums)
        if np.all(np.maximum(columns / previous, previous / columns) <= settled):
            break
    return Scaling(_power_of_two(rows), _power_of_two(columns))


def extended_scaling(matrix: Matrix, old: Scaling) -> Scaling:
    """The old factors, and those that balance the rows and columns that `matrix` has gained."""
    height, width, speck = len(old.rows), len(old.columns), _largest_speck(matrix)

    def balancing_rows(part: Matrix, columns: Floats) -> Floats:
        magnitudes = np.abs(part, dtype=np.float64)
        counts = (magnitudes > speck).sum(axis=1, dtype=np.float64)
        return _power_of_two(_balancing(counts, magnitudes @ columns))

    columns = np.append(old.columns, balancing_rows(matrix[:height, width:].T, old.rows))
    return Scaling(np.append(old.rows, balancing_rows(matrix[height:], columns)), columns)


def _largest_speck(matrix: Matrix) -> float:
    largest = 0.0
    for block in row_blocks(matrix):
        largest = max(largest, float(np.abs(matrix[block]).max(initial=0.0)))
        if largest >= 1:
            break
    return SPECK * min(1.0, largest)


def _count_entries(
    magnitudes: Floats, speck: float, row_counts: Floats, column_counts: Floats
) -> None:
    if magnitudes.min(initial=np.inf) > speck:  # The usual case, and much the quicker.
        row_counts += magnitudes.shape[1]
        column_counts += magnitudes.shape[0]
    else:
        pattern = (magnitudes > speck).astype(np.float64)
        row_counts += pattern.sum(axis=1)
        column_counts += pattern.sum(axis=0)


def _balancing(counts: Floats, sums: Floats) -> Floats:
    """The factors that bring each mean to 1, and leave an empty row or column alone."""
    means = np.where(counts, sums / np.maximum(counts, 1), 1.0)
    factors: Floats = 1 / np.minimum(np.maximum(means, 1 / _LARGEST_FACTOR), _LARGEST_FACTOR)
    return factors


def _power_of_two(factors: Floats) -> Floats:
    """Rounded towards 1, so that a matrix that is nearly balanced is left as it is."""
    rounded: Floats = np.ldexp(1.0, np.trunc(np.log2(factors)).astype(np.intc))
    return rounded
