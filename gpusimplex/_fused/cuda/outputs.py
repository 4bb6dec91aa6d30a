"""The answers to a batch whose arrays are on a GPU. They stay there."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusimplex._device.gpu import FaultError, Gpu
from gpusimplex._fused.inputs import Inputs
from gpusimplex._fused.outputs import RAYS, Outputs, output_layout
from gpusimplex._kernels.descriptor import UNFINISHED
from gpusimplex._model.result import Result
from gpusimplex._model.status import Status


class DeviceOutputs(Outputs):
    """The kernel writes to `resident`. Of that, the host sees only what it needs to find the LPs
    that are not settled. It deals with those in its own arrays, as for any batch, and only their
    rows are sent over at the end. The pages of the other rows are never touched.
    """

    def __init__(self, gpu: Gpu, count: int, rows: int, columns: int, kept: frozenset[str]) -> None:
        super().__init__(count, rows, columns, kept)
        self._gpu = gpu
        self._is_resident = np.zeros(count, bool)
        with gpu.activate():
            self.resident: dict[str, Any] = {
                name: gpu.cupy.empty((count, *shape), kind)
                for name, (shape, kind) in output_layout(rows, columns, kept).items()
            }
            for name in RAYS.keys() & kept:
                self.resident[name].fill(np.nan)

    def fetch_verdicts(self, lps: slice) -> None:
        """After a launch: a byte for each LP, and a few numbers more unless all are optimal."""
        statuses = self.resident["status"][lps].get()
        if statuses.any():
            for name in ("iterations", "residuals"):
                self.arrays[name][lps] = self.resident[name][lps].get()
        self._is_resident[lps] = statuses != UNFINISHED
        self.arrays["status"][lps] = statuses

    def store(self, index: int, result: Result) -> None:
        self._is_resident[index] = False
        super().store(index, result)

    def leave_unsolved(self, lps: NDArray[np.intp] | int, status: Status, inputs: Inputs) -> None:
        self._is_resident[lps] = False
        with self._gpu.activate():  # The starts may be there.
            super().leave_unsolved(lps, status, inputs)

    def _withdraw_verdict(self, index: int) -> None:
        if self._is_resident[index]:
            with self._gpu.activate():
                for name, array in self.resident.items():
                    self.arrays[name][index] = array[index : index + 1].get()[0]
            self._is_resident[index] = False
        super()._withdraw_verdict(index)

    def finished_arrays(self) -> dict[str, Any]:
        gpu, lps = self._gpu, np.flatnonzero(~self._is_resident)
        if lps.size:
            rows = {name: array[lps] for name, array in self.arrays.items()}
            for name in RAYS.keys() & rows.keys():
                rows[name][~self.has_ray(RAYS[name])[lps]] = np.nan
            with gpu.activate():
                places = gpu.put(lps)
                for name, array in self.resident.items():
                    array[places] = gpu.put(rows[name])
        return self.resident


def outputs_for(inputs: Inputs) -> Outputs:
    """Room for a batch's answers, where its arrays are."""
    if inputs.home is None:
        return Outputs(inputs.count, *inputs.shape, inputs.kept)
    return DeviceOutputs(inputs.home, inputs.count, *inputs.shape, inputs.kept)


def keep_answers(
    fault: FaultError, inputs: Inputs, outputs: Outputs, device: str, engine: str
) -> None:
    """Hand what was finished to whoever catches `fault`. Answers on the GPU are lost with it."""
    if inputs.home is None:
        outputs.close(Status.INTERRUPTED, inputs)
        fault.results = outputs.result(device, engine)
