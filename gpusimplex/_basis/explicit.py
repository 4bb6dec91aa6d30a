"""What the inverse and the tableau share: both are made from the columns of B^-1 that matter.

While row i's slack is basic, column i of B^-1 is a unit vector, negated. The others belong to the
k <= min(m, n) tight rows. With M the inverse of the k x k core, A[tight, structural],

    B^-1[:, tight] = M in the rows of structural variables, and A[i, structural] @ M in slack i's.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from gpusimplex._basis.elimination import invert_by_elimination
from gpusimplex._basis.protocol import Representation, SingularBasisError
from gpusimplex._device.matrix import Constraints
from gpusimplex._device.products import blocks
from gpusimplex._device.protocol import Array, Device
from gpusimplex._model.arrays import Floats, Indices

# An inverse that brings a vector back no closer than this is of no use, even with refinement.
_USELESS_INVERSE = 1e-4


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
        self.statistics, self.age = other.statistics, other.age
        self._adopt(other.tight_columns())

    def _factorize(self) -> None:
        constraints, device = self.constraints, self.constraints.device
        tight = self.nonbasic[self.nonbasic >= constraints.columns] - constraints.columns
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
        rows, loose = self._basic_slacks()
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
        return (self.basic >= self.constraints.columns).astype(np.float64)

    def _basic_slacks(self) -> tuple[Indices, Indices]:
        """The rows of the basis that hold slacks, and the rows of A that those belong to."""
        (rows,) = (self.basic >= self.constraints.columns).nonzero()
        return rows, self.basic[rows] - self.constraints.columns


def squared_column_lengths(device: Device, matrix: Array) -> Floats:
    total = device.xp.zeros(matrix.shape[1])
    for block in blocks(device, *matrix.shape):
        total += (matrix[block] * matrix[block]).sum(axis=0)
    return device.download(total)[0]


def _checked_inverse(device: Device, core: Array) -> Array:
    """Neither LAPACK nor cuSOLVER reports a matrix that is singular only to round-off."""
    if len(core) <= device.largest_inverse:
        inverse = device.invert(core)
    else:
        inverse = invert_by_elimination(core.copy(), device.pause)
    probe = np.cos(np.arange(len(core)) ** 2.0)  # As good as random, and the same each time.
    (returned,) = device.download(device.matvec(inverse, device.matvec(core, device.upload(probe))))
    if not np.abs(returned - probe).max() <= _USELESS_INVERSE:
        raise SingularBasisError
    return inverse
