"""What the host engine asks of whatever holds its matrices.

Only `download`, and `upload` of a large matrix, wait for the device. All else may merely be queued.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, Protocol

from numpy.typing import NDArray

from gpusimplex._device.sweeps import Sweeps
from gpusimplex._model.arrays import Floats

if TYPE_CHECKING:
    from gpusimplex._device.gpu import Gpu

Array = Any  # An array of the device's own kind. Matrices are in C order.


class Device(Protocol):
    """A home for matrices, and the few operations that touch all of one."""

    name: str
    gpu: Gpu | None
    xp: Any  # NumPy or CuPy, for making, indexing and scaling arrays.
    block_entries: int  # The size of a temporary that is worth making.
    pause: Callable[[], None]  # Called between the pieces of long work, and may raise to end it.

    def activate(self) -> AbstractContextManager[object]:
        """The context in which all other methods are called."""

    def allowed_bytes(self, limit: int | None, wanted: int) -> int:
        """How many of `wanted` bytes may be taken, under the `memory_limit` option."""

    def upload(self, array: NDArray[Any], /) -> Array:
        """The array on the device. It may be shared, so neither side may change it."""

    def download(self, *vectors: Array) -> Sequence[Floats]:
        """The vectors on the host, for one wait however many there are."""

    def matvec(self, matrix: Array, vector: Array, /) -> Array:
        """``matrix @ vector``, for two of one precision. The matrix may be a transpose."""

    def vecmat(self, vector: Array, matrix: Array, /) -> Array:
        """``vector @ matrix``."""

    def sweeps(self, matrix: Array) -> Sweeps:
        """The passes over a matrix that is on this device."""

    def take_block(self, matrix: Array, rows: Array, columns: Array, out: Array) -> None:
        """``out[:] = matrix[rows][:, columns]``, with no large temporary."""

    def subtract_product(self, matrix: Array, lefts: Array, rights: Array) -> None:
        """``matrix -= lefts.T @ rights``, in place and with no temporary of its size."""

    def invert(self, matrix: Array) -> Array:
        """The inverse, or junk if there is none: the caller checks."""


def no_pause() -> None:
    """The `pause` of a device that nobody watches."""
