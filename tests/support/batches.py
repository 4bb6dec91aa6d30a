"""Make batches with a patch, and compare batches' results, whatever kind of array each holds."""

from dataclasses import replace

import numpy as np

import gpusimplex as gs
from gpusimplex._model.result import VECTORS
from tests.support.families import whole_number_batch

FIELDS = (
    *("status", "objective", "x", "row_activity", "row_duals", "reduced_costs"),
    *("primal_ray", "dual_ray", "iterations"),
)


def patched_and_stacked(batch, index):
    """Keywords for the same LPs in both forms. Outside `index`, all have the first one's A."""
    values = np.array([matrix[index] for matrix in batch["A"]])
    stacked = np.repeat(batch["A"][:1], len(values), axis=0)
    for matrix, block in zip(stacked, values, strict=True):
        matrix[index] = block
    return batch | {"A": gs.Patched(batch["A"][0], index, values)}, batch | {"A": stacked}


def every_ending(count):
    """A batch with each verdict, both senses, a NaN in A[1, 0] and a pair of bounds that cross."""
    batch = whole_number_batch(count, 4, 6, seed=3) | {"maximize": np.arange(count) % 3 == 0}
    batch["A"][5, 1, 0] = np.nan
    batch["row_lower"][6, 0], batch["row_upper"][6, 0] = 1, 0
    return batch


def arrays_in(results):
    """Every array of a BatchResult, by name."""
    arrays = {name: getattr(results, name) for name in FIELDS} | vars(results.residuals)
    arrays |= vars(results.basis) if results.basis else {}
    return {name: array for name, array in arrays.items() if array is not None}


def assert_only_kept(results, kept, whole):
    """It is `whole`, bit for bit, but for the vectors that are not `kept`."""
    left_out = dict.fromkeys(VECTORS.difference(kept))
    assert {name for name in VECTORS if getattr(results, name) is None} == left_out.keys()
    assert_identical(results, replace(whole, **left_out))


def assert_identical(results, wanted):
    """Bit for bit, with the same types and messages."""
    for name, array in arrays_in(results).items():
        np.testing.assert_array_equal(np.asarray(array), arrays_in(wanted)[name], name, strict=True)
    assert results.message.tolist() == wanted.message.tolist()
    assert (repr(results), results.rerouted) == (repr(wanted), wanted.rerouted)
