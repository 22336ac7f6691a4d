"""From cost-aware values to a box of inputs for each cell.

An input is acceptable if it gains a share of the leak that the values were found with. Of the
acceptable actions, each cell takes the cheapest for the nominal system, and grows its box around
it. The share keeps the worst input of a box from dawdling.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from ...model.arrays import FloatArray, IntArray
from ...model.inputs import SetTable
from ...policy.certificate import LEAK, Certificate
from ..abstraction.images import nominal_action_images, nominal_images
from ..tight.fixed_sets import raise_lower_values
from ..tight.iteration import iterate
from ..tight.ordered import highest_first
from ..tight.schedule import Solution
from ..tight.stopping import Patience
from ..tight.value_iteration import ActionSearch, Tables
from .cost_to_go import Moves, relax, targets
from .growth import Sides, grow

_SHARE = 0.2  # more makes runs dearer; less lets the worst input take longer
_COST_TOLERANCE = 2e-3


class Sizing:
    """Sizes the sets under `tables`, which were found at this `price` and stay as they are."""

    def __init__(self, search: ActionSearch, tables: Tables, price: float) -> None:
        self._search, self._tables, self._effort = search, tables, search.effort
        self._mission = mission = search.mission
        states = range(mission.task.automaton.states)
        self._losses = [search.losses(state, _SHARE * price) for state in states]
        images = nominal_action_images(mission)
        self._keys, self._target = images.keys, targets(mission, images)
        self._cost_to_go = np.full(tables.values.shape, np.inf)

    def complete(self, safest: Solution) -> tuple[Certificate, FloatArray]:
        """The sized sets with their best values, and the cost to go within them.

        Cells whose value the price pushed to 0 take their action from the `safest` tables.
        """
        mission, search = self._mission, self._search
        seeds = self._settle(self._acceptable_actions)
        actions = np.where(self._tables.choice >= 0, self._tables.choice, safest.tables.choice)
        ticks = np.zeros((*actions.shape, len(mission.inputs.names), 2), dtype=np.int16)
        for memory in range(mission.task.memories):
            self._effort.report("sizing the sets", memory / mission.task.memories)
            entry, cells, floors = self._demands(memory)
            seed = np.where(seeds[memory] >= 0, seeds[memory], actions[memory, cells])
            floors = floors + self._losses[0].action[seed]
            actions[memory, cells], ticks[memory, cells] = grow(search, entry, cells, seed, floors)

        choice = np.full(actions.shape, -1, dtype=np.int32)
        sides, choice[actions >= 0] = Sides(actions[actions >= 0], ticks[actions >= 0]).distinct()
        sets = sides.sets(mission.inputs)
        self._settle(partial(self._points_in_sets, choice, sets))
        certificate = Certificate(self._tables.values, choice, sets, LEAK, safest.hints)
        certificate = raise_lower_values(search, certificate)
        choice = np.where(certificate.values > 0, choice, -1)
        return replace(certificate, choice=choice), self._finite_cost_to_go()

    def _demands(self, memory: int) -> tuple[FloatArray, IntArray, FloatArray]:
        """The value of entering each cell, the certified cells, and what their inputs must give."""
        values, state = self._tables.values, self._mission.task.state(memory)
        entry, leaks = (
            self._mission.labelling.entry_values(values, memory),
            self._losses[state].cell,
        )
        cells = self._search.cells[state]
        cells = cells[values[memory, cells] > 0]
        return entry, cells, values[memory, cells] + (leaks[cells] if leaks.size else 0.0)

    def _order(self, memory: int, cells: IntArray) -> IntArray:
        """Highest value first, which is nearly from the goal outward."""
        return highest_first(self._tables.values[memory, cells])

    def _acceptable_actions(self, memory: int) -> Moves:
        backup, risk = self._search.backup, self._search.risk
        entry, cells, floors = self._demands(memory)
        backup.load(entry, self._effort)
        chosen = self._tables.choice[memory, cells]
        cost = np.empty((cells.size, self._search.action_cost.size), dtype=np.float32)
        for action, leak in enumerate(self._losses[0].action):
            needed = floors + leak + (risk[cells, action] if risk.size else 0.0)
            expected = backup.expect(cells, np.full_like(cells, action), needed)
            acceptable = (expected >= 0) | (chosen == action)
            cost[:, action] = np.where(acceptable, self._search.action_cost[action], np.inf)
        cost += self._mission.cost.per_step
        keys = self._keys.of_rows(cells), self._keys.action
        return Moves(cells, self._order(memory, cells), *keys, self._target, cost)

    def _points_in_sets(self, choice: IntArray, sets: SetTable, memory: int) -> Moves:
        cells = np.flatnonzero(choice[memory] >= 0).astype(np.int32)
        points = _probes(sets)[choice[memory, cells]]
        count, inputs = points.shape[1:]
        images = nominal_images(self._mission, np.repeat(cells, count), points.reshape(-1, inputs))
        moves = np.repeat(np.arange(count)[:, None], self._mission.grid.ndim, axis=1)
        keys = images.keys.start + count * np.arange(cells.size)[:, None], moves
        cost = (self._mission.cost.of_input(points) + self._mission.cost.per_step).astype(
            np.float32
        )
        return Moves(cells, self._order(memory, cells), *keys, targets(self._mission, images), cost)

    def _settle(self, moves: Callable[[int], Moves]) -> dict[int, IntArray]:
        """Iterate the cost to go over `moves`. Returns each memory's best ones."""
        remembered = lru_cache(self._mission.task.automaton.states)(moves)
        best = {}

        def sweep(memory: int, _search: bool, _tolerance: float) -> float:
            best[memory], change = relax(
                self._mission, memory, remembered(memory), self._cost_to_go
            )
            self._effort.spend(10 * remembered(memory).cost.size)
            return change

        report = partial(self._effort.report, "estimating the cost to go")
        iterate(self._mission, sweep, Patience(self._effort, _COST_TOLERANCE), report)
        return best

    def _finite_cost_to_go(self) -> FloatArray:
        """0 where entering ends the task, and more than any other wherever nothing is known."""
        cost_to_go, known = self._cost_to_go, np.isfinite(self._cost_to_go)
        dearest = 2 * cost_to_go[known].max(initial=self._search.typical_cost)
        nothing = np.zeros_like(cost_to_go)
        for memory, row in enumerate(cost_to_go):
            done = self._mission.labelling.entry_values(nothing, memory) == 1
            row[~known[memory]] = np.where(done, 0.0, dearest)[~known[memory]]
        return cost_to_go


def _probes(sets: SetTable) -> FloatArray:
    """A few inputs of each set (sets, probes, inputs): its action, the smallest, and each face."""
    center, lower, upper = sets
    probes = [center, np.clip(0.0, lower, upper)]
    for along in np.eye(center.shape[1], dtype=np.bool_):
        probes += [np.where(along, lower, center), np.where(along, upper, center)]
    return np.stack(probes, axis=1)
