"""What the inverse and the tableau share: both are made from the columns of B^-1 that matter.

While row i's slack is basic, column i of B^-1 is a unit vector, negated. The others belong to the
k <= min(m, n) tight rows. With M the inverse of the k x k core, A[tight, structural],

    B^-1[:, tight] = M in the rows of structural variables, and A[i, structural] @ M in slack i's.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from gpusimplex._basis.protocol import Representation, probes_of, require_accuracy
from gpusimplex._device.matrix import Constraints
from gpusimplex._device.products import blocks
from gpusimplex._device.protocol import Array, Device
from gpusimplex._model.arrays import Floats, Indices


class TightColumns(NamedTuple):
    """``columns[t]`` is column ``tight[t]`` of B^-1."""

    tight: Indices
    columns: Array


class Explicit(Representation):
    """A representation that is multiplied out, on the device."""

    @abstractmethod
    def tight_columns(self) -> TightColumns:
        """The inverse as it now stands."""

    @abstractmethod
    def _adopt(self, inverse: TightColumns) -> None:
        """Start afresh from the inverse."""

    def take_over(self, other: Explicit) -> None:
        """Go on from another representation of the same basis, with no factorisation."""
        self.age = other.age
        self._adopt(other.tight_columns())

    def _factorize(self) -> None:
        constraints, device = self.constraints, self.constraints.device
        tight = self.tight_rows()
        (structural,) = (self.basic < constraints.columns).nonzero()
        columns = device.xp.zeros((len(tight), constraints.rows))
        if len(tight):
            core = _checked_inverse(device, constraints.queue_block(tight, self.basic[structural]))
            columns[:, device.upload(structural)] = core.T
            self._fill_slack_rows(columns, core, structural, first=0)
        self._adopt(TightColumns(tight, columns))

    def grow(self, constraints: Constraints) -> None:
        (tight, old), rows = self.tight_columns(), self.constraints.rows
        self._renumber(constraints)
        device = constraints.device
        columns = device.xp.zeros((len(tight), constraints.rows))
        columns[:, :rows] = old
        if len(tight) and constraints.rows > rows:
            (structural,) = (self.basic < constraints.columns).nonzero()
            core = old.take(device.upload(structural), axis=1).T
            self._fill_slack_rows(columns, core, structural, first=rows)
        self._adopt(TightColumns(tight, columns))

    def _fill_slack_rows(
        self, columns: Array, core: Array, structural: Indices, first: int
    ) -> None:
        """Write the entries of B^-1 for the basic slacks from row `first` on."""
        constraints, device = self.constraints, self.constraints.device
        rows = first + (self.basic[first:] >= constraints.columns).nonzero()[0]
        entries = device.xp.zeros((len(structural), len(rows)))
        loose = self.basic[rows] - constraints.columns
        block = constraints.queue_block(loose, self.basic[structural])
        device.subtract_product(entries, -core, block.T)
        columns[:, device.upload(rows)] = entries

    def _multiply_out(self, inverse: TightColumns, variables: Indices) -> Array:
        """``B^-1 @ W[:, variables]``."""
        constraints, device = self.constraints, self.constraints.device
        rows, loose = self.basic_slacks()
        # Built negated, so that the product can be subtracted from it with no copy of a factor.
        negated = device.xp.zeros((constraints.rows, len(variables)))
        for part in blocks(device, len(rows), len(variables)):
            negated[device.upload(rows[part])] = constraints.queue_block(loose[part], variables)
        tight_rows = constraints.queue_block(inverse.tight, variables)
        device.subtract_product(negated, inverse.columns, tight_rows)
        negated *= -1.0
        return negated

    def _unit_entries(self) -> Floats:
        """What the unit columns of B^-1 add to the squared length of each of its rows."""
        return np.where(self.basic >= self.constraints.columns, 1.0, 0.0)


def squared_column_lengths(device: Device, matrix: Array) -> Floats:
    total = device.xp.zeros(matrix.shape[1])
    for block in blocks(device, *matrix.shape):
        total += (matrix[block] * matrix[block]).sum(axis=0)
    return device.download(total)[0]


def _checked_inverse(device: Device, core: Array) -> Array:
    inverse = device.invert(core)

    def round_trip(probe: Floats) -> Floats:
        return device.download(device.matvec(inverse, device.matvec(core, device.upload(probe))))[0]

    probes = probes_of(len(core))
    require_accuracy(probes, map(round_trip, probes))
    return inverse
