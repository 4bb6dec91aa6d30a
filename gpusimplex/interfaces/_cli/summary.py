"""A result as a person wants to read it."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from gpusimplex._analysis.sensitivity import Sensitivity
from gpusimplex._model.arrays import Floats
from gpusimplex._model.basis import State
from gpusimplex._model.counting import counted
from gpusimplex._model.problem import Problem, column_names, matrix_of, row_names, shape_of
from gpusimplex._model.result import Result
from gpusimplex._model.sparse import SparseMatrix
from gpusimplex._model.status import Status
from gpusimplex.interfaces._cli.reporting import printable

# Two such tables and the heading fit on a screen.
_LINES_SHOWN = 20

# A column whose terms in a combination of rows cancel to this share of their size is not in it.
_CANCELLED = 1e-11


def summary(
    path: str,
    problem: Problem,
    result: Result,
    seconds: float,
    full: bool,
    ranges: Sensitivity | None,
) -> Iterator[str]:
    """The verdict, then columns and rows by name. With `ranges`, none is left out."""
    rows, columns = shape_of(problem)
    verdict = result.status.name.lower().replace("_", " ")
    objective = f", objective {result.objective:.12g}" if math.isfinite(result.objective) else ""
    yield f"{printable(path)}: {verdict}{objective}"
    if result.status is not Status.OPTIMAL:
        yield printable(result.message)
    yield (
        f"{counted(rows, 'row')}, {counted(columns, 'column')}, "
        f"{counted(result.iterations, 'iteration')} in {seconds:.3g} s, "
        f"{result.engine} engine on {result.device}"
    )
    if result.dual_ray is not None:
        yield from _conflict(problem, result.dual_ray, full)
    # A basic variable's dual is zero by definition, and its round-off would only distract.
    costs = result.reduced_costs * (result.basis.columns != State.BASIC)
    duals = result.row_duals * (result.basis.rows != State.BASIC)
    by_column = {"value": result.x, "reduced cost": costs, "ray": result.primal_ray}
    by_row = {"activity": result.row_activity, "dual": duals, "ray": result.dual_ray}
    if ranges is not None:
        by_column |= {"cost": problem.c, "from": ranges.cost_lower, "to": ranges.cost_upper}
        by_row = {"activity": result.row_activity, "shadow price": duals}
        by_row |= {"rhs": ranges.rhs, "from": ranges.rhs_lower, "to": ranges.rhs_upper}
        full = True
    yield from _section("column", column_names(problem), by_column, ("ray", "value"), full)
    yield from _section("row", row_names(problem), by_row, ("ray", "dual", "activity"), full)


def _conflict(problem: Problem, ray: Floats, full: bool) -> Iterator[str]:
    """The bounds that the ray combines: ``ray @ A @ x`` cannot reach what the rows ask of it."""
    used = np.flatnonzero(ray)
    matrix = matrix_of(problem)
    rows = matrix.take_rows(used) if isinstance(matrix, SparseMatrix) else matrix[used]
    slopes = ray[used] @ rows
    slopes[np.abs(slopes) <= _CANCELLED * (np.abs(ray[used]) @ abs(rows))] = 0
    lines = [
        *_bounds("row", row_names(problem), ray, problem.row_lower, problem.row_upper),
        *_bounds("column", column_names(problem), -slopes, problem.lower, problem.upper),
    ]
    shown = lines if full else lines[:_LINES_SHOWN]
    yield from ("", "These bounds cannot all hold:", *shown)
    if len(shown) < len(lines):
        yield f"... and {len(lines) - len(shown):,} more; --full shows all"


def _bounds(
    kind: str, names: Sequence[str], multipliers: Floats, lower: Floats, upper: Floats
) -> Iterator[str]:
    """A positive multiplier stands on the lower bound, and a negative one on the upper."""
    bounds = np.where(multipliers > 0, lower, upper)
    for index in np.flatnonzero((multipliers != 0) & np.isfinite(bounds)).tolist():
        sign = "=" if lower[index] == upper[index] else ">=" if multipliers[index] > 0 else "<="
        yield f"  {kind} {printable(names[index])} {sign} {bounds[index] + 0.0:.12g}"


def table(heading: Sequence[str], lines: Sequence[Sequence[str]]) -> Iterator[str]:
    """Names to the left and numbers to the right."""
    widths = [max(map(_width, cells)) for cells in zip(heading, *lines, strict=True)]
    for name, *cells in (heading, *lines):
        padded = name + " " * (widths[0] - _width(name))
        yield "  ".join([padded, *map(str.rjust, cells, widths[1:])])


def _width(text: str) -> int:
    """On a terminal, where an East Asian letter takes two places and a separate accent none."""
    if text.isascii():
        return len(text)
    spacing = (letter for letter in text if unicodedata.category(letter) != "Mn")
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in spacing)


def _section(
    kind: str,
    names: Sequence[str],
    vectors: Mapping[str, Floats | None],
    telling: Sequence[str],
    full: bool,
) -> Iterator[str]:
    """A long table keeps the lines on which the first `telling` vector that exists is not zero."""
    known = {
        title: vector
        for title, vector in vectors.items()
        if vector is not None and not np.isnan(vector).all()
    }
    if not known:
        return
    shown = np.arange(len(names))
    if len(names) > _LINES_SHOWN and not full:
        decisive = next((known[title] for title in telling if title in known), shown)
        shown = np.flatnonzero(decisive)[:_LINES_SHOWN]
    lines = [
        [printable(names[index]), *(f"{vector[index] + 0.0:.9g}" for vector in known.values())]
        for index in shown.tolist()
    ]
    yield ""
    yield from table([kind, *known], lines)
    if len(shown) < len(names):
        yield f"... and {len(names) - len(shown):,} more; --full shows all"
