"""Images as boxes of table entries, and the kernels that take minima over them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import FloatArray, IntArray
from ..model.grid import Grid
from .images import Images, Keys
from .table import ExpectationTable
from .threads import kernel, subroutine

# Flags inside `Boxes.first`. They survive the sum over all axes.
_SMALL = 1 << 40
_UNUSABLE = -(1 << 50)

_SATURATED = 1 - 1e-7  # a value with too little left to gain


class Boxes(NamedTuple):
    """For each entry of some `Images`: its first table index times the stride, and its length."""

    keys: Keys
    first: IntArray
    extent: IntArray


class Lookup(NamedTuple):
    """An `Erosion`'s memory and offset, with the table's strides and the window's shape."""

    memory: FloatArray
    offset: int
    strides: IntArray
    windows: IntArray


def locate(
    grid: Grid, table: ExpectationTable, strides: IntArray, images: Images, touching: bool = False
) -> Boxes:
    """The table entries that cover each image. One that the table cannot hold is unusable.

    With `touching`, an image that ends on an edge also takes the neighbour.
    """
    first = np.empty(images.low.size, dtype=np.int64)
    extent = np.empty(images.low.size, dtype=np.int32)
    for d, (axis, subcells) in enumerate(zip(table.axes, table.subcells, strict=True)):
        for begin in range(images.starts[d], images.starts[d + 1], 1 << 16):
            part = slice(begin, min(begin + (1 << 16), images.starts[d + 1]))
            low, high = images.low[part], images.high[part]
            usable = low <= high
            low, high = np.where(usable, low, 0.0), np.where(usable, high, 0.0)
            start, last = grid.span(d, low, high, subcells, touching)
            if grid.periodic[d]:
                turn = grid.shape[d] * subcells
                length = np.minimum(last - start, turn - 1)
                # Far enough out, rounding blurs the phase: then the whole turn it is.
                length = np.where(np.abs(start) > 1_000_000 * subcells + turn, turn - 1, length)
                start = np.where(length == turn - 1, 0, start % turn)
                last = start + length
            else:
                ends = (axis.void[0] + 1) * subcells - 1, axis.void[1] * subcells
                start, last = np.clip(start, *ends), np.clip(last, *ends)
            usable &= (start >= axis.start * subcells) & (last < axis.stop * subcells)
            first[part] = np.where(usable, (start - axis.start * subcells) * strides[d], _UNUSABLE)
            extent[part] = np.where(usable, last - start + 1, 0)
    return Boxes(images.keys, first, extent)


def choose_windows(
    boxes: Boxes, starts: list[int], table: ExpectationTable, strides: IntArray
) -> IntArray:
    """For each axis, a length that nearly all boxes have at least. Those cut short don't count."""
    windows = np.ones_like(strides)
    for d, (margin, length) in enumerate(zip(table.subcells, table.shape, strict=True)):
        part = slice(starts[d], starts[d + 1])
        first, extent = boxes.first[part] // strides[d], boxes.extent[part]
        whole = extent[(first >= margin) & (first + extent <= length - margin)]
        if whole.size:
            windows[d] = np.searchsorted(np.cumsum(np.bincount(whole)), 0.02 * whole.size)
    return windows


def mark_small(boxes: Boxes, starts: list[int], windows: IntArray) -> None:
    """Flag the entries that are shorter than the window, for which the table itself must serve."""
    for d, window in enumerate(windows):
        part = slice(starts[d], starts[d + 1])
        boxes.first[part] += _SMALL * (boxes.extent[part] < window)


