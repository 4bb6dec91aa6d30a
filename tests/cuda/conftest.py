import pytest

from tests.support.fake_cupy.modules import stand_in


@pytest.fixture
def machine():
    """One emulated GPU behind the CuPy stand-in."""
    with stand_in() as machine:
        yield machine
