"""A first mission for a differential drive, from its map and a few numbers.

Its `x` and `y` are where the base would come to rest if `v` were 0 from now on. That point is ahead
of the measured one by at most `V delay + V^2 / 2a`, for a top speed `V` and an acceleration `a`,
which goes into `error`. A step moves it by `v dt`, to within `V^2 / 4a`, and not at all if `v` is
0. The body's own position has no such step: it coasts on after any stop, and on a grid the least
drift costs a whole cell a step, so no turn on the spot could be certified near a wall.
"""

import json
import math
from dataclasses import dataclass

import numpy as np

from .placement import Places

# A command takes time to act, and the model charges every step for the largest change of command.
# These keep that small against the motion. Larger ones drive faster, and certify less.
_TURN_LOST = 0.25  # of a step's turn, when a full turn is reversed
_COAST = 0.25  # of the radius: the distance to stop
_STEP = 4.5  # pose errors that a step at full speed covers, at least
_MOST_TURN = 0.8  # radians a step

_YAW_ERROR = 0.02  # radians

_TEXT = """\
# A differential drive on a map. Change the dock and the start, or leave both to the navigator.
# The intervals are guesses: `abs-mpc calibrate` fits them to a log of your robot.
dt: {d.dt:g}  # seconds for which each command is held

# x and y are where the base would come to rest, so a turn on the spot leaves them as they are.
# Errors: the localiser's {d.error:g} m and {yaw_error:g} rad, {age:g} ms of delay, \
and {braking:g} m to brake.
states:
  x: {{range: [{low[0]:.10g}, {high[0]:.10g}], error: {d.position_error:g}}}
  y: {{range: [{low[1]:.10g}, {high[1]:.10g}], error: {d.position_error:g}}}
  yaw: {{range: [-pi, pi], periodic: true, error: {d.yaw_error:g}}}

inputs:
  v: {{range: [0, {d.top_speed:g}]}}  # m/s{slower}
  omega: {{range: [-{d.top_turn:g}, {d.top_turn:g}]}}  # rad/s{gentler}

input_constraints:  # the outer wheel's top speed, with wheels {d.track:g} m apart
  - v + {half_track:g} * abs(omega) <= {d.speed:g}

parameters:  # the bound holds for any value in each interval, at every step
  traction: [0.95, 1.01]  # the share of the commanded distance that is driven
  surge: [{least:g}, {most:g}]  # metres, at {d.acceleration:g} m/s^2 and with speeds cut to 0.01
  lag: [-1, 1]  # the share of `late` by which the yaw is off
  swerve: [-1, 1]  # and the direction of travel

define:
  # The most radians lost while the turn rate changes, at {d.angular_acceleration:g} rad/s^2.
  late: (abs(omega) + {d.top_turn:g})^2 / (2 * {d.angular_acceleration:g}) + 0.01 * dt
  heading: yaw + dt * omega / 2 + swerve * (late + {braking_turn:g})  # with the turn in braking
  travel: traction * dt * v + surge * min(1, v / 0.01)

dynamics:
  x: x + travel * cos(heading)
  y: y + travel * sin(heading)
  yaw: yaw + dt * omega + lag * late

regions:
  dock: [{{center: {{x: {goal[0]:.10g}, y: {goal[1]:.10g}}}, radius: {d.dock:g}}}]
  # Grown by the body's {d.radius:g} m, and by how far an arc bulges from a straight step.
  walls: [{{map: {map}, axes: [x, y], inflate: {d.inflate:g}}}]

task: {{reach: dock, avoid: walls, between_samples: [x, y], probability: 0.99}}
initial: {{x: {start[0]:.10g}, y: {start[1]:.10g}, yaw: {yaw:g}}}
cost: {{Q: [0, 0, 0], R: [1, 1], per_step: 1}}  # time, and a little effort

robot:
  state: {{{source}, fields: {{x: x, y: y, yaw: yaw}}}}
  command:
    topic: cmd_vel
    type: geometry_msgs/TwistStamped  # or geometry_msgs/Twist: see `ros2 topic info /cmd_vel`
    fields: {{v: linear.x, omega: angular.z}}
  # scan: {{topic: scan, stop_distance: {stop:g}}}  # holds still for what the map lacks
"""


