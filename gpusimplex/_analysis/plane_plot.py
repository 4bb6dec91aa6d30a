"""Draw an LP with two columns: its lines, its region, the objective and the path of a solve."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke, withTickedStroke
from matplotlib.ticker import MaxNLocator

from gpusimplex._analysis.plane import (
    MOST_NAMED,
    HalfPlanes,
    half_planes,
    in_conflict,
    region,
    view,
)
from gpusimplex._model.arrays import Floats, Indices
from gpusimplex._model.problem import Problem, column_names, row_names, variable_bounds
from gpusimplex._model.result import Result
from gpusimplex._model.status import Status

# The lines' colours leave green to the region, and red and black to the path.
_COLOURS = ("#1f77b4", "#e08214", "#8e5bb5", "#17a2b8", "#8c564b", "#d667b0", "#9a9a1e", "#27408b")
_REGION, _OPTIMUM, _PATH, _MUTED = "#3a9d5d", "#d62728", "#111111", "#777777"
_HALO = [withStroke(linewidth=3, foreground="white")]
_TICKS = [withTickedStroke(spacing=9, angle=-55, length=0.55, linewidth=0.6)]

_GRID_POINTS = 40  # Straight lines need only two, but their labels need places to choose from.
_MOST_LINES = 150  # More would fill the picture with ink.
_SHORTEST_ARROW = 0.06  # Of the view; a shorter step has no room for a head.
_MOST_NUMBERED = 30  # Vertices of the path; more numbers would hide it.
_RAY_SHARE = 0.9  # Of the way to the edge of the view.
_SAME_PLACE = 3  # Decimals, of a point's place as a share of the view.
_SHOWN_DECIMALS = 9  # Likewise, beyond which a coordinate is round-off.


def draw_plane(axes: Axes, problem: Problem, result: Result, path: Floats) -> None:
    """`path` holds x at the start and after each pivot."""
    planes = half_planes(problem)
    is_empty = result.status is Status.INFEASIBLE
    conflicting = in_conflict(problem, result, planes) if is_empty else np.empty(0, np.intp)
    box = view(path, planes, conflicting)
    across, down = column_names(problem)
    axes.set(xlim=box[:, 0], ylim=box[:, 1], xlabel=across, ylabel=down, autoscale_on=False)

    if not is_empty:
        _draw_region(axes, planes, box)
    _draw_constraints(axes, problem, planes, box, conflicting)
    if problem.c.any() and not is_empty:
        _draw_objective(axes, problem, result, box)
    if len(path):
        _draw_path(axes, path, box)
    _draw_ending(axes, result, box)


def _draw_region(axes: Axes, planes: HalfPlanes, box: Floats) -> None:
    corners = region(box, planes)
    if len(corners) > 2:
        axes.fill(*corners.T, color=_REGION, alpha=0.25, linewidth=0, label="feasible region")
    elif len(corners):  # Equalities have left a segment or a point.
        axes.plot(*corners.T, "o-", color=_REGION, alpha=0.4, lw=11, ms=11, label="feasible region")


def _draw_constraints(
    axes: Axes, problem: Problem, planes: HalfPlanes, box: Floats, conflicting: Indices
) -> None:
    """Ticks mark the side that a line forbids. In a conflict, a tint marks the side it allows."""
    named = np.arange(len(planes.limits))
    if len(named) > MOST_NAMED:
        _draw_nameless(axes, planes, box)
        named = conflicting[:MOST_NAMED]
    colours: dict[int, str] = {}
    labels: set[str] = set()  # The two halves of an equality share one.
    for place in named.tolist():
        owner = int(planes.owners[place])
        colour = colours.setdefault(owner, _COLOURS[len(colours) % len(_COLOURS)])
        label = _statement(problem, planes, place)
        if place in conflicting or (
            owner in planes.owners[conflicting] and _is_fixed(problem, owner)
        ):
            label += "  (in conflict)"
        elif owner < 2 and not planes.limits[place]:
            colour = _MUTED
        if place in conflicting:
            axes.fill(*region(box, planes.of(np.array([place]))).T, color=colour, alpha=0.14, lw=0)
        line = _segment(planes.normals[place], planes.limits[place], box).T
        shown = "" if label in labels else label
        axes.plot(*line, color=colour, linewidth=1.4, path_effects=_TICKS, label=shown)
        labels.add(label)


def _draw_nameless(axes: Axes, planes: HalfPlanes, box: Floats) -> None:
    count = len(planes.limits)
    drawn = planes.of(np.linspace(0, count - 1, min(count, _MOST_LINES)).round().astype(np.intp))
    lines = [_segment(*plane, box) for plane in zip(drawn.normals, drawn.limits, strict=True)]
    label = f"{count} bounds" if count == len(lines) else f"{len(lines)} of {count:,} bounds"
    axes.add_collection(LineCollection(lines, color=_COLOURS[0], lw=0.6, alpha=0.5, label=label))


def _segment(normal: Floats, limit: float, box: Floats) -> Floats:
    """The ends of a line, outside the view, with the side that is forbidden to its right."""
    centre, size = box.mean(axis=0), box[1] - box[0]
    length = np.hypot(*(normal * size))
    distance = (limit - normal @ centre) / length if length else np.inf
    if abs(distance) > 1:
        return np.empty((0, 2))
    outward = normal * size / length
    along = np.array([-outward[1], outward[0]])
    ends: Floats = centre + size * (distance * outward + np.array([-along, along]))
    return ends


def _statement(problem: Problem, planes: HalfPlanes, place: int) -> str:
    """``wood:  2 x - y ≤ 4``."""
    sign, owner = planes.signs[place], planes.owners[place]
    left = ""
    for entry, name in zip(sign * planes.normals[place], column_names(problem), strict=True):
        if entry:
            joint = (" - " if left else "-") if entry < 0 else " + " * bool(left)
            left += joint + (name if abs(entry) == 1 else f"{abs(entry):.4g} {name}")
    relation = "=" if _is_fixed(problem, owner) else "≤" if sign > 0 else "≥"
    name = f"{row_names(problem)[owner - 2]}:  " if owner >= 2 else ""
    statement = f"{name}{left or 0} {relation} {sign * planes.limits[place] + 0.0:.8g}"
    # Matplotlib hides a label that begins with an underscore, as PuLP's names of rows do.
    return " " * statement.startswith("_") + statement


def _is_fixed(problem: Problem, variable: int) -> bool:
    lower, upper = variable_bounds(problem)
    return bool(lower[variable] == upper[variable])


def _draw_objective(axes: Axes, problem: Problem, result: Result, box: Floats) -> None:
    grid = np.meshgrid(*np.linspace(box[0], box[1], _GRID_POINTS).T)
    values = np.tensordot(problem.c, grid, 1) + problem.offset
    if values.min() < values.max():  # A vast offset can leave no digit to the costs.
        levels = axes.contour(
            *grid,
            values,
            locator=MaxNLocator(7),
            linestyles="dotted",
            linewidths=0.8,
            colors=_MUTED,
        )
        axes.clabel(levels, fmt="%.8g", fontsize="x-small")
        axes.plot([], [], ":", color=_MUTED, linewidth=0.8, label="objective")
    if result.status is Status.OPTIMAL:
        line = _segment(problem.c, float(problem.c @ result.x), box).T
        axes.plot(*line, "--", color=_OPTIMUM, lw=1.1, label=f"objective = {result.objective:.8g}")


def _draw_path(axes: Axes, path: Floats, box: Floats) -> None:
    """Pivots that stay on the spot share one label."""
    axes.plot(*path.T, "o-", color=_PATH, markersize=5, lw=1.6, zorder=4, label="path, by pivot")
    if len(path) > _MOST_NUMBERED:
        return
    places = list(map(tuple, np.round((path - box[0]) / (box[1] - box[0]), _SAME_PLACE)))
    for number, place in enumerate(places):
        if number and math.dist(place, places[number - 1]) > _SHORTEST_ARROW:
            _draw_arrow(axes, path[number - 1], path[number - 1 : number + 1].mean(axis=0), _PATH)
        if places.index(place) == number:
            axes.annotate(
                ", ".join(str(other) for other in range(len(places)) if places[other] == place),
                tuple(path[number]),
                xytext=(7, 7),
                textcoords="offset points",
                fontweight="bold",
                path_effects=_HALO,
                zorder=6,
            )


def _draw_ending(axes: Axes, result: Result, box: Floats) -> None:
    size = box[1] - box[0]
    if result.status is Status.OPTIMAL:
        across, down = np.round(result.x / size, _SHOWN_DECIMALS) * size + 0.0
        label = f"optimum ({across:.8g}, {down:.8g})"
        axes.plot(*result.x, "*", color=_OPTIMUM, markersize=15, zorder=5, label=label)
    elif result.primal_ray is not None:
        ray, moves = result.primal_ray, result.primal_ray != 0
        reach = ((np.where(ray > 0, box[1], box[0]) - result.x)[moves] / ray[moves]).min()
        _draw_arrow(axes, result.x, result.x + _RAY_SHARE * reach * ray, _OPTIMUM, width=2.2)
        axes.plot([], [], color=_OPTIMUM, linewidth=2.2, label="ray, improving without end")


def _draw_arrow(axes: Axes, tail: Floats, head: Floats, colour: str, width: float = 1.6) -> None:
    style = {"arrowstyle": "-|>", "mutation_scale": 17, "shrinkA": 0, "shrinkB": 0}
    style |= {"color": colour, "linewidth": width}
    axes.annotate("", tuple(head), tuple(tail), arrowprops=style, zorder=4)
