"""The backup that bounds one image at a time, from the window of cells around it.

It takes the least value along the axes without noise, and along each noisy axis the expectation of
the least value over the whole interval of means. In effect the adversary sees the noise first. That
is never above `Elimination` at the same sub-cells, and equal to it where the values are monotone.
It is looser where only the noise gets a run out of a cell.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...model.arrays import FloatArray, IntArray
from ...model.mission import Mission
from ..abstraction.keys import Keys, row_key
from ..progress import Effort
from ..threads import kernel, run_chunks, subroutine
from .interface import SATURATED, Batch, Event, Mode
from .lanes import LANES
from .window_bound import MAX_WINDOW, Scratch, Space, image_bound, new_scratch
from .windows import Windows, find_windows

_DEFICIT = 60_000  # times the margin: the share of the risk that a rival action must cut


def local_order(mission: Mission, order: Sequence[int]) -> tuple[int, ...]:
    """The order in which `Local` eliminates the axes: the noisy ones last, and in this `order`."""
    noises = mission.dynamics.additive
    return (*(d for d in sorted(order) if not noises[d]), *(d for d in order if noises[d]))


class Local:
    """A `Backup` for one mode. It reads its `values` as it goes, so changes count at once.

    They are the loaded ones, each at its `place_of` in the `space`, and `loads` counts the loads.
    Its cost follows the cells that are asked for and the size of their windows, so it suits large
    grids and narrow noise.
    """

    def __init__(
        self, modes: Sequence[Mode], subcells: tuple[int, ...], order: tuple[int, ...], event: Event
    ) -> None:
        (self.mode,) = modes
        mission, keys = self.mode.mission, self.mode.images.keys
        grid, noises = mission.grid, mission.dynamics.additive
        *others, last = local_order(mission, order)
        plain = sum(noises[d] is None for d in others)
        shape, inner = grid.shape, math.prod(grid.shape[last + 1 :])
        strides = [math.prod(shape[d + 1 :]) * shape[last] ** (d > last) for d in range(grid.ndim)]
        strides[last] = 1
        self.space = space = Space(
            np.array(shape, dtype=np.int64),
            np.array(strides, dtype=np.int64),
            grid.periodic,
            np.array([*others[:plain], *reversed(others[plain:]), last], dtype=np.int64),
            plain,
            noises[last] is not None,
            inner,
            event.outside,
        )
        self.windows = find_windows(self.mode, subcells, event, space.strides)
        self.values = values = np.full(grid.size + LANES, event.outside)
        self.loads = 0
        offsets = np.ascontiguousarray((keys.action + keys.bin[0]).T)
        self._tables = space, keys, offsets, self.windows, values
        sides = np.split(self.windows.size[self.windows.pattern], self.mode.images.starts[1:-1])
        volume = math.prod(float(side.mean()) if side.size else 1.0 for side in sides)
        self._cell_cost = self._image_cost = (40 + min(volume, MAX_WINDOW)) * keys.mass.size

    def load(self, entry: FloatArray, effort: Effort) -> None:
        """See `Backup`."""
        self.loads += 1
        lines = entry.reshape(-1, self.space.shape[self.space.axes[-1]], self.space.inner)
        self.values[:-LANES].reshape(len(lines), self.space.inner, -1)[...] = lines.swapaxes(1, 2)

    def expect(self, rows: IntArray, actions: IntArray, floors: FloatArray) -> FloatArray:
        """See `Backup`."""
        out = np.empty(rows.size)
        pairs = rows.astype(np.int32, copy=False), actions.astype(np.int32, copy=False)
        run_chunks(_expect, out.size, *self._tables, *pairs, floors, out, cost=self._image_cost)
        return out

    def improve(self, batch: Batch, effort: Effort) -> FloatArray:
        """See `Backup`."""
        gains, work = np.empty(batch.cells.size), np.empty(batch.cells.size, dtype=np.int32)
        run_chunks(_improve, gains.size, *self._tables, batch, gains, work, cost=self._cell_cost)
        total = float(work.sum(dtype=np.int64))
        self._cell_cost = max(total / max(gains.size, 1), self._image_cost)  # for the next batch
        effort.spend(total)
        return gains


@subroutine
def _expected(
    space: Space,
    keys: Keys,
    windows: Windows,
    values: FloatArray,
    scratch: Scratch,
    key: IntArray,
    action: int,
    floor: float,
) -> float:
    """The bound for the row with this `key`, summed over bins; or -1 if at most `floor`."""
    total, remaining = 0.0, 1.0
    for b in range(np.uint64(keys.mass.size)):
        for k in range(np.uint64(key.size)):
            d = np.uint64(space.axes[k])
            scratch.entries[k] = key[d] + keys.action[np.uint64(action), d] + keys.bin[b, d]
        remaining = max(remaining - keys.mass[b], 0.0)
        total += keys.mass[b] * image_bound(space, windows, values, scratch)
        if total + remaining <= floor:
            return -1.0
    return total if total > floor else -1.0


@subroutine
def _corners(offsets: IntArray, windows: Windows, key: IntArray, out: IntArray) -> None:
    """For each action, two opposite corners of its core in the first bin, as in `Windows.core`."""
    row = key[0]
    for action in range(np.uint64(out.size)):
        out[action] = windows.core[np.uint64(row + offsets[0, action])]
    for d in range(np.uint64(1), np.uint64(key.size)):
        row = key[d]
        for action in range(np.uint64(out.size)):
            out[action] += windows.core[np.uint64(row + offsets[d, action])]


@subroutine
def _list_rivals(
    values: FloatArray,
    corners: IntArray,
    floor: float,
    own: int,
    rivals: IntArray,
    promise: FloatArray,
) -> int:
    """List the other actions whose `corners` both have a value above `floor`, and the lesser."""
    count, outside = 0, np.uint64(values.size - LANES)
    for action in range(np.uint64(corners.size)):
        low = values[min(corners[action] & np.uint64(2**32 - 1), outside)]
        high = values[min(corners[action] >> np.uint64(32), outside)]
        least = low if low < high else high
        if least > floor and np.int64(action) != own:
            rivals[np.uint64(count)], promise[np.uint64(count)] = action, least
            count += 1
    return count


@subroutine
def _favourite(rivals: IntArray, promise: FloatArray, count: int, floor: float) -> int:
    """Take the most promising of `count` rivals off the list; -1 if none promises over `floor`."""
    place = -1
    for j in range(np.uint64(count)):
        if promise[j] > floor:
            floor, place = promise[j], int(np.int64(j))
    if place < 0:
        return -1
    promise[np.uint64(place)] = -np.inf
    return int(rivals[np.uint64(place)])


@kernel
def _expect(
    start: int,
    stop: int,
    space: Space,
    keys: Keys,
    offsets: IntArray,
    windows: Windows,
    values: FloatArray,
    rows: IntArray,
    actions: IntArray,
    floors: FloatArray,
    out: FloatArray,
) -> None:
    scratch, key = new_scratch(len(offsets)), np.empty(len(offsets), dtype=np.int64)
    for i in range(start, stop):
        row_key(keys, np.int64(rows[i]), key)
        out[i] = _expected(
            space, keys, windows, values, scratch, key, np.int64(actions[i]), floors[i]
        )


@kernel
def _improve(
    start: int,
    stop: int,
    space: Space,
    keys: Keys,
    offsets: IntArray,
    windows: Windows,
    values: FloatArray,
    batch: Batch,
    gains: FloatArray,
    work: IntArray,
) -> None:
    losses, scratch = batch.losses, new_scratch(len(offsets))
    key, promise = np.empty(len(offsets), dtype=np.int64), np.empty(losses.action.size)
    corners, rivals = np.empty(promise.size, np.uint64), np.empty(promise.size, np.int64)
    # A cell of value v that is reached with chance c leaves at most 1 - c (1 - v).
    chance = keys.mass[0] * (1.0 if batch.margin else windows.core_chance)
    least_loss = np.inf
    for loss in losses.action:
        least_loss = min(least_loss, loss)
    for i in range(np.uint64(start), np.uint64(stop)):
        cell, row = np.uint32(batch.cells[i]), np.uint32(batch.rows[i])
        old, own = batch.values[cell], np.int64(batch.choice[cell])
        gains[i], work[i], scratch.work[0] = 0.0, 0, 30
        if old > SATURATED:
            continue
        row_key(keys, np.int64(row), key)
        leak = losses.cell[cell] if losses.cell.size else 0.0
        best, needed, action, count = old, old, own, -1
        while True:
            if action >= 0:
                loss = leak + losses.action[np.uint64(action)]
                loss += losses.risk[row, np.uint64(action)] if losses.risk.size else 0.0
                if needed + loss < 1:
                    value = _expected(
                        space, keys, windows, values, scratch, key, action, needed + loss
                    )
                    if value - loss > needed:
                        best, batch.choice[cell] = value - loss, action
            needed = best + batch.margin * (1 + _DEFICIT * (1 - best))
            floor = 1 - (1 - needed - leak - least_loss) / chance
            if count < 0:  # the cell's own action went first, and rules most others out
                if own >= batch.searching or floor >= 1:
                    break
                _corners(offsets, windows, key, corners)
                count = _list_rivals(values, corners, floor, own, rivals, promise)
                scratch.work[0] += corners.size * (2 + key.size) // 2
            action = _favourite(rivals, promise, count, floor)
            if action < 0:
                break
        if best > old:
            batch.values[cell], gains[i] = best, best - old
        work[i] = min(scratch.work[0], 2_000_000_000)
