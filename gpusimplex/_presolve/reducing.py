"""Apply the reductions in rounds, have what is left solved, and undo them in the opposite order.

No reduction gives a verdict. Whatever shows an LP to be infeasible or unbounded is left in it, so
that every proof comes from an engine.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from gpusimplex._model.arrays import Floats, Indices
from gpusimplex._model.run import Run
from gpusimplex._model.status import Status
from gpusimplex._presolve.dualising import can_carry, count_dual_rows, dualise
from gpusimplex._presolve.fixed_columns import remove_fixed_columns
from gpusimplex._presolve.forcing_rows import fix_by_forcing_rows
from gpusimplex._presolve.implied_signs import drop_implied_signs
from gpusimplex._presolve.lps import Answers, Lps, Reduced, Starts
from gpusimplex._presolve.redundant_rows import drop_redundant_rows
from gpusimplex._presolve.singleton_columns import fold_singleton_columns
from gpusimplex._presolve.singleton_rows import bound_by_singleton_rows
from gpusimplex._presolve.substitution import substitute_columns

# Each leaves work for those after it. A substitution relies on the fold that follows.
_ROUND = (
    fix_by_forcing_rows,
    remove_fixed_columns,
    substitute_columns,
    fold_singleton_columns,
    drop_redundant_rows,
)

# After a round that removes a smaller share of the rows and columns, the next finds next to none.
_LEAST_PROGRESS = 0.03

# Solves the reduced form of some of the LPs, which are named by their places in the batch.
Solve = Callable[[Lps, Indices, Starts | None], Answers]


class Advice(Protocol):
    """What the route knows of the engines' costs."""

    def repays_round(self, rows: int, columns: int, nonzeros: int) -> bool: ...

    def repays_undoing(self, given: tuple[int, int], reduced: tuple[int, int]) -> bool: ...

    def prefers_dual(self, rows: int, columns: int, dual_rows: int) -> bool: ...


class Presolve:
    """`lps` and their `starts` made smaller, with the way back."""

    def __init__(self, lps: Lps, advice: Advice, run: Run, starts: Starts | None = None) -> None:
        self._given = self.reduced = lps
        self._starts = starts and Starts(starts.columns.copy(), starts.rows.copy())
        self._advice, self._run = advice, run
        self._undos: list[Callable[[Answers], Answers]] = []
        self._reduce()

    @property
    def is_worthwhile(self) -> bool:
        shapes = self._given.A.shape, self.reduced.A.shape
        return bool(self._undos) and self._advice.repays_undoing(*shapes)

    def claims(self, solve: Solve, count: int) -> tuple[Answers, Floats]:
        """The answers to `count` given LPs with points in `x`, and the rays of the unbounded ones.

        A ray proves nothing without a feasible point, which the same LP with no costs gives.
        """
        answers = self._undo(solve(self.reduced, np.arange(count), self._starts))
        (unbounded,) = (answers.status == Status.UNBOUNDED.value).nonzero()
        rays = answers.x[unbounded]
        if len(unbounded) and Status.INTERRUPTED in answers.status:
            answers.status[unbounded], answers.x[unbounded] = Status.INTERRUPTED, np.nan
        elif len(unbounded):
            no_costs = np.zeros((1, rays.shape[1]))
            costless = replace(self._given.take_lps(unbounded), c=no_costs)
            again = Presolve(costless, self._advice, self._run)
            points = again._undo(solve(again.reduced, unbounded, None))
            points.status[points.status == Status.OPTIMAL] = Status.UNBOUNDED
            for name, values in vars(points).items():
                getattr(answers, name)[unbounded] = values
        return answers, rays[answers.status[unbounded] == Status.UNBOUNDED]

    def _reduce(self) -> None:
        self._apply(bound_by_singleton_rows)
        self._apply(drop_implied_signs)
        # `size` is that before the last round. A dual is reduced until it has the `most_rows` that
        # it was chosen for, whatever those rounds cost.
        is_dual, size, most_rows = False, np.inf, np.inf
        while True:
            A = self.reduced.A
            if not is_dual and self._prefers_dual(dual_rows := count_dual_rows(self.reduced)):
                is_dual, size, most_rows = True, np.inf, dual_rows
                self._apply(dualise)
                # Or a column could end between its bounds, with none of their multipliers basic.
                self._apply(fold_singleton_columns)
            elif (
                sum(A.shape) < (1 - _LEAST_PROGRESS) * size
                and (A.shape[0] > most_rows or self._advice.repays_round(*A.shape, len(A.values)))
                and self._run.seconds_left() > 0
            ):
                size = sum(A.shape)
                for reduction in _ROUND:
                    self._apply(reduction)
            else:
                return
            self._apply(bound_by_singleton_rows)  # It costs little, and a dual relies on it.

    def _prefers_dual(self, dual_rows: int) -> bool:
        lps, starts = self.reduced, self._starts
        is_smaller = self._advice.prefers_dual(*lps.A.shape, dual_rows)
        return is_smaller and (starts is None or can_carry(lps, starts))

    def _apply(self, reduction: Callable[[Lps], Reduced | None]) -> None:
        if reduced := reduction(self.reduced):
            self.reduced = reduced.lps
            self._undos.append(reduced.undo)
            self._starts = self._starts and reduced.carry(self._starts)

    def _undo(self, answers: Answers) -> Answers:
        for undo in reversed(self._undos):
            answers = undo(answers)
        return answers


def less_pivots(run: Run, spent: int) -> Run:
    """For a later stage of one solve."""
    limit = run.options.iteration_limit
    if limit is None:
        return run
    return replace(run, options=replace(run.options, iteration_limit=max(0, limit - spent)))
