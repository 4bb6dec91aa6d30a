"""Solve one large LP from a crash basis, with one account of the pivots and limits of all stages.

A is put on the route's device once, and every stage reads it there. Whatever goes wrong in one, the
whole LP goes to an engine from the best basis so far.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import replace
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np

from gpusimplex._crash.choice import Crash, choose_crash, partial_tableau_room, trial_pivots
from gpusimplex._crash.crossover import cross_over
from gpusimplex._crash.interior_point import interior_working_set
from gpusimplex._crash.sampling import sampled_working_set, weighted_working_set
from gpusimplex._crash.sifting import Sifting
from gpusimplex._crash.states import WorkingSet, starting_states
from gpusimplex._crash.structure import LargeProgram
from gpusimplex._crash.warm_start import WarmStart
from gpusimplex._device.diagnosis import is_out_of_memory
from gpusimplex._device.gpu import Gpu
from gpusimplex._device.placement import device_for, placed
from gpusimplex._model.arrays import States
from gpusimplex._model.basis import Basis, trusted_basis
from gpusimplex._model.options import Options
from gpusimplex._model.problem import Problem, resident_matrix
from gpusimplex._model.result import Result
from gpusimplex._model.run import Run
from gpusimplex._model.status import Status
from gpusimplex._simplex.monitor import HaltError, Monitor
from gpusimplex._verify.verification import Claim, unproved_result, verify

LOGGER = "gpusimplex.route.crash"

Engine = Callable[[Problem, Run, Basis | None], Result]


class Stage(Enum):
    """In the order in which they may come. The value is how the log names it."""

    PARTIAL_TABLEAU = "pivots on a partial tableau"
    TRIAL = "a trial of plain pivots"
    INTERIOR_POINT = "interior-point steps"
    CROSSOVER = "crossover"
    SAMPLING = "sampling"
    SIFTING = "sifting"
    VERIFICATION = "verification"
    WHOLE = "pivots on the whole LP"

    def begin(self) -> None:
        if logging := sys.modules.get("logging"):  # Else nobody listens, and it is slow to import.
            logging.getLogger(LOGGER).debug("Beginning %s.", self.value)


class Engines(NamedTuple):
    """Each solves an LP just as it is given."""

    whole: Engine
    subproblem: Engine


def solve_with_crash(
    problem: Problem, run: Run, start: Basis | None, gpu: Gpu | None, engines: Engines
) -> Result:
    return _Stages(problem, run, start, gpu, engines).solve()


class _Stages:
    def __init__(
        self, problem: Problem, run: Run, start: Basis | None, gpu: Gpu | None, engines: Engines
    ) -> None:
        self._problem, self._run, self._engines = problem, run, engines
        self._device = device_for(gpu)
        self._basis = start  # Of the whole LP: the best so far.
        self._pivots = self._rerouted = 0
        self._engine = "host"  # The last that ran.

    def solve(self) -> Result:
        try:
            self._problem = placed(self._problem, self._device.gpu, self._run.options.memory_limit)
            result = self._crash_if_it_fits() or self._solve_whole()
        except HaltError as halt:
            result = self._stopped(halt.status)
        except KeyboardInterrupt:
            result = self._stopped(Status.INTERRUPTED)
        return replace(
            result, iterations=self._pivots, rerouted=self._rerouted, engine=self._engine
        )

    def _crash_if_it_fits(self) -> Result | None:
        try:
            # Whatever overflows in a crash ends in a NaN, which passes no test.
            with self._device.activate(), np.errstate(all="ignore"):
                return self._crash()
        except (MemoryError, RuntimeError) as error:
            if not is_out_of_memory(error):
                raise
        # Out here the error is gone, and with it the frames that held the device's memory.
        if gpu := self._device.gpu:
            gpu.release_idle_memory()
        return None

    def _crash(self) -> Result | None:
        pause = Monitor(None, self._run.deadline, None).check_clock
        program = LargeProgram(self._problem, pause, self._run.options.memory_limit)
        is_warm = self._basis is not None
        if is_warm and (nearby := self._solve_nearby(program)):
            return nearby
        crash = choose_crash(program, is_warm=is_warm)
        if crash is Crash.NONE:
            return None
        pivots = trial_pivots(program, is_warm=is_warm) if crash is Crash.INTERIOR_POINT else 0
        try:
            # Pivots on a partial tableau count towards the trial.
            if pivots > self._pivots and (tried := self._try_plain_pivots(pivots)):
                return tried
            working_set = self._working_set(program, crash)
            return working_set and self._sift(program, working_set)
        except ValueError:  # A stage exceeds `memory_limit`, or a subproblem has overflowed.
            return None

    def _solve_nearby(self, program: LargeProgram) -> Result | None:
        """The result, if a trial's pivots on the tableau of the caller's basis reach it."""
        states, options = starting_states(self._problem, self._basis), self._run.options
        if not (room := partial_tableau_room(program, states, options.iteration_limit)):
            return None
        Stage.PARTIAL_TABLEAU.begin()
        warm_start = WarmStart(program, states, options, room)
        budget = trial_pivots(program, is_warm=True)
        try:
            claim = warm_start.search(partial(self._solve_subproblem, budget=budget))
        except ValueError:  # As in the other stages.
            return None
        finally:
            self._keep(warm_start.states)
        return self._proved(program, claim) if claim and self._is_final(claim.status) else None

    def _working_set(self, program: LargeProgram, crash: Crash) -> WorkingSet | None:
        if crash is Crash.INTERIOR_POINT:
            Stage.INTERIOR_POINT.begin()
            if (working_set := interior_working_set(program)) is None:
                return None
            Stage.CROSSOVER.begin()
            return cross_over(program, working_set, self._explore)
        Stage.SAMPLING.begin()
        if crash is Crash.WEIGHTED_SAMPLE:
            return weighted_working_set(program, self._explore)
        return sampled_working_set(program, self._basis)

    def _explore(self, problem: Problem, start: Basis | None = None) -> Result:
        """Solve an LP that only serves to choose a working set."""
        result = self._solve_subproblem(problem, start)
        if result.status is Status.INTERRUPTED:  # A limit would stop the next one by itself.
            raise KeyboardInterrupt
        return result

    def _sift(self, program: LargeProgram, working_set: WorkingSet) -> Result | None:
        """The result, unless the subproblems come to one that cannot be proved of the whole."""
        Stage.SIFTING.begin()
        sifting = Sifting(program, working_set, self._run.options)
        try:
            claim = sifting.search(self._solve_subproblem)
        finally:
            self._keep(sifting.states)
        return self._proved(program, claim)

    def _proved(self, program: LargeProgram, claim: Claim) -> Result | None:
        Stage.VERIFICATION.begin()
        units, options = program.natural_scaling, self._run.options
        result = verify(self._problem, claim, units, options, self._pivots, self._device.name)
        return None if result.status is Status.NUMERICAL_ERROR else result

    def _try_plain_pivots(self, budget: int) -> Result | None:
        """The whole LP's result, unless only the trial's own limit stopped it."""
        Stage.TRIAL.begin()
        options = replace(self._within(budget), device=self._device.name)
        result = self._pivot(self._engines.whole, self._problem, self._basis, options)
        self._basis = result.basis
        return result if self._is_final(result.status) else None

    def _solve_whole(self) -> Result:
        Stage.WHOLE.begin()
        return self._pivot(self._engines.whole, self._problem, self._basis, self._within(None))

    def _solve_subproblem(
        self, problem: Problem, start: Basis | None, budget: int | None = None
    ) -> Result:
        options = replace(self._within(budget), device=self._device.name)
        matrix = resident_matrix(problem)
        if options.memory_limit is not None and matrix is not resident_matrix(self._problem):
            options = replace(options, memory_limit=max(1, options.memory_limit - matrix.nbytes))
        return self._pivot(self._engines.subproblem, problem, start, options)

    def _within(self, budget: int | None) -> Options:
        """Options that stop when all stages' pivots come to `budget`, or to the caller's limit."""
        options = self._run.options
        limits = [limit for limit in (budget, options.iteration_limit) if limit is not None]
        return replace(options, iteration_limit=min(limits) - self._pivots) if limits else options

    def _pivot(
        self, engine: Engine, problem: Problem, start: Basis | None, options: Options
    ) -> Result:
        result = engine(problem, replace(self._run, options=options), start)
        self._pivots += result.iterations
        self._rerouted, self._engine = max(self._rerouted, result.rerouted), result.engine
        return result

    def _is_final(self, status: Status) -> bool:
        """Whether a stage ended for any other reason than a limit of our own."""
        limit = self._run.options.iteration_limit
        return status is not Status.ITERATION_LIMIT or (limit is not None and self._pivots >= limit)

    def _keep(self, states: States) -> None:
        self._basis = trusted_basis(*np.split(states, [len(self._problem.c)]))

    def _stopped(self, status: Status) -> Result:
        claim = Claim(status, starting_states(self._problem, self._basis))
        return unproved_result(self._problem, claim, self._pivots, self._device.name)
