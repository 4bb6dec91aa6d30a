"""The arrays that a batch's answers are written into, by either engine."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusimplex._fused.inputs import Inputs
from gpusimplex._kernels.descriptor import UNFINISHED
from gpusimplex._model.arrays import on_host
from gpusimplex._model.basis import State, trusted_basis
from gpusimplex._model.result import VECTORS, BatchResult, Residuals, Result
from gpusimplex._model.status import MESSAGES, STATUSES, Status

_NUMBERS = ("objective", "x", "row_activity", "row_duals", "reduced_costs")
RAYS = {"primal_ray": Status.UNBOUNDED, "dual_ray": Status.INFEASIBLE}
_FIELDS = ("status", *_NUMBERS, *RAYS, "iterations")

# The field of a result that an array belongs to, where their names differ.
_FIELD_OF = {"column_states": "basis", "row_states": "basis"}


def output_layout(
    rows: int, columns: int, kept: frozenset[str] = VECTORS
) -> dict[str, tuple[tuple[int, ...], type]]:
    """The shape and type of one LP's part of each array in `descriptor.OUTPUTS`.

    Of the vectors, it has only those that are `kept`.
    """
    layout: dict[str, tuple[tuple[int, ...], type]] = {
        "status": ((), np.int8),
        "objective": ((), np.float64),
        "x": ((columns,), np.float64),
        "row_activity": ((rows,), np.float64),
        "row_duals": ((rows,), np.float64),
        "reduced_costs": ((columns,), np.float64),
        "primal_ray": ((columns,), np.float64),
        "dual_ray": ((rows,), np.float64),
        "column_states": ((columns,), np.int8),
        "row_states": ((rows,), np.int8),
        "iterations": ((), np.int64),
        "residuals": ((4,), np.float64),
    }
    left_out = VECTORS - kept
    return {
        name: part for name, part in layout.items() if _FIELD_OF.get(name, name) not in left_out
    }


@functools.lru_cache(maxsize=256)
def _allocations(
    count: int, rows: int, columns: int, kept: frozenset[str]
) -> tuple[tuple[str, tuple[int, ...], np.dtype[Any]], ...]:
    """To work them out takes longer than to solve a tiny LP."""
    layout = output_layout(rows, columns, kept).items()
    return tuple((name, (count, *shape), np.dtype(kind)) for name, (shape, kind) in layout)


def result_of(
    arrays: Mapping[str, Any],
    device: str,
    engine: str,
    messages: Mapping[int, str],
    rerouted_to: Mapping[int, str],
    *,
    met_ctrl_c: bool = False,
) -> BatchResult:
    """From arrays that are laid out as `output_layout` says. A field that has none is None."""
    fields: dict[str, Any] = {name: arrays.get(name) for name in (*_FIELDS, "basis")}
    if "row_states" in arrays:
        fields["basis"] = trusted_basis(arrays["column_states"], arrays["row_states"])
    return BatchResult(
        **fields,
        residuals=Residuals(*arrays["residuals"].T),
        device=device,
        engine=engine,
        rerouted=len(rerouted_to),
        _messages=messages,
        _rerouted_to=rerouted_to,
        _met_ctrl_c=met_ctrl_c,
    )


def arrays_of(results: BatchResult) -> dict[str, Any]:
    """The inverse of `result_of`, on the host."""
    residuals = np.column_stack(list(map(on_host, vars(results.residuals).values())))
    arrays = _parts_of(results) | {"status": results.status, "residuals": residuals}
    return {name: on_host(array) for name, array in arrays.items()}


def _parts_of(result: Result | BatchResult) -> dict[str, Any]:
    """What it has of each array but the status and the residuals."""
    arrays = {name: getattr(result, name) for name in (*_NUMBERS, *RAYS, "iterations")}
    if result.basis is not None:
        arrays |= {"column_states": result.basis.columns, "row_states": result.basis.rows}
    return {name: array for name, array in arrays.items() if array is not None}


@functools.lru_cache(maxsize=16)
def _all_absent(shape: tuple[int, ...]) -> NDArray[np.float64]:
    """Read-only, and one number in size."""
    return np.broadcast_to(np.nan, shape)


class Outputs:
    """Nothing is filled in ahead but the status, so pages of rays that no LP has cost nothing."""

    def __init__(self, count: int, rows: int, columns: int, kept: frozenset[str] = VECTORS) -> None:
        self.arrays: dict[str, Any] = {
            name: np.empty(shape, kind)
            for name, shape, kind in _allocations(count, rows, columns, kept)
        }
        self.arrays["status"].fill(UNFINISHED)
        self.messages: dict[int, str] = {}
        self.rerouted_to: dict[int, str] = {}

    def part(self, lps: slice) -> dict[str, Any]:
        if lps.start == 0 and lps.stop >= len(self.arrays["status"]):
            return self.arrays
        return {name: array[lps] for name, array in self.arrays.items()}

    def has_status(self, status: int) -> bool:
        """Searching bytes is much the quickest way to find that no LP has it."""
        return status % 256 in self.arrays["status"].tobytes()

    def with_status(self, status: int) -> NDArray[np.intp]:
        """Which LPs have it."""
        lps: NDArray[np.intp] = (self.arrays["status"] == status).nonzero()[0]
        return lps

    def has_ray(self, status: Status) -> NDArray[np.bool_]:
        """An LP whose bounds cross is infeasible with no ray, and so with no measure of one."""
        is_measured = ~np.isnan(self.arrays["residuals"][:, 3])
        found: NDArray[np.bool_] = (self.arrays["status"] == status) & is_measured
        return found

    def store(self, index: int, result: Result) -> None:
        """One LP's answer from the host engine."""
        self._fill(index, _parts_of(result))
        self.arrays["residuals"][index] = tuple(vars(result.residuals).values())
        if result.message != MESSAGES[result.status]:
            self.messages[index] = result.message
        self.arrays["status"][index] = result.status  # Last, so that Ctrl-C leaves no half answer.

    def store_part(self, lps: slice, answers: Mapping[str, NDArray[Any]]) -> None:
        """The fused engine's answers to a run of LPs, from arrays of their own."""
        statuses = answers["status"]
        for name, values in answers.items():
            if name != "status" and (name not in RAYS or RAYS[name] in statuses):
                self.arrays[name][lps] = values
        self.arrays["status"][lps] = statuses

    def leave_unsolved(self, lps: NDArray[np.intp] | int, status: Status, inputs: Inputs) -> None:
        """Give LPs a status, no numbers, and the basis that they would have started from."""
        self._fill(lps, dict.fromkeys((*_NUMBERS, "residuals"), np.nan) | {"iterations": 0})
        for name, slack in (("column", State.AT_LOWER), ("row", State.BASIC)):
            start = inputs.arrays.get(f"start_{name}s", np.array(slack))
            self._fill(lps, {f"{name}_states": on_host(start[lps] if start.ndim == 2 else start)})
        self.arrays["status"][lps] = status

    def close(self, reason: Status, inputs: Inputs) -> None:
        """Give `reason` to the LPs that were not reached."""
        if self.has_status(UNFINISHED):
            self.leave_unsolved(self.with_status(UNFINISHED), reason, inputs)
        elif reason is Status.INTERRUPTED and inputs.count and not self.has_status(reason):
            # A caller learns of Ctrl-C only by a status, so a late one stops the last LP.
            self.messages.pop(inputs.count - 1, None)
            self._withdraw_verdict(inputs.count - 1)

    def _withdraw_verdict(self, index: int) -> None:
        """Its point and its basis stay."""
        self._fill(index, {"row_duals": np.nan, "reduced_costs": np.nan})
        self.arrays["residuals"][index, 1:] = np.nan
        self.arrays["status"][index] = Status.INTERRUPTED

    def _fill(self, lps: NDArray[np.intp] | int, values: Mapping[str, Any]) -> None:
        """Those of the arrays that are kept."""
        for name in values.keys() & self.arrays.keys():
            self.arrays[name][lps] = values[name]

    def result(self, device: str, engine: str) -> BatchResult:
        notes = self.messages, self.rerouted_to
        met_ctrl_c = self.has_status(Status.INTERRUPTED)
        return result_of(self.finished_arrays(), device, engine, *notes, met_ctrl_c=met_ctrl_c)

    def only_result(self, device: str, engine: str) -> Result:
        """Of a batch of one. The constructors would take longer than solving a tiny LP does."""
        arrays, rerouted = self.arrays, len(self.rerouted_to)
        status = STATUSES[arrays["status"].item()]
        result, residuals = object.__new__(Result), object.__new__(Residuals)
        [[primal, dual, gap, ray]] = arrays["residuals"].tolist()
        residuals.__dict__.update(primal=primal, dual=dual, gap=gap, ray=ray)
        has_ray = not math.isnan(ray)
        result.__dict__.update(
            status=status,
            objective=arrays["objective"].item(),
            x=arrays["x"][0],
            row_activity=arrays["row_activity"][0],
            row_duals=arrays["row_duals"][0],
            reduced_costs=arrays["reduced_costs"][0],
            primal_ray=arrays["primal_ray"][0] if has_ray and status is Status.UNBOUNDED else None,
            dual_ray=arrays["dual_ray"][0] if has_ray and status is Status.INFEASIBLE else None,
            basis=trusted_basis(arrays["column_states"][0], arrays["row_states"][0]),
            iterations=arrays["iterations"].item(),
            residuals=residuals,
            message=self.messages.get(0, MESSAGES[status]),
            device=self.rerouted_to.get(0, device),
            engine="host" if rerouted else engine,
            rerouted=rerouted,
        )
        return result

    def finished_arrays(self) -> dict[str, Any]:
        return self.arrays | {name: self._rays(name) for name in RAYS if name in self.arrays}

    def _rays(self, name: str) -> Any:
        rays = self.arrays[name]
        if not self.has_status(RAYS[name]):
            return _all_absent(rays.shape)
        present = self.has_ray(RAYS[name])
        rays[~present] = np.nan
        return rays


def unsolved(inputs: Inputs, reason: Status) -> Result:
    """For a batch of one that was stopped before it began."""
    outputs = Outputs(1, *inputs.shape)
    outputs.leave_unsolved(0, reason, inputs)
    return outputs.only_result("cpu", "host")
