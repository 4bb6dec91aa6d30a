"""Turn whatever the caller passed into real arrays, or say which entry is wrong."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.memory import require_dense_fits

Floats = NDArray[np.float64]
Matrix = NDArray[np.floating[Any]]  # float64, or float32 where the caller chose it
States = NDArray[np.int8]
Indices = NDArray[np.intp]

# Modelling tools write 1e20 or 1e30 for a bound that is absent.
INFINITE_BOUND = 1e20

# A bound this far from zero, on its own side and in the caller's units, mostly stands in for none.
# To stand on it would hide errors of ordinary size in round-off, so it is left out at first.
DISTANT_BOUND = 1e8

# Entries whose squares add up to less than this are each well below `INFINITE_BOUND`.
_MODERATE_SQUARES = 1e39

# Matrices are walked in blocks of this many entries, so that temporaries stay in cache.
_BLOCK_ENTRIES = 1 << 16

# Up to this length, one vector serves all the problems that have the same scalar bound.
_LONGEST_SHARED = 512

_DOUBLE = np.dtype(np.float64)

# NumPy reads these as they are meant, so the usual argument needs no closer look.
_PLAIN_TYPES = frozenset({np.ndarray, float, int, bool, np.float64})


def as_real(name: str, value: object) -> NDArray[Any]:
    """`value` as an array of booleans, integers or floats, without a copy where it is one."""
    if type(value) is np.ndarray and value.dtype.kind in "biuf":
        return value
    if type(value) not in _PLAIN_TYPES:
        value = _made_plain(name, value, (), ())
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is ragged: its rows differ in length") from error
    if array.dtype.kind in "SU":  # One string in a list turns its numbers into strings too.
        array = np.asarray(value, object)
    return array if array.dtype.kind in "biuf" else _convert_entries(name, array)


def is_on_gpu(value: object) -> bool:
    """Whether it is a CuPy array, found out without importing CuPy."""
    return hasattr(type(value), "__cuda_array_interface__") and hasattr(value, "get")


def is_sparse_tensor(value: object) -> bool:
    """Whether it is one of PyTorch's, in any sparse layout, found out without importing PyTorch."""
    return hasattr(type(value), "to_sparse_coo") and "sparse" in str(getattr(value, "layout", ""))


def on_host(array: Any) -> Any:
    """A CuPy array or a PyTorch tensor as a NumPy array, and anything else as it is."""
    if type(array) is np.ndarray:  # A small solve asks some twenty times.
        return array
    if hasattr(type(array), "detach"):
        return array.numpy(force=True)
    return array.get() if is_on_gpu(array) else array


def _made_plain(name: str, value: Any, place: tuple[int, ...], outer: tuple[int, ...]) -> object:
    """Refuse masked entries and expand sparse matrices, which NumPy would both misread.

    `value` stands at `place` in nested lists whose lengths are `outer`.
    """
    if is_sparse_tensor(value):
        require_dense_fits(outer + tuple(value.shape), None)
        value = value.to_dense()
    value = on_host(value)
    if isinstance(value, (list, tuple)) and not _PLAIN_TYPES.issuperset(map(type, value)):
        outer = (*outer, len(value))
        return [_made_plain(name, item, (*place, at), outer) for at, item in enumerate(value)]
    # Only a subclass can be masked, and touching `np.ma` imports it, which is slow.
    if isinstance(value, np.ndarray) and type(value) is not np.ndarray:
        mask = np.ma.getmask(value)
        if np.any(mask):
            place += first(np.asarray(mask))
            raise ValueError(f"{entry(name, place)} is masked; fill it with a number")
    if hasattr(value, "toarray"):  # SciPy's sparse matrices, without importing SciPy
        if not any(place):  # The first of a list answers for all of them.
            require_dense_fits(outer + value.shape, None)
        return value.toarray(order="C")
    return value


def _convert_entries(name: str, array: NDArray[Any]) -> Floats:
    """Accept objects that are real numbers, such as fractions, and name the first that is not."""
    if array.dtype.kind == "c":
        place = first(array.imag != 0) if array.size else ()
        raise TypeError(describe_complex(name, place))
    converted = np.empty(array.shape)
    for place, item in np.ndenumerate(array):
        try:
            if array.dtype.kind != "O" or isinstance(item, (str, bytes, np.complexfloating)):
                raise TypeError
            converted[place] = float(item)
        except (TypeError, ValueError, OverflowError):
            shown = item.item() if isinstance(item, np.generic) else item
            hint = _no_bound(name) if item is None and name.endswith(("lower", "upper")) else ""
            raise TypeError(f"{entry(name, place)} is {shown!r}, not a real number{hint}") from None
    return converted


