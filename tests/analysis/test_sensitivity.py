import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from bench.peers.highs import load_highs
from gpusimplex import State, Status
from gpusimplex._analysis import ranging
from tests.support.families import check_seeds, planted, whole_numbers
from tests.support.reference import solve_with_highs
from tests.support.textbook import PAINT, in_either_sense

INF = np.inf


def ranges_of(problem, **options):
    return gs.sensitivity(problem, gs.solve(problem, **options))


def with_cost(problem, column, value):
    return replace(problem, c=np.where(np.arange(len(problem.c)) == column, value, problem.c))


def with_rhs(problem, row, old, new):
    """An equality's two bounds move together."""
    chosen = np.arange(len(problem.A)) == row
    lower, upper = (
        np.where(chosen & (bounds == old), new, bounds)
        for bounds in (problem.row_lower, problem.row_upper)
    )
    return replace(problem, row_lower=lower, row_upper=upper)


def probes(problem, result, margin):
    """(LP, the objective that the basis predicts, whether the LP is inside the range)."""
    ranges = gs.sensitivity(problem, result)

    def around(value, least, most):
        assert least <= value <= most
        for end, outward in ((least, -1), (most, 1)):
            if np.isinf(end):
                yield value + outward * 1e3, True
            else:
                yield value + (1 - margin) * (end - value), True
                yield end + outward * margin * (1 + abs(end - value)), False

    for column, cost in enumerate(problem.c):
        for value, inside in around(cost, ranges.cost_lower[column], ranges.cost_upper[column]):
            predicted = result.objective + (value - cost) * result.x[column]
            yield with_cost(problem, column, value), predicted, inside
    for row in np.flatnonzero(~np.isnan(ranges.rhs)):
        rhs = ranges.rhs[row]
        for value, inside in around(rhs, ranges.rhs_lower[row], ranges.rhs_upper[row]):
            predicted = result.objective + (value - rhs) * ranges.shadow_prices[row]
            yield with_rhs(problem, row, rhs, value), predicted, inside


def test_reddy_mikks_has_the_ranges_worked_out_by_hand():
    ranges = ranges_of(PAINT)
    assert ranges.shadow_prices == pytest.approx([3 / 4, 1 / 2, 0, 0])
    assert ranges.cost_lower == pytest.approx([2, 10 / 3])
    assert ranges.cost_upper == pytest.approx([6, 10])
    assert ranges.rhs.tolist() == [24, 6, 1, 2]
    assert ranges.rhs_lower == pytest.approx([20, 4, -1.5, 1.5])
    assert ranges.rhs_upper == pytest.approx([36, 20 / 3, INF, INF])
    assert repr(ranges) == "<Sensitivity: 4 rows x 2 columns>"


@pytest.mark.parametrize("sense", [1, -1])
def test_a_column_at_a_bound_stays_until_its_cost_reaches_its_price(sense):
    # Column 0 fills the row, which prices each unit at 2. The rest are at 0, at 1 and fixed.
    costs = sense * np.array([2, 5, -1, 7])
    problem = gs.Problem(costs, [[1] * 4], 9, INF, [0, 0, 0, 1], [INF, 1, 1, 1], sense < 0)
    ranges = ranges_of(problem)
    ends = np.sort(sense * np.array([ranges.cost_lower, ranges.cost_upper]), axis=0)
    assert ends.T.tolist() == [[0, 5], [2, INF], [-INF, 2], [-INF, INF]]
    assert (sense * ranges.reduced_costs).tolist() == [0, 3, -3, 5]


