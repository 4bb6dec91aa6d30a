"""LPs that are built to break a simplex code. Each takes a seed and returns a `Known`."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from gpusimplex import Problem, Status
from tests.support.exact import solve_exactly
from tests.support.families import Known, permuted, planted, rescaled, select, whole_numbers
from tests.support.reference import Answer, solve_with_highs

INF = np.inf

# Each cycles under some textbook pivot rule, from the basis of slacks.
CYCLING = {
    "beale": Known(
        Problem(
            [-3 / 4, 150, -1 / 50, 6],
            [[1 / 4, -60, -1 / 25, 9], [1 / 2, -90, -1 / 50, 3], [0, 0, 1, 0]],
            row_upper=[0, 0, 1],
        ),
        Answer(Status.OPTIMAL, -1 / 20),
    ),
    "kuhn": Known(
        Problem(
            [-2, -3, 1, 12],
            [[-2, -9, 1, 9], [1 / 3, 1, -1 / 3, -2], [2, 3, -1, -12]],
            row_upper=[0, 0, 2],
        ),
        Answer(Status.OPTIMAL, -2),
    ),
    "chvatal": Known(
        Problem(
            [-10, 57, 9, 24],
            [[0.5, -5.5, -2.5, 9], [0.5, -1.5, -0.5, 1], [1, 0, 0, 0]],
            row_upper=[0, 0, 1],
        ),
        Answer(Status.OPTIMAL, -1),
    ),
    "hall-mckinnon": Known(
        Problem(
            [-2.3, -2.15, 13.55, 0.4], [[0.4, 0.2, -1.4, -0.2], [-7.8, -1.4, 7.8, 0.4]], row_upper=0
        ),
        Answer(Status.UNBOUNDED),
    ),
}

HARD = {}


def _family(build):
    """Register a family. One that returns a bare Problem is tame enough for HiGHS to judge."""

    def known(seed):
        built = build(seed, np.random.default_rng([seed, 1]))
        return built if isinstance(built, Known) else Known(built, solve_with_highs(built))

    HARD[build.__name__] = known
    return known


def _optimal(problem, objective):
    return Known(problem, Answer(Status.OPTIMAL, float(objective)))


def boxed(problem, size):
    """The LP with bounds of `size` in place of the infinite ones."""
    names = ("row_lower", "row_upper", "lower", "upper")
    return replace(problem, **{name: getattr(problem, name).clip(-size, size) for name in names})


def _negligible_entries(shape, rng):
    return rng.choice([-1, 0, 1], shape) * 10 ** rng.uniform(-31, -16, shape)


def _shipping_rows(sources, sinks):
    return np.r_[np.kron(np.eye(sources), np.ones(sinks)), np.tile(np.eye(sinks), sources)]


@_family
def klee_minty(seed, rng):
    """A cube of which the largest-cost rule visits every corner."""
    size = 3 + seed % 10
    order = np.arange(size)
    A = np.tril(2.0 ** (order[:, None] - order + 1), -1) + np.eye(size)
    problem = Problem(-(2.0 ** order[::-1]), A, row_upper=5.0 ** (order + 1))
    return _optimal(permuted(problem, rng), -(5**size))


@_family
def assignment(seed, rng):
    size = 3 + seed % 10
    costs = rng.integers(0, 4, (size, size))
    problem = Problem(costs.ravel(), _shipping_rows(size, size), 1, 1, upper=rng.choice([1, INF]))
    return _optimal(problem, costs[linear_sum_assignment(costs)].sum())


@_family
def transport(seed, rng):
    """Supply equals demand, so one row is redundant."""
    flows = 10 * rng.integers(0, 2, (3 + seed % 5, 4 + seed % 7))
    A = _shipping_rows(*flows.shape)
    return Problem(rng.integers(1, 5, flows.size), A, A @ flows.ravel(), A @ flows.ravel())


@_family
def fair_game(seed, rng):
    """Skew-symmetric payoffs of -1, 0 and 1: the value is zero."""
    size = 3 + seed % 28
    wins = np.triu(rng.integers(-1, 2, (size, size)), 1)
    A = np.block([[wins - wins.T, -np.ones((size, 1))], [np.ones(size), 0]])
    last = np.arange(size + 1) == size
    return _optimal(Problem(last, A, np.where(last, 1, -INF), last, np.where(last, -INF, 0)), 0)


@_family
def covering(seed, rng):
    A = rng.random((10 + seed % 31, 8 + seed % 23)) < 0.25
    A[np.arange(len(A)), rng.integers(0, A.shape[1], len(A))] = True
    return Problem(1, A, row_lower=1, upper=rng.choice([1, INF]))


@_family
def cone(seed, rng):
    """Every row passes through the origin, so no pivot moves."""
    A = rng.integers(-3, 4, (6 + seed % 20, 5 + seed % 11))
    return Problem(rng.integers(-2, 5, A.shape[1]), A, row_upper=0)


@_family
def rescaled_planted(seed, rng):
    problem, answer = planted(seed, degeneracy=seed % 2 * 0.3)
    return Known(rescaled(problem, rng), answer)


@_family
def rescaled_whole_numbers(seed, rng):
    problem = whole_numbers(seed)
    return Known(rescaled(problem, rng, exactly=True), solve_with_highs(problem))


@_family
def rescaled_transport(seed, rng):
    problem, answer = transport(seed)
    return Known(rescaled(problem, rng), answer)


@_family
def idle_huge_bounds(seed, rng):
    """Bounds near 1e16 in place of infinite ones, far from the one optimum."""
    problem, answer = planted(seed)
    return Known(boxed(problem, 1e16 * rng.uniform(0.5, 2)), answer)


@_family
def huge_bounds_for_infinity(seed, rng):
    """Some have optimal vertices so far out that the objective would be lost in round-off."""
    problem = boxed(whole_numbers(50 + seed), 1e16)
    return Known(problem, solve_exactly(problem))


@_family
def contradiction_in_a_huge_box(seed, rng):
    """At a corner of the box, the rows miss each other by less than round-off."""
    row = rng.choice([-2, -1, 1, 2], 2 + seed % 3)
    problem = Problem(seed % 2 * row, [row, row], [5, -INF], [INF, 3], -1e16, 1e16)
    return Known(problem, Answer(Status.INFEASIBLE))


@_family
def binding_huge_bounds(seed, rng):
    """Only its bound near 1e16 stops each column."""
    A = rng.integers(0, 5, (2 + seed % 4, 2 + seed % 7))
    c, upper = -rng.integers(1, 5, A.shape[1]), 1e16 * rng.uniform(0.5, 2, A.shape[1])
    return _optimal(Problem(c, A, row_lower=A.sum(axis=1), upper=upper), c @ upper)


@_family
def round_off_entries(seed, rng):
    """Entries of 1e-16 to 1e-31 where a bounded LP has zeros."""
    problem, answer = (covering, transport, assignment)[seed % 3](seed)
    return Known(replace(problem, A=problem.A + _negligible_entries(problem.A.shape, rng)), answer)


@_family
def round_off_rows(seed, rng):
    """Rows that should have cancelled to 0 = 0 constrain nothing."""
    problem, answer = planted(seed)
    A = np.r_[problem.A, _negligible_entries((3, len(problem.c)), rng)]
    sides = {name: np.r_[getattr(problem, name), 0, 0, 0] for name in ("row_lower", "row_upper")}
    return Known(replace(problem, A=A, **sides), answer)


@_family
def duplicate_rows_and_columns(seed, rng):
    problem = whole_numbers(seed)
    return select(problem, *(rng.integers(0, size, 2 * size) for size in problem.A.shape))


@_family
def dependent_rows_and_columns(seed, rng):
    """Equalities of low rank, which one time in three contradict each other."""
    rows, columns, rank = 5 + seed % 9, 5 + seed % 11, 1 + seed % 4
    A = rng.integers(-3, 4, (rows, rank)) @ rng.integers(-3, 4, (rank, columns))
    sides = A @ rng.integers(0, 3, columns) + (seed % 3 == 0) * rng.integers(0, 2, rows)
    return Problem(rng.integers(-1, 5, columns), A, sides, sides)


@_family
def empty_rows_and_columns(seed, rng):
    problem = whole_numbers(seed)
    rows, columns = (rng.random(size) < 0.6 for size in problem.A.shape)
    loose = ~rows & (seed % 4 > 0)
    return replace(
        problem,
        A=problem.A * np.outer(rows, columns),
        row_lower=np.where(loose, np.minimum(problem.row_lower, 0), problem.row_lower),
        row_upper=np.where(loose, np.maximum(problem.row_upper, 0), problem.row_upper),
    )


@_family
def no_rows_or_no_columns(seed, rng):
    return whole_numbers(seed, *((0, 4), (2, 0), (0, 0))[seed % 3])


@_family
def all_fixed(seed, rng):
    problem = whole_numbers(seed)
    x = rng.integers(-3, 4, len(problem.c))
    activity = problem.A @ x
    missed = (seed % 2) * (rng.random(len(activity)) < 0.3)
    return Problem(problem.c, problem.A, activity + missed, activity + 2 * missed, x, x)


@_family
def all_free(seed, rng):
    """Half have costs in the span of the rows, as an optimum needs."""
    problem = replace(whole_numbers(seed), lower=-INF, upper=INF)
    y = np.isfinite(problem.row_lower) * rng.integers(0, 3, len(problem.A))
    return replace(problem, c=y @ problem.A) if seed % 2 else problem


@_family
def one_point(seed, rng):
    """Inequalities alone, which a positive sum of them shows to be all tight."""
    size = 2 + seed % 12
    A = rng.integers(-3, 4, (size, size))
    A += np.diag(abs(A).sum(axis=1) + 1)  # Diagonal dominance makes it regular.
    A = np.r_[A, -rng.integers(1, 3, (1, size)) @ A]
    c, x = rng.integers(-4, 5, size), rng.integers(-30, 31, size) / 8
    return _optimal(Problem(c, A, row_upper=A @ x, lower=-INF), c @ x)


@_family
def doubly_infeasible(seed, rng):
    """The costs fall along a ray that no row stops, yet the rows contradict each other."""
    A = rng.integers(-3, 4, (2 + seed % 5, 2 + seed % 6))
    A = np.r_[A, -A.sum(axis=0, keepdims=True)]
    A = np.c_[A, -A.sum(axis=1)]
    c = rng.integers(-3, 3, A.shape[1])
    c[0] -= c.sum() + 1
    return Known(Problem(c, A, row_lower=1), Answer(Status.INFEASIBLE))
