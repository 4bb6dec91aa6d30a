"""What a solve returns, for one LP and for a batch."""

from __future__ import annotations

import math
import operator
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Generic, SupportsIndex, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import Floats, Indices, States, on_host
from gpusimplex._model.basis import Basis, trusted_basis
from gpusimplex._model.counting import counted
from gpusimplex._model.options import suggestion
from gpusimplex._model.public import public
from gpusimplex._model.status import MESSAGES, Status

_Measure = TypeVar("_Measure", float, Floats)

# The fields that hold a vector for each LP, and that a batch may do without.
VECTORS = frozenset(
    {"x", "row_activity", "row_duals", "reduced_costs", "primal_ray", "dual_ray", "basis"}
)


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
    """The answer to one LP, in the caller's sense and units. Absent numbers are NaN.

    status, message: a `Status`, and one sentence about it.
    objective, x, row_activity: the point that was found, where row_activity is ``A @ x``.
    row_duals: the objective's derivative in each row's active bound.
    reduced_costs: ``c - A.T @ row_duals``.
    primal_ray, dual_ray: the proof of UNBOUNDED or of INFEASIBLE, and otherwise None.
    basis: a `Basis`, from which another solve can start.
    iterations: the number of pivots.
    residuals: what verification measured.
    device, engine: what ran, such as "cuda:0" and "fused".
    rerouted: 1 if the fused engine gave up and the host engine solved the LP again.
    """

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
    """The fields of `Result` as arrays with one more, leading, axis.

    ``[k]`` is one `Result`. A slice, a mask or an array of indices gives a `BatchResult`.
    A field that `outputs` left out is None.
    """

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
    _met_ctrl_c: bool = False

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

    @overload
    def __getitem__(self, index: slice | Sequence[int] | NDArray[Any]) -> BatchResult: ...  # type: ignore[overload-overlap]

    @overload
    def __getitem__(self, index: SupportsIndex) -> Result: ...

    def __getitem__(self, index: Any) -> Result | BatchResult:
        if _is_one_index(index):
            return self._member(operator.index(index))
        lps = _chosen_lps(index, len(self))
        # A slice gives views, but PyTorch has none that run backwards.
        taken = index if isinstance(index, slice) and (index.step or 1) > 0 else lps
        return replace(
            mapped(self, lambda array: _part(array, taken, len(lps))),
            rerouted=len(rerouted_to := _renumbered(self._rerouted_to, lps)),
            _rerouted_to=rerouted_to,
            _messages=_renumbered(self._messages, lps),
        )

    def _member(self, index: int) -> Result:
        if not -len(self) <= index < len(self):
            raise IndexError(f"index {index} is outside a batch of {len(self)} LPs")
        index %= len(self)

        def member(array: NDArray[Any]) -> Any:
            return None if array is None else _on_host(array[index])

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
            basis=self.basis and trusted_basis(member(self.basis.columns), member(self.basis.rows)),
            iterations=int(self.iterations[index]),
            residuals=Residuals(*map(number, vars(self.residuals).values())),
            message=self._messages.get(index, MESSAGES[status]),
            device=self._rerouted_to.get(index, self.device),
            engine="host" if rerouted else self.engine,
            rerouted=int(rerouted),
        )

    def __repr__(self) -> str:
        try:
            statuses = _on_host(self.status).ravel()  # Under `jax.vmap` it has more axes.
        except TypeError:  # JAX has no numbers yet.
            return f"<BatchResult: {counted(len(self), 'LP')}, being traced>"
        counts = np.bincount(statuses, minlength=len(Status))
        tally = "".join(
            f", {counts[status]:,} {status.name}" for status in Status if counts[status]
        )
        size = counted(len(statuses), "LP")
        return f"<BatchResult: {size}{tally}, {self.engine} engine on {self.device}>"


def kept_vectors(outputs: Iterable[str] | None) -> frozenset[str]:
    """Check the `outputs` of `solve_batch`. To name a field that always comes does no harm."""
    if outputs is None:
        return VECTORS
    if not isinstance(outputs, Iterable):
        raise TypeError(f"outputs must be a list of field names, not {outputs!r}")
    names = [outputs] if isinstance(outputs, str) else list(outputs)
    known = [field.name for field in fields(Result)]
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or f"; choose from {', '.join(sorted(VECTORS))}"
            raise ValueError(f"outputs has {name!r}, which is no field of a result{hint}")
    return VECTORS.intersection(names)


def require_vectors(result: Result, call: str) -> None:
    """Refuse a member of a batch whose `outputs` left out what `call` reads."""
    needed = sorted(VECTORS - {"primal_ray", "dual_ray"})
    if lacking := [name for name in needed if getattr(result, name) is None]:
        raise ValueError(
            f"{call} needs the result's {', '.join(lacking)}; add that to solve_batch's outputs"
        )


def mapped(results: BatchResult, convert: Callable[[Any], Any]) -> BatchResult:
    """With ``convert(array)`` in place of each of its arrays."""
    basis = results.basis
    arrays = {name: array for name, array in vars(results).items() if hasattr(array, "shape")}
    arrays.pop("message", None)  # No field, but cached among them.
    return replace(
        results,
        **{name: convert(array) for name, array in arrays.items()},
        basis=basis and trusted_basis(convert(basis.columns), convert(basis.rows)),
        residuals=Residuals(*map(convert, vars(results.residuals).values())),
    )


def _is_one_index(index: Any) -> bool:
    """Whatever Python takes for an integer, such as a row of `torch.nonzero`, but no mask."""
    try:
        operator.index(index)
    except TypeError:
        return False
    return "bool" not in str(getattr(index, "dtype", ""))


def _chosen_lps(index: Any, count: int) -> Indices:
    if isinstance(index, slice):
        return np.arange(*index.indices(count))
    chosen = np.asarray(on_host(index))
    if (
        isinstance(index, tuple)
        or chosen.ndim != 1
        or (chosen.size and chosen.dtype.kind not in "biu")
    ):
        raise TypeError(
            "a batch takes an integer, a slice, or a mask or array of indices with one axis, "
            f"not {reprlib.repr(index)}"
        )
    if chosen.dtype.kind == "b":
        if len(chosen) != count:
            raise IndexError(f"a mask of length {len(chosen)} does not fit a batch of {count} LPs")
        return np.flatnonzero(chosen)
    if len(outside := chosen[(chosen < -count) | (chosen >= count)]):
        raise IndexError(f"index {outside[0]} is outside a batch of {count} LPs")
    return chosen.astype(np.intp) % max(1, count)


def _part(array: Any, lps: slice | Indices, count: int) -> Any:
    if isinstance(array, np.ndarray) and array.size and not any(array.strides):
        # One NaN stands for rays that no LP has, and a copy would spell it out.
        return np.broadcast_to(array[:1], (count, *array.shape[1:]))
    return array[lps]


def _renumbered(notes: Mapping[int, str], lps: Indices) -> dict[int, str]:
    (places,) = np.isin(lps, list(notes)).nonzero()
    return {place: notes[int(lps[place])] for place in places.tolist()}


def _on_host(array: Any) -> NDArray[Any]:
    """A NumPy copy, so that one small result does not keep a whole batch alive."""
    return np.array(on_host(array))
