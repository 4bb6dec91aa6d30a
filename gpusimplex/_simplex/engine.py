"""The host engine: scale, pivot, unscale, verify, and try again more safely if that fails."""

from __future__ import annotations

import contextlib
import time
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gpusimplex._basis.protocol import Representation
from gpusimplex._device.matrix import Constraints
from gpusimplex._device.placement import device_for, gpu_of, placed
from gpusimplex._device.protocol import Array, no_pause
from gpusimplex._model.arrays import States, largest
from gpusimplex._model.basis import Basis, State
from gpusimplex._model.matrices import as_dense
from gpusimplex._model.options import Options
from gpusimplex._model.problem import (
    Problem,
    crossed_bounds,
    kept_matrix,
    replaced,
    resident_matrix,
    shape_of,
)
from gpusimplex._model.result import Result
from gpusimplex._model.status import Status
from gpusimplex._simplex import phases, recovery
from gpusimplex._simplex.claims import claim_of, point
from gpusimplex._simplex.factorization import Factorization
from gpusimplex._simplex.loop import Search, Stop
from gpusimplex._simplex.monitor import Callback, HaltError, Monitor
from gpusimplex._simplex.program import REMOTE_BOUND, Program, standing_beyond
from gpusimplex._simplex.settings import NO_WIDENING, Settings
from gpusimplex._simplex.storage import as_stored, converted, unrounded
from gpusimplex._simplex.vertex import BreakdownError, Vertex, nonbasic_states
from gpusimplex._verify.rule import cross_too_far, widened_bounds
from gpusimplex._verify.scaling import Scaling, extended_scaling, natural_scaling, no_scaling
from gpusimplex._verify.verification import Claim, unproved_result, verify

if TYPE_CHECKING:
    from gpusimplex._device.gpu import Gpu


def solve_on_host(
    problem: Problem,
    options: Options,
    *,
    gpu: Gpu | None = None,
    start: Basis | None = None,
    callback: Callback | None = None,
    deadline: float | None = None,
) -> Result:
    """One verified answer. `deadline` is on the clock of `time.monotonic`."""
    return HostEngine(problem, options, gpu).solve(start, callback, deadline)


def engine_for(
    problem: Problem, options: Options, gpu: Gpu | None, kept: HostEngine | None
) -> HostEngine:
    """`kept`, changed to `problem`, if it is on that device. Otherwise a new engine."""
    if kept is None or kept.device.gpu is not gpu:
        return HostEngine(problem, options, gpu)
    kept.change(problem)
    return kept


