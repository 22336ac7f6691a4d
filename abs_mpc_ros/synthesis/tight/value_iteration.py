"""Value iteration from below, over the mission's actions."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...model.arrays import BoolArray, FloatArray, IntArray
from ...model.mission import Mission
from ...policy.certificate import LEAK, SPENT_LEAK
from ...policy.position import initial_value
from ..backup.interface import SUCCESS, Batch, Losses
from ..backup.local import Local
from ..progress import Effort
from .extrapolation import Extrapolation
from .iteration import Outcome, iterate
from .ordered import MARGIN
from .planning import Resolution
from .recursion import BATCH_OVERHEAD, Recursion, Step
from .shared import Abstraction
from .stopping import Patience, StartWatch
from .sweeps import Sweeps

_IDLE_COST = 0.01  # of a typical step; no step is free, or it could be taken for ever
_CELLS_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class Tables:
    """Values and chosen actions under construction, both (memories, cells).

    At all times they are a certificate: each positive value is backed by its action.
    """

    values: FloatArray
    choice: IntArray

    @classmethod
    def empty(cls, mission: Mission) -> "Tables":
        """Nothing certified yet."""
        shape = (mission.task.memories, mission.grid.size)
        return cls(np.zeros(shape), np.full(shape, -1, dtype=np.int32))


class ActionSearch:
    """A mission's task on its abstraction at one resolution, ready to raise `Tables`.

    For each automaton state, `cells` are those that need a set, within the `corridor` if there is
    one.
    """

    def __init__(
        self,
        mission: Mission,
        abstraction: Abstraction,
        resolution: Resolution,
        effort: Effort,
        corridor: BoolArray | None = None,
    ) -> None:
        self.mission, self.abstraction, self.resolution = mission, abstraction, resolution
        self.effort = effort
        live: Iterable[BoolArray] = map(
            mission.labelling.live, range(mission.task.automaton.states)
        )
        if corridor is not None:
            live = (mask.reshape(mission.grid.shape) & corridor for mask in live)
        self.cells = [np.flatnonzero(mask).astype(np.int32) for mask in live]
        self.action_cost = np.abs(mission.cost.of_input(mission.inputs.action_sets().center))
        self.backup, self.risk = abstraction.of_actions(resolution, effort)

    @cached_property
    def _state_costs(self) -> list[FloatArray]:
        """For each automaton state, the stage cost at each cell's centre, less the input's part."""
        mission, grid = self.mission, self.mission.grid
        costs = [np.zeros(grid.size) for _ in self.cells]
        for state, cells in enumerate(self.cells):
            for part in np.array_split(cells, cells.size // _CELLS_AT_ONCE + 1):
                cost = mission.cost.of_state(
                    grid, grid.center(part), mission.reference(state, part)
                )
                costs[state][part] = np.abs(cost) + mission.cost.per_step
        return costs

    @cached_property
    def typical_cost(self) -> float:
        """The mean stage cost; 1 if all are 0."""
        total, count = sum(map(np.sum, self._state_costs)), sum(map(len, self.cells))
        mean = float(total / max(count, 1) + self.action_cost.mean())
        return mean if mean > 0 else 1.0

    @property
    def tie_price(self) -> float:
        """A price of cost so low that it only decides between equally safe and quick routes.

        It is 0 for `Local`, which passes over such small differences anyway.
        """
        if self.resolution.backup is Local:
            return 0.0
        dearest = max(self.typical_cost, *(cost.max() for cost in self._state_costs))
        return LEAK / float(dearest + _IDLE_COST * self.typical_cost + self.action_cost.max())

    def losses(self, state: int, price: float) -> Losses:
        """What each step from an automaton state gives up, at this `price` of cost."""
        action = np.where(self.mission.inputs.usable, SPENT_LEAK + price * self.action_cost, np.inf)
        if price == 0:
            return Losses(np.empty(0), action, self.risk)
        cell = price * (self._state_costs[state] + _IDLE_COST * self.typical_cost)
        return Losses(cell, action, self.risk)

    def solve(
        self, tables: Tables, price: float, tolerance: float | None = None, spent: float = 0.0
    ) -> Outcome:
        """Raise `tables` with a leak that grows by `price` for each unit of stage cost.

        Without a `tolerance`, it watches the bound at the start, and is the less patient the more
        work was `spent` on these tables before.
        """
        mission, effort = self.mission, self.effort
        losses = [self.losses(state, price) for state in range(len(self.cells))]

        def step(memory: int) -> Step:
            state = mission.task.state(memory)
            return Step(self.backup, self.cells[state], tables.choice[memory], losses[state], True)

        bound = partial(initial_value, mission, tables.values)
        watch = StartWatch(mission, tables.values, effort, self.resolution.most_work, spent)
        ended = watch.trip_is_planned if tolerance is None else lambda: False
        recursion = Recursion(mission.labelling, SUCCESS, tables.values, step, bound, ended)
        sweeps = Sweeps(recursion, effort)

        def trial(guess: FloatArray, floor: FloatArray, choice: IntArray) -> None:
            # A guess is too rough to decide between equally safe actions, which is left to cost.
            self._round(losses, guess, floor, choice, search=not watch.good_enough, margin=MARGIN)

        leap = Extrapolation(tables.values, tables.choice, trial)
        outcome = iterate(
            mission,
            sweeps,
            watch if tolerance is None else Patience(effort, tolerance),
            partial(effort.report, "computing the lower bound"),
            leap=lambda largest: leap(largest) if sweeps.are_broad else 0.0,
        )
        return outcome._replace(settled=outcome.settled or watch.at_rest)

    def next_values(self, tables: Tables) -> FloatArray:
        """What one more round would give, for a task without `within`. It changes nothing."""
        values = tables.values.copy()
        losses = [self.losses(state, 0.0) for state in range(len(self.cells))]
        self._round(losses, values, tables.values, tables.choice.copy(), search=True, margin=0.0)
        return values

    def _round(
        self,
        losses: list[Losses],
        values: FloatArray,
        floor: FloatArray,
        choice: IntArray,
        search: bool,
        margin: float,
    ) -> None:
        """An `extrapolation.Round`, for a task without `within`. See `Batch` for the `margin`."""
        labelling, searching = self.mission.labelling, self.action_cost.size if search else -1
        for memory in np.argsort(labelling.distance[:-2], kind="stable").tolist():
            self.backup.load(labelling.entry_values(values, memory), self.effort)
            cells, values[memory] = self.cells[memory], floor[memory]
            batch = Batch(
                cells, cells, values[memory], choice[memory], losses[memory], searching, margin
            )
            self.backup.improve(batch, self.effort)
            self.effort.spend(BATCH_OVERHEAD + 20 * values.shape[1])
