"""Which of our builds CuPy has compiled before, found out without importing it.

CuPy names the files of its disk cache by a hash that only a running driver can give. So an empty
file of our own stands beside them for each build, and goes when the cache is cleared.
"""

from __future__ import annotations

import contextlib
import os

from gpusimplex._version import __version__

_noted: set[str] = set()  # By this process, which keeps its kernels even if the disk does not.


def is_compiled(build: str) -> bool:
    path = _path_of(build)
    return path in _noted or (_uses_disk() and os.path.exists(path))


def note_compiled(build: str) -> None:
    """A note that cannot be written costs only a worse prediction."""
    if (path := _path_of(build)) not in _noted:
        _noted.add(path)
        if _uses_disk():
            with contextlib.suppress(OSError), open(path, "a"):
                pass


def _path_of(build: str) -> str:
    folder = os.environ.get("CUPY_CACHE_DIR", os.path.expanduser("~/.cupy/kernel_cache"))
    return os.path.join(folder, f"gpusimplex-{__version__}-{build}")


def _uses_disk() -> bool:
    return os.environ.get("CUPY_CACHE_IN_MEMORY") != "1"
