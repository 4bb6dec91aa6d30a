"""Compare two batches' results, whatever kind of array each holds."""

import numpy as np

FIELDS = (
    *("status", "objective", "x", "row_activity", "row_duals", "reduced_costs"),
    *("primal_ray", "dual_ray", "iterations"),
)


def arrays_in(results):
    """Every array of a BatchResult, by name."""
    arrays = {name: getattr(results, name) for name in FIELDS}
    return arrays | vars(results.basis) | vars(results.residuals)


def assert_identical(results, wanted):
    """Bit for bit, with the same types and messages."""
    for name, array in arrays_in(results).items():
        np.testing.assert_array_equal(np.asarray(array), arrays_in(wanted)[name], name, strict=True)
    assert results.message.tolist() == wanted.message.tolist()
    assert (repr(results), results.rerouted) == (repr(wanted), wanted.rerouted)
