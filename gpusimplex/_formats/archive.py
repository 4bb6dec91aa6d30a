"""NumPy's npz archives, measured before they are loaded and never unpickled."""

from __future__ import annotations

import contextlib
import math
import zipfile
from collections.abc import Collection, Iterator, Mapping
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from gpusimplex._formats.errors import FilePath, Malformed, quoted
from gpusimplex._formats.storage import replacing, require_room
from gpusimplex._model.arrays import row_blocks
from gpusimplex._model.options import suggestion

# Raise it only when an older release would misread a file, and keep reading every earlier layout.
FORMAT_VERSION = 1
_VERSION = "format_version"

_HEADER_READERS = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}


class Archive:
    """An open npz file whose headers have been checked."""

    def __init__(self, members: zipfile.ZipFile) -> None:
        self._members = members
        self._entries = {entry.filename.removesuffix(".npy"): entry for entry in members.infolist()}
        if _VERSION in self._entries:
            self._check_version()

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def require_names(self, required: Collection[str], known: Collection[str] | None) -> None:
        """A mistyped name is refused, since ignoring it would quietly drop a set of bounds."""
        for name in self._entries:
            if known is not None and name not in (*known, _VERSION):
                hint = suggestion(name, known) or f"; the names are {', '.join(known)}"
                raise Malformed(f"it holds an unknown array {quoted(name)}{hint}")
        for name in required:
            if name not in self:
                raise Malformed(f"it holds no array named {name!r}")

    def header(self, name: str) -> tuple[tuple[int, ...], np.dtype[Any]]:
        """An array's shape and type, with none of its data read."""
        entry = self._entries[name]
        with _damage_as_malformed(f"the array {quoted(name)}"), self._members.open(entry) as stream:
            shape, _, dtype = _HEADER_READERS[npy.read_magic(stream)](stream)
        if dtype.hasobject:
            raise Malformed(
                f"the array {quoted(name)} holds Python objects, which are never unpickled; "
                "save numbers with dtype=float, which makes None NaN, and names with dtype=str"
            )
        if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize > entry.file_size:
            raise Malformed(f"the array {quoted(name)} is cut short")
        return shape, dtype

    def load(self, names: Collection[str], memory_limit: int | None) -> dict[str, NDArray[Any]]:
        """Those of these arrays that are present, read-only so that nothing need copy them."""
        headers = {name: self.header(name) for name in names if name in self}
        # An empty axis is counted as one, since the other axes still get vectors of their own.
        size = sum(
            math.prod(length or 1 for length in shape) * (dtype.itemsize or 1)
            for shape, dtype in headers.values()
        )
        require_room(size, memory_limit)
        return {name: self._load(name) for name in headers}

    def _load(self, name: str) -> NDArray[Any]:
        entry = self._entries[name]
        with _damage_as_malformed(f"the array {quoted(name)}"), self._members.open(entry) as stream:
            array: NDArray[Any] = npy.read_array(stream, allow_pickle=False)
            if stream.read(1):  # Reaching the end is also what tests the checksum.
                raise ValueError("it is longer than its shape")
        array.flags.writeable = False
        return array

    def _check_version(self) -> None:
        shape, dtype = self.header(_VERSION)
        if shape or dtype.kind not in "iu" or (version := int(self._load(_VERSION))) < 1:
            raise Malformed(f"its {_VERSION} is not one positive whole number")
        if version > FORMAT_VERSION:
            raise Malformed(
                f"its format is version {version}, and this release reads up to "
                f"version {FORMAT_VERSION}; upgrade gpusimplex"
            )


@contextlib.contextmanager
def open_archive(path: FilePath) -> Iterator[Archive]:
    """The archive at this path."""
    with open(path, "rb") as file:
        with _damage_as_malformed("it is not an npz archive, or"):
            members = zipfile.ZipFile(file)
        yield Archive(members)


@contextlib.contextmanager
def _damage_as_malformed(subject: str) -> Iterator[None]:
    # zipfile, its three decompressors and NumPy's header parser raise a dozen kinds between them.
    try:
        yield
    except Exception as error:
        raise Malformed(f"{subject} is damaged ({quoted(str(error))})") from None


def write_archive(path: FilePath, arrays: Mapping[str, Any]) -> None:
    """Write what `numpy.load` reads. The same arrays give the same bytes."""
    with (
        replacing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as members,
    ):
        for name, value in {_VERSION: FORMAT_VERSION, **arrays}.items():
            array = np.asarray(value)
            # Text is padded and repeats, so it is deflated. A bare ZipInfo is stored as it is.
            entry = f"{name}.npy" if array.dtype == object else zipfile.ZipInfo(f"{name}.npy")
            with members.open(entry, "w", force_zip64=True) as stream:
                if array.dtype == object:
                    _write_strings(stream, array)
                else:
                    npy.write_array(stream, array, allow_pickle=False)


def _write_strings(stream: IO[bytes], strings: NDArray[np.object_]) -> None:
    """As fixed-width text, in blocks: a million messages would take hundreds of megabytes."""
    text = f"<U{max(map(len, strings), default=0) or 1}"
    header = {"descr": text, "fortran_order": False, "shape": strings.shape}
    npy.write_array_header_1_0(stream, header)
    for block in row_blocks(strings):
        stream.write(strings[block].astype(text).tobytes())
