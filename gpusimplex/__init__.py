"""Solve dense linear programs, one large one or very many at once, and verify every answer.

The names in ``__all__`` are the public interface. Whatever starts with an underscore is private.
"""

from gpusimplex._batch.batch import solve_batch
from gpusimplex._batch.many import solve_many
from gpusimplex._batch.single import solve
from gpusimplex._formats.files import read, read_basis, write, write_basis, write_solution
from gpusimplex._model.basis import Basis, State
from gpusimplex._model.errors import FormatError
from gpusimplex._model.problem import Problem
from gpusimplex._model.result import BatchResult, Residuals, Result
from gpusimplex._model.status import Status
from gpusimplex._version import __version__

__all__ = [
    "Basis",
    "BatchResult",
    "FormatError",
    "Problem",
    "Residuals",
    "Result",
    "State",
    "Status",
    "__version__",
    "read",
    "read_basis",
    "solve",
    "solve_batch",
    "solve_many",
    "write",
    "write_basis",
    "write_solution",
]
