"""Find the natural units of a matrix.

Rows and columns are scaled in turn until the nonzero entries of each have a mean magnitude of 1:

    scaled A = diag(rows) @ A @ diag(columns),    x = columns * scaled x,    y = rows * scaled y

That balance is unique, so the units that a model was written in do not matter. An arithmetic mean,
unlike a geometric one, is not moved by an entry that is only round-off.
`_kernels/simplex/scaling.hpp` does the same for the fused engine.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gpusimplex._device.placement import sweeps_of
from gpusimplex._device.protocol import Array, no_pause
from gpusimplex._device.sweeps import Balance, balancing
from gpusimplex._model.arrays import Floats

# A dense matrix settles in one or two passes; a sparse one gains little after this many.
_MOST_PASSES = 20

# Factors are rounded to powers of two in the end, so a smaller change than this is lost.
_SETTLED = 1.5

# Where one small entry is all that links two blocks, their units come together by a little each
# pass. A last resort waits for that, for up to some seconds' worth of entries.
_MOST_PATIENT_PASSES, _PATIENT_ENTRIES, _PATIENTLY_SETTLED = 3000, 10**9, 1.001

# An entry this far below 1, and below the largest entry too, is taken for mere round-off. It
# is not counted, so a row or column of nothing else is left as it is, and not blown up to matter.
NEGLIGIBLE_ENTRY = 1e-14


@dataclass(frozen=True, eq=False)
class Scaling:
    """Powers of two, so that scaling and unscaling lose no digit."""

    rows: Floats
    columns: Floats
    has_negligible_entries: bool = False  # Nonzero ones, which the balance did not count.

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.rows, self.columns))

    def of_variables(self) -> Floats:
        """The size of a scaled unit of each column, and then of each row's activity."""
        return np.concatenate([self.columns, 1 / self.rows])


def no_scaling(matrix: Array) -> Scaling:
    return Scaling(np.ones(matrix.shape[0]), np.ones(matrix.shape[1]))


def natural_scaling(
    matrix: Array, pause: Callable[[], None] = no_pause, *, is_patient: bool = False
) -> Scaling:
    """The factors that balance `matrix`, found without a copy of it."""
    sweeps, (height, width) = sweeps_of(matrix, pause), matrix.shape
    passes, settled = _MOST_PASSES, _SETTLED
    if is_patient:
        passes += min(_MOST_PATIENT_PASSES, _PATIENT_ENTRIES // max(1, height * width))
        settled = _PATIENTLY_SETTLED
    rows = Balance(np.ones(height), np.full(height, float(width)))
    columns = Balance(np.ones(width), np.full(width, float(height)))
    negligible = NEGLIGIBLE_ENTRY * sweeps.largest_entry(1.0)
    for number in range(passes):
        sums = sweeps.balance_rows(rows, columns, -1.0 if number else negligible)  # Count once.
        previous, factors = columns.factors, balancing(columns.counts, sums)
        columns = columns._replace(factors=factors)
        if np.all(np.maximum(factors / previous, previous / factors) <= settled):
            break
    counted = rows.counts.sum()
    has_negligible = bool(counted < height * width and counted < sweeps.count_nonzeros())
    return Scaling(_power_of_two(rows.factors), _power_of_two(columns.factors), has_negligible)


def extended_scaling(matrix: Array, old: Scaling) -> Scaling:
    """The old factors, and those that balance the rows and columns that `matrix` has gained."""
    height, width = len(old.rows), len(old.columns)
    negligible = NEGLIGIBLE_ENTRY * sweeps_of(matrix).largest_entry(1.0)

    def balancing_rows(part: Array, columns: Floats) -> tuple[Floats, bool]:
        sweeps = sweeps_of(part)
        counts, _ = sweeps.count_above(negligible)
        factors = _power_of_two(balancing(counts, sweeps.magnitudes_times(columns)))
        return factors, bool(counts.sum() < sweeps.count_nonzeros())

    new_columns, in_columns = balancing_rows(matrix[:height, width:].T, old.rows)
    columns = np.append(old.columns, new_columns)
    new_rows, in_rows = balancing_rows(matrix[height:], columns)
    has_negligible = old.has_negligible_entries or in_columns or in_rows
    return Scaling(np.append(old.rows, new_rows), columns, has_negligible)


def _power_of_two(factors: Floats) -> Floats:
    """Rounded towards 1, so that a matrix that is nearly balanced is left as it is."""
    rounded: Floats = np.ldexp(1.0, np.trunc(np.log2(factors)).astype(np.intc))
    return rounded
