"""What the route is asked to find a way for."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

from gpusimplex._device.gpu import Gpu
from gpusimplex._device.placement import gpu_of
from gpusimplex._fused.inputs import Inputs
from gpusimplex._model.basis import Basis
from gpusimplex._model.counting import counted
from gpusimplex._model.problem import Problem, resident_matrix


class Role(Enum):
    """Who asks for the solve. The value is how the log names the work."""

    LP = "an LP"
    BATCH = "a batch"
    SOLVER = "a Solver's LP"  # The host engine keeps its factors from one solve to the next.
    NEIGHBOUR = "the next LP of a batch"  # Likewise.
    PRESOLVED = "a presolved LP"  # Or the LP as given, if presolve came to nothing.
    WHOLE = "the whole LP"  # A crash has found it a basis, or has none to offer.
    SUBPROBLEM = "a subproblem"  # A stage of a crash.
    RETRY = "a rerouted LP"  # The fused engine gave up on it.


STAGES = Role.WHOLE, Role.SUBPROBLEM  # Of a crash.


class Task(NamedTuple):
    """What is to be solved. A batch has `inputs`, where one LP has a `problem` and a `start`."""

    role: Role
    rows: int
    columns: int
    lps: int = 1
    problem: Problem | None = None
    start: Basis | None = None
    has_callback: bool = False
    inputs: Inputs | None = None  # On a cluster, only a chunk of the `lps`.
    is_presolved: bool = False  # A batch that presolve has made, or has nothing more to offer.

    @property
    def home(self) -> Gpu | None:
        """The GPU that already holds the matrix of a single LP."""
        return gpu_of(resident_matrix(self.problem)) if self.problem else None

    @property
    def is_warm(self) -> bool:
        return self.inputs.has_start if self.inputs else self.start is not None

    @property
    def matrix(self) -> object:
        """A, or one for each LP, wherever it is kept."""
        if self.inputs is not None:
            return self.inputs.arrays["A"]
        return self.problem and resident_matrix(self.problem)

    def __str__(self) -> str:
        what = counted(self.lps, "LP") if self.role is Role.BATCH else self.role.value
        return f"{what} of {self.rows:,} x {self.columns:,}"
