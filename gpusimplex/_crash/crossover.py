"""Cross over to a vertex where pivots are cheap: in the small LP of the working set alone.

Take as many surely basic columns J as surely tight rows I, which stand at b. If the bounds of those
columns are idle, they follow from the other columns K, and one elimination is rid of both sets:

    x[J] = offset - X @ x[K],    where    A[I, J] @ [X, offset] = [A[I, K], b].

Where the interior point was sure and wrong, sifting puts the basis right afterwards.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gpusimplex._crash.states import Mask, WorkingSet
from gpusimplex._crash.structure import LargeProgram
from gpusimplex._crash.subproblem import Subproblem
from gpusimplex._device.placement import shareable
from gpusimplex._device.products import submatrix
from gpusimplex._device.protocol import Device
from gpusimplex._model.basis import Basis, State, trusted_basis
from gpusimplex._model.matrices import as_dense
from gpusimplex._model.problem import Problem, resident_matrix
from gpusimplex._model.result import Result
from gpusimplex._model.status import Status

# The elimination costs what some twenty pivots do, and saves little unless it takes out this many
# rows, which are too many for the cache.
_LEAST_ELIMINATED = 200


def cross_over(
    program: LargeProgram, working_set: WorkingSet, solve: Callable[[Problem, Basis], Result]
) -> WorkingSet:
    """With a better basis, or as it is if too few variables are outside it."""
    states, members = working_set
    sure = ~members & (states == State.BASIC)
    sure[program.singletons.variables] = False
    if sure.sum() < _LEAST_ELIMINATED:
        return working_set
    subproblem = Subproblem(program, working_set)
    tight = subproblem.members & ~members & np.isin(states, (State.AT_LOWER, State.AT_UPPER))
    tight[: program.columns] = False
    count = min(sure.sum(), tight.sum())
    if count < _LEAST_ELIMINATED:
        return working_set
    eliminated = (sure & (sure.cumsum() <= count)) | (tight & (tight.cumsum() <= count))
    try:
        problem = _condensed(program.device, subproblem, eliminated[subproblem.members])
    except ValueError:  # The sure block is singular, or so nearly that the numbers overflow.
        return working_set

    states, kept = states.copy(), subproblem.members & ~eliminated
    result = solve(problem, trusted_basis(*np.split(states[kept], [len(problem.c)])))
    if result.status is not Status.OPTIMAL:
        return working_set
    states[kept] = np.concatenate([result.basis.columns, result.basis.rows])
    return WorkingSet(states, members)


def _condensed(device: Device, subproblem: Subproblem, eliminated: Mask) -> Problem:
    lp, (columns, rows) = subproblem.problem, np.split(eliminated, [len(subproblem.problem.c)])
    sure, others, tight, loose = map(np.flatnonzero, (columns, ~columns, rows, ~rows))
    matrix = as_dense(resident_matrix(lp))
    stands = np.where(subproblem.start.rows == State.AT_LOWER, lp.row_lower, lp.row_upper)[tight]
    # A copy even if it is all of the matrix, since the factors take its place.
    core = device.xp.empty((len(tight), len(sure)))
    device.take_block(matrix, device.upload(tight), device.upload(sure), core)
    right_sides = [submatrix(device, matrix, tight, others), device.upload(stands)[:, None]]
    solved = device.lu(core, is_hasty=True).solve(device.xp.concatenate(right_sides, axis=1))
    carried = submatrix(device, matrix, loose, sure) @ solved
    priced, used = device.download(device.upload(lp.c[sure]) @ solved, carried[:, -1])
    remainder = submatrix(device, matrix, loose, others) - carried[:, :-1]
    return Problem(
        lp.c[others] - priced[:-1],
        shareable(device.xp.ascontiguousarray(remainder)),
        lp.row_lower[loose] - used,
        lp.row_upper[loose] - used,
        lp.lower[others],
        lp.upper[others],
    )
