"""How `epsilon: online` ranks inputs, in synthesis and at each step alike. No bound uses it.

An input's *score* is its stage cost plus the cost to go after it, plus a price for its risk.
"""

import math

import casadi as ca
import numpy as np

from ..model.arrays import BoolArray, FloatArray
from ..model.graphs import RowFunction
from ..model.grid import Grid
from ..model.inputs import Inputs
from ..model.mission import Mission

CAUTION = 1.0
"""The stage costs that a step pays for ending wholly among nodes that are not certified.

Interpolation leaves those out, and so hides what squeezing past them costs. More keeps runs
farther from obstacles.
"""

_CORNERS = 64  # of one interpolation; on further axes it takes the nearest node

UNKNOWN = -1.0
"""In a table of costs to go: no route is known from here."""

_TOLL = 0.01  # of a typical stage cost; more hurries a run that could save by going slowly
_SMOOTH = 0.25  # of a stage cost; less takes more slopes for jumps, and pulls steps toward nodes


def step_price(mission: Mission) -> float:
    """The constant part of the stage cost. It is never 0, or a run could put off its task."""
    span, cost = mission.inputs.upper - mission.inputs.lower, mission.cost
    typical = np.diag(cost.R) @ span**2 / 12 + np.diag(cost.Q) @ mission.grid.width**2
    return max(cost.per_step, _TOLL * float(typical)) or 1.0


def continuous(inputs: Inputs) -> BoolArray:
    """The inputs that may take any value in their range. The others keep to their actions."""
    return inputs.online & ~inputs.listed & (inputs.upper > inputs.lower)


def input_levels(inputs: Inputs, most: int) -> list[FloatArray]:
    """Each input's actions, with levels put between them for up to `most` combinations in all."""
    levels = [inputs.levels(index)[0] for index in range(len(inputs.names))]
    parts = dict.fromkeys(np.flatnonzero(continuous(inputs)).tolist(), 1)
    while parts:
        index = min(parts, key=lambda i: levels[i].size)
        count = max(inputs.actions[index] - 1, 2 * (inputs.actions[index] == 1)) * parts[index] + 1
        if math.prod(map(len, levels)) // levels[index].size * count > most:
            break
        levels[index] = np.linspace(inputs.lower[index], inputs.upper[index], count)
        parts[index] += 1
    return levels


def combinations(levels: list[FloatArray]) -> FloatArray:
    """Every choice of one of each vector's entries, in C order; shape (choices, vectors)."""
    return np.stack(np.meshgrid(*levels, indexing="ij"), axis=-1).reshape(-1, len(levels))


class CostTable:
    """The cost to go on nodes, which are the centres of equal boxes over `grid`'s range.

    `tables` is (2, memories, *nodes): the cost from a state, and the expected cost after a step, by
    its nominal end and the memory before it. Where no node nearby is known, a cost is infinite.
    """

    def __init__(self, grid: Grid, tables: FloatArray) -> None:
        self._corners = RowFunction(_corners(grid, tables.shape[2:]))
        self._from, self._after = tables.reshape(*tables.shape[:2], -1)

    def at(self, memory: int, x: FloatArray) -> float:
        """The cost from the state `x`."""
        return float(self._interpolate(self._from[memory], x[None])[0][0])

    def after(
        self, memory: int, ends: FloatArray, stage: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The cost after steps to `ends` (steps, states), and a surcharge where it is in doubt.

        `stage` is each step's own cost. Nodes that differ by much of that straddle a jump.
        """
        mean, deviation, unknown = self._interpolate(self._after[memory], ends)
        return mean, CAUTION * stage * unknown + np.maximum(deviation - _SMOOTH * stage, 0.0)

    def _interpolate(self, table: FloatArray, states: FloatArray) -> tuple[FloatArray, ...]:
        """The mean and deviation of the known nodes around each state, and the others' weight."""
        index, weight = self._corners(states).T.reshape(2, -1, len(states))
        costs = table.take(index.astype(np.intp))
        weight = weight * (costs >= 0)
        known = weight.sum(axis=0)
        weight /= np.maximum(known, 1e-300)
        mean = (weight * costs).sum(axis=0)
        deviation = np.sqrt((weight * (costs - mean) ** 2).sum(axis=0))
        return np.where(known > 0, mean, np.inf), deviation, 1 - known


def _corners(grid: Grid, shape: tuple[int, ...]) -> ca.Function:
    """From a state to the numbers of the nodes around it, and then their weights; 0 if wild."""
    state = ca.SX.sym("state", grid.ndim)
    places = (state - grid.lower) * (np.array(shape) / grid.extent) - 0.5
    sane = ca.logic_all(ca.fabs(places) < 1e9)
    index, weight = ca.SX(0), sane
    for axis, count in enumerate(shape):
        place = ca.if_else(sane, places[axis], 0)
        below = ca.floor(place)
        share, ends = place - below, below + ca.DM([0, 1])
        if grid.periodic[axis]:
            ends -= count * ca.floor((ends + 0.5) / count)
        else:
            ends = ca.fmin(ca.fmax(ends, 0), count - 1)
        if count == 1 or index.numel() == _CORNERS:
            index = index * count + ca.if_else(share < 0.5, ends[0], ends[1])
        else:
            index = ca.vertcat(index * count + ends[0], index * count + ends[1])
            weight = ca.vertcat(weight * (1 - share), weight * share)
    return ca.Function("corners", [state], [ca.densify(ca.vertcat(index, weight))])
