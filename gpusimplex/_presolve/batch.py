"""Solve LPs with one matrix through presolve, a block of them at a time.

A block is reduced once, by what holds for all its LPs, and its answers are verified together. The
blocks do not depend on the threads, and so no answer does.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusimplex._device.gpu import FaultError
from gpusimplex._fused.cpu import verify_on_cpu
from gpusimplex._fused.cuda.outputs import keep_answers
from gpusimplex._fused.inputs import Inputs, gather_inputs
from gpusimplex._fused.outputs import RAYS, Outputs, arrays_of
from gpusimplex._model.arrays import INFINITE_BOUND, Floats, Indices
from gpusimplex._model.basis import trusted_basis
from gpusimplex._model.matrices import as_sparse
from gpusimplex._model.problem import BOUND_NAMES
from gpusimplex._model.result import BatchResult
from gpusimplex._model.run import Run
from gpusimplex._model.status import Status
from gpusimplex._presolve.entries import Entries, Mask
from gpusimplex._presolve.lps import Answers, Lps, Starts
from gpusimplex._presolve.reducing import Advice, Presolve, less_pivots

Engine = Callable[[Inputs, Run], BatchResult]

_VECTORS = "c", *BOUND_NAMES
_STARTS = "start_columns", "start_rows"

# The outputs of the reduced LPs that postsolve reads.
_UNDONE_OUTPUTS = frozenset({"x", "row_duals", "basis", *RAYS})

# What fails to shrink this many LPs would not shrink more, and is found out at little cost.
_TRIAL_LPS = 4


class PresolvedBatch:
    """One call. `engine` solves any batch without presolve.

    An LP's *place* is its index in the caller's batch.
    """

    def __init__(self, inputs: Inputs, run: Run, advice: Advice, engine: Engine) -> None:
        self._given, self._run, self._advice, self._engine = inputs, run, advice, engine
        self._outputs = Outputs(inputs.count, *inputs.shape, inputs.kept)
        self._pivots = np.zeros(inputs.count, np.int64)
        self._ran = "cpu", "fused"  # The device and the engine that were last used.
        self._is_interrupted = False

    def solve(self, block_length: int) -> BatchResult:
        """Every LP gets a status, whatever stops the run."""
        count = self._given.count
        try:
            is_worthwhile = self._is_worthwhile()
        except KeyboardInterrupt:  # No block is begun below, and so every LP is INTERRUPTED.
            is_worthwhile = self._is_interrupted = True
        if not is_worthwhile:
            return self._engine(self._given, self._run)
        try:
            for block in np.array_split(np.arange(count), math.ceil(count / block_length)):
                if self._must_stop():
                    break
                self._solve_block(block)
        except KeyboardInterrupt:
            self._is_interrupted = True
        except FaultError as fault:
            keep_answers(fault, self._given, self._outputs, *self._ran)
            raise
        reason = Status.INTERRUPTED if self._is_interrupted else Status.TIME_LIMIT
        self._outputs.close(reason, self._given)
        self._outputs.arrays["iterations"][:] = self._pivots
        return self._outputs.result(*self._ran)

    @cached_property
    def _sparse(self) -> Inputs:
        arrays = self._given.arrays
        return replace(self._given, arrays={**arrays, "A": as_sparse(arrays["A"])})

    @cached_property
    def _entries(self) -> Entries:
        return Entries.of(self._sparse.arrays["A"])

    def _must_stop(self) -> bool:
        return self._is_interrupted or self._run.seconds_left() <= 0

    def _is_worthwhile(self) -> bool:
        if self._given.count <= _TRIAL_LPS:
            return True
        lps, is_sound = self._lps_of(_some_of(self._given, np.arange(_TRIAL_LPS)))
        if not is_sound.any():
            return True
        with np.errstate(all="ignore"):
            return Presolve(lps, self._advice, self._run).is_worthwhile

    def _solve_block(self, block: Indices) -> None:
        lps, is_sound = self._lps_of(_some_of(self._given, block))
        places = block[is_sound]
        claims = self._claims(lps, places) if len(places) else None
        if claims is None:
            self._solve_as_given(block)
        else:
            verify_on_cpu(_some_of(self._sparse, places), claims, self._run)
            failed = claims.with_status(Status.NUMERICAL_ERROR)
            # These count as not yet reached, in case the run stops before they are solved again.
            claims.arrays["status"][failed] = self._outputs.arrays["status"][places[failed]]
            self._store(places, claims.arrays)
            bases = (claims.arrays[name][failed] for name in ("column_states", "row_states"))
            self._solve_as_given(places[failed], Starts(*bases))
            self._solve_as_given(block[~is_sound])
        if self._run.report and not self._must_stop():
            self._run.report(int(block[-1]) + 1)

    def _lps_of(self, inputs: Inputs) -> tuple[Lps, Mask]:
        """Those whose data is sound and whose bounds do not cross, and which they are."""
        vectors = {name: np.atleast_2d(np.asarray(inputs.arrays[name], float)) for name in _VECTORS}
        is_sound = np.ones(inputs.count, np.bool_) & np.isfinite(vectors["c"]).all(axis=1)
        for below, above in (("row_lower", "row_upper"), ("lower", "upper")):
            lower, upper = vectors[below], vectors[above]
            can_be_met = (lower <= upper) & (lower < INFINITE_BOUND) & (upper > -INFINITE_BOUND)
            is_sound &= can_be_met.all(axis=1)
            for name, is_absent, absent in (
                (below, lower <= -INFINITE_BOUND, -np.inf),
                (above, upper >= INFINITE_BOUND, np.inf),
            ):
                if is_absent.any():
                    vectors[name] = np.where(is_absent, absent, vectors[name])
        if inputs.arrays["maximize"].any():
            vectors["c"] = _senses(inputs) * vectors["c"]
        lps = Lps(self._entries, **vectors)
        return (lps if is_sound.all() else lps.take_lps(is_sound.nonzero()[0])), is_sound

    def _claims(self, lps: Lps, places: Indices) -> Outputs | None:
        """Laid out for verification. None if presolve finds too little."""

        def solve(reduced: Lps, chosen: Indices, starts: Starts | None) -> Answers:
            return self._solve_reduced(reduced, places[chosen], starts)

        inputs, starts = _some_of(self._given, places), None
        if inputs.has_start:
            starts = Starts(*(np.atleast_2d(inputs.arrays[name]) for name in _STARTS))
        try:
            with np.errstate(all="ignore"):  # What overflows is refused, or fails verification.
                presolve = Presolve(lps, self._advice, self._run, starts)
                if not presolve.is_worthwhile:
                    return None
                answers, rays = presolve.claims(solve, len(places))
        except ValueError:  # The reduced LPs have overflowed, or do not fit in memory.
            return None
        return _laid_out(answers, rays, inputs)

    def _solve_reduced(self, lps: Lps, places: Indices, starts: Starts | None) -> Answers:
        given = {name: _unless_shared(vectors) for name, vectors in lps.vectors.items()}
        given |= {"A": lps.A.as_matrix(), "maximize": False}
        inputs = gather_inputs(given, starts and trusted_basis(*map(_unless_shared, starts)))
        parts = self._pivot(replace(inputs, count=len(places), kept=_UNDONE_OUTPUTS), places)
        if len(parts) == 1:
            return _answers_of(parts[0][1])
        order = np.argsort(np.concatenate([chosen for chosen, _ in parts]))
        fields = zip(*(vars(_answers_of(results)).values() for _, results in parts), strict=True)
        return Answers(*(np.concatenate(field)[order] for field in fields))

    def _solve_as_given(self, places: Indices, starts: Starts | None = None) -> None:
        if not len(places) or self._must_stop():
            return
        inputs = _some_of(self._given, places)
        if starts is not None:
            inputs = replace(
                inputs, arrays={**inputs.arrays, **dict(zip(_STARTS, starts, strict=True))}
            )
        for chosen, results in self._pivot(inputs, places):
            for index, message in results._messages.items():
                self._outputs.messages[int(places[chosen[index]])] = message
            self._store(places[chosen], arrays_of(results))

    def _pivot(self, inputs: Inputs, places: Indices) -> list[tuple[Indices, BatchResult]]:
        """The engine's results in parts, each with the indices of its LPs in `inputs`.

        A batch has one iteration limit, so LPs that have spent differently are solved apart.
        """
        run, first, parts = self._run, int(places[0]), []
        spent = self._pivots[places] * (run.options.iteration_limit is not None)
        # Progress is a count from the batch's start, which only a first try with no gaps can give.
        is_in_order = not self._pivots[places].any() and len(places) > places[-1] - first
        report = run.report if is_in_order else None
        run = replace(run, report=report and (lambda done: report(first + done)))
        for pivots in np.unique(spent).tolist():
            (chosen,) = (spent == pivots).nonzero()
            # After Ctrl-C the engine is given no time, and only lays out the results.
            rest = replace(run, deadline=-np.inf) if self._is_interrupted else run
            results = self._engine(_some_of(inputs, chosen), less_pivots(rest, pivots))
            if self._is_interrupted:
                results.status[:] = Status.INTERRUPTED
            self._is_interrupted |= results._met_ctrl_c
            self._pivots[places[chosen]] += results.iterations
            self._ran = results.device, results.engine
            for index, device in results._rerouted_to.items():
                self._outputs.rerouted_to[int(places[chosen[index]])] = device
            parts.append((chosen, results))
        return parts

    def _store(self, places: Indices, arrays: dict[str, Any]) -> None:
        kept = {name: arrays[name] for name in self._outputs.arrays}
        self._outputs.store_part(_as_slice(places), kept)


def _as_slice(places: Indices) -> Any:
    """Rising places as a slice, if they have no gap, so that nothing is copied to take them."""
    first, last = int(places[0]), int(places[-1])
    return slice(first, last + 1) if last - first < len(places) else places


def _some_of(inputs: Inputs, places: Indices) -> Inputs:
    return replace(inputs, arrays=inputs.part(_as_slice(places)), count=len(places))


def _unless_shared(vectors: NDArray[Any]) -> Any:
    """Without the batch axis, if the LPs share one vector."""
    return vectors[0] if len(vectors) == 1 else vectors


def _senses(inputs: Inputs) -> Floats:
    """A column of -1 for a maximisation and 1 for a minimisation."""
    return np.where(inputs.arrays["maximize"], -1.0, 1.0).reshape(-1, 1)


def _answers_of(results: BatchResult) -> Answers:
    status, x, y = results.status, results.x, results.row_duals
    for vectors, rays, verdict in (
        (x, results.primal_ray, Status.UNBOUNDED),
        (y, results.dual_ray, Status.INFEASIBLE),
    ):
        vectors[status == verdict] = rays[status == verdict]
    status[status == Status.INVALID] = Status.NUMERICAL_ERROR  # It has overflowed.
    return Answers(status, x, y, results.basis.columns, results.basis.rows)


def _laid_out(answers: Answers, rays: Floats, inputs: Inputs) -> Outputs:
    claims = Outputs(inputs.count, *inputs.shape)
    arrays, is_infeasible = claims.arrays, answers.status == Status.INFEASIBLE
    arrays["primal_ray"][answers.status == Status.UNBOUNDED] = rays + 0.0
    arrays["dual_ray"][is_infeasible] = answers.y[is_infeasible] + 0.0
    arrays["iterations"][:] = 0
    duals = _senses(inputs) * answers.y if inputs.arrays["maximize"].any() else answers.y
    claimed = {"status": answers.status, "x": answers.x, "row_duals": duals}
    claimed |= {"column_states": answers.columns, "row_states": answers.rows}
    arrays |= {name: np.ascontiguousarray(array) for name, array in claimed.items()}
    return claims
