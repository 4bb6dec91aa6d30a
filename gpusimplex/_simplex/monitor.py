"""What watches a solve: its limits, the caller's callback and the log."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpusimplex._model.arrays import Floats, Indices
from gpusimplex._model.basis import Basis, trusted_basis
from gpusimplex._model.public import public
from gpusimplex._model.status import Status
from gpusimplex._simplex.vertex import Vertex

_SECONDS_BETWEEN_LINES = 3.0

# A pivot has more to tell, so other work logs only once a line is this much overdue.
_OVERDUE_SECONDS = 2.0

# Near the optimum, about one pivot mends each infeasibility. Far from it their count levels off,
# and it takes three or more.
_PIVOTS_PER_INFEASIBILITY = 1.5


@public
@dataclass(frozen=True, eq=False)
class Pivot:
    """One iteration, as a callback sees it just afterwards, in the caller's sense and units.

    Variable j < n is column j, and variable n + i is the activity of row i.
    """

    iteration: int  # From 1.
    method: str  # "primal" or "dual".
    phase: int  # 1 while a feasible start is being sought, and then 2.
    entering: int
    leaving: int | None  # None if the entering variable only went to its other bound.
    flipped: tuple[int, ...]  # The variables that went from one bound to the other.
    step: float  # The change in the entering variable.
    objective: float
    infeasibility: float  # The sum of the amounts by which bounds are missed.
    x: Floats
    basis: Basis


Callback = Callable[[Pivot], object]


class Move(NamedTuple):
    """An iteration, as the loop that made it tells it. `step` is in scaled units."""

    entering: int
    leaving: int | None
    step: float
    flipped: Indices  # Slots.


class HaltError(Exception):
    """Unwinds the loops when a limit is reached or the callback asks for it."""

    def __init__(self, status: Status, *, is_between_pivots: bool = True) -> None:
        super().__init__(status)
        self.status, self.is_between_pivots = status, is_between_pivots


class Monitor:
    def __init__(
        self,
        limit: int | None,
        deadline: float | None,
        callback: Callback | None,
        budget: int | None = None,
    ) -> None:
        self.iterations = 0
        self._budget = math.inf if budget is None else budget
        self._limit = min(self._budget, math.inf if limit is None else limit)
        self._deadline = math.inf if deadline is None else deadline
        self._callback = callback
        self._began = time.monotonic()
        self._next_line = self._began + _SECONDS_BETWEEN_LINES

    def clock_only(self) -> Monitor:
        """For pivots that check an answer, and so are not counted or shown."""
        return Monitor(None, self._deadline, None)

    def check_clock(self) -> None:
        """For long work, which is left half done."""
        now = time.monotonic()
        if now >= self._deadline:
            raise HaltError(Status.TIME_LIMIT, is_between_pivots=False)
        if now >= self._next_line + _OVERDUE_SECONDS:
            self._log("preparing a basis")

    def before_start(self, vertex: Vertex) -> None:
        """Spend none of a budget on a start that is plainly too far from the optimum."""
        if self._budget < math.inf and (
            _PIVOTS_PER_INFEASIBILITY * vertex.count_infeasibilities() > self._budget
        ):
            raise HaltError(Status.ITERATION_LIMIT)

    def before_pivot(self) -> None:
        """Called only once a pivot is certain, so that a verdict at the limit is still given."""
        if self.iterations >= self._limit:
            raise HaltError(Status.ITERATION_LIMIT)
        if time.monotonic() >= self._deadline:
            raise HaltError(Status.TIME_LIMIT)

    def after_pivot(self, vertex: Vertex, method: str, phase: int, move: Move) -> None:
        self.iterations += 1
        if self._callback is not None:
            answer = self._callback(self._describe(vertex, method, phase, move))
            # Only a real True, so that a callback may end in `file.write`, which returns a count.
            if isinstance(answer, (bool, np.bool_)) and answer:
                raise HaltError(Status.INTERRUPTED)
        if time.monotonic() >= self._next_line:
            pivot = self._describe(vertex, method, phase, move)
            self._log(
                f"{pivot.iteration} iterations, {method} phase {phase}, "
                f"objective {pivot.objective:.10g}, infeasibility {pivot.infeasibility:.3g}"
            )

    def _log(self, news: str) -> None:
        import logging

        now = time.monotonic()
        self._next_line = now + _SECONDS_BETWEEN_LINES
        logging.getLogger("gpusimplex").info("%.0f s: %s", now - self._began, news)

    def _describe(self, vertex: Vertex, method: str, phase: int, move: Move) -> Pivot:
        program, states = vertex.program, vertex.states()
        z = vertex.true_values()
        x = program.unscaled_columns(z) + 0.0
        missed = np.maximum(0.0, np.maximum(program.lower - z, z - program.upper))
        return Pivot(
            iteration=self.iterations,
            method=method,
            phase=phase,
            entering=move.entering,
            leaving=move.leaving,
            flipped=tuple(vertex.basis.nonbasic[move.flipped].tolist()),
            step=float(move.step * program.factors[move.entering]) + 0.0,
            objective=float(program.problem.c @ x) + program.problem.offset,
            infeasibility=float(missed @ program.factors),
            x=x,
            basis=trusted_basis(states[: program.columns], states[program.columns :]),
        )
