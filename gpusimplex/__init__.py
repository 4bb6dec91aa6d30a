"""Solve dense linear programs, one large one or very many at once, and verify every answer.

The names in ``__all__`` are the public interface. Whatever starts with an underscore is private.
"""

import importlib
import sys
from typing import TYPE_CHECKING

from gpusimplex._version import __version__

if TYPE_CHECKING:
    from gpusimplex._analysis.sensitivity import Sensitivity, sensitivity
    from gpusimplex._formats.files import read, read_basis, write, write_basis, write_solution
    from gpusimplex._fused.patched import Patched
    from gpusimplex._model.basis import Basis, State
    from gpusimplex._model.errors import FormatError
    from gpusimplex._model.problem import Problem
    from gpusimplex._model.result import BatchResult, Residuals, Result
    from gpusimplex._model.status import Status
    from gpusimplex._simplex.monitor import Pivot
    from gpusimplex._solve.batch import solve_batch
    from gpusimplex._solve.many import solve_many
    from gpusimplex._solve.single import solve
    from gpusimplex._solve.solver import Solver
    from gpusimplex.interfaces._linprog import linprog

__all__ = [
    "Basis",
    "BatchResult",
    "FormatError",
    "Patched",
    "Pivot",
    "Problem",
    "Residuals",
    "Result",
    "Sensitivity",
    "Solver",
    "State",
    "Status",
    "__version__",
    "linprog",
    "read",
    "read_basis",
    "sensitivity",
    "solve",
    "solve_batch",
    "solve_many",
    "write",
    "write_basis",
    "write_solution",
]

# Each name is imported when first used, so that a program pays only for the parts it needs.
_HOMES = {
    "_analysis.sensitivity": ["Sensitivity", "sensitivity"],
    "_solve.batch": ["solve_batch"],
    "_solve.many": ["solve_many"],
    "_solve.single": ["solve"],
    "_solve.solver": ["Solver"],
    "_formats.files": ["read", "read_basis", "write", "write_basis", "write_solution"],
    "_fused.patched": ["Patched"],
    "_model.basis": ["Basis", "State"],
    "_model.errors": ["FormatError"],
    "_model.problem": ["Problem"],
    "_model.result": ["BatchResult", "Residuals", "Result"],
    "_model.status": ["Status"],
    "_simplex.monitor": ["Pivot"],
    "interfaces._linprog": ["linprog"],
}

# Pickles from version 0.1.0 look for `Solver` and the solve functions in modules that have gone.
for _module in ("_batch", "_batch.batch", "_batch.many", "_batch.single", "_batch.solver"):
    sys.modules[f"{__name__}.{_module}"] = sys.modules[__name__]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # Type checkers would otherwise accept any name.

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"{__name__}.{home}"), name)
                globals()[name].__module__ = __name__  # As `public` does for a class.
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
