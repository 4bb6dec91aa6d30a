"""How much memory a solve may take."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterator

# The rest is left to the caller's own data and to other processes.
_DEFAULT_SHARE = 0.5

# Assumed where the operating system will not say.
_UNKNOWN_MEMORY = 16 << 30

# Asking the operating system takes longer than solving an LP that needs less than this.
_ALWAYS_AVAILABLE = 16 << 20

_CONTROL_GROUPS = "/sys/fs/cgroup"


def allowed_bytes(limit: int | None, wanted: int) -> int:
    """How many of `wanted` bytes may be taken, under the `memory_limit` option."""
    if limit is None:
        if wanted <= _ALWAYS_AVAILABLE:
            return wanted
        limit = max(_ALWAYS_AVAILABLE, int(_DEFAULT_SHARE * available_bytes()))
    return min(limit, wanted)


def require_memory(needed: int, limit: int | None, what: str) -> None:
    """Refuse `what` before it is allocated, if it needs more than the limit."""
    allowed = allowed_bytes(limit, needed)
    if allowed < needed:
        raise ValueError(
            f"{what} needs {format_bytes(needed)}, but memory_limit is {format_bytes(allowed)}; "
            "raise it or, if the model is sparse, use a sparse solver such as HiGHS"
        )


def require_dense_fits(shape: tuple[int, ...], limit: int | None) -> None:
    """Refuse a matrix whose dense form exceeds the limit."""
    size = " x ".join(f"{length:,}" for length in shape)
    require_memory(8 * math.prod(shape), limit, f"the dense form of a {size} matrix")


def require_copy_fits(name: str, shape: tuple[int, ...], itemsize: int) -> None:
    """Refuse a copy of an input, such as a memory map, that all of free memory could not hold."""
    needed = itemsize * math.prod(shape)
    if needed > _ALWAYS_AVAILABLE and needed > (available := available_bytes()):
        raise ValueError(
            f"a copy of {name} needs {format_bytes(needed)}, but {format_bytes(available)} is "
            "available; if the model is sparse, use a sparse solver such as HiGHS"
        )


def format_bytes(count: float) -> str:
    """A size for a message: ``1.5 GB``."""
    for unit in ("bytes", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.1f} TB"


def available_bytes() -> int:
    """The memory that can be had without swapping or breaking a container's limit."""
    machine = _machine_bytes()
    return min([machine, *_container_headrooms(machine)])


def _machine_bytes() -> int:
    with contextlib.suppress(OSError, KeyError):
        return 1024 * _read_table("/proc/meminfo")["MemAvailable:"]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return _UNKNOWN_MEMORY


def _container_headrooms(enough: int) -> Iterator[int]:
    """Limit less use, for each control group above this process. File cache counts as free."""
    versions = (
        ("", "memory.max", "memory.current", "inactive_file"),
        ("/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
    )
    for group in _control_groups():
        for mount, limit, usage, cache in versions:
            folder = _CONTROL_GROUPS + mount + group
            # An absent file, or a limit of "max", means that this group sets no limit.
            with contextlib.suppress(OSError, ValueError):
                headroom = int(_read(f"{folder}/{limit}")) - int(_read(f"{folder}/{usage}"))
                if headroom < enough:  # The kernel is slow to draw up its statistics.
                    yield headroom + _read_table(f"{folder}/memory.stat").get(cache, 0)


def _control_groups() -> set[str]:
    groups = {""}
    with contextlib.suppress(OSError):
        for line in _read("/proc/self/cgroup").splitlines():
            parts = line.split(":", 2)[-1].split("/")
            groups.update("/".join(parts[:depth]) for depth in range(2, len(parts) + 1))
    return groups


def _read(path: str) -> str:
    with open(path, "rb", buffering=0) as file:  # A text file takes twice as long to open.
        return os.fsdecode(file.read())


def _read_table(path: str) -> dict[str, int]:
    return {words[0]: int(words[1]) for words in map(str.split, _read(path).splitlines())}
