"""SciPy's result and warning classes for callers who have imported them, and ours for the rest.

Only a caller who has imported `scipy.optimize` can tell them apart, and importing it takes longer
than thousands of small solves.
"""

from __future__ import annotations

import sys
from typing import Any, cast

from gpusimplex._model import errors


class Record(dict[str, Any]):
    """A dict whose keys are also attributes, like `scipy.optimize.OptimizeResult`."""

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


def record_type() -> type[Record]:
    return cast("type[Record]", _scipys("OptimizeResult", Record))


def warn(message: str) -> None:
    errors.warn(message, _scipys("OptimizeWarning", OptimizeWarning))


def _scipys(name: str, ours: type) -> Any:
    return getattr(sys.modules.get("scipy.optimize"), name, ours)
