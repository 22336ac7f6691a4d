"""A cart with a robot section, and a third party's base for it that owns the clock."""

import json

from geometry_msgs.msg import TwistStamped
from missions import LINE
from nav_msgs.msg import Odometry
from nodes.graph import BEST_EFFORT, last, values
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

STOP = -0.25
CART = {
    **LINE,
    "inputs": {"u": {**LINE["inputs"]["u"], "stop": STOP}},
    "task": {"reach": "goal", "within": 12, "probability": 0.9},
    "robot": {
        "state": {
            "topic": "odom",
            "type": "nav_msgs/Odometry",
            "fields": {"x": "x"},
            "frame": "map",
        },
        "command": {
            "topic": "cmd_vel",
            "type": "geometry_msgs/TwistStamped",
            "fields": {"u": "linear.x"},
        },
    },
}


class Base:
    """Publishes best-effort odometry at `x`, or none if that is None, while it waits."""

    def __init__(self, graph, policy=None, simulated=True, **parameters):
        self.graph, self.statuses = graph, graph.statuses()
        self.commands = graph.listen(TwistStamped, "cmd_vel")
        self._odometry = graph.node.create_publisher(Odometry, "odom", BEST_EFFORT)
        self._clock = graph.node.create_publisher(Clock, "/clock", 10) if simulated else None
        self.x, self.frame, self.time = 2.2, "map", 100.0
        if policy:
            self.controller = graph.start(
                "controller", policy=policy, use_sim_time=simulated, **parameters
            )

    @property
    def speed(self):
        return self.commands[-1].twist.linear.x if self.commands else None

    @property
    def values(self):
        return values(self.statuses[-1]) if self.statuses else {}

    def publish(self):
        stamp = Time(nanoseconds=round(self.time * 1e9)).to_msg()
        if self.x is not None:
            message = Odometry()
            message.header.frame_id, message.header.stamp = self.frame, stamp
            message.pose.pose.position.x = float(self.x)
            self._odometry.publish(message)
        if self._clock:
            self._clock.publish(Clock(clock=stamp))

    def wait(self, condition):
        return self.graph.wait(condition, self.publish)

    def until(self, status):
        """Wait for a status, and for the command that it reports."""
        self.wait(lambda: last(self.statuses) == status)
        if status == "running":  # a command sent before we were discovered is repeated
            self.wait(lambda: self.speed is not None or self._nudge())
        expected = json.loads(self.values.get("input", f"[{STOP}]"))[0]
        self.wait(lambda: self.speed == expected or self._nudge())
        return self.values

    def _nudge(self):
        self.time += 0.0005

    def advance(self, seconds):
        """Let simulated time pass in ticks, each of which the controller answers."""
        for _ in range(round(seconds / 0.05)):
            self.time += 0.05
            self.wait(lambda: self.stamp() > self.time - 0.051)

    def stamp(self, index=-1):
        stamp = self.commands[index].header.stamp
        return stamp.sec + 1e-9 * stamp.nanosec
