"""A mission as text, for tests that care how it is typed and on which line."""

import abs_mpc_ros as am

CART = """\
dt: 0.5
states:
  x: {range: [-4, 4], cells: 16}
  theta:
    range: [-pi, pi]
    cells: 8
    periodic: true
inputs:
  speed: {range: [-1, 1], actions: 3, epsilon: 0.1}
parameters:
  gain: 0.8
  drift: [-0.01, 0.02]
noise:
  w: {type: gaussian, std: 0.1}
define:
  push: gain * speed
dynamics:
  x: x + dt * push * cos(theta) + drift
  theta: theta + w
regions:
  goal: [{x: [2, 3]}]
  wall:
    - {x: [-3, -2]}
task:
  reach: goal
  avoid: wall
  probability: 0.9
initial: {x: 0.25, theta: 0}
cost:
  Q: [1, 0]
  R: [2]
mpc: {horizon: 4}
"""

ROBOT = """\
robot:
  state: {topic: odom, type: nav_msgs/Odometry, fields: {theta: yaw, x: x}}
  command: {topic: cmd_vel, type: geometry_msgs/Twist, fields: {speed: linear.x}}
"""


def edited(old, new, text=CART):
    assert text.count(old) == 1
    return text.replace(old, new)


def load(folder, text=CART, overrides=None):
    path = folder / "cart.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return am.load_mission(path, overrides)
