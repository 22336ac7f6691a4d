"""The order of sweeps over a task's memories, and when to stop. Every stop is sound."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model.mission import Mission


class Outcome(NamedTuple):
    """How many sweeps were made, and whether the values had settled by then."""

    sweeps: int
    settled: bool

    @property
    def notes(self) -> list[str]:
        """What the user should know of it."""
        if self.settled:
            return []
        return [
            f"values were still rising after {self.sweeps:,} sweeps: the bound holds, but is not "
            "the best; a longer dt makes the task take fewer steps"
        ]


def sweep_limit(mission: Mission, work: int) -> int:
    """How many sweeps of `work` elementary steps each one iteration may take."""
    crossing = 1000 + 4 * sum(mission.grid.shape)
    return mission.task.automaton.states * max(crossing, min(50_000, 20_000_000_000 // work))


def iterate(
    mission: Mission,
    sweep: Callable[[int], float],
    tolerance: Callable[[], float],
    limit: int,
    report: Callable[[float], None],
) -> Outcome:
    """Call `sweep(memory)`, which returns its largest gain, until all gains are within tolerance.

    With `within`, one pass from the last step back to the first is exact. `report` gets an
    estimate of the share that is done.
    """
    task = mission.task
    if task.within is not None:
        for done, memory in enumerate(reversed(range(task.memories)), start=1):
            sweep(memory)
            report(done / task.memories)
        return Outcome(task.memories, True)

    order = np.argsort(mission.labelling.distance[:-2], kind="stable").tolist()
    feeds = [np.flatnonzero((task.automaton.table == m).any(axis=1)) for m in range(task.memories)]
    unseen = np.ones(task.memories)  # by how much each memory's successors rose since its sweep
    sweeps = 0
    while (largest := unseen.max()) > (enough := tolerance()):
        if sweeps >= limit:
            return Outcome(sweeps, False)
        report(max(sweeps / limit, math.log(min(largest, 1.0)) / math.log(enough)))
        for memory in order:
            if unseen[memory] > enough:
                unseen[memory] = 0.0
                gain = sweep(memory)
                unseen[feeds[memory]] += gain
                sweeps += 1
    return Outcome(sweeps, True)
