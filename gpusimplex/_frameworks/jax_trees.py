"""Importing this lets results and bases pass in and out of JAX's transformations, as pytrees."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import jax

from gpusimplex._model.basis import Basis, trusted_basis
from gpusimplex._model.result import VECTORS, BatchResult, Residuals

_ARRAYS = ("status", "objective", "iterations", "residuals", *sorted(VECTORS))
_LABELS = [field.name for field in fields(BatchResult) if field.name not in _ARRAYS]

# What ran, and where, is settled only when a traced call is executed.
UNKNOWN = "unknown"


def unlabelled(results: BatchResult) -> BatchResult:
    """With only its arrays, since all else must be the same for every run of a traced call."""
    arrays = {name: getattr(results, name) for name in _ARRAYS}
    return BatchResult(**arrays, device=UNKNOWN, engine=UNKNOWN)


def _taken_apart(results: BatchResult) -> tuple[list[Any], tuple[Any, ...]]:
    """JAX hashes the labels, so a mapping among them becomes a tuple."""
    labels = (getattr(results, name) for name in _LABELS)
    hashable = tuple(tuple(each.items()) if isinstance(each, Mapping) else each for each in labels)
    return [getattr(results, name) for name in _ARRAYS], hashable


def _put_together(labels: tuple[Any, ...], arrays: list[Any]) -> BatchResult:
    values: list[Any] = [*arrays, *(dict(each) if type(each) is tuple else each for each in labels)]
    return BatchResult(**dict(zip((*_ARRAYS, *_LABELS), values, strict=True)))


jax.tree_util.register_pytree_node(BatchResult, _taken_apart, _put_together)
jax.tree_util.register_pytree_node(
    Basis, lambda basis: ((basis.columns, basis.rows), None), lambda _, parts: trusted_basis(*parts)
)
jax.tree_util.register_dataclass(Residuals)
