"""The solvers that we are timed against, each given the LP in the form that suits it best.

A peer is a generator. For each LP it does all its setting up, off the clock, and yields a `Call`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple


class Call(NamedTuple):
    solve: Callable[[], Any]  # This alone is timed.
    objective: Callable[[Any], float]  # From what `solve` returned; NaN unless it is optimal.
