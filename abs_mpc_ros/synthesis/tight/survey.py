"""What each backup would cost on a mission, from a sample of its images. Nothing large is built."""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...model.arrays import FloatArray
from ...model.intervals.interval import Interval
from ...model.mission import Mission
from ..backup.axis_pass import LAST_LINE_WORK, LINE_WORK
from ..backup.lanes import LANES
from ..backup.stencil import reach

_SAMPLES = 1024
_VISITS, _TRIED = 10, 2.5  # how often ordered sweeps back a cell up, and the images that each takes


class _Axis(NamedTuple):
    """The sampled images along one axis, in cells: `low`, `width`, and `shift` from their own cell.

    The noise can carry a state over `noise` more cells. `variables` are those that the image
    depends on, among states, inputs and binned noise.
    """

    cells: int
    low: FloatArray
    width: FloatArray
    shift: FloatArray
    noisy: bool
    noise: float
    variables: frozenset[int]


class TreeSize(NamedTuple):
    """For `Elimination`: the work of one `load`, and the number of nodes on each level."""

    work: float
    nodes: list[float]


class Survey:
    """Estimates for one mode, with `bins` for each binned noise variable."""

    def __init__(self, mission: Mission, bins: tuple[int, ...]) -> None:
        grid, dynamics, rng = mission.grid, mission.dynamics, np.random.default_rng(0)
        cells = rng.integers(grid.size, size=_SAMPLES)
        states = list(map(Interval, *grid.padded_bounds(cells)))
        sets, actions = mission.inputs.action_sets(), mission.inputs.action_count
        chosen = rng.integers(actions, size=_SAMPLES)
        inputs = list(map(Interval, sets.lower[chosen].T, sets.upper[chosen].T))
        parts = [dynamics.noise[i].bins(bins[place]) for place, i in enumerate(dynamics.binned)]
        picks = [rng.integers(part.mass.size, size=_SAMPLES) for part in parts]
        binned = [Interval(p.lower[i], p.upper[i]) for p, i in zip(parts, picks, strict=True)]

        self._mission = mission
        self._sizes = [*grid.shape, *mission.inputs.actions, *(part.mass.size for part in parts)]
        self.images = math.prod(self._sizes)
        self._axes = []
        for d, image in enumerate(dynamics.images(range(grid.ndim), states, inputs, binned)):
            with np.errstate(over="ignore", invalid="ignore"):
                low, high = (
                    np.broadcast_to((end - grid.lower[d]) / grid.width[d], _SAMPLES)
                    for end in image
                )
                shift = (low + high - 1) / 2 - (states[d].low - grid.lower[d]) / grid.width[d]
                kept, count = np.isfinite(shift), grid.shape[d]
            noise, uses = dynamics.additive[d], dynamics.uses(d)
            down, up = reach(noise, grid.width[d])
            extent = 0.0 if noise is None else np.ptp(noise.central()[:2]) / grid.width[d]
            used = frozenset(
                compress(range(len(self._sizes)), [*uses.states, *uses.inputs, *uses.binned])
            )
            low, high = (end[kept].clip(-up - 1, count - down + 1) for end in (low, high))
            if not kept.any():
                low, high, shift, kept = np.zeros(1), np.zeros(1), np.zeros(1), np.ones(1, np.bool_)
            shift = shift[kept].clip(-count, count)
            self._axes.append(_Axis(count, low, high - low, shift, noise is not None, extent, used))

    @property
    def entries(self) -> list[int]:
        """The number of stored intervals along each axis."""
        return [self._combinations(axis.variables) for axis in self._axes]

    @property
    def route(self) -> float:
        """A rough number of steps across the grid."""
        speeds = [
            max(float(np.quantile(np.abs(a.shift), 0.9)), a.noise / 13, 0.5) for a in self._axes
        ]
        return sum(axis.cells / speed for axis, speed in zip(self._axes, speeds, strict=True))

    @property
    def window(self) -> float:
        """The mean number of cells that one image and the noise reach."""
        volume = 1.0
        for axis in self._axes:
            first = np.floor(axis.low - axis.noise / 2 + 1e-6)
            stop = np.ceil(axis.low + axis.width + axis.noise / 2 - 1e-6)
            volume *= float(np.maximum(stop - first, 1).mean())
        return volume

    @property
    def local_work(self) -> float:
        """The work of solving the task with `Local`."""
        mission, actions = self._mission, self._mission.inputs.action_count
        image = (60 + 0.6 * self.window) * self.images / (mission.grid.size * actions)
        if mission.task.within:  # one visit, with nothing known about the best action
            return mission.task.memories * mission.grid.size * (30 + actions * (3 + image / 2))
        spread = 1 + sum((axis.noise / 12) ** 2 for axis in self._axes)  # tails multiply the waves
        visit = 30 + 3 * actions + _TRIED * image
        return mission.task.memories * mission.grid.size * _VISITS * spread * visit

    def order(self, subcells: int) -> tuple[int, ...]:
        """The order of elimination. Noisy axes go first, which is tighter, and then whichever
        leaves the least to hold."""
        order: list[int] = []

        def rank(axis: int) -> tuple[bool, float]:
            nodes = self.tree((*order, axis), subcells).nodes[-1]
            return not self._axes[axis].noisy, nodes / self._axes[axis].cells

        while len(order) < len(self._axes):
            order.append(min(sorted(set(range(len(self._axes))) - set(order)), key=rank))
        return tuple(order)

    def tree(self, order: tuple[int, ...], subcells: int) -> TreeSize:
        """The size of the tree over the axes in `order`."""
        rest, work, nodes = float(self._mission.grid.size), 0.0, [1.0]
        fixed: frozenset[int] = frozenset()
        for d in order:
            axis, parents = self._axes[d], nodes[-1]
            rest /= axis.cells
            distinct = self._distinct(axis, subcells if axis.noisy else 1)
            nodes.append(min(parents * distinct, self._combinations(fixed | axis.variables)))
            width = float(axis.width.mean())
            if axis.noisy:
                scatter = float(np.ptp(axis.shift if d in fixed else axis.low))
                covered = (
                    width + 8 / subcells + min(scatter, (nodes[-1] / parents - 1) * (width + 1))
                )
                line = LAST_LINE_WORK if rest == 1 else LINE_WORK
                terms = 2 * min(axis.noise + 1, axis.cells + 1)
                work += parents * rest * (line + covered * -(-subcells // 8) * (1.5 + 0.4 * terms))
                work += nodes[-1] * rest * (4 + 0.4 * width * subcells) / min(rest, LANES)
            else:
                work += nodes[-1] * (4 + 0.4 * rest * (2 + width))
            fixed |= axis.variables
        return TreeSize(work, nodes[1:])

    def _combinations(self, variables: frozenset[int]) -> int:
        return math.prod(self._sizes[variable] for variable in variables)

    def _distinct(self, axis: _Axis, subcells: int) -> float:
        """About how many different runs of sub-cells the images cover; rather too many."""
        first = np.floor(axis.low * subcells + 1e-6)
        length = np.ceil((axis.low + axis.width) * subcells - 1e-6) - first
        seen = np.unique(first + 1j * length).size
        if seen < first.size / 4:  # each came up several times, so few are missing
            return 1.1 * seen
        inside = (axis.low >= 0) & (axis.low + axis.width <= axis.cells)  # others may be cut off
        lengths = np.ptp(np.quantile(length[inside] if inside.any() else length, [0.05, 0.95])) + 1
        return float((np.ptp(first) + 1) * lengths + 2 * length.max())
