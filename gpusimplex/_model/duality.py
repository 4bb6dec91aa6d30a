"""The dual of an LP, and the map between the bases of the two.

Each finite bound has a multiplier, which is at least 0 for a lower bound of a minimisation:

    maximise  bounds @ multipliers + offset    subject to  A.T @ y + d = c

Here y[i] sums the multipliers of row i, and d[j] those of column j. The dual's first m columns are
one multiplier of each row. A column's bound at 0 adds nothing to the objective, so its multiplier
is the slack of the dual's row. Every other bound gets a further column. No number is computed, so
the dual holds no round-off, and its row duals are x.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import INFINITE_BOUND, Floats, Indices, States, entry, first
from gpusimplex._model.basis import Basis, State, check_start
from gpusimplex._model.matrices import AnyMatrix
from gpusimplex._model.memory import require_dense_fits
from gpusimplex._model.sparse import SparseMatrix, stacked


class Multipliers(NamedTuple):
    """The dual's variables, its columns and then its rows. A fixed variable needs only one."""

    owners: Indices  # The primal variable that each belongs to.
    for_lower: NDArray[np.bool_]
    for_upper: NDArray[np.bool_]
    bounds: Floats  # The primal bound that each prices, or 0.
    further: slice  # The columns after the first m.
    maximize: bool  # The primal's sense.

    @property
    def primal_shape(self) -> tuple[int, int]:
        return self.further.start, len(self.owners) - self.further.stop

    def limits(self) -> tuple[Floats, Floats]:
        falls, rises = self.for_upper, self.for_lower
        if self.maximize:
            falls, rises = rises, falls
        return np.where(falls, -np.inf, 0.0), np.where(rises, np.inf, 0.0)


def dual_arrays(
    c: Floats, A: AnyMatrix, multipliers: Multipliers
) -> tuple[Floats, AnyMatrix, Floats, Floats, Floats, Floats]:
    """The dual's costs, matrix, row bounds and column bounds. See `Problem.dual`."""
    _require_ordinary_costs(c)
    width = multipliers.further.stop
    least, most = multipliers.limits()
    return (
        multipliers.bounds[:width],
        _dual_matrix(A, multipliers.owners[multipliers.further]),
        c - most[width:],
        c - least[width:],
        least[:width],
        most[:width],
    )


def dual_basis(multipliers: Multipliers, basis: Basis) -> Basis:
    """See `Problem.dual_basis`."""
    check_start(basis, *multipliers.primal_shape, name="basis")
    return Basis(*dual_states(multipliers, basis.columns, basis.rows))


def dual_states(multipliers: Multipliers, columns: States, rows: States) -> list[States]:
    """The dual's columns and rows, from the primal's. They may have a leading batch axis."""
    owners, further, width = multipliers.owners, multipliers.further, multipliers.further.stop
    own = np.concatenate([columns, rows], axis=-1)
    stands = own.take(owners[further], axis=-1)
    is_priced = np.where(
        stands == State.AT_UPPER, multipliers.for_upper[further], multipliers.for_lower[further]
    )
    is_priced &= stands != State.BASIC

    # A variable that stands on no further bound makes its first multiplier basic, even a fixed one.
    *lps, priced = is_priced.nonzero()
    own[(*lps, owners[further][priced])] = State.BASIC
    is_basic = own.take(owners, axis=-1) != State.BASIC.value
    is_basic[..., further] = is_priced

    falls, rises = np.isinf(multipliers.limits())
    at_upper = np.concatenate([falls[:width], rises[width:]])  # A row is c less its multiplier.
    resting = np.select([falls & rises, at_upper], [State.AT_ZERO, State.AT_UPPER], State.AT_LOWER)
    states = np.where(is_basic, np.int8(State.BASIC), resting.astype(np.int8))
    return np.split(states, [width], axis=-1)


def primal_basis(multipliers: Multipliers, basis: Basis) -> Basis:
    """See `Problem.primal_basis`."""
    check_start(basis, multipliers.primal_shape[1], multipliers.further.stop, name="basis")
    return Basis(*primal_states(multipliers, basis.columns, basis.rows))


