"""From a mission, a goal and a map to the mission that is synthesised for them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._errors import MissionError
from ..model.arrays import FloatArray
from ..model.geometry.occupancy import OccupancyMap
from ..model.geometry.regions import Region
from ..model.geometry.shapes import Disc
from ..model.initial import Measured
from ..model.mission import Mission
from ..model.task import Automaton


@dataclass(frozen=True, eq=False)
class Goal:
    """A disc to reach, with any heading. Two requests for one place are two goals."""

    x: float
    y: float
    radius: float

    def __str__(self) -> str:
        return f"({self.x:.2f}, {self.y:.2f})"


def position_axes(mission: Mission) -> tuple[int, int]:
    """The states that the robot reports as x and y. Raises unless the mission suits a navigator."""
    if mission.robot is None:
        raise MissionError(f"{mission.origin}: the navigator needs a robot section; add one")
    x, y = map(mission.robot.state.axis, "xy")
    if x is None or y is None or mission.grid.periodic[[x, y]].any():
        raise MissionError(
            f"{mission.origin}: robot.state.fields: the navigator needs the position; give the "
            "fields x and y to two states that are not periodic"
        )
    if mission.task.formula is not None:
        raise MissionError(
            f"{mission.origin}: task.ltl: a goal replaces task.reach, and cannot replace a "
            "formula; write the task with reach and avoid"
        )
    return x, y


def own_map(mission: Mission) -> OccupancyMap | None:
    """The first map to avoid, which is the one that a map from a topic replaces."""
    shapes = mission.task.avoid.shapes if mission.task.avoid else ()
    return next((shape for shape in shapes if isinstance(shape, OccupancyMap)), None)


def with_map(mission: Mission, walls: OccupancyMap | None) -> Mission:
    """The mission with `walls` in place of its own map; None keeps that."""
    task, old = mission.task, own_map(mission)
    if walls is None or task.avoid is None:
        return mission
    avoid = Region(tuple(walls if shape is old else shape for shape in task.avoid.shapes))
    return replace(mission, task=replace(task, avoid=avoid, atoms=(*task.atoms[:-1], avoid)))


def with_goal(mission: Mission, goal: Goal, start: FloatArray) -> Mission:
    """The mission to reach `goal` from the measured `start`. It shares all else, for reuse."""
    axes, task = position_axes(mission), mission.task
    reach = Region((Disc(axes, (goal.x, goal.y), goal.radius),))
    task = replace(task, reach=reach, atoms=(reach,), automaton=Automaton.reach())
    if task.avoid is not None:
        task = replace(task, atoms=(reach, task.avoid), automaton=task.automaton.avoiding())
    names = ("goal", *mission.task.atom_names[-1:])[: len(task.atoms)]
    reference = mission.cost.reference.copy()
    reference[list(axes)] = np.nan  # it would steer to the mission's own goal
    return replace(
        mission,
        task=replace(task, atom_names=names),
        initial=Measured(tuple(mission.grid.wrap(start).tolist())),
        cost=replace(mission.cost, reference=reference),
    )


def radius_advice(mission: Mission, radius: float) -> str:
    """What to do about goals that the pose's error leaves little of; empty for a larger radius."""
    margin = _goal_margin(mission)
    if radius >= 2 * margin:
        return ""
    return (
        f"the pose's error takes {margin:.2f} m off a goal's radius of {radius:g} m; set "
        f"goal_radius to {3 * margin:.2f} or more"
    )


def _goal_margin(mission: Mission) -> float:
    """The least radius of a goal that a measurement can show the robot to be in."""
    return math.hypot(*mission.error[list(position_axes(mission))])


def goal_objection(mission: Mission, goal: Goal) -> str:
    """Why no synthesis is needed to refuse a goal; empty if one is."""
    if not math.isfinite(goal.x + goal.y):
        return "the goal is not finite"
    if goal.radius <= _goal_margin(mission):
        return radius_advice(mission, goal.radius)
    grid, avoid = mission.grid, mission.task.avoid
    low, high = grid.lower.copy(), grid.upper.copy()
    for axis, place in zip(position_axes(mission), (goal.x, goal.y), strict=True):
        if not low[axis] <= place <= high[axis]:
            return f"the goal {goal} lies outside {_range(mission, axis)}"
        low[axis] = high[axis] = place
    if avoid and any(shape.holds(grid, list(low), list(high)) for shape in avoid.shapes):
        return f"the goal {goal} lies in an obstacle or unknown space, or too near it for the robot"
    return ""


def start_objection(mission: Mission, state: FloatArray) -> str:
    """Why no policy can start from a measured state; empty if one may."""
    grid, avoid = mission.grid, mission.task.avoid
    outside = ~grid.periodic & ((state < grid.lower) | (state > grid.upper))
    if outside.any():
        return f"the robot is outside {_range(mission, int(outside.argmax()))}"
    state = grid.wrap(state)
    if avoid and (avoid.near(grid, state)[0] if grid.error else avoid.at(grid, state)[1]):
        return (
            "the robot's pose lies in an obstacle, or too near one; move the robot clear, or check "
            "its localisation"
        )
    return ""


def _range(mission: Mission, axis: int) -> str:
    grid = mission.grid
    return (
        f"the mission's range of {grid.names[axis]}, [{grid.lower[axis]:g}, {grid.upper[axis]:g}]"
    )
