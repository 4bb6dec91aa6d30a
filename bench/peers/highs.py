"""HiGHS: dual simplex, interior point with crossover, and dual simplex from the last basis."""

from __future__ import annotations

import highspy
import numpy as np
from scipy import sparse

from bench.workloads import Case


def load_highs(lp: Case) -> highspy.Highs:
    """A silent, single-threaded HiGHS that holds the minimisation `lp`."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("presolve", "off")  # It finds nothing to remove from a dense LP.
    matrix = sparse.csc_array(lp.A, dtype=float)
    highs.passModel(
        *(len(lp.c), len(lp.A), matrix.nnz),
        *(highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0),
        *(lp.c, lp.lower, lp.upper, lp.row_lower, lp.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, np.zeros(len(lp.c), np.int32)),
    )
    return highs
