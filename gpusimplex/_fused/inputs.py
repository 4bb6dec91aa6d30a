"""The arguments of `solve_batch`: which are shared, which vary, and each LP's part of them."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusimplex._device.gpu import Gpu, find_gpu
from gpusimplex._device.placement import gpu_of
from gpusimplex._kernels.descriptor import AXES
from gpusimplex._model.arrays import (
    Floats,
    Indices,
    as_bounds,
    as_real,
    entry,
    first,
    is_on_gpu,
    on_host,
    require_finite,
)
from gpusimplex._model.basis import Basis, check_start, trusted_basis
from gpusimplex._model.matrices import as_dense, as_matrix, require_finite_entries
from gpusimplex._model.memory import require_copy_fits
from gpusimplex._model.problem import (
    ARRAY_NAMES,
    BOUND_NAMES,
    Problem,
    as_flag,
    matrix_of,
    resident_matrix,
)
from gpusimplex._model.result import VECTORS
from gpusimplex._model.sparse import SparseMatrix

_OF_ROWS = ("row_lower", "row_upper")
_CODE, _NUMBER = np.dtype(np.int8), np.dtype(np.float64)
_TYPES: dict[str, np.dtype[Any]] = dict.fromkeys(AXES, _NUMBER)
_TYPES |= dict.fromkeys(("maximize", "start_columns", "start_rows"), _CODE)
_TYPES["patch_places"] = np.dtype(np.int64)


@dataclass(slots=True)
class Inputs:
    """Arrays named as in `descriptor.INPUTS`, whose shapes agree.

    Those that are shared are checked and ready for the engine. Those that vary are still the
    caller's own, of any type and layout, and the engine checks each LP as it comes to it. A shared
    A may be a `SparseMatrix`, or else have a patch: each LP's own values for some of its places.
    """

    arrays: Mapping[str, Any]
    count: int
    home: Gpu | None = None  # The GPU that any of them came on, and that the answers belong on.
    kept: frozenset[str] = VECTORS  # Those that the answers are to have.
    shape: tuple[int, int] = field(init=False)  # The rows and columns of each LP.
    varying: list[str] = field(init=False)

    def __post_init__(self) -> None:
        self.shape = self.arrays["A"].shape[-2:]
        self.varying = [name for name, array in self.arrays.items() if array.ndim > AXES[name]]

    @property
    def is_patched(self) -> bool:
        return "patch_values" in self.arrays

    @property
    def has_start(self) -> bool:
        return "start_rows" in self.arrays

    @property
    def shares_matrix(self) -> bool:
        """Whether every LP has the same A, so that one may go on from another's basis."""
        return "A" not in self.varying and not self.is_patched

    def varies(self, name: str) -> bool:
        return name in self.varying

    def with_dense_matrix(self, memory_limit: int | None) -> Inputs:
        if not isinstance(matrix := self.arrays["A"], SparseMatrix):
            return self
        return replace(self, arrays={**self.arrays, "A": matrix.dense(memory_limit)})

    def part(self, lps: slice | int) -> dict[str, Any]:
        """Views of a run of LPs, or of one."""
        part = dict(self.arrays)
        for name in self.varying:
            part[name] = part[name][lps]
        return part

    def ready_part(self, lps: slice) -> dict[str, NDArray[Any]]:
        """A run of LPs as the engine needs them, copied only if it is not so already."""
        part = self.part(lps)
        for name, array in part.items():
            if not _is_ready(name, array):
                part[name] = _ready(name, on_host(array))
        return part

    def copied_bytes(self) -> int:
        """What `ready_part` allocates for each LP."""
        copied = 0
        for name in self.varying:
            if not _is_ready(name, array := self.arrays[name]):
                copied += math.prod(array.shape[1:]) * _TYPES[name].itemsize
        return copied

    def problem(self, index: int) -> Problem:
        """One LP. Raises ValueError, naming the entry, if its data is bad."""
        part = self.part(index)
        if self.is_patched:
            (part["A"],) = self._members_of("A", np.array([index]))
            part["A"].setflags(write=False)  # So that it is not copied again.
        return Problem(**{name: part[name] for name in (*ARRAY_NAMES, "maximize")})

    def members(self, lps: Indices, names: Iterable[str]) -> dict[str, Floats]:
        """Some arrays of some LPs, on the host, each with a leading axis, but no sparse A."""
        dense = (name for name in names if not isinstance(self.arrays[name], SparseMatrix))
        return {name: self._members_of(name, lps) for name in dense}

    def _members_of(self, name: str, lps: Indices) -> Floats:
        array = self.arrays[name]
        if not self.varies(name):
            members = np.broadcast_to(on_host(array), (len(lps), *array.shape))
        elif is_on_gpu(array):
            members = np.array([on_host(array[lp]) for lp in lps.tolist()], _NUMBER)
        else:
            members = np.asarray(array[lps], _NUMBER)
        if name == "A" and self.is_patched:
            members, places = members.copy(), self.arrays["patch_places"]
            members.reshape(len(lps), -1)[:, places] = self._members_of("patch_values", lps)
        return members

    def start(self, index: int) -> Basis | None:
        if not self.has_start:
            return None
        part = self.part(index)
        return trusted_basis(on_host(part["start_columns"]), on_host(part["start_rows"]))


