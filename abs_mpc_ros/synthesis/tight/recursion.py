"""The equation that sweeps solve."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ...model.arrays import FloatArray, IntArray
from ...model.labelling import Labelling
from ..backup.interface import Backup, Event, Losses

BATCH_OVERHEAD = 60_000
"""The work of a batch in Python itself."""


class Step(NamedTuple):
    """How one memory's `cells` are backed up.

    If `listed`, the backup's rows are the places in `cells`, and else the cells' numbers. `choice`
    has each cell's action, which may change only if `free`.
    """

    backup: Backup
    cells: IntArray
    choice: IntArray
    losses: Losses
    free: bool = False
    listed: bool = False


@dataclass(frozen=True, eq=False)
class Recursion:
    """The equation `V(m, s) = bound on E[V(next)] - losses` for the probability of an `event`.

    `values` (memories, cells) rise toward a solution. `step(m)` describes memory m, and `bound()`
    gives the start's value if progress should show it. `ended()` may cut a long sweep short.
    """

    labelling: Labelling
    event: Event
    values: FloatArray
    step: Callable[[int], Step]
    bound: Callable[[], float | None] = lambda: None
    ended: Callable[[], bool] = lambda: False

    def entry_values(self, memory: int) -> FloatArray:
        """The value of entering each cell from `memory`."""
        outside = self.event.outside
        return self.labelling.entry_values(self.values, memory, accept=1 - outside, reject=outside)
