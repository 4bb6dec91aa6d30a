import numpy as np
import pytest

import gpusimplex as gs
from gpusimplex._model import memory

MB = 10**6


@pytest.fixture
def control_group(tmp_path, monkeypatch):
    """Writes the files that Linux shows inside a container, on a machine with 1,000 MB free."""
    monkeypatch.setattr(memory, "_CONTROL_GROUPS", str(tmp_path))
    monkeypatch.setattr(memory, "_machine_bytes", lambda: 1000 * MB)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return write


@pytest.mark.parametrize(
    "files",
    [
        {"memory.max": 500 * MB, "memory.current": 200 * MB, "memory.stat": f"inactive_file {MB}"},
        {
            "memory/memory.limit_in_bytes": 500 * MB,
            "memory/memory.usage_in_bytes": 200 * MB,
            "memory/memory.stat": f"total_inactive_file {MB}",
        },
    ],
    ids=["version 2", "version 1"],
)
def test_a_containers_limit_counts_and_its_file_cache_is_free(control_group, files):
    control_group(files)
    assert memory.available_bytes() == 301 * MB


def test_by_default_half_of_the_free_memory_may_be_taken(control_group):
    control_group({"memory.max": "max", "memory.current": 200 * MB})
    memory.require_memory(500 * MB, None, "this")
    with pytest.raises(ValueError, match="this needs 501 MB, but memory_limit is 500 MB"):
        memory.require_memory(501 * MB, None, "this")


@pytest.mark.parametrize("call", [gs.Problem, gs.solve_batch])
def test_a_view_that_is_too_large_to_copy_is_refused_before_it_is_read(call):
    with pytest.raises(ValueError, match=r"a copy of A needs 800\.0 TB"):
        call(1, np.broadcast_to(1.0, (10**8, 10**6)))