@pytest.mark.parametrize(
    ("bounds", "cost", "wanted"),
    [
        pytest.param((2, 5), 1, (2, 0, 5), id="ranged, active below"),
        pytest.param((2, 5), -1, (5, 2, 10), id="ranged, active above"),
        pytest.param((4, 4), 1, (4, 0, 10), id="equality"),
        pytest.param((-1, 50), 1, (-1, -INF, 0), id="ranged, nearer below"),
        pytest.param((-50, 11), -1, (11, 10, INF), id="ranged, nearer above"),
        pytest.param((-3, INF), -1, (-3, -INF, 10), id="loose"),
        pytest.param((-INF, INF), 1, (np.nan, -INF, INF), id="free"),
    ],
)
def test_each_kind_of_row_has_its_range(bounds, cost, wanted):
    ranges = ranges_of(gs.Problem([cost], [[1]], *bounds, upper=10))
    np.testing.assert_array_equal([*ranges.rhs, *ranges.rhs_lower, *ranges.rhs_upper], wanted)


def test_highs_finds_the_predicted_objective_just_inside_each_range_and_not_just_outside():
    def check(seed):
        problem = in_either_sense(planted(seed, 5, 6).problem, seed)
        for varied, predicted, inside in probes(problem, gs.solve(problem), margin=1e-2):
            found = solve_with_highs(varied).objective
            assert (found == pytest.approx(predicted, rel=1e-10, abs=1e-10)) == inside

    check_seeds(6, check)


def test_a_degenerate_basis_is_optimal_just_inside_each_range_and_not_just_outside():
    def check(seed):
        problem = in_either_sense(whole_numbers(seed), seed)
        result = gs.solve(problem)
        if result.status is not Status.OPTIMAL:
            return
        for varied, _, inside in probes(problem, result, margin=1e-3):
            again = gs.solve(varied, result.basis, method="primal", iteration_limit=0)
            assert (again.status is Status.OPTIMAL) == inside

    check_seeds(50, check)


def test_cost_ranges_agree_with_those_of_highs():
    problem = planted(0, 30, 45).problem
    highs = load_highs(problem)
    highs.run()
    theirs, ours = highs.getRanging()[1], ranges_of(problem)
    movable = np.flatnonzero(problem.lower < problem.upper)
    for our_ends, their_ends in (
        (ours.cost_lower, theirs.col_cost_dn),
        (ours.cost_upper, theirs.col_cost_up),
    ):
        assert our_ends[movable] == pytest.approx(np.array(their_ends.value_)[movable])


def test_ranges_follow_the_units_of_a_badly_scaled_lp():
    def check(seed):
        problem = whole_numbers(seed, 7, 9) if seed % 2 else planted(seed).problem
        result, rng = gs.solve(problem), np.random.default_rng(seed)
        if result.status is not Status.OPTIMAL:
            return
        rows, columns = (10 ** rng.uniform(-7, 7, size) for size in problem.A.shape)
        scaled = gs.Problem(
            problem.c * columns,
            rows[:, None] * problem.A * columns,
            *(rows * bounds for bounds in (problem.row_lower, problem.row_upper)),
            *(bounds / columns for bounds in (problem.lower, problem.upper)),
        )
        moved = replace(result, x=result.x / columns, row_duals=result.row_duals / rows)
        plain, ranges = gs.sensitivity(problem, result), gs.sensitivity(scaled, moved)
        tight = result.basis.rows != State.BASIC  # Round-off may pick a loose row's other bound.
        for end in ("lower", "upper"):
            costs, rhs = getattr(ranges, f"cost_{end}"), getattr(ranges, f"rhs_{end}")
            assert costs / columns == pytest.approx(getattr(plain, f"cost_{end}"), abs=1e-8)
            wanted = getattr(plain, f"rhs_{end}")[tight]
            assert (rhs / rows)[tight] == pytest.approx(wanted, abs=1e-8)

    check_seeds(80, check)


def test_a_tiny_rate_still_ends_a_range():
    # x1 = 1 - 1e-13 x0, while x0 is the first row's right-hand side.
    ranges = ranges_of(gs.Problem([1, 1], [[1, 0], [1e-13, 1]], [1, 1], [1, 1]))
    assert ranges.rhs_upper[0] == pytest.approx(1e13)