@dataclass(frozen=True)
class Drive:
    """A round differential drive, in metres, radians and seconds.

    `error` is its localiser's, and `delay` runs from taking a pose until its command acts.
    """

    radius: float
    speed: float
    turn_rate: float
    track: float
    error: float
    acceleration: float
    angular_acceleration: float
    delay: float

    @property
    def top_speed(self) -> float:
        """The speed that the mission uses."""
        return min(self.speed, _down(math.sqrt(2 * self.acceleration * _COAST * self.radius)))

    @property
    def braking_time(self) -> float:
        """From the top speed to rest."""
        return self.top_speed / self.acceleration

    @property
    def position_error(self) -> float:
        """The localiser's error, and the way that is driven during the delay and in braking."""
        return _up(self.error + (self.delay + self.braking_time / 2) * self.top_speed)

    @property
    def dt(self) -> float:
        """A second or, for a robot that is slow against its error, some half seconds more."""
        least = max(_STEP * (self.error / self.top_speed + self.delay), self.braking_time, 1.0)
        return math.ceil(2 * least) / 2

    @property
    def top_turn(self) -> float:
        """The turn rate that the mission uses. Reversing a rate `w` loses `2 w^2 / alpha`."""
        steady = _TURN_LOST * self.angular_acceleration * self.dt / 2
        return min(
            self.turn_rate, _down(min(steady, _MOST_TURN / self.dt, self.speed / self.track))
        )

    @property
    def yaw_error(self) -> float:
        """The localiser's error, and the turn during the delay."""
        return _up(_YAW_ERROR + self.delay * self.top_turn)

    @property
    def step(self) -> float:
        """The length of a step at full speed."""
        return self.top_speed * self.dt

    @property
    def inflate(self) -> float:
        """The radius, and twice the bulge of an arc, which covers a turn that starts late."""
        return round(self.radius + _up(self.step * self.top_turn * self.dt / 4), 6)

    @property
    def dock(self) -> float:
        """The goal's radius."""
        return max(0.3, round(self.step + 2 * self.position_error, 1))


def starter_text(
    drive: Drive, map_name: str, places: Places, yaw: float | None, pose_topic: str | None
) -> str:
    """The mission. Without a `yaw` the robot faces its goal, and without a topic it reads tf."""
    (x, y), (goal_x, goal_y) = places.start, places.goal
    braking = drive.top_speed * drive.braking_time / 2
    source = "type: tf, frame: map, child: base_link"
    if pose_topic is not None:
        source = f"topic: {_quoted(pose_topic)}, type: geometry_msgs/PoseStamped, frame: map"
    limited = "; below the robot's {:g}, since a change of command takes time"
    return _TEXT.format(
        d=drive,
        age=1000 * drive.delay,
        braking=_up(braking),
        braking_turn=_up(drive.top_turn * drive.braking_time / 2),
        yaw_error=_YAW_ERROR,
        low=np.floor(10 * places.extent[0]) / 10,
        high=np.ceil(10 * places.extent[1]) / 10,
        slower=limited.format(drive.speed) if drive.top_speed < drive.speed else "",
        gentler=limited.format(drive.turn_rate) if drive.top_turn < drive.turn_rate else "",
        half_track=drive.track / 2,
        least=-_up(braking / 2 + 0.01 * drive.dt),
        most=_up(braking / 2 + 0.001),
        map=_quoted(map_name),
        start=places.start,
        goal=places.goal,
        yaw=round(math.atan2(goal_y - y, goal_x - x), 2) if yaw is None else yaw,
        source=source,
        stop=_up(drive.radius + drive.step),
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _up(value: float) -> float:
    return math.ceil(1000 * value - 1e-9) / 1000


def _down(value: float) -> float:
    return max(math.floor(1000 * value + 1e-9), 1) / 1000
