"""The cost to go of the nominal system, with risk priced so that a run spends about its budget."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.mission import Mission
from ...policy.certificate import Certificate
from ...policy.position import enter, initial_value
from ...policy.ranking import UNKNOWN
from ..progress import Progress
from .bellman import COST
from .sweeper import Sweeper

# Each of these trades the time of synthesis for the cost of runs.
_MIN_SWEEPS, _MAX_SWEEPS = 3, 500
_AT_REST = 2e-3  # the mean change of a sweep, relative to the mean cost
_COARSE_REST = 25  # the most times that, on nodes so coarse that they err more anyway
_STARTS = 32  # drawn to judge the price

_LEAST_PRICE = 0.05  # as a share of the cost to go; more keeps unspent risk against bad luck
_MOST_RISE = 4.0  # of the price, after one sweep; more is quicker, and overshoots further


def remaining_cost(
    mission: Mission, certificate: Certificate, budget: float, progress: Progress
) -> tuple[NDArray[Any], float]:
    """The tables of a `CostTable`, and the share of the start's cost that the `budget` is worth."""
    task, grid = mission.task, mission.grid
    if initial_value(mission, certificate.values) <= 0 or not certificate.values.any():
        # Any run will take the stored sets, or ends where it starts.
        return np.full((2, task.memories, *[1] * grid.ndim), UNKNOWN, np.float32), _LEAST_PRICE
    progress("cost to go", 0.0)
    sweeper = Sweeper(mission, certificate, budget)
    starts = _starts(mission, certificate, sweeper.shape)
    if task.within is None:
        order = np.argsort(mission.labelling.distance[: task.memories], kind="stable").tolist()
    else:  # each memory leads to later ones only, so one sweep is exact
        order = list(reversed(range(task.memories)))
    sweeps = int(np.clip(sweeper.sweeps, _MIN_SWEEPS, _MAX_SWEEPS))
    rest = _AT_REST * np.clip(2 * grid.size / sweeper.cell.size, 1, _COARSE_REST)
    worth = cost = 0.0  # of the whole budget, and of a run
    for count in range(sweeps):
        price = worth / max(budget, 1e-12)
        change = max([sweeper.update(memory, price) for memory in order])
        progress("cost to go", (count + 1) / sweeps)
        ahead = sweeper.ahead[starts]
        cost, risk = ahead[ahead[:, COST] >= 0].mean(axis=0) if (ahead >= 0).any() else (0.0, 0.0)
        overspent = risk > 1.2 * budget and worth < cost
        if count == sweeps - 1 or (not overspent and (change < rest or task.within)):
            break
        worth = max(worth, _LEAST_PRICE * cost)
        if overspent:
            worth *= min(risk / max(budget, 1e-12), _MOST_RISE)
    return sweeper.tables(), max(float(worth / cost) if cost else 0.0, _LEAST_PRICE)


def _starts(
    mission: Mission, certificate: Certificate, shape: tuple[int, ...]
) -> tuple[list[int], list[int]]:
    """The memories and the nodes of some certified starts."""
    grid, rng, memories, nodes = mission.grid, np.random.default_rng(0), [], []
    for _ in range(1 if mission.initial.is_point else _STARTS):
        x = grid.wrap(mission.initial.sample(rng))
        memory, _, value = enter(mission, certificate.values, x)
        if memory >= 0 and value > 0:
            index = ((x - grid.lower) / grid.extent * shape).astype(np.int64)
            memories.append(memory)
            nodes.append(int(np.ravel_multi_index(tuple(index), shape, mode="clip")))
    return memories, nodes
