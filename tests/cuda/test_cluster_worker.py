"""A cluster's chunk on a worker that has a GPU."""

import math
from types import SimpleNamespace

import numpy as np

from gpusimplex._cluster import worker as cluster_worker
from gpusimplex._fused.outputs import VECTORS
from gpusimplex._model.options import Options
from gpusimplex._solve.batch import solve_inputs


def test_a_worker_chooses_its_device_by_the_whole_batch_and_not_by_its_chunk(machine, monkeypatch):
    shared = {"A": np.ones((1, 2)), "row_lower": np.ones(1), "row_upper": np.ones(1)}
    shared |= {"lower": np.zeros(2), "upper": np.ones(2), "maximize": np.array(0, np.int8)}
    counts = {"cpu": 100, "cuda:0": 10**9}
    jobs = {
        name: cluster_worker.Job(solve_inputs, shared, n, VECTORS, Options(threads=1), math.inf)
        for name, n in counts.items()
    }
    worker = SimpleNamespace(plugins=jobs)
    monkeypatch.setattr(cluster_worker.distributed, "get_worker", lambda: worker)
    for device in counts:
        costs = np.array([[1.0, 2.0], [4.0, 3.0]])
        arrays, notes = cluster_worker.solve_chunk(device, slice(0, 2), {"c": [costs]})
        assert (notes.device, arrays["objective"].tolist()) == (device, [1, 3])
