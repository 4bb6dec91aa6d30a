"""What the host engine moves, launches, allocates and waits for, pivot by pivot."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed
from gpusimplex._basis import gram
from gpusimplex._basis.inverse import Inverse
from gpusimplex._basis.tableau import Tableau
from gpusimplex._simplex.monitor import Monitor
from gpusimplex._simplex.vertex import Vertex
from gpusimplex._solve import route
from tests.support.reference import assert_solved

ROWS, COLUMNS = 30, 50
VECTOR = 8 * (ROWS + COLUMNS)

MOST_LAUNCHES_AND_UPLOADS, MOST_WAITS = 8, 2

# What a solve does now and then between two pivots, and is no part of either.
_CHORES = {
    Vertex: ["refresh"],
    Inverse: ["row_weights", "column_weights"],
    Tableau: ["row_weights", "column_weights"],
    gram.Gram: ["build"],
}

explicit = pytest.mark.parametrize("basis_update", ["inverse", "tableau"])
methods = pytest.mark.parametrize("method", ["primal", "dual"])


@dataclass
class Iteration:
    """All that happens from the end of one pivot to the end of the next."""

    counts: object
    allocations: int = 0
    has_chore: bool = False
    phase: int = 0
    has_flips: bool = False


def launches_and_uploads(counts):
    return len(counts.launches) + counts.operations + len(counts.uploads)


@pytest.fixture
def iterations(machine, monkeypatch):
    found = [Iteration(machine.counts)]

    def after(owner, name, note):
        function = getattr(owner, name)

        def watched(*arguments):
            result = function(*arguments)
            note(*arguments)
            return result

        monkeypatch.setattr(owner, name, watched)

    def end_iteration(_monitor, _vertex, _method, phase, move):
        found[-1].phase, found[-1].has_flips = phase, len(move.flipped) > 0
        found.append(Iteration(machine.start_counting()))

    def count_allocation(_size):
        found[-1].allocations += 1

    after(Monitor, "after_pivot", end_iteration)
    after(machine.device, "take", count_allocation)
    after(machine, "pin", count_allocation)
    for owner, names in _CHORES.items():
        for name in names:
            after(owner, name, lambda *_: setattr(found[-1], "has_chore", True))
    return found


def assert_lean(iterations):
    pivots = [iteration for iteration in iterations[:-1] if not iteration.has_chore]
    assert len(pivots) >= len(iterations) - 7 > 15
    assert max(launches_and_uploads(pivot.counts) for pivot in pivots) <= MOST_LAUNCHES_AND_UPLOADS
    assert max(pivot.counts.waits for pivot in pivots) <= MOST_WAITS
    assert max(len(pivot.counts.downloads) for pivot in pivots) <= MOST_WAITS
    assert max(pivot.allocations for pivot in pivots) == 0
    assert max(sum(p.counts.uploads + p.counts.downloads) for p in pivots) <= 12 * VECTOR
    return pivots


@explicit
@methods
@pytest.mark.parametrize("pricing", ["steepest-edge", "devex"])
def test_a_pivot_makes_eight_launches_and_uploads_and_two_waits_and_allocates_nothing(
    iterations, method, basis_update, pricing
):
    problem = gs.Problem(*mixed(ROWS, COLUMNS))
    options = {"method": method, "basis_update": basis_update, "pricing": pricing}
    assert_solved(problem, gs.solve(problem, device="cuda", **options))
    pivots = assert_lean(iterations)
    # The costliest pivots are among them: those that flip bounds, or change Phase I's costs.
    assert any(pivot.has_flips if method == "dual" else pivot.phase == 1 for pivot in pivots)

    sizes = [size for each in iterations for size in each.counts.uploads + each.counts.downloads]
    assert [size for size in sizes if size > 6 * VECTOR] == [problem.A.nbytes]


@pytest.mark.parametrize(
    "options",
    [
        {"storage": "float32", "method": "primal", "pricing": "steepest-edge"},
        {"storage": "float32", "method": "dual"},
        {"phase_one": "artificial", "pricing": "dantzig", "basis_update": "tableau"},
        {"phase_one": "composite", "basis_update": "inverse"},
    ],
    ids=lambda options: "-".join(options.values()),
)
def test_other_options_are_as_lean(iterations, options):
    result = gs.solve(gs.Problem(*mixed(ROWS, COLUMNS)), device="cuda", **options)
    assert result.status is gs.Status.OPTIMAL
    assert_lean(iterations)


@methods
def test_a_tableau_with_a_gram_matrix_is_as_lean(iterations, monkeypatch, method):
    monkeypatch.setattr(gram, "_SMALL_TABLEAU", 0)
    monkeypatch.setattr(gram, "best_depth", lambda *_: 1)  # So that both products often coincide.
    problem = gs.Problem(*mixed(ROWS, COLUMNS))
    assert_solved(problem, gs.solve(problem, device="cuda", method=method, basis_update="tableau"))
    assert max(pivot.counts.operations for pivot in assert_lean(iterations)) == 2


def test_pricing_is_cublas_and_our_own_kernel_updates_the_inverse_once_for_each_pivot(iterations):
    problem = gs.Problem(*mixed(12, 20))
    result = gs.solve(problem, device="cuda", method="dual", basis_update="inverse")
    names = Counter(launch.name for each in iterations for launch in each.counts.launches)
    assert names["subtract_outer"] == result.iterations > 5
    assert {each.counts.operations for each in iterations[1:-1]} == {2}  # Pricing, and a solve.


@explicit
def test_a_singular_start_is_repaired_with_no_matrix_on_the_bus(machine, basis_update):
    case = mixed(ROWS, COLUMNS)
    case.A[:, 1] = case.A[:, 0]
    problem = gs.Problem(*case)
    columns = np.where(np.arange(COLUMNS) < ROWS, gs.State.BASIC, gs.State.AT_LOWER)
    start = gs.Basis(columns, np.full(ROWS, gs.State.AT_UPPER))
    assert_solved(problem, gs.solve(problem, start, device="cuda", basis_update=basis_update))
    sizes = machine.counts.uploads + machine.counts.downloads
    assert [size for size in sizes if size > 6 * VECTOR] == [problem.A.nbytes]


def test_neighbours_in_a_batch_go_on_from_factors_that_stay_on_the_gpu(machine, monkeypatch):
    monkeypatch.setattr(route, "_MOST_REFACTORIZED_WORK", 0)
    case = mixed(ROWS, COLUMNS)
    case = case._replace(c=case.c * np.random.default_rng(0).uniform(1, 1.1, (4, COLUMNS)))
    results = gs.solve_batch(*case, device="cuda", engine="host")
    assert results.objective == pytest.approx(gs.solve_batch(*case, device="cpu").objective)
    assert 0 < results.iterations[1:].max() < results.iterations[0] / 2
    sizes = machine.counts.uploads + machine.counts.downloads
    assert [size for size in sizes if size > 6 * VECTOR] == [case.A.nbytes]
