"""The route's rules for where the fused engine gains by keeping A without its zeros."""

from __future__ import annotations

from gpusimplex._kernels.descriptor import patch_size
from gpusimplex._model.matrices import estimate_density
from gpusimplex._model.memory import allowed_bytes
from gpusimplex._solve.task import Task

# The fused engine gains by skipping zeros up to this share of nonzeros, and so many more for each
# line of A's longer side, which never fill the inverse. A few packs cover a smaller A anyway.
MOST_SPARSE_DENSITY, _HARMLESS_ENTRIES, _FULL_DENSITY = 0.03, 1.5, 0.1
_LEAST_SPARSE_ENTRIES = 4000

# More than sparse storage takes: for padding, for a nonzero, and in nonzeros for a variable.
_SPARE_ROOM, _SPARSE_ENTRY_BYTES, _VECTOR_ENTRIES = 1.25, 64, 5


def is_mostly_zeros(task: Task) -> bool:
    if task.rows * task.columns < _LEAST_SPARSE_ENTRIES:
        return False
    most = MOST_SPARSE_DENSITY + _HARMLESS_ENTRIES / min(task.rows, task.columns)
    return _density(task) <= min(most, _FULL_DENSITY)


def fits(task: Task, memory_limit: int | None) -> bool:
    """The inverse, and matrices that vary, are given room to be full."""
    inverse = 8 * task.rows * min(task.rows, task.columns)
    density = 1 if task.inputs and task.inputs.varies("A") else _density(task)
    entries = density * task.rows * task.columns + _VECTOR_ENTRIES * (task.rows + task.columns)
    needed = int(_SPARE_ROOM * inverse + _SPARSE_ENTRY_BYTES * entries)
    return allowed_bytes(memory_limit, needed) == needed


def _density(task: Task) -> float:
    """A patch counts as full."""
    patched = patch_size(task.inputs.arrays) if task.inputs else 0
    return estimate_density(task.matrix) + patched / max(1, task.rows * task.columns)
