"""Which of the infeasible candidates to mend next.

The rules serve both methods. For the primal method the candidates are slots, and their excess is a
reduced cost of the wrong sign; for the dual they are rows, and it is the distance outside a bound.
Of a pivot's two lines in the tableau, `across` runs over the candidates, and `own` is the other.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from gpusimplex._basis.protocol import Representation
from gpusimplex._model.arrays import Floats, Indices

if TYPE_CHECKING:
    from numpy.typing import NDArray

# A weight that cancellation has eaten must not make its candidate look infinitely good.
_LEAST_WEIGHT = 1e-6

# Devex starts a new reference framework when a length is overestimated by three times.
_DEVEX_OVERESTIMATE = 9.0


class Dantzig:
    """The largest excess: the textbook's rule."""

    needs_products = False

    def __init__(self, basis: Representation, *, dual: bool) -> None:
        # The basis changes both lists in place.
        self._candidates = basis.basic if dual else basis.nonbasic
        self._others = basis.nonbasic if dual else basis.basic

    def choose(self, excess: Floats, tolerance: float) -> int | None:
        """A candidate whose excess is above the tolerance, if there is one."""
        if not len(excess):
            return None
        best = int(excess.argmax())
        return best if excess[best] > tolerance else None

    def update(self, chosen: int, across: Floats, own: Floats, products: Floats | None) -> None:
        """Follow a pivot that the basis has yet to make."""


class Bland(Dantzig):
    """The lowest-numbered variable. With the same rule in the ratio test, it cannot cycle."""

    def choose(self, excess: Floats, tolerance: float) -> int | None:
        return lowest_numbered(excess > tolerance, self._candidates)


class _Weighted(Dantzig):
    """The largest excess for each unit of length along the candidate's edge."""

    _weights: Floats  # Squared lengths.

    def choose(self, excess: Floats, tolerance: float) -> int | None:
        if not len(excess):
            return None
        merits = excess / np.sqrt(self._weights)
        best = int(merits.argmax())
        if not excess[best] > tolerance:
            best = int(np.where(excess > tolerance, merits, -1.0).argmax())
        return best if excess[best] > tolerance else None


class Devex(_Weighted):
    """Estimated lengths, counting only the variables of a reference framework (Harris 1973)."""

    def __init__(self, basis: Representation, *, dual: bool) -> None:
        super().__init__(basis, dual=dual)
        self._start_framework()

    def _start_framework(self) -> None:
        self._weights = np.ones(len(self._candidates))
        self._framework = np.zeros(len(self._candidates) + len(self._others))
        self._framework[self._candidates] = 1.0

    def update(self, chosen: int, across: Floats, own: Floats, products: Floats | None) -> None:
        counted = own * self._framework[self._others]
        weight = max(1.0, counted.dot(counted) + self._framework[self._candidates[chosen]])
        if self._weights[chosen] > _DEVEX_OVERESTIMATE * weight:
            self._start_framework()
            weight = 1.0
        share = weight / across[chosen] ** 2
        np.maximum(self._weights, share * across * across, out=self._weights)
        self._weights[chosen] = max(1.0, share)


class SteepestEdge(_Weighted):
    """Exact lengths, kept up by the recurrence of Forrest and Goldfarb (1992)."""

    needs_products = True

    def __init__(self, basis: Representation, *, dual: bool) -> None:
        super().__init__(basis, dual=dual)
        self._measure: Callable[[], Floats] | None = (
            basis.row_weights if dual else basis.column_weights
        )

    def choose(self, excess: Floats, tolerance: float) -> int | None:
        if self._measure is not None:  # Put off until now, since there may be nothing to choose.
            if not (excess > tolerance).any():
                return None
            self._weights, self._measure = np.maximum(self._measure(), _LEAST_WEIGHT), None
        return super().choose(excess, tolerance)

    def update(self, chosen: int, across: Floats, own: Floats, products: Floats | None) -> None:
        assert products is not None
        reciprocal = 1.0 / across.item(chosen)
        weight = products.item(chosen) * reciprocal * reciprocal
        change = across * weight
        change -= products * (2.0 * reciprocal)
        change *= across
        change += self._weights
        change[chosen] = weight
        np.maximum(change, _LEAST_WEIGHT, out=self._weights)


_RULES = {"dantzig": Dantzig, "bland": Bland, "devex": Devex, "steepest-edge": SteepestEdge}


def pricing_rule(name: str, basis: Representation, *, dual: bool) -> Dantzig:
    """The rule that the `pricing` option names."""
    if name == "auto":
        name = "steepest-edge" if basis.has_cheap_weights(dual=dual) else "devex"
    return _RULES[name](basis, dual=dual)


def lowest_numbered(eligible: NDArray[np.bool_], variables: Indices) -> int | None:
    """The place, among the eligible, of the variable with the lowest number."""
    (places,) = eligible.nonzero()
    return int(places[variables[places].argmin()]) if len(places) else None