@subroutine
def _expected(
    boxes: Boxes, lookup: Lookup, cell: int, action: int, floor: float, scratch: IntArray
) -> float:
    """The sum over bins of mass times the box's least entry; or -1 if that is at most `floor`.

    Never above the true expectation. Entries are at most 1, so a search can give up early.
    """
    cell_key, action_key, bin_key, mass = boxes.keys
    memory, strides, ndim = lookup.memory, lookup.strides, lookup.strides.size
    total, remaining = 0.0, 1.0
    for b in range(mass.size):
        remaining -= mass[b]
        index = 0
        for d in range(ndim):
            entry = cell_key[cell, d] + action_key[action, d] + bin_key[b, d]
            index += boxes.first[entry]
            scratch[0, d] = boxes.extent[entry]
        least = 0.0
        if index >= 0:
            small = index >= _SMALL
            index = index % _SMALL if small else index + lookup.offset
            for d in range(ndim):  # the last position, the step and the position on each axis
                scratch[1, d] = 1 if small else lookup.windows[d]
                scratch[0, d] -= scratch[1, d]
                scratch[2, d] = 0
            least, d = np.inf, 0
            while d >= 0 and total + mass[b] * least + remaining > floor and least > 0:
                least = min(least, memory[index + scratch[0, ndim - 1]])
                for i in range(0, scratch[0, ndim - 1], scratch[1, ndim - 1]):
                    least = min(least, memory[index + i])
                d = ndim - 2
                while d >= 0 and scratch[2, d] == scratch[0, d]:
                    index -= scratch[2, d] * strides[d]
                    scratch[2, d] = 0
                    d -= 1
                if d >= 0:
                    step = min(scratch[1, d], scratch[0, d] - scratch[2, d])
                    scratch[2, d] += step
                    index += step * strides[d]
        total += mass[b] * least
        if total + remaining <= floor:
            return -1.0
    return total if total > floor else -1.0


@kernel
def evaluate(
    start: int,
    stop: int,
    boxes: Boxes,
    lookup: Lookup,
    cells: IntArray,
    actions: IntArray,
    floors: FloatArray,
    out: FloatArray,
) -> None:
    """For each listed pair: its expected value, or -1 if that is at most its floor."""
    scratch = np.empty((3, lookup.strides.size), dtype=np.int64)
    for i in range(start, stop):
        out[i] = _expected(
            boxes, lookup, np.int64(cells[i]), np.int64(actions[i]), floors[i], scratch
        )


class Losses(NamedTuple):
    """What a step gives up: a leak per listed cell and per action, and a risk per pair.

    `risk` is (cells of the grid, actions), or has no rows.
    """

    cell: FloatArray
    action: FloatArray
    risk: NDArray[np.float32]


@subroutine
def _ceilings(boxes: Boxes, lookup: Lookup, cell: int, out: FloatArray) -> None:
    """For each action, a value never below its expected value, from a single look-up."""
    cell_key, action_key, _, mass = boxes.keys
    for action in range(out.size):
        out[action] = 1.0
        if mass.size == 1:
            index = 0
            for d in range(lookup.strides.size):
                index += boxes.first[np.uint64(cell_key[cell, d] + action_key[action, d])]
            if index < _SMALL:
                out[action] = lookup.memory[np.uint64(index + lookup.offset)] if index >= 0 else 0.0


@kernel
def improve(
    start: int,
    stop: int,
    boxes: Boxes,
    lookup: Lookup,
    cells: IntArray,
    losses: Losses,
    search: bool,
    values: FloatArray,
    choice: IntArray,
    gains: FloatArray,
) -> None:
    """Raise each listed cell to its best action's expected value less its losses, if higher.

    Without `search`, a cell that has an action keeps it. `gains` follows the list.
    """
    actions, risk = losses.action.size, losses.risk
    scratch = np.empty((3, lookup.strides.size), dtype=np.int64)
    ceiling = np.empty(actions)
    for i in range(start, stop):
        cell = np.int64(cells[i])
        best, current = values[cell], choice[cell]
        # The current action goes first: its value rules most others out at their first look-up.
        turns = actions if search or current < 0 else 0
        if best < _SATURATED:
            if turns:
                _ceilings(boxes, lookup, cell, ceiling)
            for turn in range(-1 if current >= 0 else 0, turns):
                action = np.int64(current) if turn < 0 else turn
                loss = losses.cell[i] + losses.action[action]
                if turn < 0 or (turn != current and ceiling[action] - loss > best):
                    loss += risk[cell, action] if risk.size else 0.0
                    value = _expected(boxes, lookup, cell, action, best + loss, scratch) - loss
                    if value > best:
                        best = value
                        choice[cell] = action
        gains[i] = best - values[cell]
        values[cell] = best
