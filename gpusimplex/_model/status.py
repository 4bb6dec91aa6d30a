"""How a solve ended."""

from __future__ import annotations

import sys
from enum import IntEnum
from typing import Any

from gpusimplex._model.public import public


class Code(IntEnum):
    """A name for an entry of an int8 array."""

    def __cupy_get_ndarray__(self) -> Any:
        """CuPy refuses enums, so ``results.status == Status.OPTIMAL`` would fail on a GPU."""
        return sys.modules["cupy"].full((), int(self), "int8")


@public
class Status(Code):
    """The first three are verdicts, and come with a proof that was checked."""

    # The numbers are stored in result files and repeated in the kernels: never change one.
    OPTIMAL = 0
    INFEASIBLE = 1
    UNBOUNDED = 2
    ITERATION_LIMIT = 3
    TIME_LIMIT = 4
    NUMERICAL_ERROR = 5
    INTERRUPTED = 6
    INVALID = 7


VERDICTS = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)

STATUSES = tuple(Status)  # By their codes. To call an enum is slow.

MESSAGES = {
    Status.OPTIMAL: "An optimal vertex was found and verified.",
    Status.INFEASIBLE: "No point meets every bound; dual_ray proves it.",
    Status.UNBOUNDED: "The objective improves without end from x along primal_ray.",
    Status.ITERATION_LIMIT: "The iteration limit was reached; pass the basis as start to go on.",
    Status.TIME_LIMIT: "The time limit was reached; pass the basis as start to go on.",
    Status.NUMERICAL_ERROR: "Round-off kept every answer from passing verification.",
    Status.INTERRUPTED: "The solve was interrupted; pass the basis as start to go on.",
    Status.INVALID: "The data is not a linear program.",
}
