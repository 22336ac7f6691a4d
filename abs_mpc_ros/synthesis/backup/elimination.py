"""The backup that eliminates one axis after another, for all images at once.

Along a noisy axis it bounds the expectation for every sub-cell of means, and at once takes the
least over each image's interval. So no array holds sub-cells on two axes, and fine ones cost
little. In effect the adversary picks each axis's mean after seeing the noise of the axes that are
eliminated later, which can only lower the bound.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...model.arrays import FloatArray, IntArray
from ...model.intervals.cuts import cut
from ..progress import Effort
from ..threads import kernel, run_chunks, subroutine
from .axis_pass import GROUP, LAST_LINE_WORK, LINE_WORK, Line, least_pass, noise_events, noisy_pass
from .interface import SATURATED, Batch, Event, Mode
from .lanes import LANES
from .prefixes import build_tree
from .spans import covering_subcells

SLICE = 1 << 21
"""The most entries that one level holds at a time. More repeats less work, but leaves the cache."""

PIECES = 4
"""They win back about nine tenths of what elimination loses on two coupled noisy axes."""


class Elimination:
    """A `Backup` whose `load` bounds every distinct image. Its cost does not depend on the cells
    that are then asked for, so it suits small grids and wide noise."""

    def __init__(
        self, modes: Sequence[Mode], subcells: tuple[int, ...], order: tuple[int, ...], event: Event
    ) -> None:
        self._trees = [self._tree(mode, subcells, order, event) for mode in modes]
        self._starts = np.cumsum([0, *(tree.leaves for tree in self._trees)]).tolist()
        leaves = [tree.take_leaves(self._starts[i]) for i, tree in enumerate(self._trees)]
        self._leaf = np.concatenate(leaves, axis=2) if len(leaves) > 1 else leaves[0]
        self._mass = np.concatenate([mode.chance * mode.images.keys.mass for mode in modes])
        self._bounds = np.zeros(self._starts[-1])
        self._shape, self._order = modes[0].mission.grid.shape, order

    @staticmethod
    def _tree(
        mode: Mode, subcells: tuple[int, ...], order: tuple[int, ...], event: Event
    ) -> "_Tree | _Forest":
        return _Tree(mode, subcells, order, event)

    def load(self, entry: FloatArray, effort: Effort) -> None:
        """See `Backup`."""
        ordered = entry.reshape(self._shape).transpose(self._order).ravel()
        for start, tree in zip(self._starts, self._trees, strict=False):
            tree.bound_leaves(ordered, self._bounds[start:], effort)

    def expect(self, rows: IntArray, actions: IntArray, floors: FloatArray) -> FloatArray:
        """See `Backup`."""
        expected = np.einsum("ib,b->i", self._bounds[self._leaf[rows, actions]], self._mass)
        return np.where(expected > floors, expected, -1.0)

    def improve(self, batch: Batch, effort: Effort) -> FloatArray:
        """See `Backup`."""
        gains, (_, actions, bins) = np.empty(batch.cells.size), self._leaf.shape
        cost = 5 + bins * (1 + actions * (batch.searching > 0))
        run_chunks(
            _improve, gains.size, self._leaf, self._mass, self._bounds, batch, gains, cost=cost
        )
        effort.spend(cost * gains.size)
        return gains


class Piecewise(Elimination):
    """An `Elimination` that cuts each image into `PIECES` along the first axis, and takes the least
    of their bounds. The adversary then picks that piece before it sees any noise."""

    @staticmethod
    def _tree(
        mode: Mode, subcells: tuple[int, ...], order: tuple[int, ...], event: Event
    ) -> "_Tree | _Forest":
        images, trees = mode.images, []
        part = slice(*images.starts[order[0] : order[0] + 2])
        for piece in cut(*images.along(order[0]), PIECES):
            own = images._replace(low=images.low.copy(), high=images.high.copy())
            own.low[part], own.high[part] = piece
            trees.append(_Tree(mode._replace(images=own), subcells, order, event))
        return _Forest(trees)


class _Forest:
    """Acts as a `_Tree` with a leaf for each image, whose bound is the least over `trees`."""

    def __init__(self, trees: list["_Tree"]) -> None:
        self._trees = [(tree, tree.take_leaves(0)) for tree in trees]
        self.leaves = self._trees[0][1].size

    def take_leaves(self, start: int) -> IntArray:
        """See `_Tree`."""
        return np.arange(start, start + self.leaves, dtype=np.int32).reshape(
            self._trees[0][1].shape
        )

    def bound_leaves(self, entry: FloatArray, out: FloatArray, effort: Effort) -> None:
        """See `_Tree`."""
        least = out[: self.leaves]
        least[:] = np.inf
        for tree, leaf in self._trees:
            tree.bound_leaves(entry, bounds := np.empty(tree.leaves), effort)
            np.minimum(least, bounds.take(leaf.ravel()), out=least)


class _Tree:
    """The distinct images of one mode, and the passes that bound them."""

    def __init__(
        self, mode: Mode, subcells: tuple[int, ...], order: tuple[int, ...], event: Event
    ) -> None:
        grid, noises = mode.mission.grid, mode.mission.dynamics.additive
        counts = [1 if noise is None else n for noise, n in zip(noises, subcells, strict=True)]
        spans = [
            covering_subcells(grid, d, noises[d], counts[d], mode.images.along(d), event.touching)
            for d in range(grid.ndim)
        ]
        self._levels, self._leaf = build_tree(mode.images.keys, order, spans)
        self.leaves = self._levels[-1].first.size
        self._lines = [Line(grid.shape[d], bool(grid.periodic[d]), event.outside) for d in order]
        self._events = [
            None if noise is None else noise_events(grid, d, noise, counts[d])
            for d, noise in ((d, noises[d]) for d in order)
        ]
        self._rests = [math.prod(grid.shape[d] for d in order[k + 1 :]) for k in range(grid.ndim)]
        self._slices = [
            np.empty(min(max(SLICE // rest, 1), level.first.size) * rest)
            for level, rest in zip(self._levels[:-1], self._rests, strict=False)
        ]
        self._costs = [self._node_cost(k) for k in range(grid.ndim)]

    def take_leaves(self, start: int) -> IntArray:
        """Hand over each image's leaf, numbered from `start`."""
        leaf, self._leaf = self._leaf, self._leaf[:0].copy()
        return np.add(leaf, start, out=leaf) if start else leaf

    def _node_cost(self, k: int) -> float:
        """The mean work for one node of level k."""
        level, events, rest = self._levels[k], self._events[k], self._rests[k]
        nodes = max(level.first.size, 1)
        covered = float(level.length.sum()) / nodes
        if events is None:
            return 4 + 0.4 * rest * (1 + covered)
        siblings = level.parent[1:] == level.parent[:-1]
        fresh = np.minimum(np.diff(level.first), level.length[1:])[siblings].sum() / nodes
        lines = (level.children.size - 1) / nodes
        groups = (fresh + lines * (covered + GROUP)) / min(events.subcells, GROUP)
        terms = min(events.left.size, 2 * self._lines[k].cells + 2)
        setting_up = lines * (LAST_LINE_WORK if rest == 1 else LINE_WORK)
        least = (4 + 0.4 * covered) / min(rest, LANES)
        return float(rest * (least + setting_up + groups * (1.5 + 0.4 * terms)))

    def bound_leaves(self, entry: FloatArray, out: FloatArray, effort: Effort) -> None:
        """Write each leaf's bound, for values whose axes are in the order of elimination."""
        self._descend(0, 0, self._levels[0].first.size, entry, out, effort)

    def _descend(
        self, k: int, begin: int, end: int, source: FloatArray, out: FloatArray, effort: Effort
    ) -> None:
        """Bound the nodes `begin:end` of level k in slices, and all below them."""
        level, line, events, rest = self._levels[k], self._lines[k], self._events[k], self._rests[k]
        last, step = k == len(self._slices), max(SLICE // rest, 1)
        for first in range(begin, end, step):
            stop = min(first + step, end)
            skipped = int(level.parent[first] - level.parent[begin]) * line.cells * rest
            target = out[first:] if last else self._slices[k]
            arguments = (line, level, (first, stop), rest, source[skipped:], target)
            work = self._costs[k] * (stop - first)
            if events is None:
                run_chunks(least_pass, stop - first, *arguments, cost=self._costs[k])
            else:
                lines = int(level.parent[stop - 1] - level.parent[first] + 1) * rest
                run_chunks(noisy_pass, lines, *arguments, events, cost=work / lines)
            effort.spend(work)
            if not last:
                below = self._levels[k + 1].children
                self._descend(k + 1, int(below[first]), int(below[stop]), target, out, effort)


@subroutine
def _expected(leaf: IntArray, mass: FloatArray, bounds: FloatArray, row: int, action: int) -> float:
    total = 0.0
    for b in range(mass.size):
        total += mass[b] * bounds[np.uint32(leaf[np.uint64(row), np.uint64(action), b])]
    return total


@kernel
def _improve(
    start: int,
    stop: int,
    leaf: IntArray,
    mass: FloatArray,
    bounds: FloatArray,
    batch: Batch,
    gains: FloatArray,
) -> None:
    losses, single = batch.losses, mass.size == 1
    for i in range(start, stop):
        cell, row = batch.cells[i], np.uint64(batch.rows[i])
        old, chosen = batch.values[cell], int(batch.choice[cell])
        gains[i] = 0.0
        if old > SATURATED:
            continue
        leak = losses.cell[cell] if losses.cell.size else 0.0
        best, first, last = old + leak, max(chosen, 0), chosen + 1
        if chosen < batch.searching:
            first, last = 0, losses.action.size
        better = -1
        for action in range(first, last):
            if single:
                value = mass[0] * bounds[np.uint32(leaf[row, np.uint64(action), 0])]
            else:
                value = _expected(leaf, mass, bounds, row, action)
            value -= losses.action[np.uint64(action)]
            if value > best:
                value -= losses.risk[row, action] if losses.risk.size else 0.0
                if value > best:
                    best, better = value, action
        if better >= 0 and best - leak > old:
            batch.values[cell], batch.choice[cell], gains[i] = (
                best - leak,
                better,
                best - leak - old,
            )
