"""The navigator node: a mission, whose goals come from RViz or from an action."""

import gc
import time
from dataclasses import replace

from rclpy.executors import Executor

from ..._errors import MissionError, UsageError
from ...model.mission import Mission
from ...navigation.goals import own_map, position_axes, radius_advice
from ..controller.managed import ManagedNode, serve_managed
from ..messages import DEFAULT_FRAME, wired
from ..parameters import MISSION_PARAMETERS
from ..runtime import log
from .goal_loop import GoalLoop, GoalSettings
from .nav2_action import NavigateAction

_PARAMETERS = {
    **MISSION_PARAMETERS,
    "goal_radius": "The radius, in metres, of the disc to reach around a goal.",
    "use_map_topic": "Whether the topic map replaces the mission's map file.",
    "planning_timeout": "The seconds that one synthesis may take; 0 for no limit.",
}
_GOAL_RADIUS, _PLANNING_TIMEOUT = 0.3, 300.0
_LAST_WORDS = 0.2  # seconds


class NavigatorNode(ManagedNode):
    """The action outlives each configuration, so that every goal gets its result."""

    def __init__(self) -> None:
        super().__init__("navigator_node", _PARAMETERS)
        self._action = NavigateAction.where_installed(self)

    def say_last_words(self, executor: Executor) -> None:
        """A client would wait for ever for the result of the goal that was under way."""
        until = time.monotonic() + _LAST_WORDS
        while self._action is not None and time.monotonic() < until:
            executor.spin_once(timeout_sec=_LAST_WORDS / 10)

    def _connect(self) -> GoalLoop:
        radius, timeout = map(self._settings.number, ("goal_radius", "planning_timeout"))
        if radius == 0:
            raise UsageError("parameter goal_radius must be above 0")
        mission, use_map = self._settings.mission(), self._settings.flag("use_map_topic", False)
        position_axes(mission)
        mission = wired(mission, self._settings.text("pose_topic"))
        if use_map and own_map(mission) is None:
            raise MissionError(
                f"{mission.origin}: use_map_topic replaces a map of task.avoid and keeps its "
                "inflate, but there is none; add one"
            )
        if use_map:
            mission = _in_a_named_frame(mission)
        for warning in mission.warnings:
            log.warning(warning)
        if mission.task.probability is None:
            log.warning("the mission has no task.probability, so any bound above 0 is driven on")
        settings = GoalSettings(
            self._stop_rules(default_age=mission.dt),
            radius or _GOAL_RADIUS,
            use_map,
            (_PLANNING_TIMEOUT if timeout is None else timeout) or None,
        )
        if advice := radius_advice(mission, settings.radius):
            log.warning(advice)
        gc.freeze()  # each goal's controller collects garbage, which holds up every thread
        return GoalLoop(self, mission, self._reporter, settings, self._action)


def _in_a_named_frame(mission: Mission) -> Mission:
    """With `map` as its frame if it names none, so that map and pose are held to the same."""
    robot = mission.robot
    assert robot is not None
    state = replace(robot.state, frame=robot.state.frame or DEFAULT_FRAME)
    return replace(mission, robot=replace(robot, state=state))


def serve() -> int:
    """Run until told to end."""
    return serve_managed(NavigatorNode)
