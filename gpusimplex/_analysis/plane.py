"""The geometry of an LP with two columns: its half-planes, its region, and where to look."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from gpusimplex._model.arrays import Floats, Indices
from gpusimplex._model.problem import Problem, variable_bounds
from gpusimplex._model.result import Result

# A corner this near a line, as a share of the terms, is on it; so an equality keeps its segment.
_ON_THE_LINE = 1e-10

# A corner this many times further off than the path is long would shrink all else to a dot.
_HORIZON = 20.0
_NEARBY = 2.0  # Likewise, for a line that does not touch the region.

# Up to this many lines are each given a name, a colour and a place in the view.
MOST_NAMED = 10

_MARGIN = 0.15  # Of the view, on each side.
_OPEN_MARGIN = 0.6  # On a side where the region runs on.

# Lines whose angle has a smaller sine are parallel, and a ray's smaller entries are round-off.
_NEGLIGIBLE = 1e-9


class HalfPlanes(NamedTuple):
    """``normals @ x <= limits``, one for each finite bound of a row or a column."""

    normals: Floats
    limits: Floats
    owners: Indices  # The variable whose bound it is.
    signs: Floats  # 1 for an upper bound, and -1 for a lower one.

    def of(self, places: Indices) -> HalfPlanes:
        return HalfPlanes(
            self.normals[places], self.limits[places], self.owners[places], self.signs[places]
        )


def half_planes(problem: Problem) -> HalfPlanes:
    """The rows' come first, in their order."""
    normals = np.concatenate([np.eye(2), problem.A])
    bounds = np.stack(variable_bounds(problem), axis=1)
    owners, sides = np.isfinite(bounds).nonzero()
    signs = 2.0 * sides - 1.0
    planes = HalfPlanes(
        signs[:, None] * normals[owners], signs * bounds[owners, sides], owners, signs
    )
    return planes.of(np.argsort(owners < 2, kind="stable"))


def in_conflict(problem: Problem, result: Result, planes: HalfPlanes) -> Indices:
    """The half-planes that the proof of infeasibility combines, or whose bounds cross."""
    if result.dual_ray is None:
        lower, upper = variable_bounds(problem)
        return np.flatnonzero(np.isin(planes.owners, np.flatnonzero(lower > upper)[:1]))
    ray = result.dual_ray
    combined, terms = ray @ problem.A, np.abs(ray) @ np.abs(problem.A)
    multipliers = np.concatenate([-combined * (np.abs(combined) > _NEGLIGIBLE * terms), ray])
    return np.flatnonzero(multipliers[planes.owners] * planes.signs < 0)


def region(box: Floats, planes: HalfPlanes) -> Floats:
    """The corners, in order, of what the half-planes leave of `box`, which is (low, high)."""
    (left, bottom), (right, top) = box
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    slack = _ON_THE_LINE * (np.abs(planes.normals) @ np.abs(box).max(axis=0))
    for normal, limit, allowed in zip(planes.normals, planes.limits, slack, strict=True):
        excess = corners @ normal - limit
        if (excess > allowed).any():
            corners = _clipped(corners, np.where(np.abs(excess) > allowed, excess, 0.0))
    # A line crosses both sides of a segment at one place, which is one corner.
    gaps = np.abs(corners - np.roll(corners, 1, axis=0))
    is_new = (gaps > _NEGLIGIBLE * (box[1] - box[0])).any(axis=1)
    return corners[is_new] if is_new.any() else corners[:1]


def _clipped(corners: Floats, excess: Floats) -> Floats:
    """The part of a convex polygon where `excess`, which is linear, is not positive."""
    following, next_excess = np.roll(corners, -1, axis=0), np.roll(excess, -1)
    crosses = np.sign(excess) * np.sign(next_excess) < 0
    shares = np.divide(excess, excess - next_excess, out=np.zeros_like(excess), where=crosses)
    crossings = corners + shares[:, None] * (following - corners)
    kept: Floats = np.stack([corners, crossings], axis=1)[np.stack([excess <= 0, crosses], axis=1)]
    return kept


def view(path: Floats, planes: HalfPlanes, conflicting: Indices) -> Floats:
    """A box around the path, the region's corners, a conflict and, if few, the nearby lines."""
    unit = _natural_lengths(path, planes)
    centre = path.mean(axis=0) if len(path) else np.zeros(2)
    horizon = centre + _HORIZON * np.array([-unit, unit])
    corners = region(horizon, planes)
    is_far = np.abs(corners - centre) > (1 - _NEGLIGIBLE) * _HORIZON * unit
    conflict = planes.of(conflicting[:MOST_NAMED])
    sights = [path, corners[~is_far.any(axis=1)]]
    sights += [_nearest_points(conflict, centre, unit), _crossings(conflict)]
    if len(planes.limits) <= MOST_NAMED:
        nearest = _nearest_points(planes, centre, unit)
        sights.append(nearest[(np.abs(nearest - centre) <= _NEARBY * unit).all(axis=1)])

    points = np.concatenate([*sights, centre[None]])
    low, high = points.min(axis=0), points.max(axis=0)
    size = np.where(high - low > _NEGLIGIBLE * unit, high - low, unit)
    runs_on = [((side * (corners - centre) > 0) & is_far).any(axis=0) for side in (-1, 1)]
    below, above = np.where(runs_on, _OPEN_MARGIN, _MARGIN)
    return np.array([low - below * size, high + above * size])


def _natural_lengths(path: Floats, planes: HalfPlanes) -> Floats:
    """For each axis, the path's extent or a usual distance at which lines cross the axis."""
    lengths = np.ptp(path, axis=0) if len(path) else np.zeros(2)
    for axis, entries in enumerate(planes.normals.T):
        crosses = (entries != 0) & (planes.limits != 0)
        intercepts = np.sort(np.abs(planes.limits[crosses] / entries[crosses]))
        if len(intercepts):
            lengths[axis] = max(lengths[axis], intercepts[(len(intercepts) - 1) // 2])
    return np.where(lengths > 0, lengths, lengths.max() or 1.0)


def _nearest_points(planes: HalfPlanes, centre: Floats, unit: Floats) -> Floats:
    lines = planes.of(np.flatnonzero(planes.normals.any(axis=1)))
    scaled = lines.normals * unit
    steps = (lines.limits - lines.normals @ centre) / (scaled * scaled).sum(axis=1)
    points: Floats = centre + steps[:, None] * scaled * unit
    return points


def _crossings(planes: HalfPlanes) -> Floats:
    points = []
    for pair in map(list, itertools.combinations(range(len(planes.limits)), 2)):
        (a, b), (c, d) = planes.normals[pair]
        if abs(a * d - b * c) > _NEGLIGIBLE * (abs(a * d) + abs(b * c)):
            points.append(np.linalg.solve(planes.normals[pair], planes.limits[pair]))
    return np.reshape(points, (-1, 2))
