"""Take one large LP by the quickest way, keeping one account of its pivots and limits.

Whatever goes wrong on a shortcut, the whole LP goes to an engine from the best basis so far.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpusimplex._batch.run import Run
from gpusimplex._batch.starts.choice import Way, choose_way, trial_pivots
from gpusimplex._batch.starts.form import Form
from gpusimplex._batch.starts.interior import guess_basis
from gpusimplex._batch.starts.working_set import WorkingSet, sampled_guess, starting_states
from gpusimplex._model.basis import Basis, trusted_basis
from gpusimplex._model.problem import Problem
from gpusimplex._model.result import Result
from gpusimplex._model.status import Status
from gpusimplex._simplex.monitor import HaltError, Monitor
from gpusimplex._simplex.verification import Claim, unproved_result, verify

Engine = Callable[[Problem, Run, Basis | None], Result]


class Shortcut:
    """One solve. `engine` solves any LP, whole or part, just as it is given."""

    def __init__(self, problem: Problem, run: Run, start: Basis | None, engine: Engine) -> None:
        self._problem, self._run, self._engine = problem, run, engine
        self._basis = start  # Of the whole LP: the best so far.
        self._pivots = self._rerouted = 0
        self._last: Result | None = None  # Says which engine and device ran.

    def solve(self) -> Result:
        try:
            result = self._by_shortcut() or self._pivot(self._problem, self._basis)
        except HaltError as halt:
            result = self._stopped(halt.status)
        except KeyboardInterrupt:
            result = self._stopped(Status.INTERRUPTED)
        last = self._last or result
        return replace(
            result,
            iterations=self._pivots,
            rerouted=self._rerouted,
            engine=last.engine,
            device=last.device,
        )

    def _by_shortcut(self) -> Result | None:
        form = Form(self._problem, Monitor(None, self._run.deadline, None).check_clock)
        way = choose_way(form, self._run.options.memory_limit)
        if way is Way.PLAIN:
            return None
        if way is Way.SAMPLE:
            return self._by_parts(WorkingSet(form, sampled_guess(form, self._basis)))
        if (
            result := self._by_trial(trial_pivots(form, is_warm=self._basis is not None))
        ) is not None:
            return result
        guess = guess_basis(form)
        return None if guess is None else self._by_parts(WorkingSet(form, guess))

    def _by_trial(self, pivots: int) -> Result | None:
        """The plain simplex method's result, unless only the trial's own limit stopped it."""
        limit = self._run.options.iteration_limit
        if limit is not None and limit <= pivots:
            return self._pivot(self._problem, self._basis)
        if not pivots:
            return None
        result = self._pivot(self._problem, self._basis, iteration_limit=pivots)
        self._basis = result.basis
        return None if result.status is Status.ITERATION_LIMIT else result

    def _by_parts(self, working: WorkingSet) -> Result | None:
        """The result, unless the parts come to one that cannot be proved of the whole."""
        options, form = self._run.options, working.form
        claim = None
        try:
            while claim is None:
                part = working.part()
                room = options.memory_limit and max(1, options.memory_limit - part.problem.A.nbytes)
                result = self._pivot(part.problem, part.start, memory_limit=room)
                claim = working.extend(part, result, options)
        except ValueError:  # A part does not fit in memory, or its bounds have overflowed.
            return None
        finally:
            self._basis = trusted_basis(*np.split(working.states, [form.columns]))
        result = verify(self._problem, claim, form.scaling, options, self._pivots, result.device)
        return None if result.status is Status.NUMERICAL_ERROR else result

    def _pivot(self, problem: Problem, start: Basis | None, **limits: int | None) -> Result:
        options = self._run.options
        if options.iteration_limit is not None:
            limits.setdefault("iteration_limit", options.iteration_limit - self._pivots)
        run = replace(self._run, options=replace(options, **limits))  # type: ignore[arg-type]
        self._last = result = self._engine(problem, run, start)
        self._pivots += result.iterations
        self._rerouted = max(self._rerouted, result.rerouted)
        return result

    def _stopped(self, status: Status) -> Result:
        claim = Claim(status, starting_states(self._problem, self._basis))
        return unproved_result(self._problem, claim, self._pivots, "cpu")
