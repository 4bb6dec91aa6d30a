"""The labels of pandas objects: arguments are aligned by them, and rows and columns named.

Two axes with the same labels are aligned. Any others go by position, with a warning if they have
some labels in common. A default index, ``RangeIndex(n)``, counts as no labels. pandas is never
imported here: if the caller has not imported it, nothing can have labels.
"""

from __future__ import annotations

import datetime
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpusimplex._model.errors import warn

# What each argument's axes count. One with fewer axes has the last of them.
_AXES = {
    "A": ("LPs", "rows", "columns"),
    **dict.fromkeys(("c", "lower", "upper"), ("LPs", "columns")),
    **dict.fromkeys(("row_lower", "row_upper"), ("LPs", "rows")),
    "maximize": ("LPs",),
    "patch_places": (),
    "patch_values": ("LPs", "entries"),
}

# In a list of Series each may have labels of its own, and to compare them all would be quadratic.
_MOST_ORDERS = 8

_PLAIN_TYPES = frozenset({np.ndarray, float, int, bool, np.float64, type(None)})


def has_labels(*values: object) -> bool:
    """Whether any is a Series or a DataFrame, or a list that holds one."""
    return (pandas := sys.modules.get("pandas")) is not None and _holds(values, pandas)


def _holds(values: Sequence[object], pandas: Any) -> bool:
    return not _PLAIN_TYPES.issuperset(map(type, values)) and any(
        _holds(value, pandas)
        if isinstance(value, (list, tuple))
        else isinstance(value, (pandas.Series, pandas.DataFrame))
        for value in values
    )


@dataclass
class _Axis:
    """Labels, as a pandas index or as a problem's names, and the argument that has them."""

    argument: str
    labels: Any

    @cached_property
    def names(self) -> list[str]:
        return [_name(label) for label in self.labels]

    @cached_property
    def places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}

    @property
    def is_distinct(self) -> bool:
        return len(self.places) == len(self.names)

    def is_same(self, other: _Axis) -> bool:
        """pandas is the quicker, but would convert labels of another type."""
        is_alike = type(self.labels) is type(other.labels)
        return (is_alike and self.labels.equals(other.labels)) or self.names == other.names


class Alignment:
    """The labels that one call has met so far. Of two orders, the one met first is kept."""

    def __init__(self) -> None:
        self._known: dict[str, list[_Axis]] = defaultdict(list)
        self.moved: list[str] = []  # A clause for each axis that was put in another order.

    def follow(self, kind: str, argument: str, names: Sequence[str] | None) -> None:
        """Put later "rows" or "columns" in the order of these names, if they have them."""
        if names is not None:
            self._known[kind].append(_Axis(argument, names))

    def aligned(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Arguments of `Problem` or `solve_batch`, each put in order."""
        return {name: self.along(_AXES[name], name, value) for name, value in arguments.items()}

    def along(self, kinds: tuple[str, ...], argument: str, value: Any) -> Any:
        """One argument, whose last axes count these kinds."""
        if not has_labels(value):
            return value
        if isinstance(value, (list, tuple)):
            return [self.along(kinds, f"{argument}[{k}]", item) for k, item in enumerate(value)]
        if value.ndim > len(kinds):  # Its shape will be refused.
            return value
        for axis, (kind, index) in enumerate(zip(kinds[-value.ndim :], value.axes, strict=True)):
            if not _is_default(index) and (order := self._order(kind, _Axis(argument, index))):
                value = value.take(order, axis=axis)
        return value

    def names(self, kind: str) -> list[str] | None:
        """The first labels that were met, unless some repeat."""
        known = self._known[kind]
        return known[0].names if known and known[0].is_distinct else None

    def _order(self, kind: str, axis: _Axis) -> list[int] | None:
        """Which of its entries belongs in each place, or None to leave them as they are."""
        # One of another length will be refused for its shape.
        others = [other for other in self._known[kind] if len(other.labels) == len(axis.labels)]
        for other in others:
            if axis.is_same(other):
                return None
            if axis.is_distinct and axis.places.keys() == other.places.keys():
                self.moved.append(f"the {kind} of {axis.argument} and {other.argument}")
                return [axis.places[name] for name in other.names]
        for other in others:
            if not axis.places.keys().isdisjoint(other.places):
                warn(_describe_mismatch(kind, axis, other))
                break
        if len(self._known[kind]) < _MOST_ORDERS:
            self._known[kind].append(axis)
        return None


def aligned_problem(
    arrays: Sequence[Any], row_names: Iterable[str] | None, column_names: Iterable[str] | None
) -> tuple[list[Any], list[Iterable[str] | None]]:
    """`Problem`'s six arrays in one order, and the names of its rows and columns.

    Names that are given belong to A's rows and columns by position, and replace their labels.
    """
    alignment, names = Alignment(), {"rows": row_names, "columns": column_names}
    vectors = dict(zip(("c", "A", "row_lower", "row_upper", "lower", "upper"), arrays, strict=True))
    matrix = alignment.along(_AXES["A"], "A", vectors.pop("A"))
    for kind, given in names.items():
        if isinstance(given, Iterable) and not isinstance(given, (str, bytes)):
            names[kind] = listed = list(given)
            alignment.follow(kind, f"{kind[:-1]}_names", listed)
    costs, *bounds = alignment.aligned(vectors).values()
    kept = [alignment.names(kind) if given is None else given for kind, given in names.items()]
    return [costs, matrix, *bounds], kept


def aligned_batch(arguments: Mapping[str, Any]) -> Mapping[str, Any]:
    """The arrays of `solve_batch`, with rows, columns and LPs in the order of the first to say."""
    if not has_labels(*arguments.values()):
        return arguments
    alignment, matrix = Alignment(), arguments["A"]
    if "patch_places" in arguments and has_labels(matrix):  # A block's entries go by A's labels.
        places = np.divmod(arguments["patch_places"], matrix.shape[1])
        for index, picked in zip(matrix.axes, places, strict=True):
            alignment.follow("entries", "A", None if _is_default(index) else index[picked])
    return alignment.aligned(arguments)


def _is_default(index: Any) -> bool:
    return isinstance(index, sys.modules["pandas"].RangeIndex) and (
        range(index.start, index.stop, index.step) == range(len(index))
    )


def _name(label: object) -> str:
    """1, 1.0 and "1" are one label, since a CSV file gives text in its header and numbers below.

    So are a date, its midnight and "2025-01-31".
    """
    if isinstance(label, datetime.datetime):
        return str(label).removesuffix(" 00:00:00")
    if isinstance(label, tuple):
        return ",".join(map(_name, label))
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def _describe_mismatch(kind: str, axis: _Axis, other: _Axis) -> str:
    cause = "some labels repeat"
    for has, lacks in ((other, axis), (axis, other)):
        if extra := [name for name in has.names if name not in lacks.places]:
            cause = f"{has.argument} has {extra[0]!r} and {lacks.argument} does not"
    return (
        f"the {kind} of {axis.argument} and {other.argument} are matched by position, "
        f"not by label, because {cause}"
    )
