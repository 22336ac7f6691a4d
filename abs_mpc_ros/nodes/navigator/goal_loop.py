"""A `Navigator` on a robot's topics, with `goal_pose` and `map`."""

from dataclasses import dataclass
from queue import SimpleQueue

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from ..._errors import AbsMpcError
from ...control.sensing.message_fields import UnusableMessage, frame_of
from ...control.supervision.decider import Decider
from ...control.supervision.terms import NodeStatus, StopRules
from ...model.mission import Mission
from ...navigation.background import BackgroundFinder
from ...navigation.goals import Goal, own_map
from ...navigation.map_message import read_map
from ...navigation.navigator import Navigator
from ...navigation.routes import Outcome, Request, Route
from ..controller.robot_loop import RobotLoop
from ..messages import DEFAULT_FRAME, set_yaw
from ..runtime import STEADY, log
from ..status import Reporter
from ..topics import LATCHED, Inbox
from .nav2_action import NavigateAction

_FEEDBACK_PERIOD = 0.2  # seconds


@dataclass(frozen=True)
class GoalSettings:
    """The navigator's parameters. `time_limit` is in seconds, for each synthesis."""

    rules: StopRules
    radius: float
    use_map_topic: bool
    time_limit: float | None


class GoalLoop(RobotLoop):
    """A `NavigatorPort`. Outcomes cross from the finder's thread to the executor's in a queue."""

    supervisor: Navigator

    def __init__(
        self,
        node: Node,
        mission: Mission,
        reporter: Reporter,
        settings: GoalSettings,
        action: NavigateAction | None,
    ) -> None:
        self._radius, self._action = settings.radius, action
        self._outcomes: SimpleQueue[tuple[Request, Outcome, Decider | None]] = SimpleQueue()
        self._planned = node.create_guard_condition(self._on_planned)
        self._finder = BackgroundFinder(mission, settings.time_limit, self._deliver)
        self._map_problem = "nothing has arrived" if settings.use_map_topic else ""
        super().__init__(
            node,
            mission,
            reporter,
            lambda port, simulated: Navigator(
                mission, port, settings.rules, simulated, settings.use_map_topic
            ),
        )
        self._subscriptions += Inbox(node, PoseStamped, "goal_pose", self.take).subscriptions
        if settings.use_map_topic:
            self._subscriptions.append(
                node.create_subscription(OccupancyGrid, "map", self._on_map, LATCHED)
            )
        if action is not None:
            action.navigator = self
        self._poses = node.create_publisher(PoseStamped, "~/pose", 1)
        self._every(_FEEDBACK_PERIOD, self._give_feedback, STEADY)

    def close(self) -> None:
        super().close()
        self._finder.close()
        self._node.destroy_publisher(self._poses)
        self._node.destroy_guard_condition(self._planned)
        if self._action is not None:
            self._action.navigator = None

    def goal_at(self, pose: PoseStamped) -> Goal:
        """The disc around a pose."""
        return Goal(pose.pose.position.x, pose.pose.position.y, self._radius)

    def take(self, pose: PoseStamped, goal: Goal | None = None) -> None:
        """Head for a pose, as the given `goal` if its sender wants to know it again."""
        frame, own, objection = frame_of(pose), self._display.frame, ""
        if frame not in self._frames():
            objection = (
                f"the goal is in frame '{frame}', but the mission is in '{own}'; in RViz, make "
                "that the fixed frame"
            )
        self.supervisor.go(goal or self.goal_at(pose), objection)

    def cancel(self) -> None:
        """Give up the goal."""
        self.supervisor.cancel()

    def _give_feedback(self) -> None:
        state, robot = self.supervisor.state, self._mission.robot
        if state is None or robot is None:
            return
        pose, yaw = PoseStamped(), robot.state.axis("yaw")
        pose.header.stamp = self._node.get_clock().now().to_msg()
        pose.header.frame_id = self._display.frame
        pose.pose.position.x, pose.pose.position.y = state[self.supervisor.axes].tolist()
        set_yaw(pose.pose.orientation, 0.0 if yaw is None else float(state[yaw]))
        self._poses.publish(pose)
        if self._action is not None:
            self._action.give_feedback(pose, self.supervisor.recoveries)

    def plan(self, request: Request | None) -> None:
        self._finder.submit(request)

    def finish(self, goal: Goal, status: NodeStatus, reason: str) -> None:
        if self._action is not None:
            self._action.finish(goal, status, reason)

    def _frames(self) -> tuple[str, ...]:
        """What goals and maps may be in. Unless the mission names a frame, `map` will do too."""
        named = self._mission.robot and self._mission.robot.state.frame
        return (self._display.frame, "", *([] if named else [DEFAULT_FRAME]))

    def _deliver(self, request: Request, outcome: Outcome) -> None:
        """On the finder's thread, since setting up a controller takes a while too."""
        decider = None
        if isinstance(outcome, Route) and request.goal is not None:
            try:
                decider = Decider(outcome.policy)
            except Exception as error:  # it would end the thread, and the goal would wait for ever
                known = isinstance(error, AbsMpcError)
                outcome = str(error) if known else f"the controller failed: {error!r}"
        self._outcomes.put((request, outcome, decider))
        self._planned.trigger()

    def _on_planned(self) -> None:
        while not self._outcomes.empty():
            self.supervisor.on_planned(*self._outcomes.get())

    def _on_map(self, message: OccupancyGrid) -> None:
        template = own_map(self._mission)
        assert template is not None
        try:
            walls = read_map(message, template, self._frames())
        except UnusableMessage as error:
            self._map_problem = f"a message was ignored, since {error}"
            return
        self._map_problem = ""
        if walls.origin[2]:
            log.warning("the map's origin is rotated, which Nav2's localiser ignores")
        self.supervisor.on_map(walls)
        self.report()

    def _other_notices(self) -> list[str]:
        notices = [f"on the topic map, {self._map_problem}"] if self._map_problem else []
        own, *_ = frames = self._frames()
        if own != DEFAULT_FRAME and DEFAULT_FRAME in frames:
            notices.append(
                f"the poses come in frame '{own}', which is taken for '{DEFAULT_FRAME}'; unless "
                "the two coincide, walls and goals are misplaced and no bound holds. Read the pose "
                "from tf, or set robot.state.frame to the frame that the mission is in"
            )
        return notices
