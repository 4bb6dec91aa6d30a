"""A picture of a solve: the plane for an LP with two columns, and otherwise its progress."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

try:
    import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("a plot needs Matplotlib: pip install 'gpusimplex[plot]'") from error

from gpusimplex._analysis.plane_plot import draw_plane
from gpusimplex._analysis.watching import Start
from gpusimplex._model.arrays import Floats
from gpusimplex._model.problem import Problem
from gpusimplex._model.result import Result
from gpusimplex._simplex.monitor import Pivot

_INCHES, _DOTS_PER_INCH = (9.5, 5.8), 130

# A dollar sign in a name is not mathematics, and the text of an SVG file stays text.
_STYLE: dict[Any, Any] = {"text.parse_math": False, "svg.fonttype": "none"}

_PHASE_COLOURS = {1: "#e08214", 2: "#1f77b4"}
_MOST_MARKED = 60  # Pivots; more dots would merge.

# The scale of infeasibility is logarithmic down to this share of its peak, and linear from there.
_LOGARITHMIC_SHARE = 1e-4


def is_planar(problem: Problem) -> bool:
    """Whether the LP itself can be drawn."""
    return len(problem.c) == 2


class Plot:
    """Keeps a few numbers from each pivot, and draws them when the solve has ended."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._path: list[Floats] = []
        self._measures: list[tuple[float, float]] = []
        self._stages: list[tuple[str, int]] = []

    def begin(self, start: Start, options: Mapping[str, Any]) -> None:
        self._note(start)

    def follow(self, pivot: Pivot) -> None:
        self._note(pivot)
        self._stages.append((pivot.method, pivot.phase))

    def figure(self, name: str, result: Result) -> Figure:
        """The picture, under a title that begins with `name`."""
        with matplotlib.rc_context(_STYLE):
            figure = Figure(_INCHES, _DOTS_PER_INCH, layout="constrained")
            if is_planar(self._problem):
                axes = figure.subplots()
                draw_plane(axes, self._problem, result, np.reshape(self._path, (-1, 2)))
                axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
            else:
                axes, below = figure.subplots(2, sharex=True)
                self._draw_progress(axes, below)
            axes.set_title(_title(name, self._problem, result), loc="left")
        return figure

    def save(self, name: str, result: Result, file: IO[bytes], kind: str) -> None:
        """Write the picture as "png", "svg" or "pdf"."""
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            self.figure(name, result).savefig(file, format=kind)
        # Matplotlib warns of each missing letter, each time that it measures or draws it.
        lacking = [each for each in caught if str(each.message).startswith("Glyph ")]
        if lacking and kind != "svg":
            warnings.warn("the font lacks letters of some names; .svg keeps them", stacklevel=2)
        for each in caught:
            if each not in lacking:
                warnings.warn(each.message, stacklevel=2)

    def _note(self, place: Start | Pivot) -> None:
        self._measures.append((place.objective, place.infeasibility))
        if is_planar(self._problem):
            self._path.append(place.x)

    def _draw_progress(self, above: Axes, below: Axes) -> None:
        """A stretch for each run of pivots by one method in one phase."""
        measures, first = np.reshape(self._measures, (-1, 2)), 0
        marker = "o" if len(self._stages) <= _MOST_MARKED else ""
        for axes, values in zip((above, below), measures.T, strict=True):
            axes.plot(values[:1], "o", color="black", markersize=4, zorder=3)
            axes.grid(alpha=0.3)
            axes.spines[["top", "right"]].set_visible(False)
        legend = {}
        for (method, phase), run in itertools.groupby(self._stages):
            pivots = np.arange(first, first + len(list(run)) + 1)
            style: dict[str, Any] = {
                "color": _PHASE_COLOURS[phase],
                "marker": marker,
                "markersize": 4,
            }
            style["linestyle"] = "-" if method == self._stages[0][0] else "--"
            (legend[f"{method}, phase {phase}"],) = above.plot(pivots, measures[pivots, 0], **style)
            below.plot(pivots, measures[pivots, 1], **style)
            first = pivots[-1]
        if legend:
            above.legend(legend.values(), legend.keys(), frameon=False)
        above.set_ylabel("objective")
        below.set(xlabel="pivot", ylabel="sum of infeasibilities")
        below.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        _scale_infeasibility(below, measures[:, 1])


def _scale_infeasibility(axes: Axes, values: Floats) -> None:
    peak = values.max(initial=0.0, where=np.isfinite(values)) or 1.0
    threshold = 10.0 ** math.floor(math.log10(_LOGARITHMIC_SHARE * peak))
    axes.set_yscale("symlog", linthresh=threshold)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylim(-0.3 * threshold, 2 * peak)


def _title(name: str, problem: Problem, result: Result) -> str:
    verdict = result.status.name.lower().replace("_", " ")
    if not math.isnan(result.objective):
        verdict += f", objective {result.objective:.8g},"
    sense, count = "maximise" if problem.maximize else "minimise", result.iterations
    return f"{name} ({sense}): {verdict} after {count:,} pivot{'s' * (count != 1)}"
