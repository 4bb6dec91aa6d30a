"""Classes that go by their public names, so that stored pickles outlive any move of their code."""

from __future__ import annotations

import inspect
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def public(cls: _Class) -> _Class:
    """Make ``gpusimplex`` the module that pickles, tracebacks and `help` name for the class."""
    # `typing.get_type_hints` looks names up in the class's module, so that is done while it can be.
    cls.__annotations__ = inspect.get_annotations(cls, eval_str=True)
    cls.__module__ = "gpusimplex"
    return cls
