import pytest

from gpusimplex._device import gpu
from tests.support.fake_cupy.modules import stand_in


@pytest.fixture
def machine():
    """One emulated GPU behind the CuPy stand-in."""
    with stand_in() as machine:
        yield machine


@pytest.fixture
def eager_auto(monkeypatch):
    """`device="auto"` takes a GPU for the least work."""
    monkeypatch.setattr(gpu, "LEAST_WORK_FOR_GPU", 0)
