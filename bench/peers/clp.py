"""CLP's dual simplex, through CyLP."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from cylp.cy import CyClpSimplex, CyCoinPackedMatrix
from scipy import sparse

from bench.peers import Call
from bench.workloads import Case


def dual(lps: Sequence[Case]) -> Iterator[Call]:
    return map(_call, lps)


def _call(lp: Case) -> Call:
    entries = sparse.coo_array(lp.A)
    # CLP takes the shape from the entries, so a zero is added in the last row and column.
    rows, columns = (
        np.append(indices, length - 1).astype(np.int32)
        for indices, length in zip((entries.row, entries.col), entries.shape, strict=True)
    )
    matrix = CyCoinPackedMatrix(True, rows, columns, np.append(entries.data, 0.0))
    clp = CyClpSimplex()
    clp.logLevel = 0
    vectors = (lp.lower, lp.upper, lp.c, lp.row_lower, lp.row_upper)
    clp.loadProblem(matrix, *map(np.array, vectors))
    return Call(clp.dual, lambda status: clp.objectiveValue if status == "optimal" else math.nan)
