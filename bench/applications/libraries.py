"""Batches that real libraries solve: stored ones, and flux variability on one of cobra's models."""

from __future__ import annotations

from importlib import resources
from pathlib import Path

import numpy as np
from scipy import sparse

from bench.workloads import INF, Array, Case

FLUX_VARIABILITY = "flux-iJO1366-by-400"

_REACTIONS = 200
_SHARE_OF_BEST_GROWTH = 0.9


def stored_batches(data: Path | None) -> list[Path]:
    return sorted(data.glob("batches/*.npz")) if data else []


def read_batch(path: Path) -> tuple[Case, Array]:
    """The arguments of a minimisation, and each LP's `objective`, or NaN where it is not known."""
    with np.load(path) as arrays:
        return Case(*(arrays[name] for name in Case._fields)), arrays["objective"]


def flux_variability() -> Case:
    """The least, and then the greatest, flux of reactions spread evenly over E. coli's metabolism,
    while it grows at nearly its best rate.
    """
    import cobra

    model = cobra.io.read_sbml_model(str(resources.files("cobra.data") / "iJO1366.xml.gz"))
    balance = cobra.util.create_stoichiometric_matrix(model, "lil")
    growth = [[reaction.objective_coefficient for reaction in model.reactions]]
    lower, upper = np.array([reaction.bounds for reaction in model.reactions], float).T.copy()
    costs = np.zeros((_REACTIONS, len(lower)))
    costs[np.arange(_REACTIONS), np.linspace(0, len(lower) - 1, _REACTIONS).astype(int)] = 1
    zeros = np.zeros(balance.shape[0])
    return Case(
        np.r_[costs, 0 - costs],
        sparse.csr_array(sparse.vstack([balance, growth])),
        np.r_[zeros, _SHARE_OF_BEST_GROWTH * model.slim_optimize()],
        np.r_[zeros, INF],
        lower,
        upper,
    )
