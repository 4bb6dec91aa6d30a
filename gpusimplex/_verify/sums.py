"""The two products that verification rests on, each with the size of its terms and of its error.

    of a point x:          x, and then A @ x
    of multipliers y:      costs - y @ A, and then y

A plain sum comes first. One that is too near a limit for its own error is summed again, with
compensation.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gpusimplex._device.sweeps import Entries, Sweeps
from gpusimplex._model.arrays import Floats, Indices
from gpusimplex._verify.scaling import NEGLIGIBLE_ENTRY, Scaling

# Each addition errs by at most this share of the terms.
_UNIT_ROUND_OFF = 2.0**-53

# In natural units, only an entry under this is small enough for a ray to be forgiven its term.
_FORGIVEN_ENTRY = 1e-12


class Sums(ABC):
    """A vector over the columns and then the rows, of which one part is sums over the other."""

    values: Floats
    terms: Floats  # The sum of the magnitudes that made each value.
    sizes: Floats  # How large each value would be, were it the largest in natural units.

    def __init__(
        self, matrix: Sweeps, scaling: Scaling, weights: Floats, summed: slice, *, is_quick: bool
    ) -> None:
        """A quick one has made no pass for the terms. Each sum stands for its own, which is only
        stricter, and its error is estimated from the natural units.
        """
        self._matrix, self._scaling, self._weights = matrix, scaling, weights
        self._summed, self._is_quick = summed, is_quick
        terms = self._estimated_terms() if is_quick else self.terms[summed]
        self.error_bounds = np.zeros(len(self.values))  # On the distance from the true sums.
        self.error_bounds[summed] = _UNIT_ROUND_OFF * np.count_nonzero(weights) * terms

    def settle(self, is_close: NDArray[np.bool_]) -> bool:
        """Make these values exact, or NaN in a quick one. Say whether any needed it."""
        (lines,) = (is_close & (self.error_bounds > 0))[self._summed].nonzero()
        if len(lines):
            self.values[self._summed][lines] = np.nan if self._is_quick else self._exact(lines)
            self.error_bounds[self._summed][lines] = 0.0
        return bool(len(lines))

    def ignored_entry(self, errors: Floats, share: float) -> tuple[int, int, float] | None:
        """A tiny entry of A, with its place, whose term is to blame for one of these errors.

        Only an error above this share of its terms counts, so the other terms cannot explain it.
        """
        errors, scaling = errors[self._summed], self._scaling
        (lines,) = (errors > share * self.terms[self._summed]).nonzero()
        for (rows, columns, values), line, term in self._terms_of(lines):
            sizes = np.abs(values)
            natural = sizes * scaling.rows[rows] * scaling.columns[columns]
            is_tiny = natural <= _FORGIVEN_ENTRY
            if scaling.has_negligible_entries:
                is_tiny |= sizes <= NEGLIGIBLE_ENTRY
            blame = is_tiny * np.abs(term) / errors[line]
            if blame.max(initial=0.0) * np.count_nonzero(self._weights) >= 0.5:
                worst = blame.argmax()
                return rows.item(worst), columns.item(worst), values.item(worst)
        return None

    @abstractmethod
    def _estimated_terms(self) -> Floats:
        """Of each sum, were every entry of A as large as 1 in natural units."""

    @abstractmethod
    def _exact(self, lines: Indices) -> Floats:
        """The sums of these rows, or columns."""

    @abstractmethod
    def _terms_of(self, lines: Indices) -> Iterator[tuple[Entries, Indices, Floats]]:
        """Their entries that have a weight, the line that each is in, and its term."""


class Activities(Sums):
    """Of a point, or a direction. Given the `activity`, it is quick."""

    def __init__(
        self, matrix: Sweeps, scaling: Scaling, x: Floats, activity: Floats | None = None
    ) -> None:
        is_quick, magnitudes = activity is not None, np.abs(x)
        if activity is None:
            activity, terms = matrix.times(x), matrix.magnitudes_times(magnitudes)
        else:
            terms = np.abs(activity)
        self._natural = magnitudes / scaling.columns
        self.values, self.terms = np.concatenate([x, activity]), np.concatenate([magnitudes, terms])
        self.sizes = self._natural.max(initial=0.0) * scaling.of_variables()
        super().__init__(matrix, scaling, x, slice(len(x), None), is_quick=is_quick)

    def _estimated_terms(self) -> Floats:
        terms: Floats = self._natural.sum() / self._scaling.rows
        return terms

    def _exact(self, lines: Indices) -> Floats:
        return self._matrix.compensated_times(self._weights, lines, 0.0)

    def _terms_of(self, lines: Indices) -> Iterator[tuple[Entries, Indices, Floats]]:
        for entries in self._matrix.entries(lines, np.flatnonzero(self._weights)):
            yield entries, entries.rows, entries.values * self._weights[entries.columns]


class Prices(Sums):
    """Of row duals, or with costs of zero a ray. Given ``y @ A`` as `combined`, it is quick."""

    def __init__(
        self,
        matrix: Sweeps,
        scaling: Scaling,
        costs: Floats,
        y: Floats,
        combined: Floats | None = None,
    ) -> None:
        is_quick, units = combined is not None, scaling.of_variables()
        if combined is None:
            combined, terms = matrix.combine(y), matrix.combine_magnitudes(np.abs(y))
        else:
            terms = np.abs(combined)
        self._costs, self.values = costs, np.concatenate([costs - combined, y])
        self.terms = np.abs(np.concatenate([costs, y]))
        self.sizes = (self.terms * units).max(initial=0.0) / units
        self.terms[: len(costs)] += terms
        super().__init__(matrix, scaling, y, slice(len(costs)), is_quick=is_quick)

    def _estimated_terms(self) -> Floats:
        terms: Floats = np.sum(np.abs(self._weights) / self._scaling.rows) / self._scaling.columns
        return terms

    def _exact(self, lines: Indices) -> Floats:
        return -self._matrix.compensated_combine(self._weights, lines, self._costs[lines])

    def _terms_of(self, lines: Indices) -> Iterator[tuple[Entries, Indices, Floats]]:
        for entries in self._matrix.entries(np.flatnonzero(self._weights), lines):
            yield entries, entries.columns, entries.values * self._weights[entries.rows]
