"""DAQP, a dense active-set method."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import daqp
import numpy as np

from bench.peers import Call
from bench.workloads import Case

_EQUALITY = 5
_INFINITY = 1e30

# Its default limit on iterations would stop it short on the larger LPs.
_ITERATION_LIMIT = 10**8


def active_set(lps: Sequence[Case]) -> Iterator[Call]:
    return map(_call, lps)


def _call(lp: Case) -> Call:
    lower = np.r_[lp.lower, lp.row_lower].clip(-_INFINITY)
    upper = np.r_[lp.upper, lp.row_upper].clip(None, _INFINITY)
    senses = np.where(lower == upper, _EQUALITY, 0).astype(np.intc)
    # This is faster than its reusable Model, which wants a matrix of zeros in place of None.
    arguments = (None, np.array(lp.c), np.array(lp.A), upper, lower, senses)

    def objective(answer: Any) -> float:
        x, _, exit_flag, _ = answer
        return lp.c @ x if exit_flag > 0 else math.nan

    return Call(partial(daqp.solve, *arguments, iter_limit=_ITERATION_LIMIT), objective)
