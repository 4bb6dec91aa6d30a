import io
from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from gpusimplex import Status
from gpusimplex._analysis import plane
from gpusimplex._analysis.plot import Plot
from gpusimplex._analysis.watching import TEXTBOOK_RULES, watch
from tests.support.families import check_seeds, rescaled, whole_numbers
from tests.support.reference import solve_with_highs
from tests.support.textbook import BOXED, PAINT

INF = np.inf


def plotted(problem):
    plot = Plot(problem)
    return plot, watch(problem, None, [plot], TEXTBOOK_RULES)


def drawn(problem):
    """The first axes, and its artists by their labels in the legend."""
    plot, result = plotted(problem)
    axes = plot.figure("model", result).axes[0]
    handles, labels = axes.get_legend_handles_labels()
    return axes, dict(zip(labels, handles, strict=True))


def corners(points):
    return sorted({tuple(point) for point in np.round(points, 9).tolist()})


def shows(axes, points):
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    return bool(((low < points) & (points < high)).all())


def test_a_bounded_lp_shows_its_region_path_and_optimum():
    axes, artists = drawn(BOXED)
    region = artists["feasible region"].get_xy()
    assert corners(region) == [(0, 0), (0, 4), (4, 4), (6, 3), (8, 0)]
    assert shows(axes, region)
    assert artists["path, by pivot"].get_xydata().tolist() == [[0, 0], [0, 4], [4, 4], [6, 3]]
    assert artists["s1:  3 x1 + 2 x2 ≤ 24"].get_xydata() @ [3, 2] == pytest.approx(24)
    assert artists["objective = -21"].get_xydata() @ BOXED.c == pytest.approx(-21)
    assert {"optimum (6, 3)", "x2 ≤ 4", "objective"} <= set(artists)
    assert axes.get_title("left") == "model (minimise): optimal, objective -21, after 3 pivots"


def test_an_unbounded_region_runs_to_the_edge_and_holds_the_ray():
    problem = gs.Problem([1, 2], [[-1, 1], [1, -3]], row_upper=[1, 3], maximize=True)
    axes, artists = drawn(problem)
    assert artists["feasible region"].get_xy().max(axis=0).tolist() == pytest.approx(
        [axes.get_xlim()[1], axes.get_ylim()[1]]
    )
    assert "ray, improving without end" in artists
    head, tail = np.array(axes.texts[-1].xy), np.array(axes.texts[-1].xyann)
    assert problem.c @ head > problem.c @ tail
    assert (problem.A @ head <= problem.row_upper + 1e-9).all()
    assert shows(axes, head)


def test_an_empty_region_shows_the_bounds_that_conflict():
    problem = gs.Problem(1, [[1, 2], [2, 1], [1, 0]], [-INF, 10, -INF], [4, INF, 7])
    axes, artists = drawn(problem)
    assert "feasible region" not in artists
    assert [label for label in artists if "conflict" in label] == [
        "r0:  x0 + 2 x1 ≤ 4  (in conflict)",
        "r1:  2 x0 + x1 ≥ 10  (in conflict)",
        "x1 ≥ 0  (in conflict)",
    ]
    assert shows(axes, np.array([[4, 0], [5, 0], [16 / 3, -2 / 3]]))


def test_an_equality_has_one_label_and_leaves_a_segment():
    _, artists = drawn(gs.Problem([1, 2], [[-1, -1]], -3, -3))
    assert [label for label in artists if label.startswith("r0")] == ["r0:  -x0 - x1 = -3"]
    assert corners(artists["feasible region"].get_xydata()) == [(0, 3), (3, 0)]


def test_a_far_bound_does_not_shrink_the_picture():
    axes, _ = drawn(gs.Problem([1, 2], [[1, 1]], row_lower=3, upper=1e9))
    assert shows(axes, np.array([[3, 0], [0, 3]]))
    assert np.ptp(axes.get_xlim()) < 100


