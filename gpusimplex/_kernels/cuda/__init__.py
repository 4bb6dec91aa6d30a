"""The text and the options that CuPy is given to compile.

Our own includes are pasted in here rather than left to NVRTC. CuPy keys its disk cache on the text
alone, so a header that changed with a new release would otherwise never be compiled again.
"""

from __future__ import annotations

import functools
import posixpath
import re
from importlib import resources

# No fast mathematics: the kernels rely on infinities and NaN.
OPTIONS = ("--std=c++17",)

_OWN_INCLUDE = re.compile(r'\s*#\s*include\s+"([^"]+)"')


@functools.cache
def source(file_name: str) -> str:
    """One self-contained text for a .cu file of this folder, with each header in it once."""
    return "".join(_expand(f"cuda/{file_name}", set()))


def _expand(file_name: str, seen: set[str]) -> list[str]:
    if file_name in seen:
        return []
    seen.add(file_name)
    if file_name.endswith(".cu"):  # A unit of its own, which may use a header in other words.
        seen = set(seen)
    text = resources.files("gpusimplex._kernels").joinpath(file_name).read_text(encoding="utf-8")
    # The line directives make a compiler's messages point into the real files.
    lines = [f'#line 1 "{file_name}"\n']
    for number, line in enumerate(text.splitlines(), start=1):
        if include := _OWN_INCLUDE.match(line):
            header = posixpath.normpath(posixpath.join(posixpath.dirname(file_name), include[1]))
            lines += [*_expand(header, seen), f'#line {number + 1} "{file_name}"\n']
        else:
            lines.append("\n" if line.startswith("#pragma once") else line + "\n")
    return lines
