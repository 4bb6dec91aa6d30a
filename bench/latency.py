"""Calls that should cost next to nothing: tiny solves, a re-solve, and the import."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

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

_TINY_CALLS = 40

# As many LPs, of as many shapes, as one task of a library for polytopes asks for.
_MANY_LPS = 3000

# Rows and columns. The second batch needs little padding, and so is the harder to keep up with.
_MANY_SHAPES = (range(10, 96), 5), (range(10, 31), 4)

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
    count, rng = 3 if settings.quick else _TINY_CALLS, np.random.default_rng(settings.seed)
    cases = [mixed(5, 10, seed=settings.seed + step) for step in range(count)]
    facets = [_facet_test(20, 4, rng) for _ in range(count)]
    workloads = {
        "mixed-5x10": ([case._asdict() for case in cases], list(map(_for_linprog, cases))),
        "facet-20x4": (
            [{"c": c, "A": A, "row_upper": b, "lower": -np.inf} for c, A, b in facets],
            [{"c": c, "A_ub": A, "b_ub": b, "bounds": (None, None)} for c, A, b in facets],
        ),
    }
    table = Table(
        "A tiny LP",
        ["workload", "call", "ours, ms", "scipy.optimize.linprog, ms", "its time over ours"],
        note=f"The mean of {count} LPs, with default options. `solve` includes the Problem.",
    )
    for name, arguments in workloads.items():
        *ours, theirs = _in_turns(settings, partial(_time_each_call, *arguments))
        for call, side in zip(("`solve`", "`linprog`"), ours, strict=True):
            times = (1e3 * side.seconds / count, 1e3 * theirs.seconds / count)
            table.rows.append([name, call, *times, theirs.seconds / side.seconds])
            if not agree(side.value, theirs.value).all():
                table.faults.append(f"{name}: {call} disagrees with SciPy")
    yield table
    yield _many_shapes(settings, rng)


def _facet_test(rows: int, columns: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Whether the first of ``A @ x <= b`` is redundant: move it out by 1, and maximise its side."""
    A = rng.standard_normal((rows, columns))
    A /= np.linalg.norm(A, axis=1, keepdims=True)
    b = rng.uniform(1, 2, rows)
    b[0] += 1
    return -A[0], A, b


def _time_each_call(problems: list[dict[str, Any]], forms: list[dict[str, Any]]) -> list[Timed]:
    return [
        best_time(lambda: [gs.solve(gs.Problem(**lp)).objective for lp in problems]),
        best_time(lambda: [gs.linprog(**form).fun for form in forms]),
        best_time(lambda: [linprog(**form).fun for form in forms]),
    ]


def _many_shapes(settings: Settings, rng: np.random.Generator) -> Table:
    count = 30 if settings.quick else _MANY_LPS
    table = Table(
        "LPs of many shapes",
        ["shapes", "`solve_many`, ms", "one padded batch, ms", "`solve_many` over the batch"],
        note=f"{count:,} facet tests, on one thread. The Problems and the padded arrays are built "
        "beforehand. The time of `solve_many` includes reading each result's objective and x.",
    )
    for heights, columns in _MANY_SHAPES:
        name = f"{min(heights)} to {max(heights)} rows, {columns} columns"
        lps = [_facet_test(rows, columns, rng) for rows in rng.choice(heights, count)]
        many, padded = _time_many_and_padded(settings, lps)
        times = (1e3 * many.seconds, 1e3 * padded.seconds, many.seconds / padded.seconds)
        table.rows.append([name, *times])
        if not agree(many.value[0], padded.value.objective).all():
            table.faults.append(f"{name}: solve_many and the padded batch disagree")
    return table


def _time_many_and_padded(settings: Settings, lps: list[tuple[Array, Array, Array]]) -> list[Timed]:
    count, (most, columns) = len(lps), max(A.shape for _, A, _ in lps)
    problems = [gs.Problem(c, A, row_upper=b, lower=-np.inf) for c, A, b in lps]
    costs, matrices = np.array([c for c, _, _ in lps]), np.zeros((count, most, columns))
    sides = np.full((count, most), np.inf)
    for index, (_, A, b) in enumerate(lps):
        matrices[index, : len(b)], sides[index, : len(b)] = A, b
    options: dict[str, Any] = {"threads": 1, "device": "cpu"}
    calls = (
        lambda: _read(gs.solve_many(problems, **options)),
        lambda: gs.solve_batch(costs, matrices, row_upper=sides, lower=-np.inf, **options),
    )
    return _in_turns(settings, lambda: list(map(best_time, calls)))


def _read(results: list[gs.Result]) -> tuple[list[float], list[Array]]:
    """A field is made when it is read, which a fair time must include."""
    return [result.objective for result in results], [result.x for result in results]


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
