"""Small LPs whose every pivot is in the books."""

from dataclasses import replace

from gpusimplex import Problem

# Reddy Mikks: 21 at (3, 1.5) in two pivots, with duals (3/4, 1/2, 0, 0).
PAINT = Problem(
    [5, 4],
    [[6, 4], [1, 2], [-1, 1], [0, 1]],
    row_upper=[24, 6, 1, 2],
    maximize=True,
    row_names=["m1", "m2", "market", "demand"],
    column_names=["exterior", "interior"],
)

# Objectives 0, -12, -20 and -21, of which the first step is a bound flip.
BOXED = Problem(
    [-2, -3],
    [[3, 2], [1, 2]],
    row_upper=[24, 12],
    upper=[8, 4],
    row_names=["s1", "s2"],
    column_names=["x1", "x2"],
)


def in_either_sense(problem, seed):
    """For an odd seed, a minimisation restated as a maximisation with an offset."""
    return replace(problem, c=-problem.c, maximize=True, offset=2.5) if seed % 2 else problem
