"""The partition of the state range into closed, equal cells."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import BoolArray, FloatArray, IntArray
from .edges import EDGE_TOLERANCE, EdgeRule, edge_rule

_FAR = 2.0**40  # in cells; keeps the index of a distant point inside int64
_BLURRED = 2.0**21  # in cells; from here on, rounding comes near the tolerance


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells over the box `[lower, upper]`, numbered in C order. Vectors have shape (ndim,).

    `discontinuous` lists the periodic axes at whose seam the dynamics may jump. That seam is no
    shared edge: a state on it belongs to its own end of the range, and an image on it takes both.
    `noisy` lists the axes with additive noise, and `couplings` the pairs (j, d) for which the next
    value of state d depends on another state j. With the `expanding` axes, they set the
    `edge_rule`.

    `error` is empty, or has for each state the most by which a measurement differs from it. The
    cells then hold estimates, and each stands for all true states within `error` of it.
    """

    names: tuple[str, ...]
    lower: FloatArray
    upper: FloatArray
    shape: tuple[int, ...]
    periodic: BoolArray
    discontinuous: tuple[int, ...] = ()
    noisy: tuple[int, ...] = ()
    couplings: tuple[tuple[int, int], ...] = ()
    error: tuple[float, ...] = ()
    expanding: tuple[int, ...] = ()

    @property
    def ndim(self) -> int:
        """The number of states."""
        return len(self.shape)

    @cached_property
    def size(self) -> int:
        """The number of cells."""
        return math.prod(self.shape)

    @cached_property
    def extent(self) -> FloatArray:
        """The length of each range, which on a periodic axis is the period."""
        return self.upper - self.lower

    @cached_property
    def width(self) -> FloatArray:
        """A cell's size along each axis."""
        return self.extent / np.array(self.shape)

    def edges(self, axis: int) -> FloatArray:
        """The `shape[axis] + 1` cell edges along one axis."""
        return np.linspace(self.lower[axis], self.upper[axis], self.shape[axis] + 1)

    @cached_property
    def edge_rule(self) -> EdgeRule:
        """How near to an edge counts as on it, along each axis."""
        magnitude = np.maximum(np.maximum(np.abs(self.lower), np.abs(self.upper)), self.extent)
        feeds = np.zeros((self.ndim, self.ndim), dtype=np.bool_)
        for pair in self.couplings:
            feeds[pair] = True
        noisy, expanding = (
            np.isin(range(self.ndim), axes) for axes in (self.noisy, self.expanding)
        )
        return edge_rule(np.finfo(np.float64).eps * magnitude / self.width, noisy, feeds, expanding)

    def padded_edges(self, axis: int) -> tuple[FloatArray, FloatArray]:
        """Along one axis, the least and the greatest state that may use each cell.

        Whatever a certificate says of a cell must hold between these.
        """
        edges, pad = self.edges(axis), self.edge_rule.pad[axis] * self.width[axis]
        low, high = edges[:-1] - pad, edges[1:] + pad
        if self.edge_rule.noisy[axis] and not self.periodic[axis]:
            low[0], high[-1] = edges[0], edges[-1]
        return low, high

    def padded_bounds(self, cells: IntArray) -> tuple[list[FloatArray], list[FloatArray]]:
        """The `padded_edges` of numbered cells: the lower and the upper, one array per axis."""
        index = np.unravel_index(cells, self.shape)
        ends = [self.padded_edges(axis) for axis in range(self.ndim)]
        return (
            [low[i] for (low, _), i in zip(ends, index, strict=True)],
            [high[i] for (_, high), i in zip(ends, index, strict=True)],
        )

    def center(self, cells: IntArray | int) -> FloatArray:
        """The centres of numbered cells, with the axes last."""
        index = np.stack(np.unravel_index(cells, self.shape), axis=-1)
        return self.lower + (index + 0.5) * self.width

    def bounds(self, cells: IntArray) -> tuple[list[FloatArray], list[FloatArray]]:
        """The lower and upper edges of numbered cells, one array per axis."""
        index = np.unravel_index(cells, self.shape)
        edges = [self.edges(axis) for axis in range(self.ndim)]
        return (
            [edge[i] for edge, i in zip(edges, index, strict=True)],
            [edge[i + 1] for edge, i in zip(edges, index, strict=True)],
        )

    def wrap(self, x: FloatArray) -> FloatArray:
        """Bring the periodic entries of states (axes last) into their range."""
        away = self.periodic & ((x < self.lower) | (x > self.upper))
        if not away.any():
            return x
        with np.errstate(invalid="ignore"):
            return np.where(away, self.lower + np.mod(x - self.lower, self.extent), x)

    def difference(self, a: FloatArray, b: FloatArray) -> FloatArray:
        """`a - b`, the shorter way round on periodic axes."""
        delta = a - b
        return delta - self.periodic * self.extent * np.round(delta / self.extent)

    def cells_at(self, x: FloatArray) -> list[int]:
        """Every cell that holds `x`: several on an edge, none if out of range or not finite."""
        cells, rule = [0], self.edge_rule
        if (rule.noisy & ~self.periodic & ((x < self.lower) | (x > self.upper))).any():
            return []
        reach = rule.reach.tolist()
        positions = (
            ((self.wrap(x) if self.discontinuous else x) - self.lower) / self.width
        ).tolist()
        for axis, (position, count) in enumerate(zip(positions, self.shape, strict=True)):
            if not math.isfinite(position):
                return []
            wraps = self.periodic[axis] and axis not in self.discontinuous
            near = {math.floor(position - reach[axis]), math.floor(position + reach[axis])}
            inside = {i % count for i in near if wraps or 0 <= i < count}
            cells = [cell * count + i for cell in cells for i in sorted(inside)]
        return cells

    def span(
        self,
        axis: int,
        low: FloatArray,
        high: FloatArray,
        subcells: int = 1,
        touching: bool = False,
    ) -> tuple[IntArray, IntArray]:
        """The first and last sub-cell whose union holds each finite interval `[low, high]`.

        Indices are neither clipped nor wrapped. An interval that ends on an edge stays out of
        the neighbour, unless `touching`. A single point on an edge takes the cell above it, or
        the last cell at the end of the range. On a periodic axis, an interval so far out that
        rounding blurs its phase takes countless turns.
        """
        inset = -2 * EDGE_TOLERANCE if touching else self.edge_rule.overhang[axis]
        origin, width = self.lower[axis], self.width[axis]
        with np.errstate(over="ignore"):
            start = np.minimum(np.maximum((low - origin) / width, -_FAR), _FAR)
            stop = np.minimum(np.maximum((high - origin) / width, -_FAR), _FAR)
        if self.periodic[axis]:
            start, stop = self._around(axis, start, stop)
        first = np.floor((start + inset) * subcells).astype(np.int64)
        last = np.ceil((stop - inset) * subcells).astype(np.int64) - 1
        end = self.shape[axis] * subcells
        first = first - ((first == end) & (last < first))
        return first, np.maximum(first, last)

    def _around(
        self, axis: int, start: FloatArray, stop: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Widen intervals on a periodic axis, given in cells, where wrapping them is in doubt."""
        if axis in self.discontinuous:
            count, push = self.shape[axis], 3 * EDGE_TOLERANCE
            start = start - push * (np.abs(start - count * np.round(start / count)) < push)
            stop = stop + push * (np.abs(stop - count * np.round(stop / count)) < push)
        blurred = (start < -_BLURRED) | (stop > _BLURRED)
        if blurred.any():
            return np.where(blurred, -_FAR, start), np.where(blurred, _FAR, stop)
        return start, stop
