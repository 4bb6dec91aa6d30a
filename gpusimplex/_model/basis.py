"""A basis as the caller sees it: the state of each column and each row."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpusimplex._model.arrays import States, as_real, entry, first, on_host
from gpusimplex._model.counting import counted, describe_shape
from gpusimplex._model.public import public
from gpusimplex._model.status import Code


@public
class State(Code):
    """Where a column's value, or a row's activity, stands. The codes are those of HiGHS."""

    AT_LOWER = 0
    BASIC = 1
    AT_UPPER = 2
    AT_ZERO = 3  # Not basic, and with no bound to stand on.


# As plain numbers, which arrays of every library take.
_AT_LOWER, _AT_UPPER = State.AT_LOWER.value, State.AT_UPPER.value


@public
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Basis:
    """A `State` for each of the `columns` and `rows`; for a batch, with one more, leading, axis.

    Any basis of the right shape will do as a start. One that is singular, has the wrong number
    of basic entries or stands on an infinite bound is repaired.
    """

    columns: States
    rows: States

    def __init__(self, columns: ArrayLike, rows: ArrayLike) -> None:
        vars(self).update(columns=_as_states("columns", columns), rows=_as_states("rows", rows))
        if self.columns.shape[:-1] != self.rows.shape[:-1]:
            raise ValueError(
                f"columns has shape {self.columns.shape} and rows has shape {self.rows.shape}, "
                "so they hold different numbers of bases"
            )

    def __getitem__(self, index: int | slice | NDArray[Any]) -> Basis:
        """One basis of a batch, or some of them."""
        if self.columns.ndim == 1:
            raise TypeError("this is a single basis, not a batch of them")
        columns, rows = self.columns[index], self.rows[index]
        if columns.ndim == 1:  # Only a batch's bases stay on a GPU.
            columns, rows = np.asarray(on_host(columns)), np.asarray(on_host(rows))
        return trusted_basis(columns, rows)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Basis):
            return NotImplemented
        pairs = ((self.columns, other.columns), (self.rows, other.rows))
        return all(np.array_equal(on_host(ours), on_host(theirs)) for ours, theirs in pairs)

    def __repr__(self) -> str:
        size = describe_shape(self.rows.shape[-1], self.columns.shape[-1])
        if self.columns.ndim == 2:
            return f"<Basis: {counted(len(self.columns), 'LP')} of {size}>"
        basic = int((self.columns == State.BASIC).sum())
        return f"<Basis: {size}, {counted(basic, 'column')} basic>"


def trusted_basis(columns: States, rows: States) -> Basis:
    """Wrap an engine's own arrays, with no check and no copy."""
    basis = object.__new__(Basis)
    fields = basis.__dict__
    fields["columns"], fields["rows"] = columns, rows
    return basis


def holding_bounds(states: Any, slopes: Any, lower: Any, upper: Any) -> tuple[Any, Any]:
    """Which variables their lower bound holds, and which their upper.

    `slopes` are multipliers as for a minimisation. Their sign decides for a fixed variable, which
    stands on both of its bounds.
    """
    at_lower, at_upper = states == _AT_LOWER, states == _AT_UPPER
    if (has_room := lower != upper) is True:  # Two plain numbers, which bound every variable.
        return at_lower, at_upper
    is_held = at_lower | at_upper
    by_upper = (at_upper & has_room) | (is_held & (lower == upper) & (slopes < 0))
    return is_held & ~by_upper, by_upper


def check_start(
    start: object, rows: int, columns: int, count: int | None = None, *, name: str = "start"
) -> None:
    """Refuse a start that does not fit `count` LPs of this size, or one LP if `count` is None."""
    if not isinstance(start, Basis):
        raise TypeError(f"{name} must be a Basis, such as result.basis, not {type(start).__name__}")
    for part, states, length in (("columns", start.columns, columns), ("rows", start.rows, rows)):
        if states.shape not in ((length,), (count, length)):
            wanted = f"({length},)" if count is None else f"({length},) or ({count}, {length})"
            raise ValueError(f"{name}.{part} has shape {states.shape}, but must have {wanted}")
        # The arrays are the caller's to edit, so their codes are checked at each use.
        if states.size and not 0 <= int(states.min()) <= int(states.max()) <= State.AT_ZERO:
            _as_states(f"{name}.{part}", states)


def _as_states(name: str, value: ArrayLike) -> States:
    codes = as_real(name, value)
    if codes.ndim not in (1, 2):
        raise ValueError(f"{name} must have one axis, or two for a batch, not shape {codes.shape}")
    unknown = ~np.isin(codes, list(State))
    if unknown.any():
        place = first(unknown)
        raise ValueError(f"{entry(name, place)} is {codes[place]}, not a State (0, 1, 2 or 3)")
    return np.array(codes, np.int8, order="C")
