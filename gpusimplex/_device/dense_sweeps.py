"""The passes over a dense matrix, on whichever device holds it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gpusimplex._device.compensated import split_products
from gpusimplex._device.products import blocks, combine_columns, combine_rows
from gpusimplex._device.protocol import Array, Device
from gpusimplex._device.sweeps import Entries, Sweeps
from gpusimplex._model.arrays import Floats, Indices

# A compensated sum has several temporaries as large as its block, so that is this much smaller.
_COPIES = 4


class DenseSweeps(Sweeps):
    """No temporary is larger than the device's block, and zeros in a vector cost little."""

    def __init__(self, device: Device, matrix: Array) -> None:
        self._device, self._matrix = device, matrix

    def times(self, x: Floats) -> Floats:
        device, (used,) = self._device, (x != 0).nonzero()  # NumPy searches a mask far sooner.
        with device.activate():
            weights = device.upload(x[used])
            return device.download(combine_columns(device, self._matrix, used, weights))[0]

    def combine(self, y: Floats) -> Floats:
        device, (used,) = self._device, (y != 0).nonzero()
        with device.activate():
            weights = device.upload(y[used])
            return device.download(combine_rows(device, self._matrix, used, weights))[0]

    def magnitudes_times(self, x: Floats) -> Floats:
        device = self._device
        with device.activate():
            weights, sums = device.upload(x), device.xp.empty(len(self._matrix))
            for block, magnitudes in self._magnitudes():
                sums[block] = device.matvec(magnitudes, weights)
            return device.download(sums)[0]

    def combine_magnitudes(self, y: Floats) -> Floats:
        device = self._device
        with device.activate():
            weights, sums = device.upload(y), device.xp.zeros(self._matrix.shape[1])
            for block, magnitudes in self._magnitudes():
                sums += device.vecmat(weights[block], magnitudes)
            return device.download(sums)[0]

    def count_above(self, size: float) -> tuple[Floats, Floats]:
        device = self._device
        with device.activate():
            rows, columns = map(device.xp.zeros, self._matrix.shape)
            for block, magnitudes in self._magnitudes():
                counted = magnitudes > size
                rows[block] = counted.sum(axis=1)
                columns += counted.sum(axis=0)
            of_rows, of_columns = device.download(rows, columns)
        return of_rows, of_columns

    def count_nonzeros(self) -> int:
        device = self._device
        with device.activate():
            count = device.xp.zeros(1)
            for block in blocks(device, *self._matrix.shape):
                count += device.xp.count_nonzero(self._matrix[block] != 0)
            return int(device.download(count)[0][0])

    def largest_entry(self, ceiling: float) -> float:
        largest = 0.0
        with self._device.activate():
            for _, magnitudes in self._magnitudes():
                if (
                    magnitudes.size
                    and (largest := max(largest, float(magnitudes.max()))) >= ceiling
                ):
                    return ceiling
        return largest

    def entries(self, rows: Indices, columns: Indices) -> Iterator[Entries]:
        for block in self._blocks_of(rows, columns):
            with self._device.activate():
                (values,) = self._device.download(self._part(rows[block], columns).reshape(-1))
            (places,) = values.nonzero()
            down, across = np.divmod(places, len(columns))
            yield Entries(rows[block][down], columns[across], values[places])

    def split_sums(
        self, rows: Indices, columns: Indices, weights: Floats, terms: Floats, axis: int
    ) -> tuple[Floats, Floats]:
        device = self._device
        with device.activate():
            factors, totals = device.upload(weights), device.upload(terms)
            sums = device.xp.zeros(len(terms)), device.xp.zeros(len(terms))
            for block in self._blocks_of(rows, columns):
                part = self._part(rows[block], columns)
                if axis:
                    place, pieces = block, split_products(part, factors, totals[block, None])
                else:
                    place, pieces = slice(None), split_products(part, factors[block, None], totals)
                for total, piece in zip(sums, pieces, strict=True):
                    total[place] += piece.sum(axis=axis)
            high, low = device.download(*sums)
        return high, low

    def _blocks_of(self, rows: Indices, columns: Indices) -> list[slice]:
        width = _COPIES * self._matrix.shape[1]
        return blocks(self._device, len(rows), width) if len(columns) else []

    def _part(self, rows: Indices, columns: Indices) -> Array:
        device = self._device
        device.pause()
        part = self._matrix.take(device.upload(rows), axis=0)
        return part.take(device.upload(columns), axis=1).astype(np.float64, copy=False)

    def _magnitudes(self) -> Iterator[tuple[slice, Array]]:
        for block in blocks(self._device, *self._matrix.shape):
            self._device.pause()
            yield block, abs(self._matrix[block]).astype(np.float64, copy=False)
