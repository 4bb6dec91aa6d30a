"""Calls that should cost next to nothing: a tiny solve, a re-solve, and the import."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from scipy.optimize import linprog
from threadpoolctl import threadpool_limits

import gpusimplex as gs
from bench.isolation import on_one_core
from bench.ours import time_ours, unsolved
from bench.race import agree
from bench.settings import Settings
from bench.tables import Table
from bench.timing import Timed, best_time, fastest, timed
from bench.workloads import Array, Case, mixed

_TINY_CALLS = 100

# The share of the costs or rows that move before a re-solve, and how far they move.
_CHANGE = 0.01

_TIMED_IMPORT = """
import sys, time, numpy
began = time.perf_counter()
import gpusimplex
seconds = time.perf_counter() - began
gpusimplex.solve(gpusimplex.Problem([-1.0], [[1.0]], row_upper=1.0))
print(seconds, "cupy" in sys.modules)
"""


def tiny(settings: Settings) -> Iterator[Table]:
    cases = [mixed(5, 10, seed=settings.seed + step) for step in range(_TINY_CALLS)]
    cases = cases[:3] if settings.quick else cases
    forms = [_for_linprog(case) for case in cases]
    calls = (
        lambda: [gs.solve(gs.Problem(*case)).objective for case in cases],
        lambda: [linprog(**form).fun for form in forms],
    )
    ours, theirs = _in_turns(settings, lambda: list(map(best_time, calls)))
    times = [1e3 * side.seconds / len(cases) for side in (ours, theirs)]
    yield Table(
        "A tiny LP",
        ["workload", "ours, ms", "scipy.optimize.linprog, ms", "its time over ours"],
        [["mixed-5x10", *times, theirs.seconds / ours.seconds]],
        f"The mean of {len(cases)} LPs, with default options. Ours includes building the Problem.",
        [] if agree(ours.value, theirs.value).all() else ["mixed-5x10: linprog disagrees"],
    )


def _in_turns(settings: Settings, time_all: Callable[[], Sequence[Timed]]) -> list[Timed]:
    """The fastest of each side."""
    turns = [time_all()]
    for turn in settings.further_turns():
        with on_one_core(turn):
            turns.append(time_all())
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True)]


def _for_linprog(case: Case) -> dict[str, Array]:
    equal = case.row_lower == case.row_upper
    below, above = (np.isfinite(side) & ~equal for side in (case.row_upper, case.row_lower))
    return {
        "c": case.c,
        "A_ub": np.r_[case.A[below], -case.A[above]],
        "b_ub": np.r_[case.row_upper[below], -case.row_lower[above]],
        "A_eq": case.A[equal],
        "b_eq": case.row_lower[equal],
        "bounds": np.c_[case.lower, case.upper],
    }


def resolve(settings: Settings) -> Iterator[Table]:
    case = settings.sized(partial(mixed, 1000, 2000))()
    rng = np.random.default_rng(settings.seed)
    costs, sides = nudges(len(case.c), rng), nudges(len(case.A), rng)
    changes = {
        "costs": case._replace(c=case.c * costs),
        "row bounds": case._replace(
            row_lower=case.row_lower * sides, row_upper=case.row_upper * sides
        ),
    }
    table = Table(
        "Solving again",
        ["what moved", "call", "cold, ms", "warm, ms", "cold over warm", "pivots"],
        note="mixed-{}x{}, after {:.0%} of its costs or rows moved by {:.0%}. `solve` is given the "
        "old basis; a `Solver` still has its factors too.".format(*case.A.shape, _CHANGE, _CHANGE),
    )
    basis = time_ours(case).value.basis
    for name, changed in changes.items():
        cold, *warms = _in_turns(settings, partial(_time_each_way, case, basis, changed))
        for call, warm in zip(("`solve`", "`Solver`"), warms, strict=True):
            times = (1e3 * cold.seconds, 1e3 * warm.seconds, cold.seconds / warm.seconds)
            table.rows.append([name, call, *times, warm.value.iterations])
            table.faults += unsolved(name, warm.value)
            if not agree(cold.value.objective, warm.value.objective):
                table.faults.append(f"{name}: the cold answer and that of {call} differ")
    yield table


def _time_each_way(case: Case, basis: gs.Basis, changed: Case) -> tuple[Timed, Timed, Timed]:
    """From nothing, from the old basis, and in a `Solver` that has found it."""
    cold, warm = time_ours(changed), time_ours(changed, start=basis)
    with threadpool_limits(1):
        return cold, warm, fastest(partial(_time_solver, case, basis, changed))


def _time_solver(case: Case, basis: gs.Basis, changed: Case) -> Timed:
    solver = gs.Solver(gs.Problem(*case), device="cpu")
    solver.solve(basis)

    def solve_changed() -> gs.Result:
        solver.set_costs(changed.c)
        solver.set_row_bounds(changed.row_lower, changed.row_upper)
        return solver.solve()

    return timed(solve_changed)


def nudges(length: int, rng: np.random.Generator) -> Array:
    factors = np.ones(length)
    moved = rng.choice(length, max(1, round(_CHANGE * length)), replace=False)
    factors[moved] += rng.choice([-_CHANGE, _CHANGE], len(moved))
    return factors


def importing(settings: Settings) -> Iterator[Table]:
    with tempfile.TemporaryDirectory() as cache:
        # An installed package has its bytecode, which a checkout may be unable to keep.
        environment = {**os.environ, "PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        first = _time_import(environment)
        seconds, cupy_imported = (
            first if settings.quick else fastest(lambda: _time_import(environment))
        )
    yield Table(
        "Importing",
        ["statement", "beyond NumPy, ms", "CuPy imported by a small solve"],
        [["`import gpusimplex`", 1e3 * seconds, "yes" if cupy_imported else "no"]],
        "In a fresh process, with bytecode cached.",
    )


def _time_import(environment: dict[str, str]) -> Timed:
    command = [sys.executable, "-c", _TIMED_IMPORT]
    seconds, cupy_imported = subprocess.check_output(command, env=environment, text=True).split()
    return Timed(float(seconds), cupy_imported == "True")
