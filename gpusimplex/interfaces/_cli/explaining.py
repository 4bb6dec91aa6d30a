"""The flags of `solve` that explain an answer: --sensitivity, --trace and --plot."""

from __future__ import annotations

import importlib
import os
import sys
import warnings
from argparse import Namespace
from typing import TYPE_CHECKING, Any

import gpusimplex as gs
from gpusimplex._formats.solution import by_name
from gpusimplex._formats.storage import replacing
from gpusimplex._formats.suffixes import suffixes
from gpusimplex._model.problem import column_names, row_names
from gpusimplex.interfaces._cli.parser import Parser
from gpusimplex.interfaces._cli.reporting import printable

if TYPE_CHECKING:
    from gpusimplex._analysis.plot import Plot
    from gpusimplex._analysis.watching import Watcher

_PICTURE_FORMATS = (".png", ".svg", ".pdf")

_BY_COLUMN = ("reduced_costs", "cost_lower", "cost_upper")
_BY_ROW = ("shadow_prices", "rhs", "rhs_lower", "rhs_upper")


def describe_flags(parser: Parser) -> None:
    """Declare the arguments."""
    add = parser.add_argument_group("explaining an answer").add_argument
    add("--sensitivity", action="store_true", help="add ranges of costs and right-hand sides")
    add("--trace", action="store_true", help="print each pivot, and a small LP's dictionaries")
    add("--plot", metavar="OUT", help="draw the solve as .png, .svg or .pdf")


def check_flags(arguments: Namespace) -> None:
    """Refuse now what would otherwise fail after a long solve."""
    if arguments.engine == "fused" and (arguments.trace or arguments.plot is not None):
        flag = "--trace" if arguments.trace else "--plot"
        raise ValueError(f"{flag} needs the host engine, but --engine is fused")
    if arguments.plot is not None:
        kind, compression = suffixes(arguments.plot)
        if kind not in _PICTURE_FORMATS or compression:
            listed = " or ".join(_PICTURE_FORMATS)
            raise ValueError(f"{arguments.plot}: the suffix must name the format: {listed}")
        importlib.import_module("gpusimplex._analysis.plot")  # It says if Matplotlib is missing.


class Explanation:
    """What the flags ask to be shown of one LP's solve."""

    def __init__(self, problem: gs.Problem, arguments: Namespace) -> None:
        self._problem, self._arguments = problem, arguments
        self._plot: Plot | None = None
        self._watchers: list[Watcher] = []
        self._is_by_the_book = False
        if arguments.trace:
            from gpusimplex._analysis.trace import Trace, is_small

            self._watchers.append(Trace(problem, self._print))
            self._is_by_the_book = is_small(problem)
        if arguments.plot is not None:
            from gpusimplex._analysis.plot import Plot, is_planar

            self._plot = Plot(problem)
            self._watchers.append(self._plot)
            self._is_by_the_book |= is_planar(problem)

    def solve(self, start: gs.Basis | None, options: dict[str, Any]) -> gs.Result:
        """An LP that is followed by eye takes the textbook's pivots, unless `options` say not."""
        if not self._watchers:
            return gs.solve(self._problem, start=start, **options)
        from gpusimplex._analysis.watching import TEXTBOOK_RULES, watch

        rules = TEXTBOOK_RULES if self._is_by_the_book else {}
        return watch(self._problem, start, self._watchers, rules | options)

    def ranges(self, path: str, result: gs.Result) -> gs.Sensitivity | None:
        """None unless they are asked for, and there is an optimum."""
        if not self._arguments.sensitivity:
            return None
        if result.status is not gs.Status.OPTIMAL:
            warnings.warn(f"{path}: there is no optimum, so there are no ranges", stacklevel=1)
            return None
        return gs.sensitivity(self._problem, result)

    def record(self, ranges: gs.Sensitivity | None) -> dict[str, Any]:
        """The part of a JSON line. A range that has no end has null there."""
        if ranges is None:
            return {"sensitivity": None} if self._arguments.sensitivity else {}
        parts = ((_BY_COLUMN, column_names(self._problem)), (_BY_ROW, row_names(self._problem)))
        return {
            "sensitivity": {
                field: by_name(names, getattr(ranges, field))
                for fields, names in parts
                for field in fields
            }
        }

    def write_plot(self, path: str, result: gs.Result) -> None:
        """Whole or not at all, if one is asked for."""
        if self._plot is not None:
            with replacing(self._arguments.plot) as file:
                kind = suffixes(self._arguments.plot)[0].removeprefix(".")
                self._plot.save(printable(os.path.basename(path)), result, file, kind)

    def _print(self, line: str) -> None:
        """Under --json, standard output holds nothing but JSON."""
        print(printable(line), file=sys.stderr if self._arguments.json else sys.stdout, flush=True)
