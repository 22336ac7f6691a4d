"""The cells whose next state may lie in given cells: those to back up again when these gain."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import BoolArray, IntArray
from ..backup.local import Local
from ..threads import kernel

_Words = NDArray[np.uint64]


class _Line(NamedTuple):
    """An axis, on which a predecessor lies from `down` to `up` cells away. `stride` is in words."""

    length: int
    stride: int
    periodic: bool
    down: int
    up: int


class Predecessors:
    """Takes a box of offsets that holds every step, so it finds too many cells but misses none.

    `cells` are the grid's numbers for the backup's rows, if they differ. Sets of cells are held as
    bits, with whole words for each line along the last axis.
    """

    def __init__(self, backup: Local, cells: IntArray | None) -> None:
        grid = backup.mode.mission.grid
        shape = (*grid.shape[:-1], -(-grid.shape[-1] // 64))
        self._bits = np.zeros((2, math.prod(shape)), dtype=np.uint64)
        self._lists = np.empty((2, math.prod(shape) + 1), dtype=np.int32)
        self._lines = []
        for d, length in enumerate(grid.shape):
            down, up = _offsets(backup, d, cells)
            stride = math.prod(shape[d + 1 :])
            self._lines.append(_Line(length, stride, bool(grid.periodic[d]), -up, -down))

    def of(self, cells: IntArray, wanted: BoolArray) -> IntArray:
        """The `wanted` cells that may lead to any of `cells`, in rising order."""
        *others, last = self._lines
        (words, spare_words), (bits, spare_bits) = self._lists, self._bits
        count = _mark(cells.astype(np.int32, copy=False), last, bits, words)
        for line in reversed(others):
            count = _widen(words[:count], bits, line, spare_words, spare_bits)
            words, spare_words, bits, spare_bits = spare_words, words, spare_bits, bits
        return _collect(np.sort(words[:count]), bits, last.length, wanted)


def _offsets(backup: Local, axis: int, cells: IntArray | None) -> tuple[int, int]:
    """The least and the greatest number of cells by which a step moves along `axis`."""
    count, down, up = backup.mode.mission.grid.shape[axis], 0, 0
    for own, entries in _entries_by_cell(backup, axis, cells):
        size = backup.windows.size[backup.windows.pattern[entries]]
        first = backup.windows.first[entries] - own
        if backup.mode.mission.grid.periodic[axis]:
            first = (first + size // 2 + count // 2) % count - count // 2 - size // 2
        down = int(first.min(initial=down, where=size > 0))
        up = int((first + size - 1).max(initial=up, where=size > 0))
    return max(down, -count), min(up, count)


def _entries_by_cell(
    backup: Local, axis: int, cells: IntArray | None
) -> Iterator[tuple[IntArray, IntArray]]:
    """Every entry of `axis`, with the index along it of the cells that use it.

    If all of them do, the two ends and the middle stand for them.
    """
    grid, images = backup.mode.mission.grid, backup.mode.images
    begin, end = images.starts[axis : axis + 2]
    for first in range(0, end - begin, 1 << 20):
        places = np.arange(first, min(first + (1 << 20), end - begin))
        if cells is not None:
            rows = cells[places // images.keys.strides[0, axis]]
            yield rows // math.prod(grid.shape[axis + 1 :]) % grid.shape[axis], begin + places
        elif stride := images.keys.strides[axis, axis]:
            yield places // stride % grid.shape[axis], begin + places
        else:
            for own in 0, grid.shape[axis] // 2, grid.shape[axis] - 1:
                yield np.full(places.size, own), begin + places


@kernel
def _mark(cells: IntArray, line: _Line, bits: _Words, out: IntArray) -> int:
    """Set the bits of the cells that may lead to `cells` along the last axis; list their words."""
    count, words = 0, (line.length + 63) // 64
    for cell in cells:
        row = np.int64(np.uint32(cell) // np.uint32(line.length))
        first, stop = cell - row * line.length + line.down, cell - row * line.length + line.up + 1
        if not line.periodic:
            first, stop = max(first, 0), min(stop, line.length)
        while first < stop:
            place = first if 0 <= first < line.length else first % line.length
            run = min(stop - first, line.length - place, 64 - place % 64)
            word = np.uint64(row * words + place // 64)
            out[count] = word
            count += bits[word] == 0
            bits[word] |= ~np.uint64(0) >> np.uint64(64 - run) << np.uint64(place % 64)
            first += run
    return count


@kernel
def _widen(words: IntArray, bits: _Words, line: _Line, out: IntArray, out_bits: _Words) -> int:
    """Spread the listed words along another axis, and clear them. Lists the words that it sets."""
    count = 0
    for word in words:
        index = int(np.int64(np.uint32(word) // np.uint32(line.stride) % np.uint32(line.length)))
        own, bits[np.uint32(word)] = bits[np.uint32(word)], 0
        first, stop = index + line.down, index + line.up + 1
        if not line.periodic:
            first, stop = max(first, 0), min(stop, line.length)
        for far in range(first, stop):
            place = far if 0 <= far < line.length else far % line.length
            other = np.uint64(word + (place - index) * line.stride)
            out[count] = other
            count += out_bits[other] == 0
            out_bits[other] |= own
    return count


@kernel
def _collect(words: IntArray, bits: _Words, length: int, wanted: BoolArray) -> IntArray:
    """The `wanted` ones among the cells of the listed words, which are cleared."""
    out, count = np.empty(words.size * min(length, 64), dtype=np.int32), 0
    for word in words:
        row, part = divmod(np.uint32(word), np.uint32((length + 63) // 64))
        cell = np.uint64(np.int64(row) * length + 64 * np.int64(part))
        own, bits[np.uint32(word)] = bits[np.uint32(word)], 0
        while own:
            out[count] = cell
            count += int(np.int64(own & np.uint64(wanted[cell])))
            own, cell = own >> np.uint64(1), cell + np.uint64(1)
    return out[:count]