class HostEngine:
    """Solves an LP, and keeps A, the basis and its factors for the next solve."""

    def __init__(
        self, problem: Problem, options: Options, gpu: Gpu | None = None, *, converts: bool = True
    ) -> None:
        """Unless it `converts` A, it keeps the precision that A has, whatever `storage` says."""
        self.options = options
        self._unrounded = unrounded(problem, options) if converts else None
        self.problem = converted(as_stored(problem, options), options) if converts else problem
        self.device = device_for(gpu)
        self._units: Scaling | None = None  # The natural ones, which verification always uses.
        self._scaled: tuple[Scaling, Constraints] | None = None
        self._factorization: Factorization | None = None
        self._states = _slack_states(self.problem)
        self._is_warm = False
        self._vertex: Vertex | None = None

    def change(self, problem: Problem) -> None:
        """Go on with other costs and bounds. A must be the same, or have more rows or columns
        after the old ones, which start basic and nonbasic respectively.
        """
        rows, columns = shape_of(self.problem)
        self._unrounded = unrounded(problem, self.options)
        if shape_of(problem) == (rows, columns):
            self.problem = replaced(problem, A=kept_matrix(self.problem))
            return
        self.problem = converted(problem, self.options)
        states = _slack_states(problem)
        states[:columns] = self._states[:columns]
        states[len(problem.c) : len(problem.c) + rows] = self._states[columns:]
        factorization, self._factorization, self._scaled, self._states = (
            self._factorization,
            None,
            None,
            states,
        )
        if self._units is not None:
            self._units = extended_scaling(self._dense_matrix(), self._units)
        if factorization is not None:
            with self.device.activate(), np.errstate(all="ignore"):
                factorization.grow(self._scale(self.options.scaling)[1])
            self._factorization = factorization

    @property
    def representation(self) -> Representation | None:
        """What keeps the basis of the last solve, with its statistics."""
        return None if self._factorization is None else self._factorization.basis

    def solve(
        self,
        start: Basis | None = None,
        callback: Callback | None = None,
        deadline: float | None = None,
        budget: int | None = None,
    ) -> Result:
        """Solve from `start`, or else from where the last solve ended.

        A `budget` of pivots is a further iteration limit. It also ends the solve before any pivot
        if the start has so many infeasibilities that it would hardly do.
        """
        if deadline is None and self.options.time_limit is not None:
            deadline = time.monotonic() + self.options.time_limit
        monitor = Monitor(self.options.iteration_limit, deadline, callback, budget)
        if start is not None:
            self._start_from(start)
        result = self._run(monitor)
        return (
            result if self._unrounded is None else self._finished(self._unrounded, result, monitor)
        )

    def _finished(self, own: Problem, rough: Result, monitor: Monitor) -> Result:
        """Go on from the rounded LP's basis with the caller's own A, wherever that already is."""
        gpu = gpu_of(resident_matrix(own))
        engine = HostEngine(own, self.options, gpu, converts=False)
        engine._start_from(rough.basis)
        if rough.status in (Status.INTERRUPTED, Status.TIME_LIMIT):
            result = engine._verify(Claim(rough.status, engine._states, rough.x), monitor)
        else:
            result = engine._run(monitor)
        return replace(result, device=rough.device)

    def _run(self, monitor: Monitor) -> Result:
        self.device.pause = monitor.check_clock
        # Infinite bounds make NaNs by design, and overflow is caught at the next refresh.
        with self.device.activate(), np.errstate(all="ignore"):
            try:
                return self._crossed(monitor) or self._retry_until_verified(monitor)
            except HaltError as halt:
                return self._halted(halt.status, monitor, is_intact=halt.is_between_pivots)
            except KeyboardInterrupt:
                return self._halted(Status.INTERRUPTED, monitor, is_intact=False)
            except BaseException:
                self._factorization = None
                raise
            finally:
                self.device.pause, self._vertex, self._is_warm = no_pause, None, True
                if self._factorization is not None:
                    self._factorization.report()

    def _start_from(self, start: Basis) -> None:
        states = np.concatenate([start.columns, start.rows])
        if not np.array_equal(states == State.BASIC, self._states == State.BASIC):
            self._factorization = None
        self._states, self._is_warm = states, True

    def _crossed(self, monitor: Monitor) -> Result | None:
        """The verdict, if a pair of bounds crosses by more than the tolerance explains."""
        crossing, tolerance = crossed_bounds(self.problem), self.options.primal_tolerance
        if crossing and cross_too_far(self.problem, self._natural_units(), tolerance).any():
            return replace(self._unproved(Status.INFEASIBLE, monitor), message=crossing)
        return None

    def _retry_until_verified(self, monitor: Monitor) -> Result:
        result = None
        start = self._states if self._is_warm else None
        began_near = start is None
        for attempt in recovery.attempts(self.problem, self.options, start):
            began_near |= attempt.horizon < np.inf
            if attempt.settings.careful:
                self._factorization = None
            if attempt.from_slacks:
                self._states, self._is_warm = _slack_states(self.problem), False
            try:
                result = self._run_attempt(attempt, monitor)
            except BreakdownError:
                self._remember_vertex()
            finally:
                if attempt.other_units:
                    self._factorization = self._scaled = None
            if result is not None and result.status is not Status.NUMERICAL_ERROR:
                return result if began_near else self._confirmed(result, monitor)
        self._factorization = None
        if result is None:
            return self._unproved(Status.NUMERICAL_ERROR, monitor)
        return replace(result, iterations=monitor.iterations)

    def _confirmed(self, result: Result, monitor: Monitor) -> Result:
        """`result`, unless it stands on remote bounds and there is a verdict without them."""
        states = self._states
        is_remote = largest(np.append(result.x, result.row_activity)) >= REMOTE_BOUND
        if not (is_remote and standing_beyond(self.problem, states, REMOTE_BOUND).any()):
            return result
        attempt = recovery.Attempt(
            Settings(self.options, self.options.pivot_tolerance), REMOTE_BOUND
        )
        with contextlib.suppress(BreakdownError):
            nearer = self._run_attempt(attempt, monitor.clock_only())
            if nearer.status is not Status.NUMERICAL_ERROR:
                return replace(nearer, iterations=result.iterations)
        self._states, self._factorization = states, None
        return result

    def _run_attempt(self, attempt: recovery.Attempt, monitor: Monitor) -> Result:
        self._vertex = None
        if attempt.is_patient:
            self._units = natural_scaling(self._matrix(), self.device.pause, is_patient=True)
        if attempt.other_units or attempt.is_patient:
            self._scaled = None
        scaling, constraints = self._scale(self.options.scaling != attempt.other_units)
        factorization = self._factorized(constraints)
        program = self._program(scaling, attempt.horizon, attempt.settings)
        vertex = Vertex(program, factorization.basis, attempt.settings, self._states)
        self._vertex, search = vertex, Search(vertex, factorization, monitor)
        monitor.before_start(vertex)
        stop = phases.optimise(search, is_warm=self._is_warm)
        for _ in range(recovery.MOST_ADJUSTMENTS):
            claim = claim_of(search, stop)
            self._states, result = claim.states, self._verify(claim, monitor)
            if result.status is not Status.NUMERICAL_ERROR:
                break
            has_gone_far = stop is Stop.UNBOUNDED or program.is_distant(vertex.values()).any()
            if attempt.horizon < np.inf and has_gone_far:
                break
            has_negligible = self._natural_units().has_negligible_entries
            settings = recovery.adjusted(
                vertex, claim.status, result.residuals, has_negligible_entries=has_negligible
            )
            if settings is None:
                break
            program = self._program(scaling, attempt.horizon, settings)
            vertex.adjust(program, settings)
            stop = phases.clean_up(search)
        return result

    def _program(self, scaling: Scaling, horizon: float, settings: Settings) -> Program:
        if settings.widening == NO_WIDENING:
            return Program(self.problem, scaling, horizon)
        rows, columns = shape_of(self.problem)
        shares = np.repeat([settings.widening.columns, settings.widening.rows], [columns, rows])
        units, tolerance = self._natural_units(), self.options.primal_tolerance
        bounds = widened_bounds(self.problem, units, tolerance, shares)
        return Program(self.problem, scaling, horizon, bounds)

    def _matrix(self) -> Array:
        """A where the engine works. It is sent there when first needed, unless it came there."""
        self.problem = placed(self.problem, self.device.gpu, self.options.memory_limit)
        return resident_matrix(self.problem)

    def _dense_matrix(self) -> Array:
        return as_dense(self._matrix(), self.options.memory_limit)

    def _natural_units(self) -> Scaling:
        if self._units is None:
            self._units = natural_scaling(self._matrix(), self.device.pause)
        return self._units

    def _scale(self, is_scaled: bool) -> tuple[Scaling, Constraints]:
        if self._scaled is None:
            matrix, units = self._dense_matrix(), self._natural_units()
            scaling = units if is_scaled else no_scaling(matrix)
            self._scaled = scaling, Constraints(self.device, matrix, *scaling)
        return self._scaled

    def _factorized(self, constraints: Constraints) -> Factorization:
        if self._factorization is None:
            self._factorization = Factorization(constraints, self.options, self._states)
        return self._factorization

    def _remember_vertex(self) -> None:
        if self._vertex is not None:
            self._states = self._vertex.states()

    def _halted(self, status: Status, monitor: Monitor, *, is_intact: bool) -> Result:
        self.device.pause, vertex = no_pause, self._vertex
        if not is_intact:  # The factors may be half updated, but the lists of variables never are.
            self._factorization = None
        if vertex is None:
            return self._unproved(status, monitor)
        self._states = vertex.states()
        x = point(vertex, vertex.true_values() if is_intact else vertex.values())
        return self._verify(Claim(status, self._states, x), monitor)

    def _verify(self, claim: Claim, monitor: Monitor) -> Result:
        units, name = self._natural_units(), self.device.name
        return verify(self.problem, claim, units, self.options, monitor.iterations, name)

    def _unproved(self, status: Status, monitor: Monitor) -> Result:
        claim = Claim(status, self._states)
        return unproved_result(self.problem, claim, monitor.iterations, self.device.name)


def _slack_states(problem: Problem) -> States:
    """Every slack basic, and each column on the bound that is nearer to zero."""
    nearer_upper = np.abs(problem.upper) < np.abs(problem.lower)
    columns = nonbasic_states(problem.lower, problem.upper, nearer_upper)
    return np.concatenate([columns, np.full(len(problem.row_lower), State.BASIC, np.int8)])
