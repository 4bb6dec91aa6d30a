import pytest

from gpusimplex._solve import prediction
from tests.support.fake_cupy.modules import stand_in


@pytest.fixture
def machine():
    """One emulated GPU behind the CuPy stand-in."""
    with stand_in() as machine:
        yield machine


@pytest.fixture
def eager_auto(monkeypatch):
    """`device="auto"` takes a GPU for the least work."""
    monkeypatch.setattr(prediction, "LEAST_GPU_WORK", 0)
    monkeypatch.setattr(prediction, "cpu_seconds", lambda *_: 3600.0)
