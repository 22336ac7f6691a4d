"""For each image, the window of cells that the next state can reach, and how it lands in there."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import FloatArray, IntArray
from ...model.noise import Distribution
from ..threads import kernel, run_chunks
from .interface import Event, Mode
from .spans import covering_subcells, distinct_pairs
from .stencil import landings

MAX_SIDE = 256
"""An image that covers more cells along a noisy axis is given up, and counts 0."""

_CORE_SLACK = 3e-4  # more puts more cells into a core, but makes each say less


class Windows(NamedTuple):
    """For each entry of some `Images`, and for the patterns that the entries share.

    Entry i reaches `size[pattern[i]]` cells from `first[i]` on; none, if it is given up. Its *core*
    is the run of those cells that are all but sure to be within reach, or else the likeliest one.
    The halves of `core[i]` are its two ends times the axis's stride, or the grid's size for an end
    outside the range. So one sum over the axes gives the flat indices of two opposite corners. Each
    corner is within reach with at least the probability `core_chance`.

    Pattern p has the disjoint events `events[p]:events[p + 1]`. With probability `mass[e]`, every
    mean of the interval lands in the window's cells `spans[e, 0]` to `spans[e, 1]`. An axis without
    noise needs none.
    """

    first: IntArray
    pattern: IntArray
    core: NDArray[np.uint64]
    core_chance: float
    size: IntArray
    events: IntArray
    spans: IntArray
    mass: FloatArray


class _Patterns(NamedTuple):
    """One axis's patterns. Each starts `offset` cells from the first cell of its means."""

    offset: IntArray
    size: IntArray
    core: IntArray
    core_chance: FloatArray
    event_counts: IntArray
    spans: IntArray
    mass: FloatArray


def find_windows(mode: Mode, subcells: tuple[int, ...], event: Event, strides: IntArray) -> Windows:
    """The windows of a mode's images, with means rounded outward to `subcells`.

    `strides` are those of the array of values.
    """
    grid, images = mode.mission.grid, mode.images
    first, core = np.empty(images.low.size, np.int32), np.empty(images.low.size, np.uint64)
    pattern, core_chance = np.empty(first.size, np.int32), 1.0
    parts: list[_Patterns] = []
    for d, noise in enumerate(mode.mission.dynamics.additive):
        count = 1 if noise is None else subcells[d]
        start, length = covering_subcells(grid, d, noise, count, images.along(d), event.touching)
        if noise is not None:
            length[length > MAX_SIDE * count] = 0
        lengths, places, number = distinct_pairs(length, start % count)
        own = _patterns(noise, grid.width[d], places / count, (places + lengths) / count)
        part = slice(*images.starts[d : d + 2])
        line = (grid.shape[d], bool(grid.periodic[d]), int(strides[d]), grid.size)
        tables = (own.offset, own.size, own.core, first[part], core[part])
        run_chunks(_place, start.size, start, count, number, *line, *tables, cost=8)
        np.add(number, sum(each.size.size for each in parts), out=pattern[part])
        core_chance *= float(own.core_chance.min(initial=1.0, where=own.size > 0))
        parts.append(own)
    joined = _Patterns(*map(np.concatenate, zip(*parts, strict=True)))
    return Windows(
        first,
        pattern,
        core,
        core_chance,
        joined.size,
        np.append(0, joined.event_counts.cumsum()),
        joined.spans.astype(np.int32),
        joined.mass,
    )


@kernel
def _place(
    begin: int,
    end: int,
    subcell: IntArray,
    subcells: int,
    pattern: IntArray,
    cells: int,
    periodic: bool,
    stride: int,
    outside: int,
    offsets: IntArray,
    sizes: IntArray,
    cores: IntArray,
    first: IntArray,
    core: NDArray[np.uint64],
) -> None:
    """Write `Windows.first` and `core` for one axis's entries, from each one's first `subcell`."""
    for i in range(begin, end):
        own, halves = pattern[i], 0
        start = subcell[i] // subcells + offsets[own]
        for half in range(2):
            cell = (start + cores[own, half]) % cells if periodic else start + cores[own, half]
            halves |= (cell * stride if sizes[own] and 0 <= cell < cells else outside) << 32 * half
        first[i], core[i] = start % cells if periodic else start, halves


def _patterns(
    noise: Distribution | None, width: float, low: FloatArray, high: FloatArray
) -> _Patterns:
    """The patterns of means from `low` to `high`, in cells. An empty interval has no window."""
    zero, nothing = np.zeros(low.size, dtype=np.int64), np.empty(0)
    if noise is None or low.size == 0:
        size, no_spans = np.round(high).astype(np.int64), np.empty((0, 2), dtype=np.int64)
        return _Patterns(
            zero,
            size,
            np.stack([zero, size - 1], axis=1),
            np.ones(low.size),
            zero,
            no_spans,
            nothing,
        )
    spans, mass = landings(noise, width, low, np.maximum(high, low + 1e-3))
    kept = (mass > 0) & (high > low)[:, None]
    counts, owner = kept.sum(axis=1), np.nonzero(kept)[0]
    offset = np.where(counts > 0, spans[np.arange(low.size), kept.argmax(axis=1), 0], 0)
    spans, mass = spans[kept] - offset[owner, None], mass[kept]
    size = zero.copy()
    np.maximum.at(size, owner, spans[:, 1] + 1)
    steps = np.zeros((low.size, size.max() + 1))
    np.add.at(steps, (owner, spans[:, 0]), mass)
    np.add.at(steps, (owner, spans[:, 1] + 1), -mass)
    chance, place = steps.cumsum(axis=1), np.arange(steps.shape[1])
    likely = chance >= chance.max(axis=1, keepdims=True) - _CORE_SLACK
    core = np.stack(
        [likely.argmax(axis=1), place.size - 1 - likely[:, ::-1].argmax(axis=1)], axis=1
    )
    core_chance = np.take_along_axis(chance, core, axis=1).min(axis=1)
    return _Patterns(offset, size, core, core_chance, counts, spans, mass)
