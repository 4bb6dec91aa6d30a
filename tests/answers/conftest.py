from functools import partial

import pytest

from tests.support.routes import ROUTES


@pytest.fixture(params=ROUTES)
def solve(request, device):
    """Runs a test once for each route to an engine."""
    return partial(ROUTES[request.param], device=device)
