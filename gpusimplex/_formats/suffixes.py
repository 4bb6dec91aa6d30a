"""What a file's name says about its format."""

from __future__ import annotations

import os

from gpusimplex._formats.errors import FilePath
from gpusimplex._model.errors import FormatError

MODEL_FORMATS = (".mps", ".lp", ".npz")
SOLUTION_FORMATS = (".json", ".csv")
COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}


def suffixes(path: FilePath) -> tuple[str, str]:
    """The suffixes of the format and of the compression, in lower case; either may be empty."""
    stem, last = os.path.splitext(os.fsdecode(path).lower())
    return (os.path.splitext(stem)[1], last) if last in COMPRESSORS else (last, "")


def format_of(path: FilePath, known: tuple[str, ...]) -> str:
    """Which of the `known` suffixes the name has."""
    kind, compression = suffixes(path)
    if kind not in known:
        cause = f"the suffix must name the format: {' or '.join(known)}"
        raise FormatError(path, None, cause)
    if kind == ".npz" and compression:
        raise FormatError(path, None, f"npz is an archive already; leave out the {compression}")
    return kind
