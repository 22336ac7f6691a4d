"""Bound the expectation over boxes of means by eliminating one axis after another.

The noises of different axes are independent, so the expectation is a nest of sums, one for each
axis. Each `Pass` replaces one of them by a bound that holds for every mean in the box's interval.
Boxes whose intervals agree on the axes so far share the table that is left. Once that stops
paying, each box goes on with a table of its own, of just the cells that it may land in.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...model.arrays import FloatArray, IntArray
from ...model.edges import EDGE_TOLERANCE
from ...model.grid import Grid
from ...model.tracing.traced import everywhere
from .distinct import Intervals, distinct, grouped
from .events import OVERHANG, Axis
from .lines import Tables, batches
from .passes import AT_ONCE, NoiseFreePass, Pass, WholeIntervalPass
from .subcell_pass import SubcellPass
from .worth import Worth

_SHARED_AT_ONCE = 2**21  # entries per pass, or those of one table; more share more work
_GATHER_COST = 2  # of an entry of a box's own table, in the units of `Pass.shared_cost`
_FEW = 32  # intervals; among so few, looking for equal ones costs more than it saves
_FAR = 2.0**21  # cells; farther out, rounding may exceed what exact ends are widened by

Numbered = tuple[Pass, IntArray]
"""A pass, and the number of each box's interval in it."""


def subcell_pass(grid: Grid, d: int, axis: Axis, means: Intervals, subcells: int) -> Numbered:
    """The tightest pass along axis `d`, for finite `means`: each sub-cell has its own events."""
    first, last, which = _spans(grid, d, axis, means, subcells)
    if axis.noise is None:
        return NoiseFreePass(axis, first, last), which
    return SubcellPass(axis, first, last, subcells), which


def local_pass(grid: Grid, d: int, axis: Axis, means: Intervals, subcells: int) -> Numbered:
    """A quicker pass: one list of events for all the sub-cells that cover an interval."""
    first, last, which = _spans(grid, d, axis, means, subcells)
    if axis.noise is None:
        return NoiseFreePass(axis, first, last), which
    low, high = first / subcells - OVERHANG, (last + 1) / subcells + OVERHANG
    return WholeIntervalPass(axis, low, high), which


def exact_pass(grid: Grid, d: int, axis: Axis, means: Intervals, subcells: int) -> Numbered:
    """`local_pass` on the intervals themselves, so that a single mean gives the exact integral."""
    if axis.noise is None:
        if axis.periodic:
            return local_pass(grid, d, axis, means, subcells)
        return NoiseFreePass(axis, *grid.span(d, means.low, means.high)), means.which
    with np.errstate(over="ignore"):
        low, high = ((end - grid.lower[d]) / grid.width[d] for end in means[:2])
    if np.maximum(-low, high).max() > _FAR or (high - low).max() > axis.cells:
        return local_pass(grid, d, axis, means, subcells)
    slack, which = OVERHANG - EDGE_TOLERANCE, means.which
    if low.size > _FEW:
        low, high, number = Intervals.of(low, high)
        which = number.take(which)
    return WholeIntervalPass(axis, low - slack, high + slack), which


def _spans(
    grid: Grid, d: int, axis: Axis, means: Intervals, subcells: int
) -> tuple[IntArray, IntArray, IntArray]:
    """The first and last sub-cell of each distinct interval, ascending, and each box's number."""
    count = 1 if axis.noise is None else subcells
    first, last = grid.span(d, means.low, means.high, count)
    if axis.periodic:
        turn = axis.cells * count
        first, last = first % turn, first % turn + np.minimum(last - first, turn - 1)
    else:  # from these two cells, and from farther out, the noise brings nothing back
        ends = (-axis.reach[1] - 2) * count, (axis.cells - axis.reach[0] + 2) * count
        first, last = np.clip(first, *ends), np.clip(last, *ends)
    examples, which = distinct(first, last)
    return first[examples], last[examples], which.take(means.which)


def eliminate(
    worth: Worth, memory: IntArray, depth: int, order: Sequence[int], numbered: Sequence[Numbered]
) -> FloatArray:
    """(boxes, depth): never above the expected worth at any of a box's means.

    Box i comes from each of the `depth` memories from `memory[i]` on. `numbered` has an entry for
    each axis of the grid, and `order` lists all those axes.
    """
    passes, which = [numbered[d][0] for d in order], [numbered[d][1] for d in order]
    bound, hopeful = np.zeros((memory.size, depth)), np.ones(memory.size, dtype=np.bool_)
    for each, interval in zip(passes, which, strict=True):
        if not everywhere(each.hopeful):
            hopeful &= each.hopeful.take(interval)
    if not everywhere(hopeful):
        memory, which = memory[hopeful], [interval[hopeful] for interval in which]
    if not memory.size:
        return bound
    start, size = [0] * len(order), [0] * len(order)
    for d, each, interval in zip(order, passes, which, strict=True):
        used = np.zeros(each.start.size, dtype=np.bool_)
        used[interval] = True
        start[d] = int(each.start[used].min())
        size[d] = min(int((each.start + each.size)[used].max()) - start[d], each.axis.cells)
    examples, layer = distinct(memory)
    values = np.empty((examples.size, *(size[d] for d in order), depth))
    for table, number in zip(values, memory[examples].tolist(), strict=True):
        for shift in range(depth):
            table[..., shift] = worth.window(number + shift, start, size).transpose(order)
    bound[hopeful] = _shared(passes, [start[d] for d in order], values, layer, which)
    return bound


