"""What is claimed for the LU updates, measured with every method making the very same pivots.

Left to themselves the methods part ways at the first tie and rebuild at different times, which
would hide the differences between their updates. So one solve is recorded, and each replays it
with rebuilds at the same pivots.
"""

from __future__ import annotations

import statistics
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import gpusimplex as gs
from bench.basis.updates import groups
from bench.settings import Settings
from bench.tables import Table
from gpusimplex._basis.protocol import Representation
from gpusimplex._basis.registry import representation
from gpusimplex._device.matrix import Constraints
from gpusimplex._device.numpy_device import NumpyDevice
from gpusimplex._simplex.monitor import Pivot
from gpusimplex._verify.scaling import natural_scaling

_BASELINE = "sparse-bartels-golub"
_METHODS = ("product-form", "bartels-golub", _BASELINE, "forrest-tomlin", "reid")

_REBUILD_INTERVAL, _ERROR_INTERVAL = 100, 20  # Pivots.
_UNIT_ROUND_OFF = 2.0**-53


class Replay(NamedTuple):
    etas: int
    fill: int
    error: float  # The worst backward error, in units of round-off.


def measure(settings: Settings) -> Iterator[Table]:
    columns = ["basis_update", "etas", "fill", "typical error", "worst error"]
    for group in groups(settings):
        print(f"Replaying {group.name}", file=sys.stderr, flush=True)
        recorded = [(problem, record(problem)) for problem in group.problems]
        replays = {name: [replay(name, *one) for one in recorded] for name in _METHODS}
        table = Table(f"The same pivots: {group.name}", [*columns, "fewer etas", "larger error"])
        for name, own in replays.items():
            etas, fill, errors = zip(*own, strict=True)
            pairs = list(zip(own, replays[_BASELINE], strict=True))
            counts = [
                sum(a.etas < b.etas for a, b in pairs),
                sum(a.error > b.error for a, b in pairs),
            ]
            typical = statistics.geometric_mean(errors)
            table.rows.append([name, sum(etas), sum(fill), typical, max(errors), *counts])
        table.note = (
            f"{sum(len(pivots) for _, pivots in recorded):,} pivots, with a rebuild every "
            f"{_REBUILD_INTERVAL}. An LP's error is its worst backward error in units of 2^-53, "
            "and the typical one is the geometric mean. The last two columns count LPs, "
            f"against {_BASELINE}."
        )
        yield table


def record(problem: gs.Problem) -> list[tuple[int, int]]:
    """The entering and leaving variables of a solve that uses none of the methods compared."""
    pivots: list[tuple[int, int]] = []

    def note(pivot: Pivot) -> None:
        if pivot.leaving is not None:
            pivots.append((pivot.entering, pivot.leaving))

    gs.solve(problem, callback=note, method="dual", basis_update="inverse", device="cpu")
    return pivots


def replay(name: str, problem: gs.Problem, pivots: list[tuple[int, int]]) -> Replay:
    rows, columns = problem.A.shape
    constraints = Constraints(NumpyDevice(), problem.A, *natural_scaling(problem.A))
    basis = representation(name)(constraints, columns + np.arange(rows), np.arange(columns))
    worst, rng = 1.0, np.random.default_rng(0)
    for number, (entering, leaving) in enumerate(pivots):
        if number % _REBUILD_INTERVAL == 0:
            basis.rebuild()
        row, slot = basis.basic.tolist().index(leaving), basis.nonbasic.tolist().index(entering)
        basis.exchange(row, slot, basis.tableau_row(row), basis.tableau_column(slot))
        if basis.age % _ERROR_INTERVAL == 0:
            worst = max(worst, backward_error(basis, rng) / _UNIT_ROUND_OFF)
    return Replay(basis.statistics.etas, basis.statistics.fill, worst)


def backward_error(basis: Representation, rng: np.random.Generator) -> float:
    """``|B x - b| / (|B| |x| + |b|)``, which blames the method and not the basis's condition."""
    matrix = basis.basis_matrix()
    target = matrix @ rng.standard_normal(len(matrix))
    solution = basis.solve(target)
    size = np.abs(matrix).sum(axis=1).max() * np.abs(solution).max() + np.abs(target).max()
    return float(np.abs(matrix @ solution - target).max() / size)
