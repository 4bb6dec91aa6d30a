"""These tests run on the stand-in for `make test-cuda`, and on a real GPU for `make test-gpu`."""

import contextlib

import pytest

from gpusimplex._device.gpu import find_gpu
from tests.support.fake_cupy.modules import stand_in


@pytest.fixture
def gpu(device):
    """A GPU that was asked for and is not there fails the test, and never skips it."""
    with stand_in() if device == "cpu" else contextlib.nullcontext():
        gpu = find_gpu("cuda" if device == "cpu" else device)
        with gpu.activate():
            yield gpu
