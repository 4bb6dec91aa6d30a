"""The basis factorization: which representation it has, and when it moves to a better one.

A long solve is fastest on the tableau, but a warm start may need no pivots at all. So under
basis_update="auto" it begins on a representation that is cheap to make, and pays for the tableau
only once its slower pivots have cost as much. That never loses more than about half the time.
"""

from __future__ import annotations

import math
import sys

import numpy as np

from gpusimplex._basis.core_factors import CoreFactors
from gpusimplex._basis.elimination import independent_basis
from gpusimplex._basis.explicit import Explicit
from gpusimplex._basis.inverse import Inverse
from gpusimplex._basis.protocol import Representation
from gpusimplex._basis.registry import representation
from gpusimplex._basis.tableau import Tableau
from gpusimplex._device.matrix import Constraints
from gpusimplex._model.arrays import Indices, States
from gpusimplex._model.basis import State
from gpusimplex._model.memory import format_bytes, require_memory
from gpusimplex._model.options import Options
from gpusimplex._verify.scaling import NEGLIGIBLE_ENTRY

# In a large LP with a side shorter than this, too few updates can wait for the tableau to gain.
_SHORT_SIDE, _LARGE = 64, 1 << 20

# A core smaller than this is inverted as quickly as it is factorized.
LARGE_CORE = 150

# Moving up from each representation costs one of its pivots for every so many rows of the core.
_CORE_ROWS_PER_PIVOT: dict[type[Representation], int] = {Inverse: 20, CoreFactors: 15}

# On a GPU a triangular solve is a long chain of small steps, while products are at their fastest.
_GPU_SOLVE_PENALTY = 15

# To pivot on a negligible entry makes a solve grow at least this much.
_SUSPECT_GROWTH = 1e12


class Factorization:
    """Owns the representation, from one solve to the next."""

    basis: Representation
    upgrade_at: float = math.inf  # The count of updates at which `upgrade` is due.

    def __init__(self, constraints: Constraints, options: Options, states: States) -> None:
        """Factorize the basis that is nearest to `states`."""
        self._options, self._constraints = options, constraints
        (basic,) = (states == State.BASIC).nonzero()
        if len(basic) != constraints.rows:
            basic = independent_basis(constraints, basic)
        kind = self._first_kind(self._core_size(basic))
        self._require_memory(kind)
        self._factorize(kind, basic)
        if self._rests_on_negligible_entries():
            basic = independent_basis(constraints, self.basis.basic, negligible=NEGLIGIBLE_ENTRY)
            self._factorize(kind, basic)
        self._plan_upgrade()

    def grow(self, constraints: Constraints) -> None:
        """Follow a matrix that has gained rows or columns, keeping the factors."""
        if self._options.basis_update == "auto":
            self._convert(Inverse)  # It is the cheapest to extend, and the next solve may be short.
        self._constraints = constraints
        self._require_memory(type(self.basis))
        self.basis.grow(constraints)
        self._plan_upgrade()

    def upgrade(self) -> Representation:
        """Move to the best representation for a long solve. The basis may be repaired."""
        self._convert(self._best_kind())
        self.upgrade_at = math.inf
        return self.basis

    def report(self) -> None:
        """Log how the representation has fared since it was made."""
        if logging := sys.modules.get("logging"):  # Else nobody listens, and it is slow to import.
            logging.getLogger("gpusimplex").debug(
                "basis %(basis_update)s: %(updates)d updates, %(rebuilds)d rebuilds, "
                "%(etas)d etas, fill %(fill)d, worst residual %(worst_residual).1e",
                {"basis_update": self._options.basis_update, **vars(self.basis.statistics)},
            )

    def _factorize(self, kind: type[Representation], basic: Indices) -> None:
        variables = np.arange(self._constraints.rows + self._constraints.columns)
        self.basis = kind(self._constraints, basic, np.delete(variables, basic))
        self.basis.rebuild()

    def _rests_on_negligible_entries(self) -> bool:
        """Whether a start may be regular only through entries that no pivot would have used."""
        basis = self.basis
        if basis.is_slack_basis() or basis.growth() < _SUSPECT_GROWTH:
            return False
        structural = basis.basic[basis.basic < self._constraints.columns]
        core = abs(self._constraints.queue_block(basis.tight_rows(), structural))
        return bool(((core > 0) & (core <= NEGLIGIBLE_ENTRY)).any())

    def _convert(self, kind: type[Explicit]) -> None:
        if type(self.basis) is kind:
            return
        old, new = self.basis, kind(self._constraints, self.basis.basic, self.basis.nonbasic)
        new.statistics = old.statistics
        if isinstance(old, Explicit):
            new.take_over(old)
        else:
            new.rebuild()
        self.basis = new

    def _first_kind(self, core_size: int) -> type[Representation]:
        if self._options.basis_update != "auto":
            return representation(self._options.basis_update)
        if not core_size:
            return self._best_kind()
        return CoreFactors if core_size >= LARGE_CORE else Inverse

    def _best_kind(self) -> type[Explicit]:
        rows, columns = self._constraints.rows, self._constraints.columns
        is_thin = min(rows, columns) < _SHORT_SIDE and rows * columns > _LARGE
        if is_thin or self._options.storage == "float32":
            return Inverse
        needed = Tableau.bytes_needed(rows, columns)
        allowed = self._constraints.device.allowed_bytes(self._options.memory_limit, needed)
        return Tableau if allowed >= needed else Inverse

    def _plan_upgrade(self) -> None:
        basis, self.upgrade_at = self.basis, math.inf
        if self._options.basis_update == "auto" and not isinstance(basis, Tableau):
            pivots = self._core_size(basis.basic) // _CORE_ROWS_PER_PIVOT[type(basis)]
            if self._constraints.device.gpu and isinstance(basis, CoreFactors):
                pivots //= _GPU_SOLVE_PENALTY
            self.upgrade_at = basis.statistics.updates + 1 + pivots

    def _core_size(self, basic: Indices) -> int:
        return int(np.count_nonzero(basic < self._constraints.columns))

    def _require_memory(self, kind: type[Representation]) -> None:
        rows, columns = self._constraints.rows, self._constraints.columns
        device, limit = self._constraints.device, self._options.memory_limit
        needed, what = kind.bytes_needed(rows, columns), f"the basis of a {rows:,} x {columns:,} LP"
        if device.gpu is None or not issubclass(kind, (Explicit, CoreFactors)):
            require_memory(needed, limit, what)
        elif (allowed := device.allowed_bytes(limit, needed)) < needed:
            has = f"{device.name} has {format_bytes(allowed)}"
            raise MemoryError(f"{what} needs {format_bytes(needed)}, but {has}")
