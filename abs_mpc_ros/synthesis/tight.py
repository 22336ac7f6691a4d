"""Value iteration from below with the tight backup, over the mission's actions."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..model.arrays import FloatArray, IntArray
from ..model.mission import Mission
from ..policy.certificate import Hints
from ..policy.position import initial_value
from .backup import Backup
from .boxes import Losses
from .estimate import tight_bytes, usable_memory
from .images import action_images
from .iteration import Outcome, StartWatch, iterate
from .progress import Progress
from .resolution import resolutions
from .segments import SegmentRisk

LEAK = 1e-9
"""The gain in value that a certificate promises for every step."""

SPENT_LEAK = 1.01 * LEAK
"""What synthesis subtracts, so that rounding cannot eat into the promise."""

_GOOD_ENOUGH = 0.9998
_WORTH_REFINING = 0.003
_REFINEMENT_WORK = 3_000_000_000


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
    """The abstraction at one resolution, ready to raise `Tables`.

    For each automaton state, `cells` are those that need a set and `cell_cost` their stage cost.
    """

    def __init__(self, mission: Mission, hints: Hints) -> None:
        self.mission, self.hints = mission, hints
        grid, states = mission.grid, range(mission.task.automaton.states)
        live = [mission.labelling.live(state) for state in states]
        self.cells = [np.flatnonzero(mask).astype(np.int32) for mask in live]
        self.cell_cost = [
            mission.cost.of_state(grid, grid.center(cells), mission.reference(state, cells))
            for state, cells in zip(states, self.cells, strict=True)
        ]
        self.action_cost = mission.cost.of_input(mission.inputs.action_sets().center)
        images = action_images(mission, hints.bins)
        self.risk = SegmentRisk(mission, hints).of(images, rows=np.flatnonzero(np.any(live, 0)))
        self.backup = Backup(mission, hints.subcells, images)

    @property
    def work(self) -> int:
        """A rough number of elementary steps in one sweep."""
        pairs = self.mission.grid.size * self.action_cost.size
        return self.backup.size + pairs * self.backup.boxes.keys.mass.size

    @property
    def tie_price(self) -> float:
        """A price of cost so low that it only decides between equally safe, equally quick routes."""
        dearest = max(cost.max(initial=0.0) for cost in self.cell_cost) + self.action_cost.max()
        return LEAK / dearest if dearest > 0 else 0.0

    def solve(
        self, tables: Tables, price: float, progress: Progress, tolerance: float | None = None
    ) -> Outcome:
        """Raise `tables` with a leak that grows by `price` for each unit of stage cost."""
        mission = self.mission
        losses = [self.losses(state, price) for state in range(len(self.cells))]

        def sweep(memory: int, search: bool) -> float:
            state = mission.task.state(memory)
            self.backup.load(mission.labelling.entry_values(tables.values, memory))
            rows = tables.values[memory], tables.choice[memory]
            return self.backup.improve(self.cells[state], losses[state], search, *rows)

        small = StartWatch(mission, tables.values) if tolerance is None else lambda: tolerance
        return iterate(mission, sweep, small, self.work, partial(progress, "lower bound"))

    def losses(self, state: int, price: float) -> Losses:
        """What each step from an automaton state gives up, at this `price` of cost."""
        cell_leak = SPENT_LEAK + price * np.maximum(self.cell_cost[state], 0.0)
        return Losses(cell_leak, price * np.maximum(self.action_cost, 0.0), self.risk)


def refine(
    mission: Mission, solve: Callable[[ActionSearch, Tables], Outcome]
) -> tuple[ActionSearch, Tables, Outcome]:
    """Solve at ever finer resolutions, for as long as that pays and is affordable."""
    ladder = resolutions(mission)
    search, tables = ActionSearch(mission, ladder[0]), Tables.empty(mission)
    outcome = solve(search, tables)
    wanted = max(_GOOD_ENOUGH, mission.task.probability or 0.0)
    for hints in ladder[1:]:
        bound, mean = initial_value(mission, tables.values), tables.values.mean()
        growth = math.prod(hints.subcells + hints.bins) / math.prod(
            search.hints.subcells + search.hints.bins
        )
        if (
            bound >= wanted
            or growth * search.work * outcome.sweeps > _REFINEMENT_WORK
            or tight_bytes(mission, hints) > usable_memory()
        ):
            break
        # Finer sub-cells can only raise the table, so the values remain a certificate. Finer bins
        # need not give narrower enclosures everywhere, so they start afresh.
        if hints.bins != search.hints.bins:
            tables = Tables.empty(mission)
        del search
        search = ActionSearch(mission, hints)
        outcome = solve(search, tables)
        gain = max(initial_value(mission, tables.values) - bound, tables.values.mean() - mean)
        missed = bound < (mission.task.probability or 0.0) and gain > 0
        if gain < _WORTH_REFINING and max(hints.subcells + hints.bins) >= 8 and not missed:
            break
    return search, tables, outcome
