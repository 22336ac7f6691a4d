"""Where a state stands in a policy's tables, and the bound at the start of the task."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model.arrays import FloatArray
from ..model.first_estimate import best_start, worst_start
from ..model.initial import Measured
from ..model.margins import sure_range
from ..model.mission import Mission
from ..model.task import ACCEPT, REJECT, START


class Position(NamedTuple):
    """A memory (or `ACCEPT` or `REJECT`), a cell (-1 out of range) and the value there."""

    memory: int
    cell: int
    value: float


def enter(mission: Mission, values: FloatArray, x: FloatArray, memory: int = START) -> Position:
    """Read the label of `x`, coming from `memory`, and look it up in `values`."""
    row = mission.task.successors(memory)
    if mission.grid.error:
        return _estimated(mission, values, x, memory, row.item)
    cells = mission.grid.cells_at(x)
    if not cells:
        return Position(REJECT, -1, 0.0)
    return _best(mission, values, cells, row[mission.labels_at(x, cells[0])].tolist())


def stand(mission: Mission, values: FloatArray, x: FloatArray, memory: int) -> Position:
    """Look `x` up under `memory`, its own label already read.

    A label that cannot have led to that memory, such as the goal's, is read now.
    """
    if mission.grid.error:
        return _estimated(mission, values, x, memory, lambda label: settle(mission, memory, label))
    cells = mission.grid.cells_at(x)
    if not cells:
        return Position(REJECT, -1, 0.0)
    labels = mission.labels_at(x, cells[0])
    return _best(mission, values, cells, [settle(mission, memory, label) for label in labels])


def settle(mission: Mission, memory: int, label: int) -> int:
    """`memory` if reading `label` can lead to it; else what reading it now gives, in no time."""
    table, state = mission.task.automaton.table, mission.task.state(memory)
    if (table[:, label] == state).any():
        return memory
    target = int(table[state, label])
    return target if target < 0 else memory - state + target


def _estimated(
    mission: Mission, values: FloatArray, z: FloatArray, memory: int, read: Callable[[int], int]
) -> Position:
    """The position of an estimate, where `read` gives the memory that follows a label.

    It is `ACCEPT` or `REJECT` only if that holds for every state within the error. Where the task
    may have failed, the value is 0.
    """
    grid, labelling = mission.grid, mission.labelling
    nearest = np.where(grid.periodic | (mission.error == 0), z, np.clip(z, grid.lower, grid.upper))
    cells = grid.cells_at(nearest) if (np.abs(nearest - z) <= mission.error).all() else []
    if not cells:
        return Position(REJECT, -1, 0.0)
    near = set(map(read, mission.labels_near(nearest, cells[0])))
    options = []
    ranges = (sure_range(grid, axis) for axis in range(grid.ndim))
    if all(low <= place <= high for place, (low, high) in zip(z, ranges, strict=True)):
        for cell in cells:  # the certificate counted on the cell's labels; `near` may know more
            counted = map(read, labelling.labels[labelling.kind[cell]])
            sure = [mission.task.least(found) for found in (counted, near)]
            options.append(_best(mission, values, [cell], sure))
    options = [option for option in options if option.memory != REJECT]
    if options:
        return max(options, key=lambda option: (option.memory == ACCEPT, option.value))
    return Position(REJECT if near == {REJECT} else max(memory, 0), cells[0], 0.0)


def _best(mission: Mission, values: FloatArray, cells: list[int], memories: list[int]) -> Position:
    """On an edge: the cell and memory with the highest value, then the one nearest success."""
    if ACCEPT in memories:
        return Position(ACCEPT, cells[0], 1.0)
    options = [Position(m, s, float(values[m, s])) for m in memories if m >= 0 for s in cells]
    if len(options) < 2:
        return options[0] if options else Position(REJECT, cells[0], 0.0)
    distance = mission.labelling.distance
    return max(options, key=lambda p: (p.value, -distance[mission.task.state(p.memory)]))


def initial_value(mission: Mission, values: FloatArray) -> float:
    """The bound that lower `values` give for the mission's own start; never too high."""
    initial = mission.initial
    if initial.is_point and (isinstance(initial, Measured) or not mission.grid.error):
        return enter(mission, values, initial.mean).value
    return worst_start(mission.grid, initial, mission.labelling.entry_values(values, START))


def initial_upper_value(mission: Mission, values: FloatArray) -> float:
    """The bound that upper `values` give for the mission's own start; never too low."""
    if mission.initial.is_point and not mission.grid.error:
        return enter(mission, values, mission.initial.mean).value
    best = -mission.touching_labelling.entry_values(-values, START, accept=-1.0)
    return best_start(mission.grid, mission.initial, best)
