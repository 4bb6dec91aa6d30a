"""HiGHS: dual simplex, interior point with crossover, and simplex from the last LP's basis."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import highspy
import numpy as np
from scipy import sparse

from bench.peers import Call
from bench.workloads import Case
from gpusimplex import Problem

# Values of simplex_strategy.
_AS_THE_BASIS_SUGGESTS, _DUAL, _PRIMAL = 0, 1, 4


def load_highs(lp: Case | Problem, **options: str | int) -> highspy.Highs:
    """A silent, single-threaded HiGHS that holds the minimisation `lp`."""
    highs = highspy.Highs()
    # Presolve finds nothing to remove from a dense LP, and takes time to find that out.
    for name, value in {"output_flag": False, "threads": 1, "presolve": "off", **options}.items():
        highs.setOptionValue(name, value)
    matrix = sparse.csc_array(lp.A, dtype=float)
    highs.passModel(
        *(len(lp.c), len(lp.row_lower), matrix.nnz),
        *(highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0),
        *(lp.c, lp.lower, lp.upper, lp.row_lower, lp.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, np.zeros(len(lp.c), np.int32)),
    )
    return highs


def dual(lps: Sequence[Case]) -> Iterator[Call]:
    for lp in lps:
        yield _call(load_highs(lp, solver="simplex"))


def interior(lps: Sequence[Case]) -> Iterator[Call]:
    for lp in lps:
        yield _call(load_highs(lp, solver="ipm"))


def warm(lps: Sequence[Case], strategy: int = _AS_THE_BASIS_SUGGESTS) -> Iterator[Call]:
    """For LPs that share a matrix: one model, edited in place."""
    highs = load_highs(lps[0], simplex_strategy=strategy)
    rows, columns = (np.arange(size, dtype=np.int32) for size in lps[0].A.shape)
    for lp in lps:
        highs.changeColsCost(len(columns), columns, lp.c)
        highs.changeColsBounds(len(columns), columns, lp.lower, lp.upper)
        highs.changeRowsBounds(len(rows), rows, lp.row_lower, lp.row_upper)
        yield _call(highs)


def warm_dual(lps: Sequence[Case]) -> Iterator[Call]:
    return warm(lps, _DUAL)


def warm_primal(lps: Sequence[Case]) -> Iterator[Call]:
    return warm(lps, _PRIMAL)


def _call(highs: highspy.Highs) -> Call:
    def objective(_: object) -> float:
        optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return highs.getObjectiveValue() if optimal else math.nan

    return Call(highs.run, objective)
