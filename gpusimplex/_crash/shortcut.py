"""Take one large LP by the quickest way, keeping one account of its pivots and limits.

Whatever goes wrong on a shortcut, the whole LP goes to an engine from the best basis so far.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gpusimplex._crash.choice import Way, choose_way, dictionary_room, trial_pivots
from gpusimplex._crash.condensing import mended
from gpusimplex._crash.form import Form, Guess, resting_states
from gpusimplex._crash.interior import guess_basis
from gpusimplex._crash.neighbourhood import Neighbourhood
from gpusimplex._crash.sampling import polled_guess, sampled_guess
from gpusimplex._crash.working_set import WorkingSet
from gpusimplex._model.arrays import States
from gpusimplex._model.basis import Basis, State, trusted_basis
from gpusimplex._model.options import Options
from gpusimplex._model.problem import Problem, shape_of, variable_bounds
from gpusimplex._model.result import Result
from gpusimplex._model.run import Run
from gpusimplex._model.status import Status
from gpusimplex._simplex.monitor import HaltError, Monitor
from gpusimplex._verify.verification import Claim, unproved_result, verify

Engine = Callable[[Problem, Run, Basis | None], Result]

# A trial or a part takes few pivots. Below this size the CPU is done before CuPy is imported.
_LEAST_SIDE_FOR_GPU = 2500


class Shortcut:
    """One solve. `engine` solves any LP, whole or part, just as it is given."""

    def __init__(self, problem: Problem, run: Run, start: Basis | None, engine: Engine) -> None:
        self._problem, self._run, self._engine = problem, run, engine
        self._basis = start  # Of the whole LP: the best so far.
        self._pivots = self._rerouted = 0
        self._last: Result | None = None  # Says which engine and device ran.

    def solve(self) -> Result:
        try:
            # Whatever overflows on a shortcut ends in a NaN, which passes no test.
            with np.errstate(all="ignore"):
                result = self._by_shortcut() or self._by_whole()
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

    def _by_whole(self) -> Result:
        options = self._options_left(self._problem, is_brief=False)
        return self._pivot(self._problem, self._basis, options)

    def _by_shortcut(self) -> Result | None:
        form = Form(self._problem, Monitor(None, self._run.deadline, None).check_clock)
        is_warm = self._basis is not None
        if is_warm and (nearby := self._by_neighbourhood(form)):
            return nearby
        way = choose_way(form, self._run.options.memory_limit, is_warm=is_warm)
        if way is Way.PLAIN:
            return None
        pivots = trial_pivots(form, is_warm=is_warm) if way is Way.INTERIOR else 0
        try:
            # Pivots on a dictionary count towards the trial.
            if pivots > self._pivots and (tried := self._by_trial(pivots)):
                return tried
            guess = self._guess(form, way)
            return None if guess is None else self._by_parts(WorkingSet(form, guess))
        except ValueError:  # A stage does not fit in memory, or a part's bounds have overflowed.
            return None

    def _by_neighbourhood(self, form: Form) -> Result | None:
        """The result, if a trial's pivots on the dictionary of the caller's basis reach it."""
        options = self._options_left(self._problem)
        states = _starting_states(self._problem, self._basis)
        if not (room := dictionary_room(form, states, options)):
            return None
        neighbourhood = Neighbourhood(form, states, options, room)
        budget = trial_pivots(form, is_warm=True)
        try:
            claim = neighbourhood.search(partial(self._pivot_within, budget))
        except ValueError:  # As on the other ways.
            return None
        finally:
            self._basis = trusted_basis(*np.split(neighbourhood.states, [form.columns]))
        return self._proved(form, claim) if claim and self._is_final(claim.status) else None

    def _guess(self, form: Form, way: Way) -> Guess | None:
        if way is Way.INTERIOR:
            guess = guess_basis(form)
            return guess and mended(form, guess, self._explore)
        if way is Way.POLL:
            return polled_guess(form, _starting_states(self._problem, None), self._explore)
        return sampled_guess(form, _starting_states(self._problem, self._basis))

    def _explore(self, problem: Problem, start: Basis | None = None) -> Result:
        """Solve an LP that only serves a guess."""
        result = self._pivot_part(problem, start)
        if result.status is Status.INTERRUPTED:  # A limit would stop the next part by itself.
            raise KeyboardInterrupt
        return result

    def _by_trial(self, pivots: int) -> Result | None:
        """The plain simplex method's result, unless only the trial's own limit stopped it."""
        result = self._pivot_within(pivots, self._problem, self._basis)
        self._basis = result.basis
        return result if self._is_final(result.status) else None

    def _is_final(self, status: Status) -> bool:
        """Whether a stage ended for any other reason than a limit of our own."""
        limit = self._run.options.iteration_limit
        return status is not Status.ITERATION_LIMIT or (limit is not None and self._pivots >= limit)

    def _by_parts(self, working: WorkingSet) -> Result | None:
        """The result, unless the parts come to one that cannot be proved of the whole."""
        options, form = self._run.options, working.form
        claim = None
        try:
            while claim is None:
                part = working.part()
                result = self._pivot_part(part.problem, part.start)
                claim = working.extend(part, result, options)
        finally:
            self._basis = trusted_basis(*np.split(working.states, [form.columns]))
        return self._proved(form, claim)

    def _proved(self, form: Form, claim: Claim) -> Result | None:
        result = verify(self._problem, claim, form.scaling, self._run.options, self._pivots, "cpu")
        return None if result.status is Status.NUMERICAL_ERROR else result

    def _pivot_part(self, part: Problem, start: Basis | None) -> Result:
        return self._pivot(part, start, self._options_left(part))

    def _pivot_within(self, budget: int, problem: Problem, start: Basis | None) -> Result:
        """Stop when the pivots of all stages come to `budget`."""
        options, left = self._options_left(problem), budget - self._pivots
        if options.iteration_limit is None or options.iteration_limit > left:
            options = replace(options, iteration_limit=left)
        if start is None and options.device == "auto":  # Too few pivots to repay an upload.
            options = replace(options, device="cpu")
        return self._pivot(problem, start, options)

    def _options_left(self, problem: Problem, *, is_brief: bool = True) -> Options:
        """The caller's options, less the pivots that are spent and the memory of a part."""
        options = self._run.options
        if options.iteration_limit is not None:
            options = replace(options, iteration_limit=options.iteration_limit - self._pivots)
        if options.memory_limit is not None and problem.A is not self._problem.A:
            options = replace(options, memory_limit=max(1, options.memory_limit - problem.A.nbytes))
        if is_brief and options.device == "auto" and min(shape_of(problem)) < _LEAST_SIDE_FOR_GPU:
            options = replace(options, device="cpu")
        return options

    def _pivot(self, problem: Problem, start: Basis | None, options: Options) -> Result:
        self._last = result = self._engine(problem, replace(self._run, options=options), start)
        self._pivots += result.iterations
        self._rerouted = max(self._rerouted, result.rerouted)
        return result

    def _stopped(self, status: Status) -> Result:
        claim = Claim(status, _starting_states(self._problem, self._basis))
        return unproved_result(self._problem, claim, self._pivots, "cpu")


def _starting_states(problem: Problem, start: Basis | None) -> States:
    """Those of `start`, or of the slack basis, with no variable on a bound that it lacks."""
    lower, upper = variable_bounds(problem)
    states = resting_states(lower, upper, np.abs(upper) < np.abs(lower))
    if start is None:
        states[len(problem.c) :] = State.BASIC
        return states
    given = np.concatenate([start.columns, start.rows])
    has_place = np.isfinite(np.where(given == State.AT_LOWER, lower, upper))
    return np.where((given == State.BASIC) | (has_place & (given != State.AT_ZERO)), given, states)