def primal_states(multipliers: Multipliers, columns: States, rows: States) -> list[States]:
    """The primal's columns and rows, from the dual's. They may have a leading batch axis."""
    stands = np.full(len(multipliers.owners), State.AT_ZERO, np.int8)
    stands[multipliers.for_upper], stands[multipliers.for_lower] = State.AT_UPPER, State.AT_LOWER
    further, width = multipliers.further, rows.shape[-1]
    is_basic = np.concatenate([columns, rows], axis=-1) == State.BASIC.value
    stood = is_basic * stands + ~is_basic * np.int8(State.BASIC)
    states = np.concatenate([stood[..., further.stop :], stood[..., : further.start]], axis=-1)
    *lps, basic = is_basic[..., further].nonzero()
    states[(*lps, multipliers.owners[further][basic])] = stands[further][basic]
    return np.split(states, [width], axis=-1)


def multipliers_of(lower: Floats, upper: Floats, columns: int, *, maximize: bool) -> Multipliers:
    """From the bounds of the primal's columns, and then of its rows."""
    rows = len(lower) - columns
    has_lower, has_upper, is_fixed = np.isfinite(lower), np.isfinite(upper), lower == upper
    is_row = np.arange(columns + rows) >= columns
    first_lower = np.where(is_row, has_lower, lower == 0)
    first_upper = np.where(is_row, has_upper & (is_fixed | ~has_lower), upper == 0)
    (lowers,) = (has_lower & ~first_lower).nonzero()
    (uppers,) = (has_upper & ~first_upper & ~is_fixed).nonzero()

    def in_order(firsts: NDArray[Any], *further: NDArray[Any]) -> NDArray[Any]:
        return np.concatenate([firsts[columns:], *further, firsts[:columns]])

    owners = in_order(np.arange(columns + rows), lowers, uppers)
    for_lower = in_order(first_lower, has_lower[lowers], is_fixed[uppers])
    for_upper = in_order(first_upper, is_fixed[lowers], has_upper[uppers])
    bounds = np.select([for_lower, for_upper], [lower[owners], upper[owners]])
    further = slice(rows, rows + len(lowers) + len(uppers))
    return Multipliers(owners, for_lower, for_upper, bounds, further, maximize)


def _dual_matrix(matrix: AnyMatrix, further: Indices) -> AnyMatrix:
    """``A.T``, and then a row of A or a unit vector for each of the `further` variables."""
    rows, columns = matrix.shape
    if isinstance(matrix, SparseMatrix):
        diagonal, ones = np.arange(columns), np.ones(columns, matrix.dtype)
        identity = SparseMatrix.from_entries(diagonal, diagonal, ones, (columns, columns))
        owners = np.concatenate([columns + np.arange(rows), further])
        return stacked([identity, matrix], 0).take_rows(owners).T
    shape = (columns, rows + len(further))
    require_dense_fits(shape, None)
    dual = np.zeros(shape, matrix.dtype)
    dual[:, :rows] = matrix.T
    places, is_row = rows + np.arange(len(further)), further >= columns
    dual[further[~is_row], places[~is_row]] = 1.0
    dual[:, places[is_row]] = matrix[further[is_row] - columns].T
    dual.flags.writeable = False  # So that the problem shares it.
    return dual


def dual_names(
    multipliers: Multipliers, column_names: tuple[str, ...], row_names: tuple[str, ...]
) -> list[str]:
    """The rows' names, and then such as ``oil.upper``."""
    owner_names = column_names + row_names
    names = dict.fromkeys(row_names)
    for place in range(multipliers.further.start, multipliers.further.stop):
        for_lower, for_upper = multipliers.for_lower[place], multipliers.for_upper[place]
        side = "fixed" if for_lower and for_upper else "lower" if for_lower else "upper"
        name = f"{owner_names[multipliers.owners[place]]}.{side}"
        while name in names:
            name += "_"
        names[name] = None
    return list(names)


def _require_ordinary_costs(costs: Floats) -> None:
    is_huge = np.abs(costs) >= INFINITE_BOUND
    if is_huge.any():
        place = first(is_huge)
        raise ValueError(
            f"{entry('c', place)} is {costs[place]}, which as a bound of the dual would count as "
            "infinite; scale the costs down"
        )
