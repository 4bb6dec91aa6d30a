"""Cut orders from as few wide rolls as possible, with cutting patterns generated on demand.

The LP has a row for each width and a column for each way to cut a roll, of which there are too many
to list. Its duals value each width, and a knapsack finds the pattern that is worth most. If that
is more than the one roll that it takes, it becomes a column.

    python examples/cutting_stock.py [PICTURE.png]
"""

import math
import sys

import numpy as np

import gpusimplex as gs

TOLERANCE = 1e-7  # The solver's own: it would not take a pattern that gains less.


def make_orders(kinds=8, seed=0):
    """The width of a roll, and the width and number of each kind of piece."""
    rng = np.random.default_rng(seed)
    widths = np.sort(rng.choice(np.arange(25, 100), kinds, replace=False))[::-1]
    return 200, widths, rng.integers(20, 200, kinds)


def best_pattern(roll, widths, values):
    """How many pieces of each width make the most of one roll, by dynamic programming."""
    best = np.zeros((roll + 1, len(widths)))  # For each width of roll.
    for room in range(widths.min(), roll + 1):
        (fitting,) = np.nonzero(widths <= room)
        candidates = best[room - widths[fitting]] + np.eye(len(widths))[fitting]
        best[room] = candidates[np.argmax(candidates @ values)]
    return best[roll]


def generate_patterns(solver, roll, widths):
    """Solve the LP over all patterns."""
    while True:
        result = solver.solve()
        pattern = best_pattern(roll, widths, result.row_duals)
        if pattern @ result.row_duals <= 1 + TOLERANCE:
            return result
        solver.add_columns(1, pattern)


def cut(roll, widths, demands):
    """The LP's bound on the number of rolls, some patterns, and how often to cut each."""
    solver = gs.Solver(gs.Problem(1, np.diag(roll // widths), row_lower=demands))
    result = generate_patterns(solver, roll, widths)
    bound = result.objective

    # Rolls are whole. Round up the count that is nearest to it, and let the others adapt.
    while (shortfalls := np.ceil(result.x - TOLERANCE) - result.x).max() > TOLERANCE:
        column = np.where(shortfalls > TOLERANCE, shortfalls, np.inf).argmin()
        solver.set_bounds(lower=math.ceil(result.x[column]), columns=column)
        result = generate_patterns(solver, roll, widths)
    counts = result.x.round().astype(int)
    return bound, solver.problem.A.T[counts > 0].astype(int), counts[counts > 0]


def draw(roll, widths, patterns, counts, path):
    from matplotlib.figure import Figure

    figure = Figure((8, 1 + 0.4 * len(counts)), layout="constrained")
    axes = figure.subplots()
    for line, pattern in enumerate(patterns):
        kinds = np.repeat(np.arange(len(widths)), pattern)
        pieces, colours = widths[kinds], [f"C{kind}" for kind in kinds]
        bars = axes.barh(line, pieces, left=pieces.cumsum() - pieces, color=colours, ec="white")
        axes.bar_label(bars, pieces, label_type="center", color="white")
    axes.set_yticks(range(len(counts)), [f"{count} x" for count in counts])
    axes.set(xlim=(0, roll), xlabel="width", title=f"A plan for {counts.sum()} rolls")
    figure.savefig(path)


def main(picture=None):
    roll, widths, demands = make_orders()
    bound, patterns, counts = cut(roll, widths, demands)
    print(f"No plan takes fewer than {bound:.2f} rolls of width {roll}. This takes {counts.sum()}:")
    for pattern, count in zip(patterns, counts, strict=True):
        print(f"{count:5} x  {' + '.join(map(str, np.repeat(widths, pattern)))}")
    if picture:
        draw(roll, widths, patterns, counts, picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
