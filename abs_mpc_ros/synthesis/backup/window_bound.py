"""The bound for one image, from the values in its window.

Along the axis that is eliminated last, values lie side by side in memory. So all others are
eliminated for `LANES` of its cells at once.
"""

from typing import NamedTuple

import numpy as np

from ...model.arrays import BoolArray, FloatArray, IntArray
from ..threads import kernel, subroutine
from .lanes import LANES, add_scaled, filled, lesser, load, store
from .windows import Windows

MAX_WINDOW = 1 << 14
"""An image that reaches more cells, along its first noise-free axes or along the rest, counts 0."""

_OUTSIDE = -(1 << 40)  # as a cell's part of a flat index, it keeps the sum over all axes negative


class Space(NamedTuple):
    """The grid, the `strides` of the array of values, and the value outside the grid.

    `axes` lists `plain` axes without noise, then the noisy ones in the reverse order of their
    elimination, and then the last axis, which is `noisy` unless none is. A cell's number grows by
    `inner` with each step along that axis.
    """

    shape: IntArray
    strides: IntArray
    periodic: BoolArray
    axes: IntArray
    plain: int
    noisy: bool
    inner: int
    outside: float


class Scratch(NamedTuple):
    """A thread's working memory. `entries` are an image's, in the order of `Space.axes`.

    `plain` and `noisy` list the window's cells along those axes, as parts of a flat index. `runs`
    has the pieces of the last axis: where each starts in the grid, and where in the window.
    """

    entries: IntArray
    plain: IntArray
    noisy: IntArray
    runs: IntArray
    window: FloatArray
    work: IntArray


@kernel
def new_scratch(axes: int) -> Scratch:
    """Enough for any window of up to `MAX_WINDOW` cells."""
    return Scratch(
        np.empty(axes, dtype=np.int64),
        np.empty(MAX_WINDOW, dtype=np.int64),
        np.empty(MAX_WINDOW, dtype=np.int64),
        np.empty(2 * MAX_WINDOW, dtype=np.int64),
        np.empty(LANES * (MAX_WINDOW + 1)),
        np.zeros(1, dtype=np.int64),
    )


@subroutine
def place_of(space: Space, cell: int) -> int:
    """Where a cell's value lies in the array."""
    if space.inner == 1:
        return cell
    length, inner = np.uint32(space.shape[space.axes[-1]]), np.uint32(space.inner)
    line, low = divmod(np.uint32(cell), inner)
    high, index = divmod(np.uint32(line), length)
    return int((np.int64(high) * inner + np.int64(low)) * length + np.int64(index))


