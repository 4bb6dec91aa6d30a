"""Which representation keeps the basis, and when it gives way to a better one."""

from __future__ import annotations

import math

import numpy as np

from gpusimplex._basis.elimination import independent_basis
from gpusimplex._basis.explicit import Explicit
from gpusimplex._basis.inverse import Inverse
from gpusimplex._basis.protocol import Representation
from gpusimplex._basis.registry import representation
from gpusimplex._basis.tableau import Tableau
from gpusimplex._device.matrix import Constraints
from gpusimplex._model.arrays import States
from gpusimplex._model.basis import State
from gpusimplex._model.memory import format_bytes, require_memory
from gpusimplex._model.options import Options

# In a large LP with a side shorter than this, too few updates can wait for the tableau to gain.
_SHORT_SIDE, _LARGE = 64, 1 << 20

# Multiplying out the tableau costs one pivot on the inverse for every so many tight rows. A warm
# start pays for it only once it has spent as much, so it never loses more than half its time.
_TIGHT_ROWS_PER_PIVOT = 20


class Keeper:
    """Owns the representation, from one attempt and one solve to the next."""

    basis: Representation
    upgrade_at: float = math.inf  # The count of updates at which `upgrade` is due.

    def __init__(self, constraints: Constraints, options: Options, states: States) -> None:
        """Factorize the basis that is nearest to `states`."""
        self._options = options
        (basic,) = (states == State.BASIC).nonzero()
        if len(basic) != constraints.rows:
            basic = independent_basis(constraints, basic)
        is_nonbasic = np.ones(len(states), bool)
        is_nonbasic[basic] = False

        name = options.basis_update
        kind = Inverse if name == "auto" else representation(name)
        if basic.min(initial=constraints.columns) >= constraints.columns and self._wants_tableau(
            constraints
        ):
            kind = Tableau
        self._require_memory(kind, constraints)
        self.basis = kind(constraints, basic, is_nonbasic.nonzero()[0])
        self.basis.rebuild()
        self._plan_upgrade()

    def grow(self, constraints: Constraints) -> None:
        """Follow a matrix that has gained rows or columns, keeping the factors."""
        if self._options.basis_update == "auto" and isinstance(self.basis, Tableau):
            self._convert(Inverse)  # The next solve may well be too short to need a tableau.
        self._require_memory(type(self.basis), constraints)
        self.basis.grow(constraints)
        self._plan_upgrade()

    def upgrade(self) -> Representation:
        self._convert(Tableau)
        self.upgrade_at = math.inf
        return self.basis

    def _convert(self, kind: type[Explicit]) -> None:
        old = self.basis
        assert isinstance(old, Explicit)
        new = kind(old.constraints, old.basic, old.nonbasic)
        new.take_over(old)
        self.basis = new

    def _plan_upgrade(self) -> None:
        basis, self.upgrade_at = self.basis, math.inf
        if isinstance(basis, Inverse) and self._wants_tableau(basis.constraints):
            tight = int(np.count_nonzero(basis.basic < basis.constraints.columns))
            self.upgrade_at = basis.statistics.updates + 1 + tight // _TIGHT_ROWS_PER_PIVOT

    def _wants_tableau(self, constraints: Constraints) -> bool:
        options, rows, columns = self._options, constraints.rows, constraints.columns
        if options.basis_update != "auto" or options.storage == "float32":
            return False
        if min(rows, columns) < _SHORT_SIDE and rows * columns > _LARGE:
            return False
        needed = Tableau.bytes_needed(rows, columns)
        return constraints.device.allowed_bytes(options.memory_limit, needed) >= needed

    def _require_memory(self, kind: type[Representation], constraints: Constraints) -> None:
        needed = kind.bytes_needed(constraints.rows, constraints.columns)
        what = f"the basis of a {constraints.rows:,} x {constraints.columns:,} LP"
        device, limit = constraints.device, self._options.memory_limit
        if not issubclass(kind, Explicit) or device.name == "cpu":
            require_memory(needed, limit, what)
        elif (allowed := device.allowed_bytes(limit, needed)) < needed:
            has = f"{device.name} has {format_bytes(allowed)}"
            raise MemoryError(f"{what} needs {format_bytes(needed)}, but {has}")
