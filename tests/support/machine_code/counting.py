"""What one LP of a batch costs a modelled GPU, over all the launches of `solve_batch`.

The whole batch is put on the device and solved, so each launch is planned as a user's would be. But
only its first blocks run, each on as many LPs as it would get, and their counts are scaled up.

A launch's *SM cycles* are the greatest of three demands on a multiprocessor: its blocks' latency
over the number that are resident, its issue slots, and its FP64 slots. A launch with fewer blocks
than the GPU has multiprocessors is charged for the idle ones too.
"""

import math
import struct
from dataclasses import dataclass

import numpy as np

import gpusimplex as gs
from gpusimplex._kernels import descriptor
from tests.support.machine_code.decoding import INSTRUCTION_BYTES, is_fp64
from tests.support.machine_code.devices import SCHEDULERS, WARP
from tests.support.machine_code.interpreter import Launch
from tests.support.machine_code.stand_in import modelled_gpu, run_every_block

# In the descriptor, the LPs' count, rows, columns and group size follow the arrays' places.
_SIZES = struct.Struct("=4q")
_SIZES_OFFSET = 16 * len(descriptor.INPUTS + descriptor.OUTPUTS)

_AGREEMENT = 1e-7  # Between two verified objectives, relative to 1 + their size.


@dataclass(frozen=True)
class Counted:
    """One launch. Its tallies times `weight` are one LP's share of it."""

    launch: Launch
    weight: float
    lps_run: int

    def total(self, field, chosen=lambda mnemonic: True):
        wanted = [bool(chosen(mnemonic)) for mnemonic in self.launch.program.listing.mnemonics]
        return self.weight * float(self.launch.tallies[field][wanted].sum())

    @property
    def warps(self):
        return math.ceil(self.launch.threads / WARP)

    @property
    def demands(self):
        launch, device = self.launch, self.launch.device
        idle = max(1, device.multiprocessors / launch.blocks)
        return {
            "latency": idle * self.total("cycles") / launch.residency.blocks,
            "issue": idle * self.total("issued") / SCHEDULERS,
            "FP64": idle * self.total("issued", is_fp64) * device.fp64_slot,
        }

    @property
    def sm_cycles(self):
        return max(self.demands.values())

    @property
    def pivot_loop_bytes(self):
        return INSTRUCTION_BYTES * int(np.count_nonzero(self.launch.tallies["issued"][:, 1]))


@dataclass(frozen=True)
class Counts:
    launches: list[Counted]
    pivots: float  # For each LP.
    faults: list[str]

    @property
    def main(self):
        return max(self.launches, key=lambda counted: counted.lps_run)

    @property
    def lps_run(self):
        return sum(counted.lps_run for counted in self.launches)

    @property
    def sm_cycles(self):
        return sum(counted.sm_cycles for counted in self.launches)

    def total(self, *which):
        return sum(counted.total(*which) for counted in self.launches)


def count_batch(case, device, sample):
    """Run about `sample` of the LPs of a `Case`, and check their answers against the CPU's."""
    sampler = _Sampler(case, sample)
    with modelled_gpu(device, sampler.run) as machine:
        results = gs.solve_batch(*map(machine.cupy.asarray, case), device="cuda", engine="fused")
        status, objective, pivots = (
            array.get()[sampler.lps]
            for array in (results.status, results.objective, results.iterations)
        )
    members = (case.item(lp) for lp in sampler.lps)
    expected = gs.solve_batch(*map(np.stack, zip(*members, strict=True)), device="cpu")
    is_close = np.isclose(objective, expected.objective, _AGREEMENT, _AGREEMENT, equal_nan=True)
    wrong = np.array(sampler.lps)[(status != expected.status) | ~is_close]
    faults = [f"LPs {wrong.tolist()} differ from the CPU's"] if wrong.size else []
    if results.rerouted:  # The host engine's work would go uncounted.
        faults.append(f"the kernel gave up on {results.rerouted} LPs")
    return Counts(sampler.launches, float(pivots.mean()), faults)


class _Sampler:
    def __init__(self, case, sample):
        self._shape, self._count, self._sample = case.A.shape[-2:], case.count(), sample
        self._first_lp = 0  # Of the next launch.
        self.launches, self.lps = [], []

    def run(self, launch, arguments):
        first = arguments[0]
        has_descriptor = len(first) >= _SIZES_OFFSET + _SIZES.size
        count, *shape, group_size = (
            _SIZES.unpack_from(first, _SIZES_OFFSET) if has_descriptor else (0, *self._shape, 1)
        )
        assert tuple(shape) == self._shape, "the descriptor's sizes have moved"
        if not count:
            run_every_block(launch, arguments)
            self.launches.append(Counted(launch, 1 / self._count, 0))
            return
        groups, done, number = math.ceil(count / group_size), 0, 0
        while done < min(count, self._sample * count / self._count):
            # A block draws groups until the count, which is cut to end where its share does. Its
            # last draw comes up empty, and is undone so that the next block gets that group.
            done = min(count, group_size * math.ceil(groups * (number + 1) / launch.blocks))
            cut = bytearray(first)
            _SIZES.pack_into(cut, _SIZES_OFFSET, done, *shape, group_size)
            launch.run_block(number, [cut, *arguments[1:]], undo_last_atomic=True)
            number += 1
        self.lps += range(self._first_lp, self._first_lp + done)
        self._first_lp += count
        self.launches.append(Counted(launch, count / done / self._count, done))
