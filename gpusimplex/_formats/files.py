"""The public functions. Each imports its format when first used, to keep `import` quick."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Sequence

import numpy as np

from gpusimplex._formats.errors import FilePath, Malformed, blamed_on
from gpusimplex._formats.suffixes import (
    MODEL_FORMATS,
    SOLUTION_FORMATS,
    format_of,
    is_npz,
    suffixes,
)
from gpusimplex._model.basis import Basis
from gpusimplex._model.options import parse_options
from gpusimplex._model.problem import Problem, as_flag, column_names, row_names, shape_of
from gpusimplex._model.result import Result, require_vectors


def read(path: FilePath, relax: bool = False, *, memory_limit: int | None = None) -> Problem:
    """Read the model at `path`: MPS or LP, compressed or not, or npz. Its content says which.

    Integer columns are refused unless `relax` is set. A matrix that is mostly zeros is kept
    sparse, and any other is refused if it would exceed `memory_limit` bytes.
    A bad file raises `FormatError`.
    """
    relax = as_flag("relax", relax)
    limit = parse_options({"memory_limit": memory_limit}).memory_limit
    with blamed_on(path):
        if is_npz(path):
            from gpusimplex._formats.npz import read_model

            return read_model(path, limit)

        from gpusimplex._formats.lp.reader import parse_lp
        from gpusimplex._formats.mps.reader import parse_mps
        from gpusimplex._formats.text import model_format, read_text

        text = read_text(os.fspath(path), limit)
        kind = model_format(text) or suffixes(path)[0]
        if kind not in (".lp", ".mps"):
            raise Malformed(
                "it is not a model: MPS begins with NAME or ROWS, and LP with Minimize or Maximize"
            )
        builder = (parse_lp if kind == ".lp" else parse_mps)(text)
        del text  # The matrix may need its room.
        problem = builder.to_problem(relax, limit)
    _warn(path, builder.warnings())
    return problem


def write(problem: Problem, path: FilePath, *, fixed: bool = False) -> None:
    """Write `problem`, whole or not at all, in the format that the suffix of `path` names.

    Every number reads back bit for bit, unless `fixed` asks for strict fixed-column MPS, whose
    fields hold 12 characters. Names that the format cannot hold are rewritten, with a warning.
    """
    _require_type("problem", problem, Problem)
    kind = format_of(path, MODEL_FORMATS)
    if as_flag("fixed", fixed) and kind != ".mps":
        raise ValueError(f"only MPS has a fixed form, and {os.fspath(path)} is not an MPS file")
    if kind == ".npz":
        from gpusimplex._formats.npz import write_model

        write_model(problem, path)
    elif kind == ".lp":
        from gpusimplex._formats.lp.writer import write_lp

        _warn(path, write_lp(problem, path))
    else:
        from gpusimplex._formats.mps.writer import write_mps

        _warn(path, write_mps(problem, path, fixed))


def read_basis(path: FilePath, problem: Problem | None = None) -> Basis:
    """Read the HiGHS basis file at `path`. Given the `problem`, check its size and match names."""
    from gpusimplex._formats.basis_file import parse_basis
    from gpusimplex._formats.text import read_text

    if problem is not None:
        _require_type("problem", problem, Problem)
    with blamed_on(path):
        return parse_basis(read_text(os.fspath(path)), problem)


def write_basis(basis: Basis, path: FilePath, problem: Problem | None = None) -> None:
    """Write one basis to `path` in HiGHS's format, under the names of `problem` if it is given."""
    from gpusimplex._formats.basis_file import basis_text
    from gpusimplex._formats.storage import write_text

    _require_type("basis", basis, Basis)
    if basis.columns.ndim > 1:
        raise ValueError("a basis file holds one basis, not a batch of them; write basis[k]")
    checked = Basis(basis.columns, basis.rows)  # The arrays are the caller's to edit.
    write_text(path, basis_text(checked, *_names(checked, problem)))


def write_solution(result: Result, path: FilePath, problem: Problem | None = None) -> None:
    """Write one result to `path`, as JSON or CSV by its suffix, under the names of `problem`."""
    from gpusimplex._formats.solution import csv_text, json_text
    from gpusimplex._formats.storage import write_text

    _require_type("result", result, Result)
    require_vectors(result, "write_solution")
    text = json_text if format_of(path, SOLUTION_FORMATS) == ".json" else csv_text
    write_text(path, text(result, *_names(result.basis, problem)))


def _names(basis: Basis, problem: Problem | None) -> tuple[Sequence[str], Sequence[str]]:
    """The names of the columns and of the rows."""
    rows, columns = len(basis.rows), len(basis.columns)
    if problem is None:  # Two problems with no entries have the default names between them.
        wide, tall = Problem(0.0, np.empty((0, columns))), Problem(0.0, np.empty((rows, 0)))
        return column_names(wide), row_names(tall)
    _require_type("problem", problem, Problem)
    if shape_of(problem) != (rows, columns):
        raise ValueError(
            f"problem.A has shape {shape_of(problem)}, but this is the answer "
            f"to an LP of {rows} rows and {columns} columns"
        )
    return column_names(problem), row_names(problem)


def _require_type(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, not {type(value).__name__}")


def _warn(path: FilePath, messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(f"{os.fspath(path)}: {message}", stacklevel=3)
