"""A batch's answers, joined to the history of the tensors that were given."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import torch

from gpusimplex._frameworks.derivatives import (
    BOUNDS,
    MATRIX,
    READ_BY_TANGENTS,
    Framework,
    Tangents,
    Vertices,
    moved_by,
    with_only,
)
from gpusimplex._fused.inputs import as_array
from gpusimplex._model.arrays import on_host
from gpusimplex._model.matrices import as_dense
from gpusimplex._model.result import BatchResult

_TORCH = Framework(
    torch,
    lambda values, places, length: values.new_zeros(len(values), length).index_add(
        1, places, values
    ),
    lambda mask: int(mask.sum(-1).max()) if len(mask) else 0,
)


def with_history(
    results: BatchResult, given: Mapping[str, Any], changing: list[str], kept: frozenset[str]
) -> BatchResult:
    """Only the answers that move with one of the `changing` tensors get a history.

    The objective's history is apart from the vectors' and holds none of the caller's arrays, so
    those may be overwritten before its `backward`. It comes last, because its own derivative is
    made of the vectors.
    """
    copied = {"patch_places"} | (set() if BOUNDS.isdisjoint(changing) else {"maximize", *BOUNDS})
    data = _Data(given, results.x)
    copies = {name: data[name].detach().clone() for name in copied if name in given}
    matrix = {name: given[name] for name in MATRIX if name in given}
    objective, *vectors = moved_by(changing, kept | READ_BY_TANGENTS)
    for fields, read in ((vectors, copies | matrix), ([objective], copies)):
        answers = _Answers.apply(_Step(results, fields, read, changing), *map(given.get, changing))
        results = replace(results, **dict(zip(fields, answers, strict=True)))
    return with_only(results, kept)


class _Step(NamedTuple):
    results: BatchResult
    fields: list[str]  # Those that get a history.
    read: Mapping[str, Any]  # The arguments that their tangents read.
    changing: list[str]  # The names of the tensors whose derivatives are wanted.


class _Answers(torch.autograd.Function):  # type: ignore[misc]
    """The LPs have been solved, so `forward` only keeps what the derivatives need."""

    @staticmethod
    def forward(context: Any, step: _Step, *changing: Any) -> tuple[Any, ...]:
        context.set_materialize_grads(False)  # An answer that the loss does not use costs nothing.
        tensors = {name: value for name, value in step.read.items() if torch.is_tensor(value)}
        for save in (context.save_for_backward, context.save_for_forward):
            save(*Vertices.of(step.results), *tensors.values())
        context.fields, context.saved_names = step.fields, list(tensors)
        context.others = {name: step.read[name] for name in step.read.keys() - tensors}
        context.layouts = {
            name: (tensor.shape, tensor.device)
            for name, tensor in zip(step.changing, changing, strict=True)
        }
        return tuple(getattr(step.results, field) for field in step.fields)

    @staticmethod
    def jvp(context: Any, _: None, *changes: Any) -> tuple[Any, ...]:
        vertices, data = _saved(context)
        pairs = zip(context.layouts, changes, strict=True)
        given = {name: change for name, change in pairs if change is not None}
        tangents = Tangents(_TORCH, vertices, data, _Data(given, vertices.x))
        return tuple(getattr(tangents, field) for field in context.fields)

    @staticmethod
    def backward(context: Any, *weights: Any) -> tuple[Any, ...]:
        vertices, data = _saved(context)
        # The tangents are linear in the changes, so their gradient at zero is their transpose.
        changes = {
            name: vertices.x.new_zeros(()).expand(shape).requires_grad_()
            for name, (shape, _) in context.layouts.items()
        }
        with torch.enable_grad():
            tangents = Tangents(_TORCH, vertices, data, changes)
            pairs = [
                (tangent, weight)
                for field, weight in zip(context.fields, weights, strict=True)
                if weight is not None and (tangent := getattr(tangents, field)).requires_grad
            ]
        gradients = _gradients(pairs, changes)
        return None, *(gradients[name].to(device) for name, (_, device) in context.layouts.items())


def _saved(context: Any) -> tuple[Vertices, _Data]:
    saved, count = context.saved_tensors, len(Vertices._fields)
    vertices = Vertices(*saved[:count])
    read = context.others | dict(zip(context.saved_names, saved[count:], strict=True))
    return vertices, _Data(read, vertices.x)


def _gradients(pairs: list[tuple[Any, Any]], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Of the sum of each tangent times its weight. They have a history too, if one is wanted."""
    if not pairs:
        return {name: torch.zeros_like(change) for name, change in changes.items()}
    tangents, weights = zip(*pairs, strict=True)
    gradients = torch.autograd.grad(
        tangents,
        list(changes.values()),
        weights,
        create_graph=torch.is_grad_enabled(),
        materialize_grads=True,
    )
    return dict(zip(changes, gradients, strict=True))


class _Data(Mapping[str, Any]):
    """The arguments as dense tensors beside `x`, each made when it is read."""

    def __init__(self, given: Mapping[str, Any], x: Any) -> None:
        self._given, self._x = given, x

    def __getitem__(self, name: str) -> Any:
        value = self._given[name]
        dtype = torch.int64 if name == "patch_places" else self._x.dtype
        if torch.is_tensor(value):
            return value.to_dense().to(self._x.device, dtype)
        array = as_dense(as_array(name, on_host(value)))
        return torch.from_numpy(array.copy()).to(self._x.device, dtype)

    def __iter__(self) -> Iterator[str]:
        return iter(self._given)

    def __len__(self) -> int:
        return len(self._given)
