"""The tight backup: the adversary picks the mean within the image, and nothing else."""

import numpy as np

from ..model.arrays import FloatArray, IntArray
from ..model.mission import Mission
from . import boxes as kernels
from .boxes import Boxes, Lookup, Losses, choose_windows, locate, mark_small
from .erosion import Erosion
from .images import Images
from .layout import table_axes
from .table import ExpectationTable
from .threads import run_chunks


class Backup:
    """Bounds the expected next value from below, for boxes of means.

    `load` takes the values. `boxes` belong to the `images` given here, and the look-up is tuned
    to their size, unless `sliding` is off. `widest` are further images that it must be able to
    hold.
    """

    def __init__(
        self,
        mission: Mission,
        subcells: tuple[int, ...],
        images: Images,
        widest: Images | None = None,
        touching: bool = False,
        sliding: bool = True,
    ) -> None:
        self._grid, self._touching = mission.grid, touching
        overhang = np.maximum(self._cells_spanned(images), self._cells_spanned(widest or images))
        self._table = ExpectationTable(mission, table_axes(mission, overhang.tolist()), subcells)
        self._strides = np.cumprod([1, *self._table.shape[:0:-1]])[::-1].astype(np.int64)
        self.boxes = locate(self._grid, self._table, self._strides, images, touching)
        windows: IntArray = np.ones_like(self._strides)
        if sliding:
            windows = choose_windows(self.boxes, images.starts, self._table, self._strides)
            mark_small(self.boxes, images.starts, windows)
        self._erosion = Erosion(self._table.size, self._strides, windows)
        self._lookup = Lookup(self._erosion.memory, self._erosion.offset, self._strides, windows)

    @property
    def size(self) -> int:
        """The number of entries in the table."""
        return self._table.size

    def _cells_spanned(self, images: Images) -> IntArray:
        """For each periodic axis, the most cells that an image can reach past its first."""
        spanned = np.zeros(self._grid.ndim, dtype=np.int64)
        for axis in np.flatnonzero(self._grid.periodic).tolist():
            low, high = images.along(axis)
            widest = np.nanmax(high - low, initial=0.0) / self._grid.width[axis]
            spanned[axis] = np.ceil(min(widest, self._grid.shape[axis]) + 1e-6)
        return spanned

    def locate(self, images: Images) -> Boxes:
        """The boxes of other images."""
        boxes = locate(self._grid, self._table, self._strides, images, self._touching)
        mark_small(boxes, images.starts, self._lookup.windows)
        return boxes

    def load(self, values: FloatArray, outside: float = 0.0) -> None:
        """Take the value of entering each cell, and of leaving the range; all in [0, 1]."""
        self._table.fill(self._erosion.table, values, outside)
        self._erosion.update()

    def evaluate(
        self, boxes: Boxes, cells: IntArray, actions: IntArray, floors: FloatArray
    ) -> FloatArray:
        """For each pair, a value never above its expectation; -1 where not above its floor."""
        out = np.empty(cells.size)
        pairs = cells.astype(np.int32, copy=False), actions.astype(np.int32, copy=False)
        arguments = (boxes, self._lookup, *pairs, floors, out)
        run_chunks(kernels.evaluate, cells.size, *arguments, cost=40 * boxes.keys.mass.size)
        return out

    def improve(
        self, cells: IntArray, losses: Losses, search: bool, values: FloatArray, choice: IntArray
    ) -> float:
        """One sweep over `cells`, in place; see the kernel. Returns the largest gain."""
        gains = np.empty(cells.size)
        arguments = (self.boxes, self._lookup, cells, losses, search, values, choice, gains)
        cost = (5 * losses.action.size * search + 25) * self.boxes.keys.mass.size
        run_chunks(kernels.improve, cells.size, *arguments, cost=cost)
        return float(gains.max(initial=0.0))
