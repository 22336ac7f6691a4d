"""Robust value iteration from below on the true intervals. It is sound wherever it stops."""

import numpy as np

from ...model.arrays import IntArray
from ...model.mission import Mission
from ...policy.certificate import Certificate
from ..iteration import Outcome, iterate, sweep_limit
from ..progress import Progress, silent
from ..threads import run_chunks
from ..tight import LEAK
from .build import plain_hints
from .kernels import Factors, back_up

_TOLERANCE = LEAK / 10  # so that the quickest of equally safe routes shows
_STEPS_PER_TRANSITION = 10


class RobustIteration:
    """Values and actions, both (memories, cells), that form a certificate after every sweep.

    `choice` may be given any actions while the values are still 0.
    """

    def __init__(self, mission: Mission, factors: Factors) -> None:
        task, inputs = mission.task, mission.inputs
        self.mission, self.factors = mission, factors
        self.values = np.zeros((task.memories, mission.grid.size))
        self.choice = np.full(self.values.shape, -1, dtype=np.int32)
        self._live = [
            np.flatnonzero(mission.labelling.live(state)) for state in range(task.automaton.states)
        ]
        costs = mission.cost.of_input(inputs.action_sets().center)
        self._cheapest_first = np.argsort(costs, kind="stable")

    def evaluate(self, memory: int) -> float:
        """One sweep of the current actions. Returns the largest gain."""
        cells = self._live[self.mission.task.state(memory)]
        return self._sweep(memory, cells[self.choice[memory, cells] >= 0], self._cheapest_first[:0])

    def improve(self, memory: int) -> float:
        """One sweep of all actions, the cheapest input winning ties. Returns the largest gain."""
        cells = self._live[self.mission.task.state(memory)]
        return self._sweep(memory, cells, self._cheapest_first)

    def _sweep(self, memory: int, cells: IntArray, actions: IntArray) -> float:
        values, choice = self.values[memory], self.choice[memory]
        entry, before = self.mission.labelling.entry_values(self.values, memory), values.copy()
        cost = _STEPS_PER_TRANSITION * self.factors.widest * max(actions.size, 1)
        arguments = (self.factors, cells, actions, entry, values, choice)
        run_chunks(back_up, cells.size, *arguments, cost=cost)
        return float((values - before).max())

    def converge(self, progress: Progress = silent) -> Outcome:
        """Evaluate the current actions, then improve them until no value rises."""
        mission, actions = self.mission, self._cheapest_first.size
        work = _STEPS_PER_TRANSITION * self.factors.widest * mission.grid.size

        def advance(memory: int) -> float:
            """Improve once, then evaluate for about as long as that took."""
            total = gain = self.improve(memory)
            for _ in range(actions if mission.task.within is None else 0):
                if gain <= _TOLERANCE:
                    break
                total += (gain := self.evaluate(memory))
            return total

        iterate(
            mission,
            self.evaluate,
            lambda: _TOLERANCE,
            sweep_limit(mission, work),
            lambda share: progress("evaluating the policy", share),
        )
        return iterate(
            mission,
            advance,
            lambda: _TOLERANCE,
            sweep_limit(mission, 2 * work * actions),
            lambda share: progress("improving the policy", share),
        )

    def certificate(self) -> Certificate:
        """What has been proved so far."""
        return Certificate(
            values=self.values.copy(),
            choice=np.where(self.values > 0, self.choice, -1).astype(np.int32),
            sets=self.mission.inputs.action_sets(),
            leak=LEAK,
            hints=plain_hints(self.mission),
        )
