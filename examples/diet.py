"""Read a diet model from a file, solve it, and say what the answer depends on.

Any model will do whose columns are foods and whose rows are nutrients.

    python examples/diet.py [MODEL.lp]
"""

import sys
from pathlib import Path

import gpusimplex as gs


def describe_foods(lp, result, ranges):
    for column, food in enumerate(lp.column_names or range(len(lp.c))):
        least, most = ranges.cost_lower[column], ranges.cost_upper[column]
        if result.x[column] > 0:
            prices = f"from {max(least, 0):.1f} to {most:.1f}"
            yield f"{food}: {result.x[column]:.2f} portions, at any price {prices}"
        else:
            yield f"{food}: none, until its price falls from {lp.c[column]:g} to {least:.1f}"


def describe_nutrients(lp, result, ranges):
    for row, nutrient in enumerate(lp.row_names or range(len(lp.A))):
        line = f"{nutrient}: {result.row_activity[row]:.1f}"
        if price := ranges.shadow_prices[row]:
            limits = f"from {ranges.rhs_lower[row]:.1f} to {ranges.rhs_upper[row]:.1f}"
            line += f", and each unit more costs {price:.3f}, {limits}"
        yield line


def main(path=None):
    lp = gs.read(path or Path(__file__).with_name("diet.lp"))
    result = gs.solve(lp)
    if result.status is not gs.Status.OPTIMAL:
        sys.exit(result.message)
    ranges = gs.sensitivity(lp, result)
    print(f"The cheapest diet costs {result.objective:.2f}.", end="\n\n")
    print(*describe_foods(lp, result, ranges), sep="\n", end="\n\n")
    print(*describe_nutrients(lp, result, ranges), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