def test_round_off_ends_no_range():
    # The last row's activity is (0.3 - 0.1 - 0.2) x0, which is zero.
    rows = [[1, 0, 0], [-0.1, 1, 0], [-0.2, 0, 1], [0.3, -1, -1]]
    ranges = ranges_of(gs.Problem(1, rows, [1, 0, 0, -1], [1, 0, 0, 1]))
    assert (ranges.rhs_lower[0], ranges.rhs_upper[0]) == (0, INF)


def test_the_size_of_the_blocks_changes_nothing(monkeypatch):
    problems = [planted(1, *shape).problem for shape in ((40, 6), (6, 40))]
    whole = [ranges_of(problem) for problem in problems]
    monkeypatch.setattr(ranging, "_BLOCK_ENTRIES", 1)
    for problem, wanted in zip(problems, whole, strict=True):
        for name, values in vars(ranges_of(problem)).items():
            np.testing.assert_allclose(values, getattr(wanted, name), rtol=1e-10)


def test_a_tall_lp_takes_memory_in_proportion_to_its_matrix():
    angles = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
    half_step = angles[1] / 2
    aim = [np.cos(half_step), np.sin(half_step)]
    disc = gs.Problem(aim, np.c_[np.cos(angles), np.sin(angles)], -INF, 1, -INF, maximize=True)
    result = gs.solve(disc, primal_tolerance=1e-11)
    tracemalloc.start()
    ranges = gs.sensitivity(disc, result)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * disc.A.nbytes
    assert ranges.cost_lower[1] == 0
    assert ranges.cost_upper[1] == pytest.approx(aim[0] * np.tan(angles[1]))


@pytest.mark.parametrize("shape", [(0, 2), (2, 0), (0, 0)])
def test_an_lp_with_no_rows_or_no_columns_has_ranges(shape):
    ranges = ranges_of(gs.Problem(1, np.ones(shape), row_upper=1))
    assert ranges.cost_lower.tolist() == [0] * shape[1]
    assert ranges.rhs_lower.tolist() == [0] * shape[0]


def test_a_member_of_a_batch_has_ranges():
    results = gs.solve_batch([[1, 9], PAINT.c], PAINT.A, row_upper=PAINT.row_upper, maximize=True)
    assert gs.sensitivity(PAINT, results[1]).cost_upper == pytest.approx([6, 10])
    with pytest.raises(TypeError, match=r"results\[k\]"):
        gs.sensitivity(PAINT, results)


def test_a_result_in_single_precision_storage_is_accepted():
    problem = replace(PAINT, A=PAINT.A * 1234.567, row_upper=PAINT.row_upper * 1234.567)
    assert ranges_of(problem, storage="float32").cost_upper == pytest.approx([6, 10])


def test_a_result_under_loose_tolerances_is_accepted():
    problem = gs.Problem([1, -1e-4], [[1, 1]], row_upper=1)
    result = gs.solve(problem, dual_tolerance=1e-2, engine="host", method="primal")
    assert result.x.tolist() == [0, 0]
    assert gs.sensitivity(problem, result).rhs_lower.tolist() == [0]


def test_only_an_optimum_has_ranges():
    unbounded = gs.Problem([-1], [[1]])
    with pytest.raises(ValueError, match="result is UNBOUNDED, and only an optimum has ranges"):
        ranges_of(unbounded)


@pytest.mark.parametrize(
    "change", [{"c": [5, 3]}, {"row_upper": [25, 6, 1, 2]}, {"maximize": False}, {"A": PAINT.A / 2}]
)
def test_the_result_of_another_lp_is_refused(change):
    with pytest.raises(ValueError, match="not an optimum of this problem"):
        gs.sensitivity(replace(PAINT, **change), gs.solve(PAINT))


def test_arguments_of_the_wrong_size_or_order_are_refused():
    result = gs.solve(PAINT)
    with pytest.raises(ValueError, match="result has 4 rows and 2 columns, but problem has 2 and"):
        gs.sensitivity(PAINT.dual(), result)
    with pytest.raises(TypeError, match="problem must be a Problem, not Result"):
        gs.sensitivity(result, PAINT)
