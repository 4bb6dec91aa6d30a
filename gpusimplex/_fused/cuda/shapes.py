"""The shape of a launch of the fused engine, from the LP's size and the device's own limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from gpusimplex._device.gpu import Limits

WARP = 32
LARGEST_TEAM = 256  # kLargestTeam in cuda/team.hpp.

_DOUBLE = 8

# A multiprocessor hands out registers to a warp, and shared memory to a block, in these units.
_REGISTER_UNIT = 256
_SHARED_UNIT = 256


@dataclass(frozen=True)
class Shape:
    """One team to a block. Lengths count doubles."""

    team_size: int
    teams: int  # As many as the device runs at once; the queue keeps them all busy.
    shared_length: int
    global_length: int

    @property
    def shared_bytes(self) -> int:
        return _DOUBLE * self.shared_length

    @property
    def global_bytes(self) -> int:
        return _DOUBLE * self.global_length


@dataclass(frozen=True)
class Footprint:
    """What the compiler made the kernel take."""

    registers: int  # For each thread.
    static_shared_bytes: int


def plan_shape(limits: Limits, footprint: Footprint, longest: int, ends: Sequence[int]) -> Shape:
    """For LPs whose longer side is `longest`, and whose workspace may be cut at any of `ends`.

    A team has a thread for each entry of that side, so a tiny LP gets one warp. As much of the
    workspace as fits goes in shared memory.
    """
    team_size = min(LARGEST_TEAM, _rounded_up(max(1, longest), WARP))
    room = (limits.shared_per_block - footprint.static_shared_bytes) // _DOUBLE
    shared_length = max((end for end in ends if end <= room), default=0)

    shared = _DOUBLE * shared_length + footprint.static_shared_bytes
    shared = _rounded_up(max(1, shared + limits.shared_reserved_per_block), _SHARED_UNIT)
    registers = team_size // WARP * _rounded_up(WARP * footprint.registers, _REGISTER_UNIT)
    side_by_side = min(
        limits.blocks_per_multiprocessor,
        limits.threads_per_multiprocessor // team_size,
        limits.registers_per_multiprocessor // registers,
        limits.shared_per_multiprocessor // shared,
    )
    teams = limits.multiprocessors * side_by_side
    return Shape(team_size, teams, shared_length, ends[-1] - shared_length)


def _rounded_up(count: int, unit: int) -> int:
    return -(-count // unit) * unit