@subroutine
def image_bound(space: Space, windows: Windows, values: FloatArray, scratch: Scratch) -> float:
    """The bound for the image in `scratch.entries`. `values` ends with `LANES` spare entries."""
    first, last = np.int64(0), space.axes.size - 1  # a literal 0 would be compiled apart
    entry = np.uint64(scratch.entries[np.uint64(last)])
    pattern = np.uint32(windows.pattern[entry])
    size = np.int64(windows.size[pattern])
    plain = _list_cells(space, windows, scratch.entries, first, space.plain, scratch.plain)
    lines = _list_cells(space, windows, scratch.entries, space.plain, last, scratch.noisy)
    if not 0 < lines * size <= MAX_WINDOW or plain == 0:
        return 0.0
    runs = _list_runs(space, np.int64(windows.first[entry]), size, scratch.runs)
    width = (size + LANES - 1) // LANES * LANES
    _gather(space, values, scratch, plain, lines, runs, width)
    scratch.work[0] += 30 + lines * runs * (2 + plain)

    rest = lines * width
    for k in range(last - 1, space.plain - 1, -1):
        own = np.uint32(windows.pattern[np.uint64(scratch.entries[np.uint64(k)])])
        rest = np.int64(np.uint32(rest) // np.uint32(windows.size[own]))
        _eliminate(windows, own, scratch.window, rest)
        scratch.work[0] += rest * (windows.events[own + 1] - windows.events[own]) * 2 // LANES
    if not space.noisy:
        return _least(scratch.window, 0, size - 1)
    total, event, stop = 0.0, windows.events[pattern], windows.events[pattern + 1]
    scratch.work[0] += 2 * (stop - event)
    while event < stop:
        e = np.uint64(event)
        total += windows.mass[e] * _least(scratch.window, windows.spans[e, 0], windows.spans[e, 1])
        event += 1
    return total


@subroutine
def _least(values: FloatArray, first: int, last: int) -> float:
    least = values[np.uint64(last)]
    while first < last:
        value = values[np.uint64(first)]
        least, first = value if value < least else least, first + 1
    return least


@subroutine
def _list_cells(
    space: Space, windows: Windows, entries: IntArray, begin: int, end: int, places: IntArray
) -> int:
    """List the window's cells along `axes[begin:end]`, the last of them varying slowest.

    Returns how many, or 0 if there are too many.
    """
    count, places[0] = 1, 0
    for k in range(np.uint64(begin), np.uint64(end)):
        axis, entry = np.uint64(space.axes[k]), np.uint64(entries[k])
        size = int(windows.size[np.uint32(windows.pattern[entry])])
        if count * size > MAX_WINDOW:
            return 0
        first, cells, stride = (
            np.int64(windows.first[entry]),
            space.shape[axis],
            space.strides[axis],
        )
        j = size - 1
        while j >= 0:
            cell = first + j
            place = cell * stride
            if not 0 <= cell < cells:
                place = cell % cells * stride if space.periodic[axis] else _OUTSIDE
            i = count
            while i > 0:
                i -= 1
                places[np.uint64(j * count + i)] = places[np.uint64(i)] + place
            j -= 1
        count *= size
    return count


@subroutine
def _list_runs(space: Space, first: int, size: int, runs: IntArray) -> int:
    """Cut `size` cells of the last axis, from `first` on, at its ends and every `LANES` cells."""
    last = np.uint64(space.axes[-1])
    cells, count, done = space.shape[last], 0, 0
    while done < size:
        cell = first + done
        if cell >= cells and space.periodic[last]:
            cell %= cells
        room = cells - cell if 0 <= cell < cells else -cell if cell < 0 else LANES
        runs[np.uint64(2 * count)] = cell if 0 <= cell < cells else _OUTSIDE
        runs[np.uint64(2 * count + 1)] = done
        count, done = count + 1, done + min(room, LANES)
    return count


@subroutine
def _gather(
    space: Space,
    values: FloatArray,
    scratch: Scratch,
    plain: int,
    lines: int,
    runs: int,
    width: int,
) -> None:
    """Fill the window (lines, width) with the least values over the `plain` cells.

    A short run spills lanes that mean nothing. The next run or line overwrites those that count.
    """
    inside, outside = 0, filled(space.outside)
    for k in range(np.uint64(plain)):
        scratch.plain[np.uint64(inside)] = place = scratch.plain[k]
        inside += place >= 0
    ceiling = filled(1.0) if inside == plain else outside
    for line in range(np.uint64(lines)):
        row = np.int64(line) * width
        for run in range(0, 2 * runs, 4):  # two runs share the loop's overhead
            other = np.uint64(min(run + 2, 2 * runs - 2))
            left = scratch.noisy[line] + scratch.runs[np.uint64(run)]
            right = scratch.noisy[line] + scratch.runs[other]
            a, b, i = ceiling, ceiling, inside
            while i > 0:
                i -= 1
                place = scratch.plain[np.uint64(i)]
                a = lesser(load(values, max(left, 0) + place), a)
                b = lesser(load(values, max(right, 0) + place), b)
            store(
                scratch.window, row + scratch.runs[np.uint64(run + 1)], a if left >= 0 else outside
            )
            store(
                scratch.window,
                row + scratch.runs[other + np.uint64(1)],
                b if right >= 0 else outside,
            )


@subroutine
def _eliminate(windows: Windows, pattern: int, window: FloatArray, rest: int) -> None:
    """Reduce a window (cells, rest) to its first row: the sum of mass times least in the span."""
    begin, end = np.uint64(windows.events[pattern]), np.uint64(windows.events[pattern + 1])
    paired = rest // (2 * LANES) * (2 * LANES)
    for column in range(0, paired, 2 * LANES):  # two columns share the loops' overhead
        left = right = filled(0.0)
        for e in range(begin, end):
            place, last = column + windows.spans[e, 0] * rest, column + windows.spans[e, 1] * rest
            a, b = load(window, last), load(window, last + LANES)
            while place < last:
                a, b = lesser(load(window, place), a), lesser(load(window, place + LANES), b)
                place += rest
            left, right = (
                add_scaled(left, windows.mass[e], a),
                add_scaled(right, windows.mass[e], b),
            )
        store(window, column, left)
        store(window, column + LANES, right)
    if paired < rest:
        left = filled(0.0)
        for e in range(begin, end):
            place, last = paired + windows.spans[e, 0] * rest, paired + windows.spans[e, 1] * rest
            a = load(window, last)
            while place < last:
                a, place = lesser(load(window, place), a), place + rest
            left = add_scaled(left, windows.mass[e], a)
        store(window, paired, left)
