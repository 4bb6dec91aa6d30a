"""CLP's dual simplex, through CyLP."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from cylp.cy import CyClpSimplex, CyCoinPackedMatrix

from bench.peers import Call
from bench.workloads import Case


def dual(lps: Sequence[Case]) -> Iterator[Call]:
    return map(_call, lps)


def _call(lp: Case) -> Call:
    rows, columns = (np.array(indices, np.int32) for indices in np.nonzero(lp.A))
    matrix = CyCoinPackedMatrix(True, rows, columns, lp.A[rows, columns])
    clp = CyClpSimplex()
    clp.logLevel = 0
    vectors = (lp.lower, lp.upper, lp.c, lp.row_lower, lp.row_upper)
    clp.loadProblem(matrix, *map(np.array, vectors))
    return Call(clp.dual, lambda status: clp.objectiveValue if status == "optimal" else math.nan)
