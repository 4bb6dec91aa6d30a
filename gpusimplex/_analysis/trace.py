"""Tell each pivot of a solve in words, and for a small LP show each dictionary too."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from gpusimplex._analysis.dictionary import Dictionary, variable_names
from gpusimplex._analysis.watching import TEXTBOOK_RULES, Start
from gpusimplex._model.problem import Problem
from gpusimplex._simplex.monitor import Pivot

# A larger dictionary fits no screen, and its fractions take long to work out.
_MOST_ROWS, _MOST_COLUMNS = 30, 20


def is_small(problem: Problem) -> bool:
    """Whether its dictionaries are shown."""
    return len(problem.A) <= _MOST_ROWS and len(problem.c) <= _MOST_COLUMNS


class Trace:
    """Writes each line as soon as it is known, so a solve that is stopped has shown its path."""

    def __init__(self, problem: Problem, write: Callable[[str], None]) -> None:
        self._write, self._names = write, variable_names(problem)
        self._sense = "Maximise" if problem.maximize else "Minimise"
        self._dictionary = Dictionary(problem) if is_small(problem) else None

    def begin(self, start: Start, options: Mapping[str, Any]) -> None:
        rules = [f"{name}={options[name]}" for name in TEXTBOOK_RULES if name in options]
        self._write(f"{self._sense}{', with ' * bool(rules)}{', '.join(rules)}.")
        if self._dictionary is None:
            self._write(
                f"Dictionaries are shown for up to {_MOST_ROWS} rows and {_MOST_COLUMNS} columns."
            )
        else:
            self._write("A row's name stands for its slack. Each term on the right is now 0.")
        self._write("")
        self._show("Start", start)

    def follow(self, pivot: Pivot) -> None:
        names = self._names
        events = [f"{names[variable]} goes to its other bound" for variable in pivot.flipped]
        if pivot.leaving is not None:
            if len(events) > 1 and self._dictionary is None:
                events = [f"{len(events)} variables go to their other bounds"]
            events.insert(0, f"{names[pivot.entering]} enters, {names[pivot.leaving]} leaves")
        title = f"Pivot {pivot.iteration} ({pivot.method}, phase {pivot.phase})"
        self._show(f"{title}: {', '.join(events)}", pivot)

    def _show(self, heading: str, place: Start | Pivot) -> None:
        if self._dictionary is None:
            self._write(
                f"{heading}; objective {place.objective:.10g}, "
                f"infeasibility {place.infeasibility:.3g}"
            )
            return
        self._write(heading)
        for line in self._dictionary.at(place.basis):
            self._write(f"  {line}")
        self._write("")
