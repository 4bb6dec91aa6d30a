"""One picture of a run: the ratio to the rival on each workload, and growth with size."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from bench.comparison import GPU_RATIO, RATIO
from bench.growth import GROWTH
from bench.tables import Table, show

_SERIES = {RATIO: ("one CPU thread", "#2b6cb0"), GPU_RATIO: ("GPU", "#dd8a1c")}

_WIDTH_INCHES = 9.0
_LINE_INCHES = 0.3
_MARGIN_LINES = 2
_GROWTH_LINES = 10


def draw(tables: Sequence[Table], caption: str, path: Path) -> None:
    """Write the chart, if any of `tables` has something to draw."""
    races = [table for table in tables if RATIO in table.columns]
    growths = [table for table in tables if table.title == GROWTH]
    lines = [len(table.rows) for table in races] + [_GROWTH_LINES] * len(growths)
    if not lines:
        return
    height = _LINE_INCHES * (sum(lines) + _MARGIN_LINES * (len(lines) + 1))
    figure = Figure(figsize=(_WIDTH_INCHES, height), layout="constrained")
    figure.suptitle(caption, fontsize="medium")
    panels = figure.subplots(len(lines), squeeze=False, height_ratios=lines)[:, 0]
    for panel, table in zip(panels, races + growths, strict=True):
        panel.spines[["top", "right"]].set_visible(False)
        if table in races:
            panel.sharex(panels[0])
            _draw_ratios(panel, table)
        else:
            _draw_growth(panel, table)
    figure.savefig(path, dpi=120)


def _draw_ratios(panel: Axes, table: Table) -> None:
    """Bars grow from 1, so that a loss points the other way."""
    series = [column for column in _SERIES if column in table.columns]
    thickness = 0.8 / len(series)
    places = np.arange(len(table.rows))
    for index, column in enumerate(series):
        ratios = np.array(table.column(column), float)
        label, colour = _SERIES[column]
        centres = places - 0.4 + (index + 0.5) * thickness
        bars = panel.barh(centres, ratios - 1, thickness, left=1, color=colour, label=label)
        panel.bar_label(bars, [show(ratio) for ratio in ratios], padding=3, fontsize="small")
    pairs = zip(table.column("workload"), table.column("rival"), strict=True)
    panel.set_yticks(places, [f"{name} ({rival or 'no rival'})" for name, rival in pairs])
    panel.invert_yaxis()
    panel.axvline(1, color="black", linewidth=0.8)
    panel.set_xscale("log")
    panel.margins(x=0.15)
    panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    panel.xaxis.set_major_formatter("{x:g}")
    panel.xaxis.set_minor_formatter(NullFormatter())
    panel.set_title(f"{table.title}: times as fast as the fastest peer", loc="left")
    if len(series) > 1:
        panel.legend(fontsize="small", frameon=False)


def _draw_growth(panel: Axes, table: Table) -> None:
    rows = table.column("rows")
    panel.loglog(rows, table.column("ours, ms"), "o-", color=_SERIES[RATIO][1])
    panel.set_xticks(rows, map(str, rows))
    panel.set_xticks([], minor=True)
    panel.yaxis.set_major_formatter("{x:,g}")
    panel.yaxis.set_minor_formatter(NullFormatter())
    panel.grid(alpha=0.3)
    panel.set(xlabel="rows, with twice as many columns", ylabel="milliseconds")
    panel.set_title(table.title, loc="left")
