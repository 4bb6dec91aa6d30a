from typing import NamedTuple

import pytest

from gpusimplex._crash import condensing, shortcut
from gpusimplex._solve import route, single


class Call(NamedTuple):
    shape: tuple
    pivots: int


@pytest.fixture
def calls(monkeypatch):
    """Every LP, whole or part, that reaches an engine."""
    made, solve = [], single.solve_by_route

    def recording(problem, *arguments):
        result = solve(problem, *arguments)
        if not arguments[-1].crash:
            made.append(Call(problem.A.shape, result.iterations))
        return result

    monkeypatch.setattr(single, "solve_by_route", recording)
    return made


@pytest.fixture
def force(monkeypatch):
    """Send LPs of any size by one way."""

    def send_by(way):
        monkeypatch.setattr(route, "_LEAST_CRASH_WORK", 1e4 + 1)  # Any with an entry.
        monkeypatch.setattr(condensing, "_LEAST_ELIMINATED", 1)
        monkeypatch.setattr(shortcut, "choose_way", lambda *arguments, is_warm: way)

    return send_by
