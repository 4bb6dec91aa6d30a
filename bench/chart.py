"""One picture of a run: a line for each set of workloads, with a dot at each one's ratio."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from bench.comparison import GPU_RATIO, RATIO
from bench.tables import Table, show

_SUFFIXES = {RATIO: "", GPU_RATIO: ", on the GPU"}
_FASTER, _SLOWER, _FAINT = "#2b6cb0", "#c05621", "#666666"

_WIDTH_INCHES, _LINE_INCHES, _MARGIN_INCHES = 11.0, 0.38, 1.3

# A line's dots are spread over this share of its height, so that near ratios hide no other.
_SPREAD = 0.5


class _Line(NamedTuple):
    title: str
    ratios: list[float]


def draw(tables: Sequence[Table], caption: str, path: Path) -> None:
    """Write the chart, if any of `tables` has a ratio to draw."""
    lines = [
        _Line(table.title + suffix, ratios)
        for table in tables
        for column, suffix in _SUFFIXES.items()
        if column in table.columns and (ratios := [*filter(None, table.column(column))])
    ]
    if not lines:
        return
    height = _MARGIN_INCHES + _LINE_INCHES * len(lines)
    figure = Figure(figsize=(_WIDTH_INCHES, height), layout="constrained")
    panel = figure.subplots()
    for place, line in enumerate(lines):
        _draw_line(panel, place, np.array(line.ratios))
    _label_lines(panel, lines)
    _label_ratios(panel)
    panel.set_title(caption, loc="left", fontsize="small", color=_FAINT)
    figure.savefig(path, dpi=120)


def _draw_line(panel: Axes, place: int, ratios: np.ndarray) -> None:
    offsets = _SPREAD * np.resize([0, 0.5, -0.25, 0.25, -0.5], len(ratios))
    colours = np.where(ratios >= 1, _FASTER, _SLOWER)
    panel.scatter(ratios, place + offsets, s=28, c=colours, alpha=0.75, linewidths=0, zorder=2)
    panel.vlines(statistics.geometric_mean(ratios), place - 0.38, place + 0.38, "black", lw=2)


def _label_lines(panel: Axes, lines: Sequence[_Line]) -> None:
    places = range(len(lines))
    panel.set_yticks(places, [f"{title} ({len(ratios)})" for title, ratios in lines])
    panel.set_ylim(len(lines) - 0.4, -0.6)
    panel.tick_params(axis="y", length=0)
    summary = panel.secondary_yaxis("right")
    summary.set_yticks(places, [_summary(line.ratios) for line in lines])
    summary.tick_params(length=0)
    summary.spines[:].set_visible(False)
    panel.spines[["top", "left", "right"]].set_visible(False)


def _summary(ratios: Sequence[float]) -> str:
    return f"mean {show(statistics.geometric_mean(ratios))}, least {show(min(ratios))}"


def _label_ratios(panel: Axes) -> None:
    panel.axvline(1, color=_FAINT, linewidth=1)
    panel.set_xscale("log")
    least, most = panel.get_xlim()
    panel.set_xlim(min(least, 0.5), max(most, 20))  # So that 1 and 10 are both in view.
    panel.xaxis.set_major_formatter(lambda ratio, _: np.format_float_positional(ratio, 6, trim="-"))
    panel.xaxis.set_minor_locator(NullLocator())
    panel.grid(axis="x", alpha=0.3)
    panel.set_xlabel(
        "Times as fast as the fastest peer. Each dot is a workload, and each bar a geometric mean."
    )
