"""SciPy's result and warning classes for callers who have imported them, and ours for the rest.

Only a caller who has imported `scipy.optimize` can tell them apart, and importing it takes longer
than thousands of small solves.
"""

from __future__ import annotations

import os
import sys
import warnings
from typing import Any, cast

_FOLDER = os.path.dirname(__file__)


class Record(dict[str, Any]):
    """A dictionary whose keys are also attributes, like `scipy.optimize.OptimizeResult`."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        indent = "\n" + " " * (width + 2)
        lines = (f"{name:>{width}}: {value}".replace("\n", indent) for name, value in self.items())
        return "\n".join(lines)


class OptimizeWarning(UserWarning):
    """An option or argument of `linprog` was ignored."""


def record(**fields: Any) -> Record:
    return cast(Record, _scipys("OptimizeResult", Record)(fields))


def warn(message: str) -> None:
    """Warn at the line that called `linprog`."""
    level = 1
    while sys._getframe(level - 1).f_code.co_filename.startswith(_FOLDER):
        level += 1
    warnings.warn(message, _scipys("OptimizeWarning", OptimizeWarning), stacklevel=level)


def _scipys(name: str, ours: type) -> Any:
    return getattr(sys.modules.get("scipy.optimize"), name, ours)
