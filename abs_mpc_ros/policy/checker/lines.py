"""Tables of values, seen as lines along the axis that is eliminated next."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import FloatArray, IntArray
from .events import Axis


class Tables(NamedTuple):
    """`values` is (tables, cells, columns). Along the axis, table t begins at cell `origin[t]`."""

    values: FloatArray
    origin: IntArray

    def lines(self, axis: Axis, table: IntArray, cells: IntArray, columns: slice) -> FloatArray:
        """The entries (n, m, columns) at `cells` (n, m) of each `table` (m,).

        A cell that a table does not hold counts 0, so too small a table is never unsound.
        """
        _, count, width = self.values.shape
        row = cells - self.origin.take(table)
        if axis.periodic:
            row %= axis.cells
        missing = (row < 0) | (row >= count)
        row[missing] = 0
        row += table * count
        flat = self.values.reshape(-1, width)
        lines = (
            flat.take(row, axis=0) if columns.stop - columns.start >= width else flat[row, columns]
        )
        lines[missing] = 0.0
        return lines


class Spans:
    """Spans of `length` cells from `offset` on, each in one `line` of some `lines` (n, m, columns).

    The three arrays broadcast to the shape of the spans.
    """

    def __init__(
        self, offset: IntArray, length: IntArray, line: IntArray, shape: tuple[int, int]
    ) -> None:
        cells, lines = shape
        level = np.frexp(length)[1].astype(np.int64) - 1  # two blocks of 2^level cover a span
        self._levels = int(level.max(initial=0))
        self._first = (level * cells + offset) * lines + line
        excess = length - (1 << level)
        self._second = self._first + excess * lines if np.count_nonzero(excess) else None

    def least(self, lines: FloatArray) -> FloatArray:
        """The least entry in each span, with the columns last."""
        blocks = lines
        if self._levels:  # blocks[k, i] is the least of 2^k cells from the i-th on
            blocks = np.empty((self._levels + 1, *lines.shape))
            blocks[0] = lines
            for level in range(self._levels):
                half, count = 1 << level, len(lines) - (2 << level) + 1
                below = blocks[level]
                np.minimum(below[:count], below[half : half + count], out=blocks[level + 1, :count])
        flat = blocks.reshape(-1, lines.shape[-1])
        least = flat.take(self._first, axis=0)
        if self._second is not None:
            np.minimum(least, flat.take(self._second, axis=0), out=least)
        return least


class OverlappingSpans:
    """`Spans` that all hold the cells `middle - 1` and `middle`. That takes fewer comparisons."""

    def __init__(
        self, offset: IntArray, length: IntArray, line: IntArray, shape: tuple[int, int]
    ) -> None:
        self._middle = int(offset.max()) + 1
        self._first, self._last = (end * shape[1] + line for end in (offset, offset + length - 1))

    @staticmethod
    def suit(offset: IntArray, length: IntArray) -> bool:
        """Whether these spans have two cells in common."""
        return bool(offset.max() + 2 <= (offset + length).min())

    def least(self, lines: FloatArray) -> FloatArray:
        """The least entry in each span, with the columns last. It overwrites `lines`."""
        for i in reversed(range(self._middle - 1)):  # each cell gets the least up to the middle
            np.minimum(lines[i], lines[i + 1], out=lines[i])
        for i in range(self._middle + 1, len(lines)):
            np.minimum(lines[i], lines[i - 1], out=lines[i])
        flat = lines.reshape(-1, lines.shape[-1])
        least = flat.take(self._first, axis=0)
        return np.minimum(least, flat.take(self._last, axis=0), out=least)


def batches(count: int, size: int) -> list[slice]:
    """Slices of at most `size`, or 1, that cover `range(count)`."""
    size = max(size, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