def shown(name: str) -> str:
    """An input's name as the caller knows it."""
    return "A.values" if name == "patch_values" else name


def engine_type(name: str) -> np.dtype[Any]:
    """The type in which the engine reads an input."""
    return _TYPES[name]


def gather_inputs(given: Mapping[str, object], start: Basis | None) -> Inputs:
    """Check the shapes of `solve_batch`'s arguments, and the values of those that are shared."""
    home = _find_home({**given, "start": getattr(start, "rows", None)})
    if home is None:
        return _gathered(given, start, None)
    with home.activate():
        return _gathered(given, start, home)


def _find_home(given: Mapping[str, Any]) -> Gpu | None:
    places = {name: f"cuda:{value.device.id}" for name, value in given.items() if is_on_gpu(value)}
    leader, home = next(iter(places.items()), ("", "cpu"))
    for name, place in places.items():
        if place != home:
            raise ValueError(f"{name} is on {place}, but {leader} is on {home}")
    return find_gpu(home)


def _gathered(given: Mapping[str, object], start: Basis | None, home: Gpu | None) -> Inputs:
    arrays = {name: as_array(name, value) for name, value in given.items()}
    if arrays["A"].shape == (0,) and arrays["c"].ndim:  # `[]` is how one writes "no rows".
        arrays["A"] = arrays["A"].reshape(0, arrays["c"].shape[-1])
    if "patch_values" in arrays:
        arrays["A"] = _without_block(arrays["A"], arrays["patch_places"])
    count = count_lps({name: array.shape for name, array in arrays.items()})
    rows, columns = arrays["A"].shape[-2:]
    if start is not None:
        count = count_with_start(count, start, rows, columns)
        arrays |= {"start_columns": start.columns, "start_rows": start.rows}

    for name, array in arrays.items():
        length = rows if name in _OF_ROWS else columns
        if array.ndim > AXES[name]:
            array = _broadcast(name, array, count, length)
        if isinstance(array, SparseMatrix):
            require_finite_entries(name, array)
            arrays[name] = array if array.dtype == _NUMBER else array.astype(_NUMBER)
        elif array.ndim <= AXES[name]:
            arrays[name] = _checked_shared(name, array, length)
        elif array.strides[0] == 0 and array.size:  # One LP's data, broadcast by the caller.
            arrays[name] = _ready(name, array[0])
        else:
            arrays[name] = array
    return Inputs(arrays, 1 if count is None else count, home)


def _without_block(matrix: Any, places: Indices) -> Floats:
    """A dense copy with zeros in the patch's places, where the caller may have left anything."""
    require_copy_fits("A", matrix.shape, _NUMBER.itemsize)
    copy = np.array(as_dense(on_host(matrix)), _NUMBER, order="C")
    copy.flat[places] = 0
    return copy


def _broadcast(name: str, array: Any, count: int | None, length: int) -> Any:
    """An array with a leading axis. That axis goes if it has length 1 and the batch does not."""
    if name in BOUND_NAMES and array.shape[1] != length:
        library = sys.modules["cupy"] if is_on_gpu(array) else np
        array = library.broadcast_to(array, (len(array), length))
    if len(array) == count:
        return array
    return array[0] if name == "A" else on_host(array)[0, ...]


def inputs_of(problem: Problem, start: Basis | None, gpu: Gpu | None = None) -> Inputs:
    """A batch of one. A matrix that is on `gpu` is left there."""
    matrix = resident_matrix(problem)
    arrays = {
        "c": problem.c,
        "A": matrix
        if isinstance(matrix, np.ndarray) or gpu_of(matrix) is gpu
        else matrix_of(problem),
        "row_lower": problem.row_lower,
        "row_upper": problem.row_upper,
        "lower": problem.lower,
        "upper": problem.upper,
        "maximize": np.array(problem.maximize, _CODE),
    }
    if start is not None:
        arrays |= {"start_columns": start.columns, "start_rows": start.rows}
    return Inputs(arrays, 1)