def test_many_rows_are_drawn_without_names():
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    normals = np.c_[np.cos(angles), np.sin(angles)]
    _, artists = drawn(gs.Problem([0.1, 1], normals, -INF, 1, -INF))
    assert "150 of 400 bounds" in artists
    assert np.hypot(*artists["feasible region"].get_xy().T) == pytest.approx(1, abs=1e-4)


def test_the_region_in_view_is_empty_only_if_the_lp_is_and_holds_the_optimum():
    def check(seed):
        plain = whole_numbers(seed, columns=2)
        problem = rescaled(plain, np.random.default_rng(seed), exactly=True)
        result, planes, answer = (
            gs.solve(problem),
            plane.half_planes(problem),
            solve_with_highs(plain),
        )
        is_empty = answer.status is Status.INFEASIBLE
        conflict = plane.in_conflict(problem, result, planes) if is_empty else np.empty(0, int)
        box = plane.view(np.empty((0, 2)) if is_empty else result.x[None], planes, conflict)
        assert (box[0] < box[1]).all()
        assert is_empty == (not len(plane.region(box, planes.of(conflict) if is_empty else planes)))
        if answer.status is Status.OPTIMAL:
            least = (plane.region(box, planes) @ problem.c).min()
            assert least == pytest.approx(answer.objective, abs=1e-6)

    check_seeds(80, check)


@pytest.mark.parametrize(
    "problem",
    [
        pytest.param(gs.Problem([0, 0], [], lower=-INF), id="the whole plane"),
        pytest.param(gs.Problem([1, 1], [[0, 0]], 1), id="an empty row that cannot be met"),
        pytest.param(gs.Problem([1, 1], [], lower=2, upper=[2, 1]), id="crossed bounds"),
        pytest.param(gs.Problem([1, 1], [], lower=2, upper=2, offset=1e19), id="a point"),
        pytest.param(gs.Problem([1], [[1]], lower=2, upper=1), id="no start"),
        pytest.param(gs.Problem([], []), id="nothing"),
        pytest.param(replace(PAINT, column_names=["$a^", "_b$\\"]), id="names unfit for TeX"),
    ],
)
def test_an_odd_lp_is_still_drawn(problem):
    (plot, result), file = plotted(problem), io.BytesIO()
    plot.save("$x$", result, file, "svg")
    assert f"$x$ (m{'ax' if problem.maximize else 'in'}imise): " in file.getvalue().decode()


def test_a_larger_lp_shows_objective_and_infeasibility_by_pivot():
    cube = gs.Problem(
        [4, 2, 1], [[1, 0, 0], [4, 1, 0], [8, 4, 1]], -INF, [5, 25, 125], maximize=True
    )
    plot, result = plotted(cube)
    above, below = plot.figure("cube", result).axes
    assert above.lines[-1].get_ydata().tolist() == [0, 20, 30, 50, 75, 95, 105, 125]
    assert not below.lines[-1].get_ydata().any()

    plot, result = plotted(replace(cube, row_lower=[1, 6, -INF]))
    above, below = plot.figure("cube", result).axes
    assert [text.get_text() for text in above.get_legend().texts] == [
        "primal, phase 1",
        "primal, phase 2",
    ]
    assert below.lines[1].get_ydata()[[0, -1]].tolist() == [7, 0]


def test_a_row_whose_name_begins_with_an_underscore_is_in_the_legend():
    _, artists = drawn(gs.Problem([-1, -1], [[1, 2]], row_upper=3000010, row_names=["_C1"]))
    assert " _C1:  x0 + 2 x1 ≤ 3000010" in artists


def test_letters_that_the_font_lacks_give_one_warning():
    plot, result = plotted(replace(PAINT, column_names=["小麦", "土地"]))
    with pytest.warns(UserWarning, match="font lacks letters") as caught:
        plot.save("model", result, io.BytesIO(), "png")
    assert len(caught) == 1
