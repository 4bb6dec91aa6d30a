"""The choices and tolerances of one attempt at an LP."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from gpusimplex._model.options import Options

# The loops work to this share of the caller's tolerance, which leaves verification some room.
_WORKING_SHARE = 0.1

# Numbers are not known more closely than this share of the largest one that went into them.
_NOISE = 1e-12


class Widening(NamedTuple):
    """The shares of their allowances by which bounds are moved out, for an LP that needs it."""

    rows: float = 0.0
    columns: float = 0.0


NO_WIDENING = Widening()


@dataclass(frozen=True)
class Settings:
    """The caller's options, and what earlier attempts have taught."""

    options: Options
    pivot_tolerance: float
    primal_ceiling: float = math.inf  # On the working tolerances, in scaled units.
    dual_ceiling: float = math.inf
    widening: Widening = NO_WIDENING
    compensated: bool = False  # Refine with sums that lose nothing to cancellation.
    careful: bool = False  # Check and rebuild far more often.
    other_method: bool = False  # Under method="auto", take the one that was not taken before.

    @property
    def is_textbook(self) -> bool:
        """Whether the caller has asked for a rule whose every pivot can be foretold."""
        return self.options.pricing in ("dantzig", "bland")

    def primal_tolerance(self, size: float) -> float:
        """For a point whose largest value is `size`."""
        return self._tolerance(self.options.primal_tolerance, size, size, self.primal_ceiling)

    def dual_tolerance(self, size: float, largest_dual: float) -> float:
        """For costs and duals whose largest is `size`."""
        return self._tolerance(self.options.dual_tolerance, size, largest_dual, self.dual_ceiling)

    def _tolerance(self, asked: float, size: float, noisy: float, ceiling: float) -> float:
        wanted = _WORKING_SHARE * asked * min(1.0, size or 1.0)
        return min(ceiling, max(wanted, _NOISE * noisy))
