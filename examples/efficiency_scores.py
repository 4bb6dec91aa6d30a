"""Efficiency scores by data envelopment analysis: one LP for each unit, and all in one batch.

A unit's score is the least share of its inputs with which some mix of all the units makes its
outputs. That is the input-oriented model of Charnes, Cooper and Rhodes:

    minimise score   subject to   mix @ inputs <= score * inputs[k],   mix @ outputs >= outputs[k]

    python examples/efficiency_scores.py [PICTURE.png]
"""

import sys

import numpy as np

import gpusimplex as gs

EFFICIENT = 1 - 1e-7  # A score of 1, to the solver's tolerance.


def make_units(count=300, seed=0):
    """Two inputs and an output for each unit, and the efficiency that it was given."""
    rng = np.random.default_rng(seed)
    inputs = rng.lognormal(3, 0.5, (count, 2))
    efficiency = np.exp(-np.abs(rng.normal(0, 0.35, count)))
    return inputs, (efficiency * np.sqrt(inputs.prod(axis=1)))[:, None], efficiency


def measure(inputs, outputs, units, keep):
    """Solve the LPs of some units, and `keep` those fields. A row of the data is a unit."""
    count, kinds = inputs.shape
    A = np.zeros((kinds + outputs.shape[1], 1 + count))
    A[:, 1:] = np.hstack([-inputs, outputs]).T
    # Only the score's column differs from unit to unit, so the rest of A is stored once.
    matrices = gs.Patched(A, np.s_[:kinds, 0], inputs[units])
    row_lower = np.hstack([np.zeros_like(inputs), outputs])[units]
    results = gs.solve_batch(np.r_[1.0, np.zeros(count)], matrices, row_lower, outputs=keep)
    if (results.status != gs.Status.OPTIMAL).any():
        raise RuntimeError(f"not every unit has a score: {results}")
    return results


def efficiency_scores(inputs, outputs):
    """Every unit's score. Their mixes would take a number for each pair of units."""
    return measure(inputs, outputs, np.s_[:], ["objective"]).objective


def mixes(inputs, outputs, units):
    """For each of `units`, the mix of all units that it is measured against."""
    return measure(inputs, outputs, units, ["x"]).x[:, 1:]


def draw(inputs, outputs, scores, path):
    from matplotlib.figure import Figure

    figure = Figure((7, 5.5), layout="constrained")
    axes, used = figure.subplots(), inputs / outputs
    figure.colorbar(axes.scatter(*used.T, c=scores, s=16), label="score")
    frontier = used[scores > EFFICIENT]
    axes.plot(*frontier[frontier[:, 0].argsort()].T, color="tab:red", label="efficient frontier")
    axes.set(xlabel="first input for a unit of output", ylabel="second input", title="Efficiency")
    axes.legend(frameon=False)
    figure.savefig(path)


def main(picture=None):
    inputs, outputs, _ = make_units()
    scores = efficiency_scores(inputs, outputs)
    worst = scores.argmin()
    peers = " and ".join(map(str, np.flatnonzero(mixes(inputs, outputs, [worst]))))
    print(f"{np.sum(scores > EFFICIENT)} of {len(scores)} units are efficient.")
    print(f"The mean score is {scores.mean():.3f}.")
    print(f"Unit {worst} scores least, {scores[worst]:.3f}, against units {peers}.")
    if picture:
        draw(inputs, outputs, scores, picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
