"""Sweeps in place, outward from the goal, and only where something changed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import BoolArray, FloatArray, IntArray
from ...model.task import ACCEPT
from ..backup.interface import SATURATED, Batch
from ..backup.local import Local
from ..backup.window_bound import Space, place_of
from ..progress import Effort
from ..threads import kernel, subroutine
from .neighbours import Predecessors
from .recursion import BATCH_OVERHEAD, Recursion

MARGIN = 5e-8
"""By which a rival action must win. `Local` then rules most out at a glance."""

_FINEST_GAIN = 1e-7  # that is passed on; less would reopen the grid for every leak
_FEWEST_BANDS, _BANDS, _LEAST_BAND = 8, 32, 1024  # more carry a gain farther, but cost overhead
_LARGEST_BATCH = 1 << 18  # cells between two looks at the clock
_LEAP = 0.15  # a gain of this share of what a value lacks to 1 is passed on at once
_LEAST_LEAP = 5e-7  # and at least this; smaller gains wait for the bands
_LEAST_SHARE = 16  # a wave takes at least one in so many of the waiting cells
_SMALL, _THOROUGH = 50_000, 0.02  # so few cells afford this share of the margin and the least leap
_SAFE = 6  # values with so many nines count as equally urgent
_TOLD, _UNTOLD = -2, -1  # in place of an urgency: whether a cell's small gains were passed on


class _Cells(NamedTuple):
    """What is known of each cell of one memory.

    An `open` cell may still gain, and a `pending` one may do so now. The first `length[0]` of
    `waiting` have leapt, and each one's `urgency` is the number of nines in its value. Entering a
    cell leads to one of `outcomes[kind[cell]]`, which is worth `ends` unless it is a memory.
    """

    open: BoolArray
    pending: BoolArray
    urgency: NDArray[np.int8]
    waiting: IntArray
    length: IntArray
    kind: IntArray
    outcomes: IntArray
    ends: FloatArray


class OrderedSweep:
    """One memory's sweeps.

    A sweep first visits the pending cells, in bands from the highest value down, which is nearly
    outward from the goal. Then it follows up every leap in value as a wave through the
    predecessors, the safest cells first, much as Dijkstra's algorithm would.

    It is `broad` if the grid is small, and the latest sweep went over most cells that may gain.
    """

    def __init__(self, recursion: Recursion, memory: int, backup: Local, effort: Effort) -> None:
        self._recursion, self._memory, self._effort = recursion, memory, effort
        self._step, self._values = recursion.step(memory), recursion.values[memory]
        self._backup, cells, size = backup, self._step.cells, self._values.size
        self._haste = 1.0 if cells.size > _SMALL else _THOROUGH
        self._predecessors = Predecessors(backup, cells if self._step.listed else None)
        self._rows = np.empty(size * self._step.listed, dtype=np.int32)
        if self._step.listed:
            self._rows[cells] = np.arange(cells.size)
        outcomes, outside = recursion.labelling.outcomes(memory), recursion.event.outside
        ends, most = np.full(2, outside), max(map(len, outcomes))
        ends[ACCEPT] = 1 - outside
        self._cells = _Cells(
            np.zeros(size, dtype=np.bool_),
            np.zeros(size, dtype=np.bool_),
            np.full(size, _TOLD, dtype=np.int8),
            np.empty(size, dtype=np.int32),
            np.zeros(1, dtype=np.int64),
            recursion.labelling.kind,
            np.array([kind + kind[:1] * (most - len(kind)) for kind in outcomes]),
            ends,
        )
        self._cells.open[cells] = self._values[cells] <= SATURATED
        self._seen: FloatArray | None = None  # the values of entering, after the latest sweep
        self._loads, self._order, self._visits, self._sort_after = -1, cells[:0], 0, 0
        self.broad = False

    def run(self, tolerance: float) -> float:
        """One sweep, which tries every action. Returns the largest gain."""
        self._tolerance, self._largest = max(tolerance, _FINEST_GAIN), 0.0
        state, ended = self._cells, self._recursion.ended
        if self._backup.loads != self._loads:  # else it still holds this memory's values
            self._load()
        visits = self._visits
        if state.pending.any() and not ended():
            self._visit_bands()
        share = 1 / _LEAST_SHARE if self._haste == 1 else 0.0  # a strict order ends higher
        while state.length[0] and not ended():
            senders, safest = _next_wave(state, self._backup.space, self._backup.values, share)
            cells = self._predecessors.of(senders, state.open)
            self._back_up(_lagging(state, cells, self._values, safest - MARGIN * self._haste))
        self._announce(np.flatnonzero(state.urgency == _UNTOLD))
        if len(self._recursion.values) > 1:
            self._seen, self._loads = self._recursion.entry_values(self._memory), -1
        if self._haste < 1:
            self.broad = 2 * (self._visits - visits) > (state.open & (self._values > 0)).sum()
        return self._largest

    def _load(self) -> None:
        """Take in what the task's ends and the other memories are worth by now."""
        recursion, state, first = self._recursion, self._cells, self._seen is None
        entry = recursion.entry_values(self._memory)
        self._backup.load(entry, self._effort)
        self._loads = self._backup.loads
        if first and (recursion.event.outside > 0 or self._values.any()):
            state.pending[:] = state.open
        else:
            before = 0.0 if self._seen is None else self._seen + self._tolerance
            _queue(state, np.flatnonzero(entry > before), entry)

    def _visit_bands(self) -> None:
        cells, state = self._step.cells, self._cells
        if self._visits >= self._sort_after:
            cells = cells[state.open[cells]]
            self._order = cells[highest_first(self._values[cells])]
            self._sort_after = self._visits + cells.size  # once it has been used that much
        bands = np.clip(np.count_nonzero(state.pending) // _LEAST_BAND, _FEWEST_BANDS, _BANDS)
        size = max(_LEAST_BAND, self._order.size // int(bands) + 1)
        for start in range(0, self._order.size, size):
            band = self._order[start : start + size]
            if (band := np.sort(band[state.pending[band]])).size:
                self._back_up(band)
                self._announce(band[state.urgency[band] == _UNTOLD])
        self._effort.spend(2 * self._values.size)

    def _announce(self, cells: IntArray) -> None:
        """Make the predecessors of cells that gained a little pending."""
        if cells.size:
            self._cells.urgency[cells] = _TOLD
            self._cells.pending[self._predecessors.of(cells, self._cells.open)] = True

    def _back_up(self, cells: IntArray) -> None:
        """Improve distinct cells, and then let others read their new values."""
        step, gains = self._step, np.empty(cells.size)
        searching, margin = step.losses.action.size if step.free else -1, MARGIN * self._haste
        for start in range(0, cells.size, _LARGEST_BATCH):
            part = cells[start : start + _LARGEST_BATCH]
            rows = self._rows[part] if step.listed else part
            batch = Batch(part, rows, self._values, step.choice, step.losses, searching, margin)
            gains[start : start + _LARGEST_BATCH] = step.backup.improve(batch, self._effort)
        tables = self._recursion.values, self._memory, self._backup.space, self._backup.values
        limits = self._tolerance, _LEAST_LEAP * self._haste
        self._largest = max(self._largest, _record(self._cells, cells, gains, *tables, *limits))
        self._visits += cells.size
        self._effort.spend(2 * BATCH_OVERHEAD + 20 * cells.size)
        self._effort.report_again(self._recursion.bound)


def highest_first(values: FloatArray) -> IntArray:
    """An order by the logarithm of the odds, to 16 bits, for which NumPy sorts in linear time."""
    odds = (1 - values + 1e-9).astype(np.float32) / (values + 1e-9).astype(np.float32)
    return np.argsort((1500 * np.log(odds)).astype(np.int16), kind="stable")


@kernel
def _record(
    state: _Cells,
    cells: IntArray,
    gains: FloatArray,
    values: FloatArray,
    memory: int,
    space: Space,
    entry: FloatArray,
    tolerance: float,
    least_leap: float,
) -> float:
    """Enter the `gains` of visited `cells` in `entry` and `state`. Returns the largest."""
    largest = 0.0
    for i, cell in enumerate(cells):
        state.pending[cell] = False
        if gains[i] > 0:
            value, worth = values[memory, cell], np.inf
            largest, state.open[cell] = max(largest, gains[i]), value <= SATURATED
            for outcome in state.outcomes[state.kind[cell]]:
                worth = min(worth, state.ends[outcome] if outcome < 0 else values[outcome, cell])
            place = place_of(space, np.int64(cell))
            rise, entry[place] = worth - entry[place], worth
            if rise > max(_LEAP * (1 - worth + rise) + least_leap, tolerance):
                _wait(state, cell, worth)
            elif rise > tolerance:
                state.urgency[cell] = max(state.urgency[cell], _UNTOLD)
    return largest


@subroutine
def _wait(state: _Cells, cell: int, worth: float) -> None:
    if state.urgency[cell] < 0:
        state.waiting[state.length[0]] = cell
        state.length[0] += 1
    nines, lack = 0, (1 - worth) * (10 - 1e-8)
    while lack <= 1 and nines < _SAFE:
        nines, lack = nines + 1, lack * 10
    state.urgency[cell] = nines


@kernel
def _queue(state: _Cells, cells: IntArray, entry: FloatArray) -> None:
    for cell in cells:
        _wait(state, cell, entry[cell])


@kernel
def _next_wave(
    state: _Cells, space: Space, entry: FloatArray, share: float
) -> tuple[IntArray, float]:
    """Take the safest of the waiting cells, and the next safest until it has over `share` of all.

    Returns them, and their highest value.
    """
    waiting, counts = state.waiting[: state.length[0]], np.zeros(_SAFE + 1, dtype=np.int64)
    for cell in waiting:
        counts[state.urgency[cell]] += 1
    least, size = _SAFE, counts[_SAFE]
    while size <= share * waiting.size:
        least -= 1
        size += counts[least]
    wave, taken, safest = np.empty(size, dtype=np.int32), 0, 0.0
    for i, cell in enumerate(waiting):
        if state.urgency[cell] >= least:
            wave[taken], state.urgency[cell] = cell, _TOLD
            taken, safest = taken + 1, max(safest, entry[place_of(space, np.int64(cell))])
        else:
            waiting[i - taken] = cell
    state.length[0] -= taken
    return wave, safest


@kernel
def _lagging(state: _Cells, cells: IntArray, values: FloatArray, below: float) -> IntArray:
    """Make `cells` pending, and keep those with a value `below`. The others can wait for a band."""
    count = 0
    for cell in cells:
        state.pending[np.uint32(cell)], cells[count] = True, cell
        count += values[np.uint32(cell)] < below
    return cells[:count]
