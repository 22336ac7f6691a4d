"""From a goal to the first command, through the navigator node over ROS, as a table.

python benchmarks/navigator.py --maps FOLDER

Each mission is as `abs-mpc init` writes it. For each trip the robot is put at a random pose, and
gets a random goal; its pose comes at 20 Hz, with the localiser's whole error as jitter.
"""

import argparse
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TwistStamped
from markdown_table import Row, print_table
from processes import ABS_MPC
from rclpy.executors import Executor
from rclpy.node import Node
from scipy import ndimage

import abs_mpc_ros as am
from abs_mpc_ros.navigation.goals import own_map
from abs_mpc_ros.nodes.launching.processes import Children, node_command, private_domain
from abs_mpc_ros.nodes.launching.watcher import private_node
from abs_mpc_ros.nodes.messages import set_yaw
from abs_mpc_ros.nodes.status import Report
from abs_mpc_ros.nodes.topics import LATCHED

_PATIENCE = 120.0  # seconds
_YAW_ERROR = 0.02


class Case(NamedTuple):
    """A robot on a map. Starts, goals and some way between them leave `gap` around the body."""

    name: str
    map: str
    radius: float
    speed: float
    turn_rate: float
    error: float
    gap: float
    trips: int


CASES = (
    Case("sandbox, Burger", "tb3_sandbox.yaml", 0.105, 0.21, 2.84, 0.03, 0.15, 20),
    Case("depot, TurtleBot4", "depot.yaml", 0.17, 0.31, 1.9, 0.05, 0.25, 10),
)


class Robot:
    """Stands at `pose`, and notes when it is first told to move."""

    def __init__(self, node: Node, executor: Executor, error: float) -> None:
        self.pose, self.report, self._moved = None, None, None
        self._node, self._executor, self._rng = node, executor, np.random.default_rng(0)
        self._error = np.array([error, error, _YAW_ERROR])
        self._poses = node.create_publisher(PoseStamped, "pose", 1)
        self._goals = node.create_publisher(PoseStamped, "goal_pose", 1)
        node.create_subscription(TwistStamped, "cmd_vel", self._on_command, 10)
        node.create_subscription(DiagnosticStatus, "navigator_node/status", self._note, LATCHED)
        node.create_timer(0.05, self._publish_pose)

    def wait(self, condition: Callable[[], object]) -> None:
        """Serve the topics until the condition holds."""
        give_up = time.monotonic() + _PATIENCE
        while not condition():
            if time.monotonic() > give_up:
                sys.exit(f"the navigator did not answer; its last status: {self.report}")
            self._executor.spin_once(timeout_sec=0.02)

    def trip(self, start: np.ndarray, goal: np.ndarray) -> float | None:
        """The seconds from the goal to the first command that moves; None if it is refused."""
        self.pose, settled = start, time.monotonic() + 0.2
        self.wait(lambda: time.monotonic() > settled and self._goals.get_subscription_count())
        sent, self._moved = time.monotonic(), None
        self._send(goal)
        self.wait(lambda: self._moved or self.report.status == "refused")
        moved, reason = self._moved, self.report.reason
        print(
            start.round(2),
            goal.round(2),
            f"{time.monotonic() - sent:.2f} s",
            reason,
            file=sys.stderr,
        )
        self._send(np.full(3, math.nan))  # is refused, and so stops the robot
        self.wait(lambda: "not finite" in self.report.reason)
        return moved and moved - sent

    def _send(self, goal: np.ndarray) -> None:
        self.report = Report.read(DiagnosticStatus(message="planning"))
        self._goals.publish(self._message(goal))

    def _note(self, status: DiagnosticStatus) -> None:
        self.report = Report.read(status)

    def _on_command(self, command: TwistStamped) -> None:
        if self._moved is None and (command.twist.linear.x or command.twist.angular.z):
            self._moved = time.monotonic()

    def _publish_pose(self) -> None:
        if self.pose is not None:
            jitter = self._rng.uniform(-1, 1, 3) * self._error
            self._poses.publish(self._message(self.pose + jitter))

    def _message(self, pose: np.ndarray) -> PoseStamped:
        message = PoseStamped()
        message.header.frame_id, message.header.stamp = "map", self._node.get_clock().now().to_msg()
        message.pose.position.x, message.pose.position.y = pose[:2].tolist()
        set_yaw(message.pose.orientation, float(pose[2]))
        return message


def trips(mission: am.Mission, case: Case, seed: int) -> Iterator[np.ndarray]:
    """Pairs of poses (2, 3) a metre or more apart, from the largest floor that leaves the gap."""
    walls, rng = own_map(mission), np.random.default_rng(seed)
    clear = (ndimage.distance_transform_edt(np.pad(~walls.blocked, 1)) - 0.5) * walls.resolution
    floors = ndimage.label(clear[1:-1, 1:-1] >= case.radius + case.gap)[0]
    pixels = np.argwhere(floors == np.bincount(floors[floors > 0]).argmax())
    places = walls.origin[:2] + (pixels[:, ::-1] + 0.5) * walls.resolution
    while True:
        pair = rng.choice(places, 2)
        if math.dist(*pair) >= 1:
            yield np.column_stack([pair, rng.uniform(-math.pi, math.pi, 2)])


def row(case: Case, maps: Path, seed: int) -> Row:
    """Measure one case. Each trip's result goes to standard error."""
    with ExitStack() as stack:
        stack.enter_context(private_domain())
        folder = Path(stack.enter_context(TemporaryDirectory()))
        os.environ["ROS_LOG_DIR"], mission, log = str(folder), folder / "m.yaml", folder / "log"
        options = {name: getattr(case, name) for name in ("radius", "speed", "turn_rate", "error")}
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        init = [ABS_MPC, "init", maps / case.map, *flags, "--pose-topic=pose", "-o", mission]
        subprocess.run(init, check=True, stdout=subprocess.DEVNULL)
        children, started = stack.enter_context(Children()), time.monotonic()
        robot = Robot(*stack.enter_context(private_node("robot")), case.error)
        command = node_command("navigator", {"mission": mission})
        children.start(command, stack.enter_context(log.open("wb")))
        robot.wait(lambda: "prepared for goals" in log.read_text())
        ready, pairs = time.monotonic() - started, trips(am.load_mission(mission), case, seed)
        first, *later = (robot.trip(*next(pairs)) for _ in range(1 + case.trips))
    served = [seconds for seconds in later if seconds is not None] or [math.nan]
    return {
        "map, robot": case.name,
        "start-up, s": f"{ready:.1f}",
        "first goal, s": "refused" if first is None else f"{first:.1f}",
        "later goals": str(case.trips),
        "median, s": f"{np.median(served):.1f}",
        "worst, s": f"{max(served):.1f}",
        "refused": str(later.count(None)),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--maps", type=Path, required=True, metavar="FOLDER", help="Nav2's nav2_bringup/maps")
    add("--seed", type=int, default=0, help="of the starts and goals")
    arguments = parser.parse_args()
    print_table(row(case, arguments.maps, arguments.seed) for case in CASES)
