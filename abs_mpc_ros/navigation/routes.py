"""One certified policy after another, for the goals of one mission."""

from dataclasses import dataclass, replace

from .._errors import AbsMpcError
from .._wording import at_confidence, rounded_down
from ..model.arrays import FloatArray
from ..model.geometry.occupancy import OccupancyMap
from ..model.mission import Mission
from ..policy.policy import Policy
from ..synthesis.progress import Progress
from .floor import Floor
from .goals import Goal, radius_advice, with_goal, with_map
from .territory import Territory, same_map


@dataclass(frozen=True, eq=False)
class Request:
    """A policy is wanted from `start` to `goal`. `walls`, if any, replace the mission's map.

    Without a goal it is a rehearsal of the mission's own task, which does all that later goals
    share: it compiles the kernels, chooses the grid and encloses the dynamics.
    """

    goal: Goal | None
    start: FloatArray
    walls: OccupancyMap | None = None


@dataclass(frozen=True, eq=False)
class Route:
    """A policy that meets the task's probability. It has a `territory` if the map can change."""

    policy: Policy
    territory: Territory | None

    def survives(self, walls: OccupancyMap | None) -> bool:
        """Whether the policy is sure to hold for this map."""
        return self.territory is None or walls is None or not self.territory.touched_by(walls)


Outcome = Route | str
"""A route, or the reason why there is none."""


def certifies(bound: float, mission: Mission) -> bool:
    """Whether a bound is enough to drive on."""
    return bound > 0 and bound >= (mission.task.probability or 0.0)


class RouteFinder:
    """Keeps the work that does not depend on the goal, and the grids that have served."""

    def __init__(self, mission: Mission, time_limit: float | None = None) -> None:
        from ..synthesis.synthesize import Synthesizer  # noqa: PLC0415 (the node needs no Numba)

        self._mission, self._time_limit = mission, time_limit
        self._walls: OccupancyMap | None = None
        self._floor = Floor(mission)
        self._synthesizer = Synthesizer(trials=False)

    def find(self, request: Request, progress: Progress | None = None) -> Outcome:
        """Synthesise. A `progress` that raises ends the work."""
        if not same_map(request.walls, self._walls):
            self._mission, self._walls = with_map(self._mission, request.walls), request.walls
            self._floor = Floor(self._mission)
        mission = replace(
            self._mission, abstraction=replace(self._mission.abstraction, one_trip=True)
        )
        if request.goal is not None:
            if not self._floor.joins(request.start, request.goal):
                return "no passage is wide enough for the robot, with its margin and its error"
            mission = with_goal(mission, request.goal, request.start)
        try:
            policy = self._synthesizer.synthesize(mission, progress, self._time_limit)
        except AbsMpcError as error:
            return str(error)
        except MemoryError:
            return "synthesis ran out of memory; use fewer cells or actions, or smaller ranges"
        if not certifies(policy.bounds[0], mission):
            return _shortfall(policy, request.goal)
        return Route(policy, None if self._walls is None else Territory.of(policy, self._walls))


def _shortfall(policy: Policy, goal: Goal | None) -> str:
    """Why a policy is not enough, without the notes that only repeat a bound."""
    mission = policy.mission
    bound = rounded_down(policy.bounds[0]) + at_confidence(policy.confidence)
    needed = mission.task.probability or "more than 0"
    reasons = [f"the best bound found is {bound}, and {needed} is needed"]
    if goal is not None and (advice := radius_advice(mission, goal.radius)):
        reasons.append(advice)
    repeats = ("tried ", "kept ", "the certified bound is")
    return "; ".join([*reasons, *(note for note in policy.notes if not note.startswith(repeats))])
