"""Models, batches and batch results as npz archives, with arrays named as in Python."""

from __future__ import annotations

import sys
from dataclasses import fields
from typing import Any

import numpy as np

from gpusimplex._formats.archive import Archive, open_archive, write_archive
from gpusimplex._formats.errors import FilePath, Malformed, blamed_on, refusals_as_malformed
from gpusimplex._formats.names import rewritten
from gpusimplex._formats.scipy_form import SCIPY_ARRAYS, general_form
from gpusimplex._model.basis import Basis
from gpusimplex._model.memory import require_dense_fits
from gpusimplex._model.problem import BOUND_NAMES, Problem
from gpusimplex._model.result import BatchResult, Residuals

_REQUIRED = ("c", "A")
_BATCH_ARRAYS = (*_REQUIRED, *BOUND_NAMES, "maximize")
_NAME_ARRAYS = ("row_names", "column_names")
_MODEL_ARRAYS = (*_BATCH_ARRAYS, "offset", *_NAME_ARRAYS)
_BASIS_ARRAYS = ("basis_columns", "basis_rows")

_IS_A_BATCH = "an array has an axis too many; if it holds a batch, use gpusimplex batch"


def read_model(path: FilePath, memory_limit: int | None) -> Problem:
    """One LP, from arrays named as the arguments of `Problem` or of `linprog`."""
    with open_archive(path) as archive:
        for name in ("A", "A_ub", "A_eq"):
            if name in archive and len(shape := archive.header(name)[0]) <= 2:
                with refusals_as_malformed():
                    require_dense_fits(shape, memory_limit)
            elif name in archive:
                raise Malformed(_IS_A_BATCH)
        arguments = _arguments(archive, _MODEL_ARRAYS, memory_limit)
    if any(np.ndim(arguments.get(name, 0)) == 2 for name in _BATCH_ARRAYS if name != "A"):
        raise Malformed(_IS_A_BATCH)
    with refusals_as_malformed():
        return Problem(**arguments)


def write_model(problem: Problem, path: FilePath) -> None:
    """Every field of the problem, exactly. The format holds A dense."""
    arrays = {name: getattr(problem, name) for name in _MODEL_ARRAYS if name not in _NAME_ARRAYS}
    for argument in _NAME_ARRAYS:
        if (names := getattr(problem, argument)) is not None:
            # NumPy drops zero characters from the end of a string, which could make names equal.
            kept = rewritten(names, lambda name: name.replace("\0", "_"), sys.maxsize)
            arrays[argument] = np.array(kept, object)
    write_archive(path, arrays)


def read_batch(path: FilePath, memory_limit: int | None = None) -> dict[str, Any]:
    """The keyword arguments of `solve_batch`, which is left to check their shapes."""
    with blamed_on(path), open_archive(path) as archive:
        return _arguments(archive, _BATCH_ARRAYS, memory_limit)


def write_batch_result(result: BatchResult, path: FilePath) -> None:
    """One array for each field; a field with parts gives one for each, such as `basis_rows`."""
    arrays: dict[str, Any] = {"message": result.message}
    for name in (field.name for field in fields(result) if not field.name.startswith("_")):
        value = getattr(result, name)
        if isinstance(value, (Basis, Residuals)):
            arrays.update({f"{name}_{part}": array for part, array in vars(value).items()})
        else:
            arrays[name] = value
    write_archive(path, arrays)


def read_batch_basis(path: FilePath) -> Basis:
    """The bases that `write_batch_result` stored."""
    with blamed_on(path), open_archive(path) as archive:
        archive.require_names(_BASIS_ARRAYS, None)
        arrays = archive.load(_BASIS_ARRAYS, None)
        with refusals_as_malformed():
            return Basis(*arrays.values())


def _arguments(archive: Archive, known: tuple[str, ...], limit: int | None) -> dict[str, Any]:
    is_scipy = "A" not in archive and any(name in archive for name in SCIPY_ARRAYS)
    if is_scipy:
        known = (*SCIPY_ARRAYS, *(name for name in known if name not in ("A", *BOUND_NAMES)))
    elif mixed := [name for name in SCIPY_ARRAYS if name in archive]:
        raise Malformed(f"it holds both A and SciPy's {mixed[0]}; use one set of names")
    archive.require_names(("c",) if is_scipy else _REQUIRED, known)
    arrays = archive.load(known, limit)
    arguments: dict[str, Any] = general_form(arrays) if is_scipy else dict(arrays)
    if "maximize" in arrays and arrays["maximize"].ndim == 0:
        arguments["maximize"] = arrays["maximize"].item()
    for name in arrays.keys() & _NAME_ARRAYS:
        if arrays[name].dtype.kind == "S":
            with refusals_as_malformed():
                arguments[name] = np.char.decode(arrays[name], "utf-8")
        arguments[name] = arguments[name].tolist()
    return arguments