def describe_complex(name: str, place: tuple[int, ...]) -> str:
    return f"{entry(name, place)} is complex; only real numbers are allowed"


def first(mask: NDArray[np.bool_]) -> tuple[int, ...]:
    """The index of the first true entry."""
    return tuple(int(index) for index in np.unravel_index(int(np.argmax(mask)), mask.shape))


def largest(values: Floats) -> float:
    """The largest magnitude: 0 if there are no values, and NaN if any is."""
    return float(np.abs(values).max(initial=0.0))


def entry(name: str, place: tuple[int, ...]) -> str:
    """One entry as the caller would write it: ``A[2, 0]``."""
    return f"{name}[{', '.join(map(str, place))}]" if place else name


def row_blocks(matrix: NDArray[Any], entries: int = _BLOCK_ENTRIES) -> list[slice]:
    """Slices that cover the first axis in pieces small enough to copy."""
    rows = max(1, entries * len(matrix) // max(1, matrix.size))
    return [slice(start, start + rows) for start in range(0, len(matrix), rows)]


def require_finite(name: str, array: NDArray[Any]) -> None:
    """Raise for the first coefficient that is NaN or infinite."""
    if array.flags.c_contiguous and math.isfinite(np.vdot(array, array)):  # One quick pass.
        return
    blocks = [array] if array.size <= _BLOCK_ENTRIES else map(array.__getitem__, row_blocks(array))
    if all(np.count_nonzero(np.isfinite(block)) == block.size for block in blocks):
        return
    place = first(~np.isfinite(array))
    raise ValueError(describe_bad_coefficient(name, place, array[place]))


def describe_bad_coefficient(name: str, place: tuple[int, ...], value: float) -> str:
    return f"{entry(name, place)} is {value}; coefficients must be finite"


def as_bounds(name: str, value: object, length: int, of: str) -> Floats:
    """A read-only copy of bounds, with huge ones made infinite. `of` is "rows" or "columns"."""
    is_lower = name.endswith("lower")
    no_bound = -math.inf if is_lower else math.inf
    if (
        isinstance(value, (float, int))
        and length <= _LONGEST_SHARED
        and (value == no_bound or abs(value) < INFINITE_BOUND)
    ):
        return _constant(value + 0.0, length)  # The sum turns -0.0 into the 0.0 that it equals.
    given = as_real(name, value)
    if given.shape not in ((), (length,)):
        raise ValueError(f"{name} has shape {given.shape}, but A has {length} {of}")
    bounds = own_vector(given, length)
    if not np.vdot(bounds, bounds) < _MODERATE_SQUARES:
        possible = bounds < INFINITE_BOUND if is_lower else bounds > -INFINITE_BOUND
        if np.count_nonzero(possible) < length:  # On a short vector, far quicker than `all`.
            place = first(~possible)
            raise ValueError(describe_bad_bound(name, place if given.ndim else (), bounds[place]))
        bounds[bounds <= -INFINITE_BOUND if is_lower else bounds >= INFINITE_BOUND] = no_bound
    bounds.setflags(write=False)
    return bounds


def own_vector(given: NDArray[Any], length: int) -> Floats:
    """A copy in float64 of a vector of that length, or of a scalar."""
    return given.astype(_DOUBLE) if given.ndim else np.full(length, given, _DOUBLE)


@functools.lru_cache(maxsize=512)
def _constant(value: float, length: int) -> Floats:
    """Problems share it, so it lies in bytes, which no flag can make writable."""
    return np.frombuffer(np.full(length, value).tobytes())


def describe_bad_bound(name: str, place: tuple[int, ...], value: float) -> str:
    """Why a bound that is NaN, or infinite on the wrong side, is refused."""
    why = "" if math.isnan(value) else ", which no finite value can meet"
    return f"{entry(name, place)} is {value}{why}{_no_bound(name)}"


def _no_bound(name: str) -> str:
    return f"; use {'-inf' if name.endswith('lower') else 'inf'} for no bound"
