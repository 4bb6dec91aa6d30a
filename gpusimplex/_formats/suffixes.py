"""What a file's name says about its format, and whether a file is npz whatever its name."""

from __future__ import annotations

import os

from gpusimplex._formats.errors import FilePath
from gpusimplex._model.errors import FormatError

MODEL_FORMATS = (".mps", ".lp", ".npz")
SOLUTION_FORMATS = (".json", ".csv")
COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}

_ZIP_HEADER_BYTES = 30  # A member's name follows, and the header's bytes 26 and 27 are its length.


def suffixes(path: FilePath) -> tuple[str, str]:
    """The suffixes of the format and of the compression, in lower case; either may be empty."""
    stem, last = os.path.splitext(os.fsdecode(path).lower())
    return (os.path.splitext(stem)[1], last) if last in COMPRESSORS else (last, "")


def is_npz(path: FilePath) -> bool:
    """By its suffix, or else by its content. A pipe is left unread."""
    if suffixes(path)[0] == ".npz":
        return bool(format_of(path, (".npz",)))
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        header = file.read(_ZIP_HEADER_BYTES)
        first_member = file.read(int.from_bytes(header[26:28], "little"))
    return header.startswith(b"PK\x03\x04") and first_member.endswith(b".npy")


def format_of(path: FilePath, known: tuple[str, ...]) -> str:
    """Which of the `known` suffixes the name has."""
    kind, compression = suffixes(path)
    if kind not in known:
        cause = f"the suffix must name the format: {' or '.join(known)}"
        raise FormatError(path, None, cause)
    if kind == ".npz" and compression:
        raise FormatError(path, None, f"npz is an archive already; leave out the {compression}")
    return kind
