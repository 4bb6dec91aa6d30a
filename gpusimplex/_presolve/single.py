"""Solve one LP through presolve, keeping one account of its pivots and limits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpusimplex._model.arrays import Floats, Indices
from gpusimplex._model.basis import Basis, State, trusted_basis
from gpusimplex._model.problem import Problem, matrix_of, variable_bounds
from gpusimplex._model.result import Result
from gpusimplex._model.run import Run
from gpusimplex._model.status import Status
from gpusimplex._presolve.entries import Entries
from gpusimplex._presolve.lps import Answers, Lps, Starts
from gpusimplex._presolve.reducing import Advice, Presolve, less_pivots
from gpusimplex._simplex.vertex import nonbasic_states
from gpusimplex._verify.scaling import natural_scaling
from gpusimplex._verify.verification import Claim, unproved_result, verify

Engine = Callable[[Problem, Run, Basis | None], Result]


class Presolved:
    """One solve. `engine` solves any LP without presolve."""

    def __init__(
        self, problem: Problem, run: Run, start: Basis | None, advice: Advice, engine: Engine
    ) -> None:
        self._problem, self._run, self._advice, self._engine = problem, run, advice, engine
        self._results: list[Result] = []  # Of every LP that an engine was given.
        self._basis = start  # Of the caller's LP: the best so far.

    def solve(self) -> Result:
        try:
            result = self._by_presolve() or self._pivot(self._problem, self._basis)
        except KeyboardInterrupt:
            result = self._interrupted()
        last = self._results[-1] if self._results else result
        rerouted = max((stage.rerouted for stage in self._results), default=0)
        return replace(
            result,
            iterations=self._pivots,
            rerouted=rerouted,
            engine=last.engine,
            device=last.device,
        )

    @property
    def _pivots(self) -> int:
        return sum(stage.iterations for stage in self._results)

    def _by_presolve(self) -> Result | None:
        """The result, unless presolve finds too little or its answer fails verification."""
        problem, claim = self._problem, self._claim()
        if claim is None or claim.status is Status.NUMERICAL_ERROR:
            return None
        self._basis = trusted_basis(*np.split(claim.states, [len(problem.c)]))
        scaling = natural_scaling(matrix_of(problem))
        result = verify(problem, claim, scaling, self._run.options, 0, "cpu")
        return None if result.status is Status.NUMERICAL_ERROR else result

    def _claim(self) -> Claim | None:
        """The reductions' memory is free again once this returns."""
        lps, start = lps_of(self._problem), self._basis
        starts = None if start is None else Starts(start.columns[None], start.rows[None])
        try:
            with np.errstate(all="ignore"):  # What overflows is refused, or fails verification.
                presolve = Presolve(lps, self._advice, self._run, starts)
                if not presolve.is_worthwhile:
                    return None
                return _claim_of(*presolve.claims(self._solve_reduced, 1))
        except ValueError:  # The reduced LP has overflowed, or does not fit in memory.
            return None

    def _solve_reduced(self, lps: Lps, _: Indices, starts: Starts | None) -> Answers:
        start = starts and trusted_basis(starts.columns[0], starts.rows[0])
        return answers_of(self._pivot(problem_of(lps), start))

    def _pivot(self, problem: Problem, start: Basis | None) -> Result:
        self._results.append(self._engine(problem, less_pivots(self._run, self._pivots), start))
        return self._results[-1]

    def _interrupted(self) -> Result:
        lower, upper = variable_bounds(self._problem)
        states = nonbasic_states(lower, upper, np.abs(upper) < np.abs(lower))
        states[len(self._problem.c) :] = State.BASIC
        if self._basis is not None:
            states = np.concatenate([self._basis.columns, self._basis.rows])
        return unproved_result(self._problem, Claim(Status.INTERRUPTED, states), 0, "cpu")


def lps_of(problem: Problem) -> Lps:
    """A batch of one."""
    costs = -problem.c if problem.maximize else problem.c
    vectors = costs, problem.row_lower, problem.row_upper, problem.lower, problem.upper
    return Lps(Entries.of(matrix_of(problem)), *(vector[None] for vector in vectors))


def problem_of(lps: Lps) -> Problem:
    """The inverse of `lps_of`. Raises ValueError if a number has overflowed."""
    return Problem(A=lps.A.as_matrix(), **{name: part[0] for name, part in lps.vectors.items()})


def answers_of(result: Result) -> Answers:
    x = result.x if result.primal_ray is None else result.primal_ray
    y = result.row_duals if result.dual_ray is None else result.dual_ray
    status, basis = np.array([result.status], np.int8), result.basis
    return Answers(status, x[None], y[None], basis.columns[None], basis.rows[None])


def _claim_of(answers: Answers, rays: Floats) -> Claim:
    status, states = Status(answers.status[0]), np.append(answers.columns, answers.rows)
    ray = rays[0] if status is Status.UNBOUNDED else answers.y[0]
    return Claim(status, states, answers.x[0], answers.y[0], ray)
