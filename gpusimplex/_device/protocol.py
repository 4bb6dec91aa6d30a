"""What the host engine and the crash ask of whatever holds their matrices.

`download`, `upload` of a large matrix, sweeps and factorisations wait for the device. All else may
merely be queued.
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


class Factors(Protocol):
    """Of a square matrix. Right sides and solutions are on its device, in its precision."""

    def solve(self, right_side: Array, /) -> Array:
        """``inverse @ right_side``."""


class LU(Factors, Protocol):
    """Its `solve` also takes a matrix."""

    def solve_transposed(self, vector: Array, /) -> Array:
        """``vector @ inverse``."""

    def growth(self) -> float:
        """Roughly the reciprocal of the least pivot."""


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

    def lu(self, matrix: Array, *, is_hasty: bool) -> LU:
        """Factors that may overwrite `matrix`. Raises LinAlgError if it is singular outright.

        `is_hasty` allows a device to give up about two digits for speed.
        """

    def row_products(self, rows: Array) -> Array:
        """``rows @ rows.T``, of which only the lower triangle need be right."""

    def cholesky(self, matrix: Array) -> Factors:
        """From the lower triangle. Raises LinAlgError unless the matrix is positive definite."""


def no_pause() -> None:
    """The `pause` of a device that nobody watches."""
