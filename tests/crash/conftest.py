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
    made, solve = [], single._solve_as_given

    def recording(problem, *arguments):
        result = solve(problem, *arguments)
        made.append(Call(problem.A.shape, result.iterations))
        return result

    monkeypatch.setattr(single, "_solve_as_given", recording)
    return made


@pytest.fixture
def force(monkeypatch):
    """Send LPs of any size by one way."""

    def send_by(way):
        monkeypatch.setattr(route, "_LEAST_SHORTCUT_WORK", 1e4 + 1)  # Any with an entry.
        monkeypatch.setattr(condensing, "_LEAST_ELIMINATED", 1)
        monkeypatch.setattr(shortcut, "choose_way", lambda *arguments, is_warm: way)

    return send_by
