"""Regions: unions of shapes, and how cells, points and segments lie in them."""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np

from ..arrays import BoolArray, FloatArray, along
from ..edges import EDGE_TOLERANCE
from ..grid import Grid
from ..margins import least_within_error
from .shapes import Box, Corners, Shape

# A state may lie one tolerance outside its cell, and a region may end one tolerance inside it.
# The test of a point must span both, or it could contradict the cell's label.
_POINT_TOLERANCE = 2.5 * EDGE_TOLERANCE
_TOUCH_TOLERANCE = 4 * EDGE_TOLERANCE

_MAX_PIECES = 20_000_000
# A map takes a second to lay over a fine grid, and each goal needs it again. More take memory.
_GRIDS_KEPT, _LARGEST_KEPT = 8, 1 << 21


@dataclass(frozen=True, eq=False)
class Region:
    """A union of closed shapes. Its edge is that of the union, not of each shape."""

    shapes: tuple[Shape, ...]

    @cached_property
    def axes(self) -> tuple[int, ...]:
        """The states that some shape constrains."""
        return tuple(sorted({axis for shape in self.shapes for axis in shape.axes}))

    def cells(self, grid: Grid, touching: bool = False) -> tuple[BoolArray, BoolArray]:
        """Which cells may overlap the region, and which surely lie in it.

        The first never misses a cell and the second never adds one. Both broadcast to the
        grid's shape. Edges count for nothing; with `touching`, they count against certainty.
        A cell stands for all states within the grid's `error` of it. Both are read-only.
        """
        key, kept = (grid, touching), self._kept_cells
        masks = kept.pop(key, None) or self._cells(grid, touching)
        if masks[0].size <= _LARGEST_KEPT:
            kept[key] = masks
        for oldest in list(kept)[:-_GRIDS_KEPT]:
            kept.pop(oldest, None)
        return masks

    @cached_property
    def _kept_cells(self) -> dict[tuple[Grid, bool], tuple[BoolArray, BoolArray]]:
        return {}

    def _cells(self, grid: Grid, touching: bool) -> tuple[BoolArray, BoolArray]:
        edges = [grid.edges(axis) for axis in range(grid.ndim)]
        low, high = _pieces(grid, edges, -_TOUCH_TOLERANCE if touching else EDGE_TOLERANCE)
        for axis, error in enumerate(grid.error):
            low[axis], high[axis] = low[axis] - error, high[axis] + error
        may, must = self._meets(grid, low, high), self._holds(grid, low, high)
        if not touching and len(self.shapes) > 1 and (may & ~must).any():
            must = np.asarray(must | self._covered_jointly(grid, edges))
        may, must = (np.array(mask, ndmin=grid.ndim) for mask in (may, must))  # of no state, too
        may.flags.writeable = must.flags.writeable = False
        return may, must

    def at(self, grid: Grid, x: FloatArray) -> tuple[bool, bool]:
        """Whether `x` is in the region with its edge, and whether it is in it without.

        On the edge a state takes the label that suits the task, so the first must not be wrongly
        True, as `meets` may be. It takes a point, `x` or one beside it, that a shape `holds`.
        """
        slack = _POINT_TOLERANCE * grid.width
        if not self._meets(grid, list(x - slack), list(x + slack)):
            return False, False
        around = [
            along(x[axis] + slack[axis] * np.array([-1.0, 1.0]), axis, grid.ndim)
            for axis in range(grid.ndim)
        ]
        inside = self._holds(grid, around, around)
        return bool(inside.any() or self._holds(grid, list(x), list(x))), bool(inside.all())

    def near(self, grid: Grid, z: FloatArray) -> tuple[bool, bool]:
        """Whether a state within the grid's `error` of `z` may be in the region, and surely is.

        The first is never wrongly False, and the second never wrongly True.
        """
        low, high = list(z - grid.error), list(z + grid.error)
        may = bool(self._meets(grid, low, high))
        return may, may and bool(self._holds(grid, low, high))

    def cuts(self, grid: Grid, start: FloatArray, stop: FloatArray) -> bool:
        """Whether the straight segment passes through the region's interior."""
        times = {t for shape in self.shapes for chord in shape.chords(start, stop) for t in chord}
        return any(
            self.at(grid, start + (before + after) / 2 * (stop - start))[1]
            for before, after in pairwise(sorted(times))
        )

    def _meets(self, grid: Grid, low: Corners, high: Corners) -> BoolArray:
        tests = (shape.meets(grid, low, high) for shape in self.shapes)
        return np.asarray(reduce(np.logical_or, tests, np.zeros((), dtype=np.bool_)))

    def _holds(self, grid: Grid, low: Corners, high: Corners) -> BoolArray:
        tests = (shape.holds(grid, low, high) for shape in self.shapes)
        return np.asarray(reduce(np.logical_or, tests, np.zeros((), dtype=np.bool_)))

    def _covered_jointly(self, grid: Grid, edges: list[FloatArray]) -> BoolArray:
        """The cells whose every piece lies in some shape, once cut at the faces of all boxes."""
        cuts = [self._with_faces(grid, axis, edges[axis]) for axis in range(grid.ndim)]
        if np.prod([float(cuts[axis].size) for axis in self.axes]) > _MAX_PIECES:
            return np.zeros((), dtype=np.bool_)
        covered = self._holds(grid, *_pieces(grid, cuts, EDGE_TOLERANCE))
        for axis in self.axes:
            if covered.ndim and covered.shape[axis] > 1:
                starts = np.searchsorted(cuts[axis], edges[axis][:-1])
                covered = np.logical_and.reduceat(covered, starts, axis=axis)
                covered = least_within_error(grid, covered, axis) if grid.error else covered
        return covered

    def _with_faces(self, grid: Grid, axis: int, edges: FloatArray) -> FloatArray:
        """`edges`, and between them the faces of boxes that coincide with no other cut."""
        faces = [
            ends[shape.axes.index(axis)]
            for shape in self.shapes
            if isinstance(shape, Box) and axis in shape.axes
            for ends in (shape.lower, shape.upper)
        ]
        cuts = edges
        for face in faces:
            place = face
            if grid.periodic[axis]:
                place = edges[0] + (face - edges[0]) % grid.extent[axis]
            apart = np.abs(cuts - place).min() > 2 * EDGE_TOLERANCE * grid.width[axis]
            if apart and edges[0] < place < edges[-1]:
                cuts = np.insert(cuts, np.searchsorted(cuts, place), place)
        return cuts


def _pieces(
    grid: Grid, cuts: list[FloatArray], inset: float
) -> tuple[list[FloatArray], list[FloatArray]]:
    """The boxes between `cuts`, each drawn in by `inset` of a cell's width."""
    margins = list(enumerate(inset * grid.width))
    return (
        [along(cuts[axis][:-1] + margin, axis, grid.ndim) for axis, margin in margins],
        [along(cuts[axis][1:] - margin, axis, grid.ndim) for axis, margin in margins],
    )
