"""One matrix for a whole batch, of which a block differs from LP to LP."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from gpusimplex._model.arrays import as_real, entry, on_host
from gpusimplex._model.public import public


@public
@dataclass(frozen=True, eq=False)
class Patched:
    """The matrices of a batch, for `solve_batch`: LP k has `A`, with ``A[index] = values[k]``.

    A: the shared matrix, of any kind that `solve_batch` takes. A sparse one is made dense.
    index: any NumPy index that picks no entry twice: say ``np.s_[:, 0]`` or ``(rows, columns)``.
    values: has a leading axis of LPs, and then the shape of ``A[index]``.

    Nothing is copied for each LP, and `A` is not changed. `solve_batch` checks all three.
    """

    A: Any
    index: Any
    values: Any

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a Patched is no array, and only solve_batch takes one, as its A")


def arguments_of(patched: Patched) -> dict[str, Any]:
    """The matrix, the flat places of its block, and a row of values for each LP.

    The matrix and the values stay the kind of array that they were.
    """
    values: Any
    matrix, values = (
        array if hasattr(array, "shape") else as_real(name, array)
        for name, array in (("A", patched.A), ("A.values", patched.values))
    )
    if len(shape := tuple(matrix.shape)) != 2:
        raise ValueError(f"the A of a Patched must have two axes, not shape {shape}")
    places = _places(shape, patched.index)
    if not values.shape or tuple(values.shape[1:]) != places.shape:
        wanted = ", ".join(["number of LPs", *map(str, places.shape)])
        raise ValueError(
            f"A.values has shape {tuple(values.shape)}, but A[index] has shape {places.shape}: "
            f"give ({wanted})"
        )
    if hasattr(values, "to_frame"):
        values = values.rename(None).to_frame()
    elif places.ndim != 1:
        values = values.reshape((values.shape[0], places.size))
    return {"A": matrix, "patch_places": places.ravel(), "patch_values": values}


def _places(shape: tuple[int, ...], index: Any) -> NDArray[np.int64]:
    """Where each entry of ``A[index]`` lies in A, in C order. Nothing as large as A is made."""
    index = tuple(map(on_host, index)) if isinstance(index, tuple) else on_host(index)
    try:
        rows, columns = (
            np.broadcast_to(numbers, shape)[index]
            for numbers in np.indices(shape, np.int64, sparse=True)
        )
    except IndexError as error:
        raise IndexError(f"A.index does not fit a matrix of shape {shape}: {error}") from None
    except TypeError as error:
        raise TypeError("A.index must be a NumPy index, and not one that JAX traces") from error
    places = np.asarray(rows * shape[1] + columns)
    distinct, counts = np.unique(places, return_counts=True)
    if len(distinct) < places.size:
        place = divmod(int(distinct[counts.argmax()]), shape[1])
        raise ValueError(f"A.index picks {entry('A', place)} more than once")
    return places
