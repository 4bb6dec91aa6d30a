"""The shape of a launch of the fused engine, from the LP's size and the device's own limits."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import NamedTuple

from gpusimplex._device.gpu import Limits

WARP = 32
LARGEST_TEAM = 256  # kLargestTeam in cuda/team.hpp.

# Every warp of a team repeats the scalar steps of a pivot. So up to this many variables an LP gets
# one warp, and a multiprocessor is kept busy by many LPs at once.
_MOST_WARP_VARIABLES = 256

# Beyond that, a team has a thread for about this many variables. Where shared memory lets only a
# few teams fit, they grow into the room that is left, to twice the size at most.
_VARIABLES_PER_THREAD = 16

# The shared memory that a team may take, in bytes. A dozen warps then fit on a multiprocessor of an
# A100, or four blocks. Every device allows a block the larger of these.
_WARP_SHARED_BYTES, _BLOCK_SHARED_BYTES = 15 << 10, 39 << 10

# A multiprocessor hands out registers to a warp, and shared memory to a block, in these units.
_REGISTER_UNIT = 256
_SHARED_UNIT = 128

_SCHEDULERS = 4  # Each has its own quarter of a multiprocessor's registers.


class SizeClass(NamedTuple):
    """One build of the kernel. cuda/team.hpp says what each field does."""

    warp_variables: int
    shared_tiers: int
    drafts: bool

    @property
    def name(self) -> str:
        return f"fused-{self.warp_variables}-{self.shared_tiers}-{int(self.drafts)}"

    def definitions(self) -> tuple[str, ...]:
        return tuple(f"-D{name.upper()}={int(value)}" for name, value in self._asdict().items())


def size_class(rows: int, columns: int, *, may_draft: bool = True) -> SizeClass:
    """The build for LPs of this size. One whose whole workspace fits in a warp's share of shared
    memory takes too few pivots to repay a draft.
    """
    numbers = _tier_ends(rows, columns)
    if 8 * numbers[-1] <= _WARP_SHARED_BYTES:
        most = WARP if rows + columns <= WARP else _MOST_WARP_VARIABLES
        return SizeClass(most, shared_tiers=len(numbers), drafts=False)
    each = 4 if may_draft else 8
    if rows + columns <= _MOST_WARP_VARIABLES:
        tiers = 3 if each * numbers[2] <= _WARP_SHARED_BYTES else 2
        return SizeClass(_MOST_WARP_VARIABLES, tiers, may_draft)
    return SizeClass(0, int(each * numbers[0] <= _BLOCK_SHARED_BYTES), may_draft)


def _tier_ends(rows: int, columns: int) -> list[int]:
    """About how many numbers lp.hpp lays out, up to the end of each tier."""
    variables = rows + columns
    tiers = (4 * variables + 12 * rows, 13 * variables, min(rows, columns) * rows, rows * columns)
    return list(itertools.accumulate(tiers))


class Workspace(NamedTuple):
    """The bytes that one team takes in one precision."""

    shared: int = 0
    own: int = 0  # In global memory.
    matrix: int = 0  # In global memory too. Teams whose LPs have one matrix need only one copy.


class Footprint(NamedTuple):
    """What the compiler made the kernel take."""

    registers: int  # For each thread.
    static_shared_bytes: int


@dataclass(frozen=True)
class Shape:
    """One team to a block."""

    team_size: int
    teams: int  # As many as the device runs at once; the queue keeps them all busy.
    shared_bytes: int


def plan_shape(limits: Limits, footprint: Footprint, sizes: range, shared_bytes: int) -> Shape:
    """As many teams as can run at once, each of the largest of `sizes` that allows so many."""
    shared = shared_bytes + footprint.static_shared_bytes + limits.shared_reserved_per_block
    registers = _rounded_up(WARP * footprint.registers, _REGISTER_UNIT)
    warps = min(
        limits.threads_per_multiprocessor // WARP,
        limits.registers_per_multiprocessor // (_SCHEDULERS * registers) * _SCHEDULERS,
    )
    side_by_side = min(
        limits.blocks_per_multiprocessor,
        limits.shared_per_multiprocessor // _rounded_up(max(1, shared), _SHARED_UNIT),
        WARP * warps // sizes[0],
    )
    size = max(size for size in sizes if size * side_by_side <= WARP * warps)
    return Shape(size, limits.multiprocessors * side_by_side, shared_bytes)


def team_sizes(size: SizeClass, variables: int) -> range:
    """The numbers of threads that suit an LP."""
    if size.warp_variables:
        return range(WARP, WARP + 1)
    least = _rounded_up(max(2 * WARP, variables // _VARIABLES_PER_THREAD), WARP)
    most = _rounded_up(max(2 * WARP, 2 * variables // _VARIABLES_PER_THREAD), WARP)
    return range(min(least, LARGEST_TEAM), min(most, LARGEST_TEAM) + 1, WARP)


def _rounded_up(count: int, unit: int) -> int:
    return -(-count // unit) * unit
