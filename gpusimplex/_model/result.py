"""What a solve returns, for one LP and for a batch."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import Floats, States, on_host
from gpusimplex._model.basis import Basis, trusted_basis
from gpusimplex._model.counting import counted
from gpusimplex._model.public import public
from gpusimplex._model.status import MESSAGES, Status

_Measure = TypeVar("_Measure", float, Floats)


@public
@dataclass(frozen=True)
class Residuals(Generic[_Measure]):
    """What verification measured, relative to the data's own units; NaN where it does not apply."""

    primal: _Measure  # The worst bound that x or a row's activity misses.
    dual: _Measure  # The worst reduced cost or row dual of the wrong sign.
    gap: _Measure  # The distance between the primal and the dual objective.
    ray: _Measure  # How far a ray strays where it must not move.


NOT_MEASURED = Residuals(math.nan, math.nan, math.nan, math.nan)


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The answer to one LP, in the caller's sense and units. Absent numbers are NaN."""

    status: Status
    objective: float
    x: Floats
    row_activity: Floats
    row_duals: Floats
    reduced_costs: Floats
    primal_ray: Floats | None
    dual_ray: Floats | None
    basis: Basis
    iterations: int
    residuals: Residuals[float]
    message: str
    device: str
    engine: str
    rerouted: int = 0

    def __repr__(self) -> str:
        objective = "" if math.isnan(self.objective) else f", objective {self.objective:.10g}"
        return (
            f"<Result: {self.status.name}{objective}, {counted(self.iterations, 'iteration')}, "
            f"{self.engine} engine on {self.device}>"
        )


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BatchResult:
    """The fields of `Result` as arrays with one more, leading, axis. ``[k]`` is one `Result`."""

    status: States
    objective: Floats
    x: Floats
    row_activity: Floats
    row_duals: Floats
    reduced_costs: Floats
    primal_ray: Floats
    dual_ray: Floats
    basis: Basis
    iterations: NDArray[np.int64]
    residuals: Residuals[Floats]
    device: str
    engine: str
    rerouted: int = 0
    # Only the exceptions are kept, since a million sentences would outweigh the numbers.
    _messages: Mapping[int, str] = field(default_factory=dict)
    _rerouted_to: Mapping[int, str] = field(default_factory=dict)  # LP to the device that took it

    @cached_property
    def message(self) -> NDArray[np.object_]:
        """One plain sentence for each LP."""
        usual = np.array([MESSAGES[status] for status in Status], dtype=object)
        messages: NDArray[np.object_] = usual[_on_host(self.status)]
        for index, message in self._messages.items():
            messages[index] = message
        return messages

    def __len__(self) -> int:
        return len(self.status)

    def __iter__(self) -> Iterator[Result]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: int) -> Result:
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"index {index} is outside a batch of {len(self)} LPs")
        index = operator.index(index) % len(self)

        def member(array: NDArray[Any]) -> NDArray[Any]:
            return _on_host(array[index])

        def number(array: Floats) -> float:
            return float(array[index] if type(array) is np.ndarray else member(array))

        def ray(array: Floats, belongs_to: Status) -> Floats | None:
            values = member(array) if status is belongs_to else None
            return None if values is None or not values.size or np.isnan(values[0]) else values

        status = Status(int(self.status[index]))
        rerouted = index in self._rerouted_to
        return Result(
            status=status,
            objective=number(self.objective),
            x=member(self.x),
            row_activity=member(self.row_activity),
            row_duals=member(self.row_duals),
            reduced_costs=member(self.reduced_costs),
            primal_ray=ray(self.primal_ray, Status.UNBOUNDED),
            dual_ray=ray(self.dual_ray, Status.INFEASIBLE),
            basis=trusted_basis(member(self.basis.columns), member(self.basis.rows)),
            iterations=int(self.iterations[index]),
            residuals=Residuals(*map(number, vars(self.residuals).values())),
            message=self._messages.get(index, MESSAGES[status]),
            device=self._rerouted_to.get(index, self.device),
            engine="host" if rerouted else self.engine,
            rerouted=int(rerouted),
        )

    def __repr__(self) -> str:
        counts = np.bincount(_on_host(self.status), minlength=len(Status))
        tally = "".join(
            f", {counts[status]:,} {status.name}" for status in Status if counts[status]
        )
        size = counted(len(self), "LP")
        return f"<BatchResult: {size}{tally}, {self.engine} engine on {self.device}>"


def _on_host(array: Any) -> NDArray[Any]:
    """A NumPy copy, so that one small result does not keep a whole batch alive."""
    return np.array(on_host(array))
