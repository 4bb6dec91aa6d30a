"""The public functions. Each imports its format when first used, to keep `import` quick."""

from __future__ import annotations

import os
import warnings

from gpusimplex._formats.faults import FilePath, blamed_on
from gpusimplex._model.options import parse_options
from gpusimplex._model.problem import Problem, as_flag


def read(path: FilePath, relax: bool = False, *, memory_limit: int | None = None) -> Problem:
    """Read a model from an MPS file."""
    from gpusimplex._formats.mps_reader import parse_mps
    from gpusimplex._formats.text import read_text

    relax = as_flag("relax", relax)
    limit = parse_options({"memory_limit": memory_limit}).memory_limit
    with blamed_on(path):
        draft = parse_mps(read_text(path, limit))
        problem = draft.to_problem(relax, limit)
    for warning in draft.warnings:
        warnings.warn(f"{os.fspath(path)}: {warning}", stacklevel=2)
    return problem
