"""Eliminating one axis: from values along it, to a bound for each interval of means on it.

A pass reads an array (parents, cells, rest) and writes one (nodes, rest), where `rest` runs over
the axes that are still to be eliminated, and the nodes are a slice of one level of the tree.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import BoolArray, FloatArray, IntArray
from ...model.grid import Grid
from ...model.noise import Distribution
from ..threads import kernel, subroutine
from .lanes import LANES, add_scaled, filled, lesser, load, store
from .prefixes import Level
from .stencil import reach, stencil

GROUP = 8
"""The sub-cells whose sums are formed side by side, in registers."""

LINE_WORK, LAST_LINE_WORK = 8, 60
"""The work of setting up a line. On the last axis, its neighbours in the lanes share less of it."""


class Line(NamedTuple):
    """An axis: its number of cells, whether it wraps, and the value beyond its ends."""

    cells: int
    periodic: bool
    outside: float


class NoiseEvents(NamedTuple):
    """A `Stencil`, laid out for the kernel.

    The kernel copies a line into a buffer whose row r holds, at `origin + i`, the least of the
    `2 ** r` cells from cell i on. For a mean in cell c, the least value that event k may reach is
    then the lesser of the flat buffer's entries `c + left[k]` and `c + right[k]`. Its probability
    from sub-cell `GROUP * g + i` is `weights[g, k, i]`, and `sums` accumulates that over k.

    Events come by rising first offset, from `down` on: `before[i]` of them start below `down + i`.
    None ends beyond `up`, or more than `longest` cells after its start. Intervals of means lie in
    the `span` cells from `lowest` on.
    """

    subcells: int
    left: IntArray
    right: IntArray
    weights: FloatArray
    sums: FloatArray
    before: IntArray
    down: int
    up: int
    longest: int
    lowest: int
    span: int
    origin: int
    rows: int
    length: int


def noise_events(grid: Grid, axis: int, noise: Distribution, subcells: int) -> NoiseEvents:
    """The events of `noise` along one axis."""
    cells, full = grid.shape[axis], stencil(noise, grid.width[axis], subcells)
    if grid.periodic[axis]:  # offsets that differ by whole turns are the same
        first = (full.spans[:, 0] + cells // 2) % cells - cells // 2
        extent = np.minimum(full.spans[:, 1] - full.spans[:, 0], cells - 1)
        full = full.with_spans(np.stack([first, first + extent], axis=1))
    (first, last), (low, high) = full.spans.T, reach(noise, grid.width[axis])
    down, up, longest = int(first.min()), int(last.max()), int((last - first).max())
    origin = cells if grid.periodic[axis] else longest
    length = 5 * cells if grid.periodic[axis] else cells + 2 * longest
    row = np.log2(np.maximum(last - first, 1)).astype(np.int64)
    weights = np.pad(full.weights, ((0, -subcells % GROUP), (0, 0)))
    weights = np.ascontiguousarray(weights.reshape(-1, GROUP, first.size).swapaxes(1, 2))
    return NoiseEvents(
        subcells,
        row * length + origin + first,
        row * length + origin + last - (1 << row) + 1,
        weights,
        np.pad(weights.cumsum(axis=1), ((0, 0), (1, 0), (0, 0))),
        np.searchsorted(first, np.arange(down, up + 2)),
        down,
        up,
        longest,
        0 if grid.periodic[axis] else -high - 1,
        2 * cells if grid.periodic[axis] else cells + high - low + 2,
        origin,
        int(row.max()) + 1,
        length,
    )


@kernel
def least_pass(
    start: int,
    stop: int,
    line: Line,
    level: Level,
    nodes: tuple[int, int],
    rest: int,
    source: FloatArray,
    out: FloatArray,
) -> None:
    """Without noise: the least value over each interval. The items are the `nodes`."""
    first_parent = level.parent[nodes[0]]
    for item in range(start, stop):
        node, target = nodes[0] + item, np.uint64(item * rest)
        low, high = level.first[node], level.first[node] + level.length[node]
        leaves = not line.periodic and (low < 0 or high > line.cells)
        initial = 0.0 if low == high else line.outside if leaves else 1.0
        if not line.periodic:
            low, high = max(low, 0), min(high, line.cells)
        base = (level.parent[node] - first_parent) * line.cells
        if rest == 1:
            for cell in range(low, high):
                value = source[np.uint64(base + cell - line.cells * (cell >= line.cells))]
                initial = value if value < initial else initial
            out[target] = initial
            continue
        for j in range(rest):
            out[target + np.uint64(j)] = initial
        for cell in range(low, high):
            place = np.uint64((base + cell - line.cells * (cell >= line.cells)) * rest)
            for j in range(rest):
                old, value = out[target + np.uint64(j)], source[place + np.uint64(j)]
                out[target + np.uint64(j)] = value if value < old else old


@kernel
def noisy_pass(
    start: int,
    stop: int,
    line: Line,
    level: Level,
    nodes: tuple[int, int],
    rest: int,
    source: FloatArray,
    out: FloatArray,
    events: NoiseEvents,
) -> None:
    """With noise: the least over each interval's sub-cells of a bound on the expectation there.

    The items are the lines (parents, rest), which are worked on `LANES` at a time. Both buffers
    have the lanes last, and `bounds` starts at the lowest sub-cell that an interval can cover.
    """
    top, subcells, cells = level.parent[nodes[0]], events.subcells, events.span
    minima, bounds = (
        np.empty(events.rows * events.length * LANES),
        np.empty(cells * subcells * LANES),
    )
    todo = np.empty((cells * len(events.weights), 2), dtype=np.int64)
    listed, places = np.zeros(len(todo), dtype=np.bool_), np.empty(LANES, dtype=np.int64)
    known, count, low, high = (-1, -1), 0, 0, 0
    for first in range(start, stop, LANES):
        last = min(first + LANES, stop) - 1
        begin = max(level.children[top + first // rest], nodes[0])
        end = min(level.children[top + last // rest + 1], nodes[1])
        if known != (begin, end):
            known = int(begin), int(end)
            count, low, high = _list_groups(level, begin, end, events, listed, todo)
        for lane in range(LANES):
            above, j = divmod(min(first + lane, last), rest)
            places[lane] = above * line.cells * rest + j
        adjacent = (
            rest > 1 and places[-1] - places[0] == LANES - 1 and first // rest == last // rest
        )
        _copy_lines(line, events, source, places, adjacent, rest, low, high, minima)
        for k in range(count):
            _expect_group(line, events, minima, todo[k, 0], todo[k, 1], bounds)

        for item in range(first, first + 1 if adjacent else last + 1):
            above, j = divmod(item, rest)
            for node in range(
                max(level.children[top + above], begin), min(level.children[top + above + 1], end)
            ):
                place = (level.first[node] - events.lowest * subcells) * LANES
                least, target = (
                    _least(bounds, place, level.length[node]),
                    (node - nodes[0]) * rest + j,
                )
                if adjacent:
                    store(out, target, least)
                else:
                    store(minima, 0, least)
                    out[target] = minima[item - first]


@subroutine
def _list_groups(
    level: Level, begin: int, end: int, events: NoiseEvents, listed: BoolArray, todo: IntArray
) -> tuple[int, int, int]:
    """List, by cell and number, the groups of sub-cells that the nodes `begin:end` cover.

    Returns how many there are, and their lowest and highest cell.
    """
    subcells, groups = events.subcells, len(events.weights)
    count, low, high, done, parent = 0, 1 << 60, -(1 << 60), 0, -1
    for node in range(begin, end):
        done = max(done, level.first[node]) if level.parent[node] == parent else level.first[node]
        parent = level.parent[node]
        while level.length[node] and done < level.first[node] + level.length[node]:
            cell = done // subcells
            group = (done - cell * subcells) // GROUP
            if not listed[(cell - events.lowest) * groups + group]:
                listed[(cell - events.lowest) * groups + group] = True
                todo[count, 0], todo[count, 1] = cell, group
                count, low, high = count + 1, min(low, cell), max(high, cell)
            done = cell * subcells + min((group + 1) * GROUP, subcells)
    for k in range(count):
        listed[(todo[k, 0] - events.lowest) * groups + todo[k, 1]] = False
    return count, low, high


@subroutine
def _copy_lines(
    line: Line,
    events: NoiseEvents,
    source: FloatArray,
    places: IntArray,
    adjacent: bool,
    stride: int,
    first: int,
    last: int,
    minima: FloatArray,
) -> None:
    """Fill the part of the buffer that means in the cells `first` to `last` can reach."""
    low, high, origin = first + events.down, last + events.up + 1, events.origin
    if not line.periodic:
        low, high = max(low, -events.longest), min(high, line.cells + events.longest)
    for cell in range(low, high):
        inside, target = 0 <= cell < line.cells, (origin + cell) * LANES
        offset = (cell if inside or not line.periodic else cell % line.cells) * stride
        if not (inside or line.periodic):
            store(minima, target, filled(line.outside))
        elif adjacent:
            store(minima, target, load(source, places[0] + offset))
        else:
            for lane in range(LANES):
                minima[np.uint64(target + lane)] = source[np.uint64(places[lane] + offset)]
    for row in range(1, events.rows):
        shorter = (row - 1) * events.length + origin
        for i in range(shorter + low, shorter + high - (1 << row) + 1):
            halves = load(minima, i * LANES), load(minima, (i + (1 << row - 1)) * LANES)
            store(minima, (i + events.length) * LANES, lesser(halves[0], halves[1]))


@subroutine
def _expect_group(
    line: Line, events: NoiseEvents, minima: FloatArray, cell: int, group: int, bounds: FloatArray
) -> None:
    """For each sub-cell of one group: the sum over events of mass times least value."""
    early, late = 0, events.left.size  # the events that may end in the range
    if not line.periodic:
        top = events.before.size - 1
        early = events.before[np.uint64(min(max(-events.longest - cell - events.down, 0), top))]
        late = events.before[np.uint64(min(max(line.cells - cell - events.down, 0), top))]
    a = b = c = d = e = f = g = h = filled(0.0)
    weights = events.weights[group]
    for k in range(np.uint64(early), np.uint64(late)):
        left, right = (cell + events.left[k]) * LANES, (cell + events.right[k]) * LANES
        least = lesser(load(minima, left), load(minima, right))
        a, b = add_scaled(a, weights[k, 0], least), add_scaled(b, weights[k, 1], least)
        c, d = add_scaled(c, weights[k, 2], least), add_scaled(d, weights[k, 3], least)
        e, f = add_scaled(e, weights[k, 4], least), add_scaled(f, weights[k, 5], least)
        g, h = add_scaled(g, weights[k, 6], least), add_scaled(h, weights[k, 7], least)
    place = ((cell - events.lowest) * events.subcells + group * GROUP) * LANES
    for i, total in enumerate((a, b, c, d, e, f, g, h)):
        if group * GROUP + i < events.subcells:
            store(bounds, place + i * LANES, total)
    if line.outside > 0 and late - early < events.left.size:
        sums, outside = events.sums[group], filled(line.outside)
        for i in range(min(GROUP, events.subcells - group * GROUP)):
            beyond = sums[early, i] + (sums[-1, i] - sums[late, i])
            total = add_scaled(load(bounds, place + i * LANES), beyond, outside)
            store(bounds, place + i * LANES, total)


@subroutine
def _least(values: FloatArray, first: int, count: int) -> Any:
    """In each lane, the least of `count` values from the entry `first` on; 0 if there are none."""
    if count == 0:
        return filled(0.0)
    last, half = first + (count - 1) * LANES, count // 2 * LANES
    a, b = load(values, first + half), load(values, last)
    for i in range(0, half, LANES):  # two chains of comparisons run side by side
        a, b = lesser(load(values, first + i), a), lesser(load(values, last - i), b)
    return lesser(a, b)
