from typing import NamedTuple

import pytest

from gpusimplex._crash import crossover, driver
from gpusimplex._model.problem import shape_of
from gpusimplex._solve import route, single


class Call(NamedTuple):
    shape: tuple
    pivots: int


@pytest.fixture
def calls(monkeypatch):
    """Every LP, whole or subproblem, that reaches an engine."""
    made, solve = [], single.solve_by_route

    def recording(problem, *arguments):
        result = solve(problem, *arguments)
        if not arguments[-1].crash:
            made.append(Call(shape_of(problem), result.iterations))
        return result

    monkeypatch.setattr(single, "solve_by_route", recording)
    return made


@pytest.fixture
def force(monkeypatch):
    """Send LPs of any size by one crash."""

    def send_by(crash):
        monkeypatch.setattr(route, "_LEAST_CRASH_WORK", 1e4 + 1)  # Any with an entry.
        monkeypatch.setattr(crossover, "_LEAST_ELIMINATED", 1)
        monkeypatch.setattr(driver, "choose_crash", lambda *arguments, is_warm: crash)

    return send_by
