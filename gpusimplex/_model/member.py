"""A `Result` that is a view of one LP in a batch.

To make all of a Result's objects takes longer than to solve a tiny LP, and most callers read two or
three fields. So `solve_many` returns these, which make a field when it is read.
"""

from __future__ import annotations

import math
from dataclasses import fields
from typing import Any

from gpusimplex._model.basis import Basis, trusted_basis
from gpusimplex._model.result import BatchResult, Residuals, Result
from gpusimplex._model.status import MESSAGES, STATUSES, Status


def _number(name: str) -> Any:
    return property(lambda member: getattr(member._batch, name).item(member._index))


def _vector(name: str) -> Any:
    return property(lambda member: getattr(member._batch, name)[member._index])


def _ray(name: str, status: Status) -> Any:
    def read(member: Member) -> Any:
        is_found = member.status is status and not math.isnan(member.residuals.ray)
        return getattr(member._batch, name)[member._index] if is_found else None

    return property(read)


class Member(Result):
    """`vars`, `dataclasses.replace`, copies and pickles all treat it as a plain `Result`."""

    __slots__ = ("_batch", "_index")
    _batch: BatchResult
    _index: int

    objective, iterations = map(_number, ("objective", "iterations"))
    x, row_activity = map(_vector, ("x", "row_activity"))
    row_duals, reduced_costs = map(_vector, ("row_duals", "reduced_costs"))
    primal_ray = _ray("primal_ray", Status.UNBOUNDED)
    dual_ray = _ray("dual_ray", Status.INFEASIBLE)

    @property
    def status(self) -> Status:
        return STATUSES[self._batch.status.item(self._index)]

    @property
    def basis(self) -> Basis:
        bases = self._batch.basis
        return trusted_basis(bases.columns[self._index], bases.rows[self._index])

    @property
    def residuals(self) -> Residuals[float]:
        return Residuals(*(each.item(self._index) for each in vars(self._batch.residuals).values()))

    @property
    def message(self) -> str:
        return self._batch._messages.get(self._index, MESSAGES[self.status])

    @property
    def device(self) -> str:
        return self._batch._rerouted_to.get(self._index, self._batch.device)

    @property
    def engine(self) -> str:
        return "host" if self.rerouted else self._batch.engine

    @property
    def rerouted(self) -> int:
        return int(self._index in self._batch._rerouted_to)

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        return {field.name: getattr(self, field.name) for field in fields(Result)}

    def __new__(cls, **values: Any) -> Any:
        return Result(**values)

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (Result,), vars(self)


def members_of(batch: BatchResult) -> list[Result]:
    """``list(batch)`` for a full set of NumPy arrays, with nothing copied."""
    set_batch, set_index = (vars(Member)[name].__set__ for name in Member.__slots__)
    members: list[Result] = []
    for index in range(len(batch)):
        member = object.__new__(Member)
        set_batch(member, batch)
        set_index(member, index)
        members.append(member)
    return members
