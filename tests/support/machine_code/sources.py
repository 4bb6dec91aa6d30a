"""Which function a line of source is in, as the compiler records it when it inlines one."""

import re
import subprocess
from pathlib import PurePosixPath

_FILE = re.compile(r'\.file\s+(\d+)\s+"([^"]+)"')
_INLINED = re.compile(r"\.loc\s+(\d+) (\d+) \d+, function_name (\$\w+)")
_STRING = re.compile(r"^(\$L__info_string\d+):\n((?:\s*\.b8 .*\n)+)", re.MULTILINE)


def short_path(path):
    """A header's folder and name, which is its path from `_kernels`."""
    return "/".join(PurePosixPath(path).parts[-2:])


def inlined_functions(ptx):
    """For each (file, line) that was inlined somewhere, the name of its function."""
    files = {number: short_path(path) for number, path in _FILE.findall(ptx)}
    mangled = {
        label: bytes(map(int, re.findall(r"\b\d+", numbers))).rstrip(b"\0").decode()
        for label, numbers in _STRING.findall(ptx)
    }
    names = plain_names(mangled.values())
    return {
        (files[file], int(line)): names[mangled[label]]
        for file, line, label in _INLINED.findall(ptx)
    }


def plain_names(mangled):
    """Without types or namespaces. A lambda has the name of the function around it."""
    mangled = sorted(set(mangled))
    text = subprocess.check_output(["c++filt"], input="\n".join(mangled), text=True)
    count = 1
    while count:
        text, count = re.subn(r"<[^<>\n]*>|decltype ?\(.*?\) |\b[a-z_]+::", "", text)
    names = (line.partition("(")[0].split() or [line] for line in text.splitlines())
    return {name: words[-1] for name, words in zip(mangled, names, strict=True)}
