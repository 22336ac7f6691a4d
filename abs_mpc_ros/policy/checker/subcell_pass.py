"""The pass that bounds each sub-cell of means on its own, and then takes the least.

A sub-cell's bound is a weighted sum of the least values in some spans, so the bounds of a run of
sub-cells are a matrix product. The intervals that are near each other on one table form a *tile*,
and share it. Tiles that begin and end at the same places within their cells share the matrix.
"""

from itertools import pairwise

import numpy as np

from ...model.arrays import FloatArray, IntArray
from .distinct import distinct, grouped
from .events import OVERHANG, Axis, subcell_events
from .lines import OverlappingSpans, Spans, Tables, batches
from .passes import AT_ONCE, Pass, landing_cells

_TILE = 8  # cells; longer tiles share more, but their matrices have more zeros
_MAX_MATRIX = 2**22  # entries, unless a tile of one cell needs more
_GROUP_COST = 200_000  # operations on entries that take as long as setting up one matrix
_MAX_PRODUCT = 2**18  # multiplications; for more, BLAS starts threads, which stall a busy machine


class SubcellPass(Pass):
    """Interval j consists of the sub-cells `first[j]` to `last[j]`, with `subcells` to a cell."""

    def __init__(self, axis: Axis, first: IntArray, last: IntArray, subcells: int) -> None:
        low, high = first / subcells - OVERHANG, (last + 1) / subcells + OVERHANG
        super().__init__(axis, *landing_cells(axis, low, high))
        self._first, self._last, self._subcells = first, last, subcells
        cells = int(first.min()) // subcells, int(last.max()) // subcells + 1
        subcell, self._events = subcell_events(axis, subcells, *cells)
        self._begin = np.searchsorted(subcell, np.arange(subcells + 1))  # of each one's events
        self._tile = subcells * min(max(_MAX_MATRIX // (4 * subcell.size + 1), 1), _TILE)

    def shared_cost(self, tables: int, pairs: int) -> float:
        length, extent = (self._last - self._first).mean() + 1, np.ptp(self._last) + 1
        return super().shared_cost(tables, pairs) + min(pairs * length, tables * (extent + length))

    def bounds(self, tables: Tables, table: IntArray, interval: IntArray) -> FloatArray:
        first, last = self._first.take(interval), self._last.take(interval)
        result = self._short(tables, table, first, np.minimum(last, first + self._tile - 1))
        longer = np.flatnonzero(last - first >= self._tile)
        while longer.size:
            first[longer] += self._tile
            stop = np.minimum(last[longer], first[longer] + self._tile - 1)
            more = self._short(tables, table[longer], first[longer], stop)
            result[longer] = np.minimum(result[longer], more)
            longer = longer[stop < last[longer]]
        return result

    def _short(
        self, tables: Tables, table: IntArray, first: IntArray, last: IntArray
    ) -> FloatArray:
        """`bounds` for intervals that are no longer than a tile."""
        result = np.empty((table.size, tables.values.shape[2]))
        place = (first - first.min()) // self._tile
        begins = np.append(True, (table[1:] != table[:-1]) | (place[1:] != place[:-1]))
        heads, tile = np.flatnonzero(begins), np.cumsum(begins) - 1
        cell = np.minimum.reduceat(first, heads) // self._subcells  # of each tile
        shift = cell.take(tile) * self._subcells
        first, last = first - shift, last - shift
        low, high = np.minimum.reduceat(first, heads), np.maximum.reduceat(last, heads)

        work, grain = int((high - low + 1).sum()) * result.shape[1], 1
        examples, group = distinct(low, high)
        while examples.size * _GROUP_COST > work and grain < self._subcells:
            grain = min(4 * grain, self._subcells)
            examples, group = distinct(low // grain, high // grain)
        for pairs in grouped(group.take(tile), examples.size):
            new = begins.take(pairs)
            tiles, number = tile.take(pairs[new]), np.cumsum(new) - 1
            product = _Product(self, first.take(pairs), last.take(pairs), cell.take(tiles))
            product.fill(result, pairs, number, tables, table.take(pairs[new]))
        return result

    def weights(self, low: int, high: int, cell: IntArray) -> tuple[FloatArray, IntArray, IntArray]:
        """The matrix (sub-cells `low` to `high`, spans), and each span's offset and length.

        Sub-cells and offsets count from a `cell`. Spans that leave the range from all are left out.
        """
        turn, subcell = np.divmod(np.arange(low, high + 1), self._subcells)
        counts = np.diff(self._begin)[subcell]
        row = np.repeat(np.arange(counts.size), counts)
        event = np.arange(row.size) + (self._begin[subcell] - np.cumsum(counts) + counts)[row]
        offset, length, mass = (column[event] for column in self._events)
        offset = offset + turn[row]
        if not self.axis.periodic:
            kept = (offset + cell.max() >= 0) & (offset + length + cell.min() <= self.axis.cells)
            row, offset, length, mass = row[kept], offset[kept], length[kept], mass[kept]
        if not row.size:
            return np.zeros((counts.size, 1)), np.zeros(1, np.int64), np.ones(1, np.int64)
        spans, column = distinct(length, offset)
        matrix = np.bincount(row * spans.size + column, mass, counts.size * spans.size)
        return matrix.astype(np.float64).reshape(counts.size, -1), offset[spans], length[spans]


class _Product:
    """The bounds of intervals whose tiles share a matrix. Each tile counts from its `cell`."""

    def __init__(self, owner: SubcellPass, first: IntArray, last: IntArray, cell: IntArray) -> None:
        self._axis, self._cell, low, high = owner.axis, cell, int(first.min()), int(last.max())
        self._matrix, offset, self._length = owner.weights(low, high, cell)
        self._window = np.arange(offset.min(), (offset + self._length).max())[:, None]
        self._offset = offset - offset.min()
        # Sub-cells that no interval's end parts are merged at once.
        cut = np.zeros(high - low + 2, dtype=np.bool_)
        cut[first - low] = cut[last + 1 - low] = True
        cut |= 2 * cut.sum() > cut.size
        self._cuts, merged = np.flatnonzero(cut).tolist(), np.cumsum(cut) - 1
        self._first = merged.take(first - low)
        self._count = merged.take(last + 1 - low) - self._first

    def fill(
        self, result: FloatArray, pairs: IntArray, tile: IntArray, tables: Tables, table: IntArray
    ) -> None:
        """Set the rows `pairs` of `result`. Each pair has a `tile`, and each tile a `table`."""
        # With fewer lines at once, threads would wait for Python's lock.
        room = 2 * AT_ONCE // max(*self._matrix.shape, self._window.size)
        for tiles in batches(table.size, room // result.shape[1]):
            count = tiles.stop - tiles.start
            own = slice(*np.searchsorted(tile, [tiles.start, tiles.stop]))
            shape = (self._window.size, 1)
            landings = Spans(self._offset, self._length, np.zeros(1, np.int64), shape)
            shape = (len(self._cuts) - 1, count)
            spans = self._first[own], self._count[own]
            kind = OverlappingSpans if OverlappingSpans.suit(*spans) else Spans
            intervals = kind(*spans, tile[own] - tiles.start, shape)
            for columns in batches(result.shape[1], room):
                lines = tables.lines(
                    self._axis, table[tiles], self._window + self._cell[tiles], columns
                )
                bounds = _multiply(self._matrix, landings.least(lines.reshape(len(lines), 1, -1)))
                merged = self._merged(bounds).reshape(*shape, -1)
                result[pairs[own], columns] = intervals.least(merged)

    def _merged(self, bounds: FloatArray) -> FloatArray:
        if len(self._cuts) > len(bounds):
            return bounds
        merged = np.empty((len(self._cuts) - 1, bounds.shape[1]))
        for row, (start, stop) in zip(merged, pairwise(self._cuts), strict=True):
            np.minimum.reduce(bounds[start:stop], axis=0, out=row)
        return merged


def _multiply(matrix: FloatArray, columns: FloatArray) -> FloatArray:
    """`matrix @ columns`, as a stack of products that are small enough for one thread."""
    result = np.empty((len(matrix), columns.shape[1]))
    step = max(_MAX_PRODUCT // matrix.size // 16, 1) * 16
    whole = columns.shape[1] // step * step
    if whole:
        stacks = [a[:, :whole].reshape(len(a), -1, step).swapaxes(0, 1) for a in (columns, result)]
        np.matmul(matrix, stacks[0], out=stacks[1])
    result[:, whole:] = matrix @ columns[:, whole:]
    return result
