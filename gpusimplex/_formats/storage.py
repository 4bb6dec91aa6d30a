"""Bytes on disk: compressed or not, and written whole or not at all."""

from __future__ import annotations

import contextlib
import errno
import importlib
import io
import os
import stat
import zlib
from collections.abc import Iterable, Iterator
from typing import IO

from gpusimplex._formats.errors import FilePath, Malformed
from gpusimplex._formats.suffixes import COMPRESSORS, suffixes
from gpusimplex._model.memory import allowed_bytes, format_bytes

_SIGNATURES = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}

# Models shrink 3 to 50 times. A file is refused when it passes both this ratio and this size.
_GREATEST_EXPANSION = 200
_HARMLESS_EXPANSION = 256_000_000

# Text of this size is read under any memory_limit, so that a small one refuses the matrix instead.
_NEGLIGIBLE_TEXT = 16_000_000

_PIECE_BYTES = 1 << 20


def read_bytes(path: FilePath, memory_limit: int | None) -> bytes:
    """A file's content. Its first bytes, not its name, say whether it is compressed."""
    with open(path, "rb") as file:
        require_room(os.fstat(file.fileno()).st_size, memory_limit)
        stored = file.read()
    for signature, compressor in _SIGNATURES.items():
        if stored.startswith(signature):
            return _expand(stored, compressor, memory_limit)
    return stored


def require_room(size: int, memory_limit: int | None) -> None:
    """Refuse content that the machine cannot hold. A `memory_limit` can only raise this limit."""
    limit = max(allowed_bytes(None, size), memory_limit or 0)
    if size > limit:
        raise Malformed(
            f"its content needs {format_bytes(size)}, past the limit of {format_bytes(limit)}; "
            "if there is that much memory, raise memory_limit"
        )


def _expand(stored: bytes, compressor: str, memory_limit: int | None) -> bytes:
    plausible = max(_HARMLESS_EXPANSION, _GREATEST_EXPANSION * len(stored))
    limit = max(_NEGLIGIBLE_TEXT, allowed_bytes(memory_limit, plausible))
    module = importlib.import_module(compressor)
    expanded = io.BytesIO()
    try:
        with module.open(io.BytesIO(stored)) as stream:
            while expanded.tell() <= limit and (piece := stream.read(_PIECE_BYTES)):
                expanded.write(piece)
    except EOFError:
        raise Malformed("the compressed data is cut short") from None
    except (OSError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
        raise Malformed(f"the compressed data is damaged ({error})") from None
    if expanded.tell() > limit:
        raise Malformed(
            f"it expands past the limit of {format_bytes(limit)}; "
            "if it is what you expect, decompress it first"
        )
    return expanded.getvalue()


def write_text(path: FilePath, pieces: Iterable[str]) -> None:
    """Write UTF-8, compressed if the name asks for it. The same text gives the same bytes."""
    with replacing(path) as file, _compressing(file, suffixes(path)[1]) as stream:
        for piece in pieces:
            stream.write(piece.encode(errors="backslashreplace"))


def _compressing(file: IO[bytes], suffix: str) -> contextlib.AbstractContextManager[IO[bytes]]:
    if not suffix:
        return contextlib.nullcontext(file)
    module = importlib.import_module(COMPRESSORS[suffix])
    # By default gzip records the time and the temporary file's name, and is slow for little gain.
    stream: IO[bytes] = (
        module.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0)
        if suffix == ".gz"
        else module.open(file, "wb")
    )
    return stream


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[IO[bytes]]:
    """A new file that takes the place of `path` only once it is complete and on the disk."""
    if _is_stream(path):
        with open(path, "wb") as stream:
            yield stream
        return
    target = os.path.realpath(path)  # Write through a link, rather than over it.
    with _temporary_beside(target, path) as temporary:
        yield temporary
        temporary.flush()
        os.fsync(temporary.fileno())
        temporary.close()
        with contextlib.suppress(FileNotFoundError):
            os.chmod(temporary.name, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(temporary.name, target)


def require_writable(path: FilePath) -> None:
    """Raise now the error that `replacing` would raise after a long solve."""
    if not _is_stream(path):
        with _temporary_beside(os.path.realpath(path), path):
            pass


def _is_stream(path: FilePath) -> bool:
    """Pipes and devices cannot be replaced, only written to."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


@contextlib.contextmanager
def _temporary_beside(target: str, shown: FilePath) -> Iterator[IO[bytes]]:
    """An empty file in the target's folder, removed at the end unless it was renamed."""
    name = os.path.join(os.path.dirname(target), f".gpusimplex-{os.urandom(8).hex()}.part")
    try:
        if os.path.isdir(target):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if os.path.exists(target) and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        with open(name, "xb") as temporary:
            yield temporary
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(shown)) from None
    finally:
        with contextlib.suppress(OSError):
            os.remove(name)
