"""Additive noise as disjoint events, in each of which a whole interval of means lands in a span.

Write the noise as the quantile of a uniform level. Past the level `above[e]`, even the least mean
lands above the edge e; up to `below[e]`, even the greatest lands below it. Between two
neighbouring such levels, every mean therefore lands in the same span of cells.

In this file positions are in cells, counted from the lower end of the range.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._errors import PolicyError
from ...model.arrays import FloatArray, IntArray
from ...model.edges import EDGE_TOLERANCE
from ...model.mission import Mission
from ...model.noise import Distribution

OVERHANG = 1.5 * EDGE_TOLERANCE
"""Sub-cells are widened by this share of a cell: `Grid.span` forgives an image one tolerance."""

_MAX_REACH = 2**16  # noise that strays more cells than this from its mean counts as lost
_MAX_EDGES = 2**24  # for all sub-cells together; each takes some 100 bytes


@dataclass(frozen=True)
class Axis:
    """One axis of the grid. `noise` is measured in cells."""

    cells: int
    periodic: bool = False
    noise: Distribution | None = None

    @cached_property
    def support(self) -> tuple[float, float]:
        """The least and the greatest noise that is followed."""
        if self.noise is None:
            return 0.0, 0.0
        low, high, _ = self.noise.central()
        mean = self.noise.moments[0]
        ends = np.clip([max(low, mean - _MAX_REACH), min(high, mean + _MAX_REACH)], -1e12, 1e12)
        return float(ends[0]), float(ends[1])

    @property
    def reach(self) -> tuple[int, int]:
        """The fewest and the most cells by which that noise moves a mean."""
        if self.noise is None:
            return 0, 0
        return math.floor(self.support[0]) - 1, math.ceil(self.support[1]) + 1


def axes_of(mission: Mission) -> list[Axis]:
    """Each axis of a mission's grid, with its additive noise."""
    grid = mission.grid
    return [
        Axis(grid.shape[d], bool(grid.periodic[d]), noise and noise.scaled(1 / grid.width[d]))
        for d, noise in enumerate(mission.dynamics.additive)
    ]


class Events(NamedTuple):
    """With `mass`, which is never too high, all means land in `length` cells from `offset` on."""

    offset: IntArray
    length: IntArray
    mass: FloatArray


def events(noise: Distribution, low: FloatArray, high: FloatArray, cells: int) -> Events:
    """The events (intervals, events) of each interval of means, within `cells` cells from 0 on.

    An event that may land outside of those has no mass, and a span of cell 0 alone.
    """
    edges = np.arange(cells + 1.0)
    below, above = noise.cdf_bounds(edges - np.array([low, high])[:, :, None])
    least, most = noise.covered
    levels = np.minimum(np.maximum(np.concatenate([above[0], below[1]], axis=1), least), most)
    passed = (levels.argsort(axis=1, kind="stable")[:, :-1] <= cells).cumsum(axis=1)
    levels.sort(axis=1)
    floor, ceiling = passed - 1, np.arange(1, 2 * cells + 2) - passed  # the edges around the span
    mass = levels[:, 1:] - levels[:, :-1]
    kept = (mass > 0) & (floor >= 0) & (floor < ceiling) & (ceiling <= cells)
    if not (used := kept.any(axis=0).nonzero()[0]).size:
        used = np.zeros(1, dtype=np.intp)
    kept, floor, ceiling, mass = (a.take(used, axis=1) for a in (kept, floor, ceiling, mass))
    return Events(floor * kept, np.where(kept, ceiling - floor, 1), mass * kept)


def subcell_events(axis: Axis, subcells: int, start: int, stop: int) -> tuple[IntArray, Events]:
    """The events of all sub-cells of a cell, in one list, and the sub-cell of each, ascending.

    They serve the cells from `start` up to `stop`. Offsets count from the means' cell.
    """
    assert axis.noise is not None
    low, high = axis.reach
    if not axis.periodic:
        low = max(low, 1 - stop)
        high = max(min(high, axis.cells - 1 - start), low)
    if subcells * (high - low) > _MAX_EDGES:
        raise PolicyError(
            f"checking this policy needs {subcells} sub-cells under noise that spreads over "
            f"{high - low:,} cells; synthesise it with fewer abstraction.subcells"
        )
    edges = np.arange(subcells + 1) / subcells - low
    found = events(axis.noise, edges[:-1] - OVERHANG, edges[1:] + OVERHANG, high - low + 1)
    kept = found.mass > 0
    offset, length, mass = found.offset[kept], found.length[kept], found.mass[kept]
    if axis.periodic:
        offset, length = offset % axis.cells, np.minimum(length, axis.cells)
    return np.nonzero(kept)[0], Events(low + offset, length, mass)
