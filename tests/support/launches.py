"""The fused engine by itself, with no host engine to fall back on."""

import math

from gpusimplex._fused.cpu import launch_on_cpu
from gpusimplex._fused.inputs import gather_inputs
from gpusimplex._fused.outputs import Outputs
from gpusimplex._model.options import parse_options
from gpusimplex._model.run import Run, group_size


def launch_alone(arrays, start=None, **options):
    """As `solve_batch`, except that what the engine gives up on stays NUMERICAL_ERROR."""
    inputs = gather_inputs({"maximize": False} | arrays, start)
    outputs = Outputs(inputs.count, *inputs.shape)
    run = Run(
        parse_options(options), math.inf, group_size=group_size(inputs.count, inputs.shape[0])
    )
    launch_on_cpu(inputs, outputs, run)
    return outputs.result("cpu", "fused")


def numbers_of(results):
    """Every array of a BatchResult, as bytes, to compare bit for bit."""
    arrays = vars(results) | vars(results.basis) | vars(results.residuals)
    return {name: array.tobytes() for name, array in arrays.items() if hasattr(array, "tobytes")}
