"""Load the build of the fused engine that suits this processor, if any was compiled."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable
from typing import Any, Protocol, cast

# From the one that any processor runs to the fastest.
INSTRUCTION_SETS = ("baseline", "avx2", "avx512")


class CompiledEngine(Protocol):
    """What cpu/module.cpp offers."""

    def solve(
        self,
        descriptor: bytes,
        threads: int,
        drafts: bool,
        seconds: float,
        report: Callable[[int], None] | None,
    ) -> int: ...

    def workspace_bytes(
        self, rows: int, columns: int, nonzeros: int = ..., patch_size: int = ..., method: int = ...
    ) -> int: ...

    def locate(self, arrays: list[Any], shared_axes: bytes) -> bytes: ...

    def draft_bytes(self, rows: int, columns: int) -> int: ...

    def best_instruction_set(self) -> str: ...

    # Those of cpu/sweeps.hpp, with an address for each array.

    def both_products(self, *arguments: float) -> None: ...

    def balance_rows(self, *arguments: float) -> None: ...

    def take_block(self, *arguments: float) -> None: ...


@functools.cache
def usable_builds() -> dict[str, CompiledEngine]:
    """Each build that is installed and that this processor can run, the fastest last."""
    baseline = _import("baseline")
    if baseline is None:
        return {}
    # Merely loading a build for a better processor could crash.
    names = INSTRUCTION_SETS[: INSTRUCTION_SETS.index(baseline.best_instruction_set()) + 1]
    return {name: build for name in names if (build := _import(name))}


def instruction_set() -> str | None:
    """The name of the build in use, or None if the package was installed with no C++ compiler."""
    return next(reversed(usable_builds()), None)


def compiled_engine() -> CompiledEngine | None:
    """The build in use."""
    return next(reversed(usable_builds().values()), None)


def _import(name: str) -> CompiledEngine | None:
    try:
        return cast(CompiledEngine, importlib.import_module(f"{__package__}._cpu_{name}"))
    except ImportError:
        return None
