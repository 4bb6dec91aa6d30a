import logging
import re

import pytest


@pytest.fixture
def engine_shapes(caplog):
    """A function that gives the shapes handed on without presolve since it was last called."""
    caplog.set_level(logging.DEBUG, logger="gpusimplex.route")

    def shapes():
        lines = [
            line
            for line in caplog.messages
            if not re.search("through presolve|subproblem|whole LP", line)
        ]
        caplog.clear()
        found = (re.search(r"(\d+) x (\d+)", line.replace(",", "")) for line in lines)
        return [tuple(map(int, match.groups())) for match in found]

    return shapes
