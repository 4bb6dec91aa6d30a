import os

import pytest

# Test processes run side by side, and BLAS threads would only fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def device():
    """Where the tests of answers run. `make test-gpu` points them at a GPU."""
    return os.environ.get("GPUSIMPLEX_TEST_DEVICE") or "cpu"
