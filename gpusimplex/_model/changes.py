"""Variants of a problem that cost no more than what they change. The original is left as it is."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpusimplex._model.arrays import Floats, Indices, as_bounds, as_real, require_finite
from gpusimplex._model.gpu_matrix import GpuMatrix
from gpusimplex._model.labels import Alignment, has_labels
from gpusimplex._model.matrices import AnyMatrix, as_dense, as_matrix, joined
from gpusimplex._model.options import suggestion
from gpusimplex._model.problem import (
    Problem,
    column_names,
    kept_matrix,
    matrix_of,
    replaced,
    row_names,
    shape_of,
)

# Some columns or rows: one or several indices or names, a slice, a mask, or None for all.
Selection = int | str | slice | Iterable[int] | Iterable[str] | NDArray[Any] | None

_VECTORS = {"columns": ("c", "lower", "upper"), "rows": ("row_lower", "row_upper")}
_NAMES = {"columns": ("column_names", column_names, "x"), "rows": ("row_names", row_names, "r")}
_AXES = {"rows": 0, "columns": 1}


def with_entries(
    problem: Problem, kind: str, selection: Selection, **given: ArrayLike | None
) -> Problem:
    """With other costs or bounds for some "columns" or "rows". None leaves a vector as it is."""
    places = _places(problem, kind, selection)
    if has_labels(*given.values()):
        given = _following(problem, kind, places).aligned(given)
    vectors = {}
    for name, value in given.items():
        if value is not None:
            vectors[name] = getattr(problem, name).copy()
            vectors[name][places] = _entries(name, value, len(places), kind, selection is None)
    if not vectors:
        raise TypeError(f"give {' or '.join(given)}")
    return replaced(problem, **vectors)


def appended(problem: Problem, kind: str, piece: Problem, memory_limit: int | None) -> Problem:
    """With the "columns" or "rows" of `piece` after its own. The two agree in the other kind."""
    fields: dict[str, object] = {
        name: np.concatenate([getattr(problem, name), getattr(piece, name)])
        for name in _VECTORS[kind]
    }
    fields[_NAMES[kind][0]] = _joined_names(problem, kind, piece)
    if isinstance(matrix := kept_matrix(problem), GpuMatrix):
        fields["A"] = matrix.joined(piece.A, _AXES[kind])
    else:
        fields["A"] = joined([matrix, matrix_of(piece)], _AXES[kind], memory_limit)
    return replaced(problem, **fields)


def new_piece(
    problem: Problem, kind: str, A: Any, names: Iterable[str] | None, **vectors: Any
) -> Problem:
    """Some new "columns" or "rows", as a problem of their own. A vector `A` is one of them."""
    field, shown, _ = _NAMES[kind]
    matrix = _checked_matrix(problem, kind, A)
    if has_labels(A):
        if getattr(A, "ndim", None) == 1:
            A = A.to_frame() if isinstance(A.name, str) else A.rename(None).to_frame()
            A = A.T if kind == "rows" else A
        other = "rows" if kind == "columns" else "columns"
        matrix = _following(problem, other).along(("rows", "columns"), "A", A)
    vectors[field] = names
    piece = Problem(A=matrix, **vectors)
    labels = getattr(piece, field) if names is None else None
    if labels and not set(labels).isdisjoint(shown(problem)):  # Labels may repeat; names may not.
        return replaced(piece, **{field: None})
    return piece


def _following(problem: Problem, kind: str, places: Indices | None = None) -> Alignment:
    """What puts labelled arguments in the order of these "columns" or "rows"; by default, all."""
    alignment, names = Alignment(), getattr(problem, _NAMES[kind][0])
    if names is not None and places is not None:
        names = [names[place] for place in places.tolist()]
    alignment.follow(kind, "the problem", names)
    return alignment


def _checked_matrix(problem: Problem, kind: str, A: ArrayLike) -> AnyMatrix:
    given, axis = as_matrix("A", A), _AXES[kind]
    matrix = np.expand_dims(as_dense(given), axis) if given.ndim == 1 else given
    length = shape_of(problem)[1 - axis]
    if matrix.ndim != 2 or matrix.shape[1 - axis] != length:
        several = f"({length}, k)" if axis else f"(k, {length})"
        raise ValueError(
            f"A has shape {given.shape}, but k new {kind} need {several}, or ({length},) for one"
        )
    return matrix


def _entries(name: str, value: ArrayLike, count: int, kind: str, is_all: bool) -> Floats:
    given = as_real(name, value)
    if given.shape not in ((), (count,)):
        wanted = f"the problem has {count} {kind}" if is_all else f"{kind} selects {count}"
        raise ValueError(f"{name} has shape {given.shape}, but {wanted}")
    if name != "c":
        return as_bounds(name, given, count, kind)
    costs = np.full(count, given, np.float64)
    require_finite(name, costs)
    return costs


def _places(problem: Problem, kind: str, selection: Selection) -> Indices:
    count = shape_of(problem)[_AXES[kind]]
    if selection is None or isinstance(selection, slice):
        return np.arange(count)[selection or slice(None)]
    if has_labels(selection) and str(getattr(selection, "dtype", "")).startswith("bool"):
        selection = _following(problem, kind).along((kind,), kind, selection)
    if isinstance(selection, np.ndarray) and selection.ndim <= 1:
        selection = selection.tolist()
    is_one = isinstance(selection, (str, bytes)) or not isinstance(selection, Iterable)
    items: list[Any] = [selection] if is_one else list(selection)  # type: ignore[arg-type]
    if items and all(isinstance(item, (bool, np.bool_)) for item in items):
        if len(items) != count:
            raise ValueError(
                f"{kind} is a mask of {len(items)}, but the problem has {count} {kind}"
            )
        return np.flatnonzero(items)

    has_names = any(isinstance(item, str) for item in items)
    names = _NAMES[kind][1](problem) if has_names else ()
    by_name = {name: place for place, name in enumerate(names)}
    places: dict[int, None] = {}
    for item in items:
        place = _place(item, kind, count, by_name)
        if place in places:
            raise ValueError(f"{kind} holds {item!r} more than once")
        places[place] = None
    return np.array(list(places), np.intp)


def _place(item: object, kind: str, count: int, by_name: dict[str, int]) -> int:
    if isinstance(item, str):
        if item not in by_name:
            raise ValueError(f"there is no {kind[:-1]} {item!r}{suggestion(item, by_name)}")
        return by_name[item]
    if isinstance(item, bool) or not isinstance(item, (int, np.integer)):
        raise TypeError(f"{kind} holds {item!r}, which is neither an index nor a name")
    if not -count <= item < count:
        raise ValueError(f"{kind} holds {item}, but the problem has {count} {kind}")
    return int(item) % count


def _joined_names(problem: Problem, kind: str, piece: Problem) -> Sequence[str] | None:
    """Whichever side has no names gets the usual ones, unless neither has any."""
    field, shown, prefix = _NAMES[kind]
    given = getattr(piece, field)
    if given is None and getattr(problem, field) is None:
        return None
    names = dict.fromkeys(shown(problem))
    for index in range(shape_of(piece)[_AXES[kind]]):
        name = f"{prefix}{len(names)}" if given is None else given[index]
        if given is not None and name in names:
            raise ValueError(f"{field}[{index}] is {name!r}, which the problem has already")
        while name in names:
            name += "_"
        names[name] = None
    return tuple(names)
