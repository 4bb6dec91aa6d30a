"""The constraints as an interior-point step sees them: scaled, and in single precision.

With M = [A, -I] and a `freedom` D for each variable, a step solves

    dz = D (pull + dy M),        M dz = -residual.

A singleton only adds its D to the freedom Q of its row. That leaves the dense columns C, in
equations that read the same from either side, and so are solved on the shorter one:

    by rows:       dx = D (f + dy C),        C dx + Q dy = -q
    by columns:   -dy = (q + C dx) / Q,     -dy C + dx / D = f
"""

from __future__ import annotations

import numpy as np

from gpusimplex._crash.normal_equations import NormalEquations, RoughMatrix
from gpusimplex._crash.structure import LargeProgram
from gpusimplex._device.products import blocks
from gpusimplex._device.protocol import Array
from gpusimplex._model.arrays import Floats

# What a fixed column is given, so that its reciprocal is finite in single precision.
_LEAST_FREEDOM = 1e-30


class NewtonSystem:
    """M in `units` that give each row of C a length of 1, and each singleton an entry of 1.

    Its `variables` are the dense columns and then the singletons. Freedoms are on the host, and
    all other vectors on the device.
    """

    def __init__(self, program: LargeProgram) -> None:
        singles, self._homes, entries = program.singletons
        device, dense = program.device, program.dense
        matrix, row_factors = _normalised(program)
        self.variables = np.append(dense, singles)
        self.units = np.append(program.units[dense], 1 / np.abs(entries * row_factors[self._homes]))
        self._dense, self._singles = slice(len(dense)), slice(len(dense), None)
        self._device, self._rows = device, program.rows
        self._device_homes, self._signs = map(device.upload, (self._homes, np.sign(entries)))
        self._by_rows = program.rows <= len(dense)
        self._matrix = RoughMatrix(device, matrix)
        self._equations = NormalEquations(self._matrix if self._by_rows else self._matrix.T)

    def multiply(self, z: Array) -> Array:
        """``M @ z``."""
        return self._by_row(self._signs * z[self._singles]) + self._matrix.times(z[self._dense])

    def combine(self, y: Array) -> Array:
        """``y @ M``."""
        return self._device.xp.concatenate([self._matrix.combine(y), self._by_singleton(y)])

    def weigh(self, freedom: Floats, equality_freedom: Floats | float) -> None:
        """Prepare a step. A row with no freedom of its own may be lent `equality_freedom`."""
        self._single_freedom = self._device.upload(freedom[self._singles])
        columns, rows = freedom[self._dense], self._add_by_row(freedom[self._singles])
        if self._by_rows:
            self._equations.weigh(columns, rows)
        else:
            rows = np.where(rows > 0, rows, equality_freedom)
            self._equations.weigh(1 / rows, 1 / np.maximum(columns, _LEAST_FREEDOM))

    def solve(self, pull: Array, residual: Array) -> tuple[Array, Array]:
        """``dz`` and ``dy``."""
        drift = self._single_freedom * pull[self._singles]
        f, q = pull[self._dense], residual + self._by_row(self._signs * drift)
        if self._by_rows:
            dx, dy = self._equations.solve(f, -q)
        else:
            negated, dx = self._equations.solve(q, f)
            dy = -negated
        moves = drift + self._single_freedom * self._by_singleton(dy)
        return self._device.xp.concatenate([dx, moves]), dy

    def _by_singleton(self, of_rows: Array) -> Array:
        return self._signs * of_rows[self._device_homes]

    def _by_row(self, of_singletons: Array) -> Array:
        """The host adds them up, since a GPU would do so in another order each time."""
        if len(of_singletons) == self._rows:  # There are only the rows' own activities.
            return of_singletons
        return self._device.upload(self._add_by_row(*self._device.download(of_singletons)))

    def _add_by_row(self, of_singletons: Floats) -> Floats:
        return np.bincount(self._homes, of_singletons).astype(np.float64, copy=False)


def _normalised(program: LargeProgram) -> tuple[Array, Floats]:
    """C on the device, and the factors that its rows were given."""
    device, source, dense = program.device, program.dense_matrix(), program.dense
    matrix = device.xp.empty((program.rows, len(dense)), np.float32)
    factors = program.natural_scaling.rows.copy()
    columns, units, ones = map(device.upload, (dense, program.units[dense], np.ones(len(dense))))
    for block in blocks(device, *source.shape):
        device.pause()
        rows = source[block]
        rows = (rows.take(columns, axis=1) if len(dense) < program.columns else rows) * units
        lengths = np.sqrt(device.download(device.matvec(rows * rows, ones))[0])
        np.divide(1, lengths, out=factors[block], where=lengths > 0)
        rows *= device.upload(factors[block])[:, None]
        matrix[block] = rows
    return matrix, factors
