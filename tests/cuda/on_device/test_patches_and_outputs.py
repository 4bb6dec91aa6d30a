"""On a GPU too, a patch and `outputs` change no answer."""

from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed
from gpusimplex._model.result import mapped
from tests.support.batches import (
    assert_identical,
    assert_only_kept,
    every_ending,
    patched_and_stacked,
)


def fetched(results):
    return mapped(results, lambda array: array.get())


@pytest.mark.parametrize("shape", [(7, 9), (25, 40), (3, 300), (2, 1300)], ids=str)
def test_a_patched_batch_of_any_size_equals_the_stacked_one(gpu, shape):
    patched, stacked = patched_and_stacked(mixed(*shape, 7)._asdict(), np.s_[:, -2:])
    options = {"device": gpu.name, "engine": "fused"}
    assert_identical(gs.solve_batch(**patched, **options), gs.solve_batch(**stacked, **options))


@pytest.mark.parametrize("engine", ["fused", "host"])
@pytest.mark.parametrize("moved", [["A"], ["values"], ["A", "values"]], ids=str)
def test_either_part_of_a_patch_may_be_on_the_device(gpu, moved, engine):
    patched, stacked = patched_and_stacked(every_ending(9), np.s_[1:, :2])
    parts = {name: gpu.cupy.asarray(getattr(patched["A"], name)) for name in moved}
    options = {"device": gpu.name, "engine": engine}
    results = gs.solve_batch(**patched | {"A": replace(patched["A"], **parts)}, **options)
    assert_identical(fetched(results), gs.solve_batch(**stacked, **options))


@pytest.mark.parametrize("kept", [[], ["x", "dual_ray"], ["basis", "primal_ray"]], ids=str)
def test_outputs_are_left_out_on_the_host_and_on_the_device(gpu, kept):
    batch = every_ending(14)
    whole = gs.solve_batch(**batch, device=gpu.name)
    assert_only_kept(gs.solve_batch(**batch, device=gpu.name, outputs=kept), kept, whole)
    on_device = batch | {"A": gpu.cupy.asarray(batch["A"])}
    assert_only_kept(fetched(gs.solve_batch(**on_device, outputs=kept)), kept, whole)
