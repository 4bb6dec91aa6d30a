"""PIQP's dense interior-point method, which gives no vertex and no basis."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import piqp

from bench.peers import Call
from bench.workloads import Array, Case


def dense(lps: Sequence[Case]) -> Iterator[Call]:
    no_curvature = np.zeros((len(lps[0].c),) * 2, order="F")
    return (_call(lp, no_curvature) for lp in lps)


def _call(lp: Case, curvature: Array) -> Call:
    equal = lp.row_lower == lp.row_upper
    solver = piqp.DenseSolver()
    solver.setup(
        *(curvature, lp.c),
        *(np.asfortranarray(lp.A[equal]), lp.row_lower[equal]),
        *(np.asfortranarray(lp.A[~equal]), lp.row_lower[~equal], lp.row_upper[~equal]),
        *(lp.lower, lp.upper),
    )
    return Call(
        solver.solve,
        lambda status: lp.c @ solver.result.x if status == piqp.PIQP_SOLVED else math.nan,
    )