def _shared(
    passes: list[Pass],
    origin: list[int],
    values: FloatArray,
    table: IntArray,
    which: list[IntArray],
) -> FloatArray:
    """Box i reads `values[table[i]]`, which begins at `origin` and has the depth last."""
    if not passes:
        return values.take(table, axis=0)
    head, rest = passes[0], values.shape[2:]
    width, boxes = math.prod(rest), table.size
    if boxes * width * values.shape[1] <= AT_ONCE // 4:  # too little to be worth sharing
        starts = list(np.array(origin)[:, None].repeat(max(boxes, len(values)), axis=1))
        return _each(passes, starts, values, table, which)
    examples, pair = distinct(table, which[0])
    own = rest[-1] * math.prod(min(p.usual_size, n) for p, n in zip(passes[1:], rest, strict=False))
    alone = own * (head.shared_cost(boxes, boxes) + _GATHER_COST * boxes * head.usual_size)
    if width * head.shared_cost(len(values), examples.size) > alone:
        return _alone(passes, origin, values, table, which)

    tables = Tables(values.reshape(len(values), -1, width), np.full(len(values), origin[0]))

    def descend(pairs: slice, pair: IntArray, which_else: list[IntArray]) -> FloatArray:
        left = head.bounds(tables, table.take(examples[pairs]), which[0].take(examples[pairs]))
        return _shared(passes[1:], origin[1:], left.reshape(-1, *rest), pair, which_else)

    parts = batches(examples.size, max(_SHARED_AT_ONCE // width, values.shape[1]))
    if len(parts) == 1:
        return descend(parts[0], pair, which[1:])
    bound = np.empty((boxes, rest[-1]))
    for part, chosen in zip(parts, grouped(pair // parts[0].stop, len(parts)), strict=True):
        others = [interval.take(chosen) for interval in which[1:]]
        bound[chosen] = descend(part, pair.take(chosen) - part.start, others)
    return bound


def _alone(
    passes: list[Pass],
    origin: list[int],
    values: FloatArray,
    table: IntArray,
    which: list[IntArray],
) -> FloatArray:
    """`_shared`, with a table for each box. Boxes of very different sizes go separately."""
    sizes = [
        np.minimum(each.size, count).take(interval)
        for each, count, interval in zip(passes, values.shape[1:-1], which, strict=True)
    ]
    shape, depth = [int(size.max()) for size in sizes], values.shape[-1]
    bound = np.empty((table.size, depth))
    waste = [largest / size.mean() for largest, size in zip(shape, sizes, strict=True)]
    if math.prod(waste) > 2 and math.prod(shape) * table.size > AT_ONCE:
        size = sizes[int(np.argmax(waste))]
        for half in grouped(2 * size > size.max() + size.min(), 2):
            bound[half] = _alone(passes, origin, values, table[half], [w[half] for w in which])
        return bound
    for part in batches(table.size, 4 * AT_ONCE // (math.prod(shape) * depth)):
        intervals, index, starts = [interval[part] for interval in which], table[part], []
        for k, (each, interval) in enumerate(zip(passes, intervals, strict=True)):
            count, first = values.shape[k + 1], each.start.take(interval) - origin[k]
            if not (each.axis.periodic and count == each.axis.cells):
                first = np.minimum(first, count - shape[k])
            rows = (first[:, None] + np.arange(shape[k])) % count
            index = index[..., None] * count + rows.reshape(len(rows), *[1] * k, -1)
            starts.append(first + origin[k])
        own = values.reshape(-1, depth).take(index, axis=0)
        bound[part] = _each(passes, starts, own, np.arange(len(own)), intervals)
    return bound


def _each(
    passes: list[Pass],
    starts: list[IntArray],
    values: FloatArray,
    table: IntArray,
    which: list[IntArray],
) -> FloatArray:
    """All passes, box by box. Table t, and then box t's own, begin at each of `starts[t]`."""
    for each, interval, start, count in zip(passes, which, starts, values.shape[1:-1], strict=True):
        values = each.bounds(Tables(values.reshape(len(values), count, -1), start), table, interval)
        table = np.arange(table.size)
    return values
