"""Seeded LPs for tests: small random ones, planted optima, and the public cases.

`hard.py` has the families that are built to break a simplex code.
"""

import json
import os
from typing import NamedTuple

import numpy as np
import pytest

from gpusimplex import Problem, Status
from tests.support.public_data import FOLDER, needs_public_data
from tests.support.reference import Answer

ARRAYS = ("c", "A", "row_lower", "row_upper", "lower", "upper")


class Known(NamedTuple):
    """An LP whose answer does not come from the solver under test."""

    problem: Problem
    answer: Answer


def seeds(count):
    """The seeds of a property test. GPUSIMPLEX_TEST_EFFORT multiplies their number."""
    return range(max(1, round(count * float(os.environ.get("GPUSIMPLEX_TEST_EFFORT") or 1))))


def check_seeds(count, check):
    """Call `check(seed)` for each of `seeds(count)`, and name every seed that fails."""
    failures = []
    for seed in seeds(count):
        try:
            check(seed)
        except AssertionError as error:
            failures.append(f"seed {seed}: {error}".splitlines()[0])
    assert not failures, "\n".join([f"{len(failures)} of {len(seeds(count))} fail", *failures[:20]])


def arrays_of(problem):
    return {name: getattr(problem, name) for name in ARRAYS}


def stack(problems):
    """Minimisations of one shape, as the keywords of `solve_batch`."""
    return {name: np.stack([getattr(lp, name) for lp in problems]) for name in ARRAYS}


def member(batch, index):
    """One Problem from the keywords of `solve_batch`, where every array varies."""
    return Problem(**{name: batch[name][index] for name in ARRAYS})


def whole_number_batch(count, rows, columns, seed):
    """Keywords for `solve_batch`: small whole numbers and every kind of bound.

    Ties and zeros abound, and each of the three verdicts is common.
    """
    rng = np.random.default_rng([seed, rows, columns])
    shape = (count, rows, columns)
    A = rng.integers(-4, 5, shape) * (rng.random(shape) < rng.uniform(0.4, 1.2, (count, 1, 1)))
    point = rng.integers(-3, 4, (count, columns))
    astray = rng.integers(-6, 7, (count, rows)) * (rng.random((count, 1)) < 0.4)
    row_lower, row_upper = bounds_around(np.einsum("kij,kj->ki", A, point) + astray, rng)
    lower, upper = bounds_around(point, rng)
    arrays = (rng.integers(-4, 5, (count, columns)), A, row_lower, row_upper, lower, upper)
    return {name: array.astype(float) for name, array in zip(ARRAYS, arrays, strict=True)}


def bounds_around(values, rng):
    kinds = ("lower", "upper", "both", "fixed", "free")
    kind = rng.choice(kinds, values.shape, p=(0.3, 0.2, 0.28, 0.12, 0.1))
    below, above = rng.integers(0, 4, (2, *values.shape)) * (kind != "fixed")
    return (
        np.where((kind == "upper") | (kind == "free"), -np.inf, values - below),
        np.where((kind == "lower") | (kind == "free"), np.inf, values + above),
    )


def whole_numbers(seed, rows=None, columns=None):
    """One LP like those of `whole_number_batch`, by default of up to 8 x 8."""
    sizes = np.random.default_rng(seed).integers(1, 9, 2)
    rows = sizes[0] if rows is None else rows
    columns = sizes[1] if columns is None else columns
    return member(whole_number_batch(1, rows, columns, seed), 0)


def planted(seed, rows=12, columns=18, condition=10.0, degeneracy=0.0):
    """A dense LP built around its own optimum, with every kind of bound.

    `condition` is that of the optimal basis's structural block. `degeneracy` is the share of
    basic variables that stand on a bound, and of the others that have a zero multiplier.
    """
    rng = np.random.default_rng([seed, rows, columns])
    size = (2 * min(rows, columns) + 2) // 3
    left, right = (np.linalg.qr(rng.standard_normal((size, size)))[0] for _ in range(2))
    A = rng.standard_normal((rows, columns))
    A[:size, :size] = left * np.geomspace(size**0.5, size**0.5 / condition, size) @ right
    basic = np.r_[np.arange(columns) < size, np.arange(rows) >= size]

    x = rng.uniform(-2, 2, columns)
    values = np.r_[x, A @ x]
    side = rng.choice([-1, 1], len(values))  # +1 where the near bound is the lower one.
    degenerate = rng.random(len(values)) < degeneracy
    multipliers = side * rng.uniform(0.5, 2, len(values)) * (~basic & ~degenerate)
    near = rng.uniform(0.5, 2, len(values)) * (basic & ~degenerate)
    far = rng.choice([np.inf, 3.0, 0.0], len(values), p=(0.5, 0.4, 0.1))
    far[basic & (far == 0)] = np.inf
    near[basic & ~degenerate & (rng.random(len(values)) < 0.2)] = np.inf
    lower = values - np.where(side > 0, near, far)
    upper = values + np.where(side > 0, far, near)

    c = multipliers[:columns] + multipliers[columns:] @ A
    problem = Problem(c, A, lower[columns:], upper[columns:], lower[:columns], upper[:columns])
    return Known(permuted(problem, rng), Answer(Status.OPTIMAL, float(c @ x)))


def select(problem, rows, columns):
    """The LP made of these rows and columns, in this order."""
    return Problem(
        problem.c[columns],
        problem.A[np.ix_(rows, columns)],
        problem.row_lower[rows],
        problem.row_upper[rows],
        problem.lower[columns],
        problem.upper[columns],
        problem.maximize,
        problem.offset,
    )


def permuted(problem, rng):
    """The same LP with its rows and columns shuffled."""
    return select(problem, *map(rng.permutation, problem.A.shape))


def rescaled(problem, rng, decades=5, exactly=False):
    """The same LP with each row and column in units from 10**-decades to 10**decades.

    Rounding can decide the verdict of a degenerate LP. `exactly` keeps to powers of two.
    """
    rows, columns = (10 ** rng.uniform(-decades, decades, size) for size in problem.A.shape)
    if exactly:
        rows, columns = (2 ** np.round(np.log2(factors)) for factors in (rows, columns))
    return in_units(problem, rows, columns)


def in_units(problem, rows, columns):
    return Problem(
        problem.c * columns,
        rows[:, None] * problem.A * columns,
        problem.row_lower * rows,
        problem.row_upper * rows,
        problem.lower / columns,
        problem.upper / columns,
        problem.maximize,
        problem.offset,
    )


def dualised(problem):
    """The dual of a minimisation: a maximisation with one column for each finite bound."""
    normals = np.r_[np.eye(len(problem.c)), problem.A]
    bounds = np.r_[problem.lower, problem.row_lower, -problem.upper, -problem.row_upper]
    finite = np.isfinite(bounds)
    A = np.r_[normals, -normals][finite].T
    return Problem(bounds[finite], A, problem.c, problem.c, maximize=True, offset=problem.offset)


def public_cases():
    """One pytest parameter, a `Known`, for each small LP that some public solver got wrong."""
    paths = sorted((FOLDER / "cases").glob("*.json"))
    cases = [pytest.param(_read_case(path), id=path.stem) for path in paths]
    return cases or [pytest.param(None, marks=needs_public_data)]


def _read_case(path):
    case = json.loads(path.read_text(encoding="utf-8"))
    problem = Problem(**{name: np.array(case[name], float) for name in ARRAYS})
    objective = np.nan if case["objective"] is None else case["objective"]
    return Known(problem, Answer(Status[case["status"].upper()], objective))