def count_lps(shapes: Mapping[str, tuple[int, ...]]) -> int | None:
    """The length of the leading axis, or None if nothing varies. Raises if the shapes disagree."""
    if len(shapes["A"]) not in (2, 3):
        raise ValueError(f"A must have two axes, or three if it varies, not shape {shapes['A']}")
    rows, columns = shapes["A"][-2:]
    counts = {shown(name): shape[0] for name, shape in shapes.items() if len(shape) > AXES[name]}
    for name, shape in shapes.items():
        length, of = (rows, "rows") if name in _OF_ROWS else (columns, "columns")
        if name == "maximize" and len(shape) > 1:
            raise ValueError(f"maximize must be one flag, or one for each LP, not shape {shape}")
        fits = shape[-1:] in ((), (length,)) or (name in BOUND_NAMES and shape[1:] == (1,))
        if name in ("c", *BOUND_NAMES) and (len(shape) > 2 or not fits):
            raise ValueError(
                f"{name} has shape {shape}, but A has {length} {of}: "
                f"give ({length},) to share it, or (number of LPs, {length}) to vary it"
            )
    return common_count(counts)


def count_with_start(count: int | None, start: Basis, rows: int, columns: int) -> int | None:
    """As `count_lps` gave it, unless only the bases vary. Raises if `start` does not fit."""
    bases = len(start.rows) if isinstance(start, Basis) and start.rows.ndim == 2 else None
    count = bases if count in (None, 1) and bases is not None else count
    check_start(start, rows, columns, 1 if count is None or bases == 1 else count)
    return count


def common_count(counts: Mapping[str, int]) -> int | None:
    """The number of LPs, or None if nothing varies. A leading axis of length 1 fits any number."""
    counts = {name: length for name, length in counts.items() if length != 1} or counts
    leader, count = next(iter(counts.items()), ("", None))
    for name, length in counts.items():
        if length != count:
            raise ValueError(f"{name} has a leading axis of {length} LPs, but {leader} has {count}")
    return count


def as_array(name: str, value: Any) -> Any:
    """One argument as real numbers, with no copy where it is an array of them."""
    if name == "maximize":
        return _as_flags(on_host(value))
    if is_on_gpu(value) and value.ndim > 1 and value.dtype.kind in "biuf":
        return value  # A matrix stays where it is. A shared vector is checked on the host.
    if hasattr(value, "filled") and value.ndim > AXES[name] and value.dtype.kind in "biuf":
        # A masked entry spoils only its own LP.
        value = np.where(np.ma.getmask(value), np.nan, value) if np.any(value.mask) else value
    return as_matrix(name, value) if name == "A" else as_real(shown(name), value)


def _as_flags(value: Any) -> NDArray[Any]:
    if np.ndim(value) == 0:
        return np.array(as_flag("maximize", value.item() if hasattr(value, "item") else value))
    flags = as_real("maximize", value)
    unknown = (flags != 0) & (flags != 1)
    if unknown.any():
        place = first(unknown)
        raise TypeError(f"{entry('maximize', place)} must be True or False, not {flags[place]}")
    return flags.astype(bool, copy=False).view(np.int8)


def _checked_shared(name: str, array: NDArray[Any], length: int) -> NDArray[Any]:
    if name in BOUND_NAMES:
        return as_bounds(name, array, length, "entries")
    if name == "c":
        array = np.broadcast_to(array, length)
    if name == "A" and is_on_gpu(array):
        if array.size and not (math.isfinite(array.min()) and math.isfinite(array.max())):
            require_finite(name, on_host(array))
    elif name in ("c", "A", "patch_values"):
        if not _is_ready(name, array):
            require_copy_fits(name, array.shape, _NUMBER.itemsize)
        require_finite(shown(name), array)
    return _ready(name, array)


def _is_ready(name: str, array: NDArray[Any]) -> bool:
    if not isinstance(array, np.ndarray):
        return False
    flags = array.flags
    return flags.c_contiguous and flags.aligned and array.dtype == _TYPES[name]


def _ready(name: str, array: NDArray[Any]) -> NDArray[Any]:
    """An array on a GPU, or a sparse matrix, is left for the launcher to see to."""
    is_left = _is_ready(name, array) or is_on_gpu(array) or isinstance(array, SparseMatrix)
    return array if is_left else np.array(array, engine_type(name), order="C")
