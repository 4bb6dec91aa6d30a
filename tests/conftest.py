import os
import signal

import pytest

# Test processes run side by side, and BLAS threads would only fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A shell starts a background job with Ctrl-C ignored, and the tests of stopping would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def device():
    """Where the tests of answers run. `make test-gpu` points them at a GPU."""
    return os.environ.get("GPUSIMPLEX_TEST_DEVICE") or "cpu"


@pytest.fixture(autouse=True)
def each_ctrl_c_is_a_first(monkeypatch):
    """Tests press it far more often than anyone would, and a second press would end the run."""
    monkeypatch.setattr("gpusimplex._model.interrupts._SECOND_PRESS_SECONDS", 0.0)


@pytest.fixture
def small_matrices_stay_sparse(monkeypatch):
    """So that a small SciPy matrix goes the way of a large one."""
    monkeypatch.setattr("gpusimplex._model.matrices._FEW_PLACES", 0)
