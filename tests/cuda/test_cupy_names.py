"""Every CuPy name and keyword in the stand-in, and so every one that we run, is in the real CuPy.

Names on paths that no test takes are found by reading the source.
"""

import ast
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import cupy
import pytest

from tests.support.cuda_devices import SMALL_DEVICE
from tests.support.fake_cupy import cuda, kernels, modules

ROOT = Path(__file__).parents[2]
CLASSES_NEVER_NAMED = {
    "cupy.RawKernel": kernels.RawKernel,
    "cupy.cuda.MemoryPool": cuda.MemoryPool,
}

# These modules import only with cuBLAS, so their text is read.
TEXTS = {"cupy.cublas": "cupy/cublas.py", "cupyx.scipy.linalg": "cupyx/scipy/linalg/_*.py"}


def real(path):
    """The installed CuPy's object, or its definition."""
    module, _, name = path.rpartition(".")
    if module not in TEXTS:
        return pkgutil.resolve_name(path)
    trees = (
        ast.parse(file.read_text()) for file in Path(cupy.__file__).parents[1].glob(TEXTS[module])
    )
    (definition,) = (
        node for tree in trees for node in tree.body if getattr(node, "name", "") == name
    )
    return definition


def real_parameters(function):
    """Compiled functions have no signature, but their docstrings open with one."""
    if isinstance(function, ast.FunctionDef):
        return [argument.arg for argument in function.args.args]
    try:
        return [name for name in inspect.signature(function).parameters if name != "self"]
    except ValueError:
        written = re.findall(r"^[\w.]+\((.*)\)", function.__doc__, re.MULTILINE)[-1]
        written = re.sub(r"=\([^)]*\)", "", written)
        names = [part.split("=")[0].split()[-1] for part in written.split(",") if part.strip()]
        return [name for name in names if name.isidentifier() and name != "self"]


def offered():
    named = {
        f"{module}.{name}": value
        for module, contents in modules.CONTENTS.items()
        for name, value in contents.items()
    }
    for path, value in (named | CLASSES_NEVER_NAMED).items():
        yield path, value
        if inspect.isclass(value) and value.__module__.startswith("tests."):
            members = (name for name in vars(value) if name[0] != "_" or name == "__call__")
            yield from ((f"{path}.{name}", getattr(value, name)) for name in members)


OFFERED = dict(offered())
MADE_BY_CUPY_ALONE = ("cupy.ndarray", "cupy.cuda.memory.OutOfMemoryError", *CLASSES_NEVER_NAMED)


@pytest.mark.parametrize("path", OFFERED)
def test_the_stand_in_offers_only_what_cupy_has_with_the_same_parameters(path):
    ours, theirs = OFFERED[path], real(path)
    assert callable(ours) == (callable(theirs) or isinstance(theirs, ast.FunctionDef))
    if not callable(ours) or ours is theirs or path in MADE_BY_CUPY_ALONE:
        return
    known = real_parameters(theirs)
    parameters = [p for p in inspect.signature(ours).parameters.values() if p.name != "self"]
    by_place = [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert by_place == known[: len(by_place)]
    assert {p.name for p in parameters if p.kind is p.KEYWORD_ONLY} <= set(known)


def test_every_cupy_name_in_the_source_is_in_cupy():
    found = set()
    for file in [*ROOT.glob("gpusimplex/**/*.py"), *ROOT.glob("bench/*.py")]:
        for node in ast.walk(ast.parse(file.read_text())):
            chain = ast.unparse(node) if isinstance(node, ast.Attribute) else ""
            if match := re.fullmatch(r"(?:[\w.]+\.)?(cupy|xp|cublas|runtime)\.([\w.]+)", chain):
                prefix = {"cublas": "cupy.cublas", "runtime": "cupy.cuda.runtime"}
                found.add(f"{prefix.get(match[1], 'cupy')}.{match[2]}")
    assert {"cupy.RawModule", "cupy.cublas.gemv", "cupy.linalg.inv"} <= found
    for path in found:
        assert real(path) is not None


def test_the_device_attributes_that_we_read_exist():
    runtime = importlib.import_module("cupy_backends.cuda.api.runtime")
    assert {f"cudaDevAttr{name}" for name in SMALL_DEVICE} <= set(dir(runtime))
