"""Mend a guess where pivots are cheap: in the small LP of its doubtful variables alone.

Take as many surely basic columns J as surely tight rows I, which stand at b. If the bounds of those
columns are idle, they follow from the other columns K, and one elimination is rid of both sets:

    x[J] = offset - X @ x[K],    where    A[I, J] @ [X, offset] = [A[I, K], b].

Where the guess was sure and wrong, the basis that comes out is no worse than most guesses.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gpusimplex._crash.form import Form, Guess, Mask, submatrix
from gpusimplex._crash.part import Part
from gpusimplex._device.block_lu import BlockLU
from gpusimplex._model.basis import Basis, State, trusted_basis
from gpusimplex._model.problem import Problem
from gpusimplex._model.result import Result
from gpusimplex._model.status import Status

# The elimination costs what some twenty pivots do, and saves little unless it takes out this many
# rows, which are too many for the cache.
_LEAST_ELIMINATED = 200


def mended(form: Form, guess: Guess, solve: Callable[[Problem, Basis], Result]) -> Guess:
    """`guess` with its doubts settled, or as it is if too little of it is sure."""
    sure = ~guess.doubtful & (guess.states == State.BASIC)
    sure[form.singletons.variables] = False
    if sure.sum() < _LEAST_ELIMINATED:
        return guess
    part = Part(form, guess.states, guess.doubtful)
    tight = part.members & ~guess.doubtful & np.isin(guess.states, (State.AT_LOWER, State.AT_UPPER))
    tight[: form.columns] = False
    count = min(sure.sum(), tight.sum())
    if count < _LEAST_ELIMINATED:
        return guess
    eliminated = (sure & (sure.cumsum() <= count)) | (tight & (tight.cumsum() <= count))
    try:
        problem = _condensed(part, eliminated[part.members], form.pause)
    except ValueError:  # The sure block is singular, or so nearly that the numbers overflow.
        return guess

    states, kept = guess.states.copy(), part.members & ~eliminated
    result = solve(problem, trusted_basis(*np.split(states[kept], [len(problem.c)])))
    if result.status is not Status.OPTIMAL:
        return guess
    states[kept] = np.concatenate([result.basis.columns, result.basis.rows])
    return Guess(states, guess.doubtful)


def _condensed(part: Part, eliminated: Mask, pause: Callable[[], None]) -> Problem:
    lp, (columns, rows) = part.problem, np.split(eliminated, [len(part.problem.c)])
    sure, others, tight, loose = map(np.flatnonzero, (columns, ~columns, rows, ~rows))
    stands = np.where(part.start.rows == State.AT_LOWER, lp.row_lower, lp.row_upper)[tight]
    block = submatrix(lp.A, tight, sure).astype(np.float64, copy=False)
    factors = BlockLU(block, pause, is_hasty=True)
    solved = factors.solve(np.column_stack([submatrix(lp.A, tight, others), stands]))
    carried = submatrix(lp.A, loose, sure) @ solved
    return Problem(
        lp.c[others] - lp.c[sure] @ solved[:, :-1],
        submatrix(lp.A, loose, others) - carried[:, :-1],
        lp.row_lower[loose] - carried[:, -1],
        lp.row_upper[loose] - carried[:, -1],
        lp.lower[others],
        lp.upper[others],
    )
