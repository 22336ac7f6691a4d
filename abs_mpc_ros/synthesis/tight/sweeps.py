"""One sweep over a memory's cells: all at once, or in order and only where something changed.

Either way a batch of cells reads only values from before that batch. So results do not depend on
the number of threads.
"""

import numpy as np

from ..backup.interface import Batch
from ..backup.local import Local
from ..progress import Effort
from .ordered import OrderedSweep
from .recursion import BATCH_OVERHEAD, Recursion


class Sweeps:
    """Sweeps a `Recursion`, in order wherever its backup can read values as they change."""

    def __init__(self, recursion: Recursion, effort: Effort) -> None:
        self._recursion, self._effort = recursion, effort
        self._ordered: dict[int, OrderedSweep] = {}
        self._certified: dict[int, int] = {}

    @property
    def are_broad(self) -> bool:
        """Whether a sweep of all cells at once would cost little more than these do."""
        return all(sweep.broad for sweep in self._ordered.values())

    def __call__(self, memory: int, search: bool, tolerance: float) -> float:
        """Sweep one memory, and return the largest gain. Gains below `tolerance` may be left out.

        Without `search`, cells may keep their actions.
        """
        recursion, step = self._recursion, self._recursion.step(memory)
        if isinstance(step.backup, Local) and recursion.labelling.task.within is None:
            if memory not in self._ordered:
                self._ordered[memory] = OrderedSweep(recursion, memory, step.backup, self._effort)
            return self._ordered[memory].run(tolerance)

        step.backup.load(recursion.entry_values(memory), self._effort)
        searching = step.losses.action.size if search and step.free else -1
        if step.free and not search:  # while the certified region grows, its neighbours search
            count = int(np.count_nonzero(step.choice >= 0))
            searching += count > self._certified.get(memory, -1)
            self._certified[memory] = count
        rows = np.arange(step.cells.size, dtype=np.int32) if step.listed else step.cells
        values = recursion.values[memory]
        batch = Batch(step.cells, rows, values, step.choice, step.losses, searching, 0.0)
        gains = step.backup.improve(batch, self._effort)
        self._effort.spend(BATCH_OVERHEAD + 10 * values.size)
        return float(gains.max(initial=0.0))
