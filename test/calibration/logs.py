"""Logs of the MuJoCo base and of plain systems, as bags and as tables."""

import math
from typing import NamedTuple

import numpy as np
from mujoco_base import TICK, Base
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from abs_mpc_ros.calibration.log_steps import cut_steps
from abs_mpc_ros.calibration.recording import Log, Series

STORE = get_typestore(Stores.ROS2_JAZZY)
EPOCH = 1_700_000_000


class Drive(NamedTuple):
    """Rows of (time, x, y, yaw), and of (time, v, omega)."""

    poses: np.ndarray
    commands: np.ndarray


def wander(steps, seed=0, error=(0, 0, 0), hold=(1, 1), **base):
    """A Burger under random commands, each held for a time in `hold`. Both come at 20 Hz."""
    rng, robot = np.random.default_rng(seed), Base(**base)
    poses, commands = [], []
    while robot.time < steps:
        omega = rng.choice([-0.4, 0, 0.4, rng.uniform(-0.4, 0.4)])
        v = rng.choice([0, 1, 1, rng.random()]) * (0.21 - 0.08 * abs(omega))
        for _ in range(round(rng.uniform(*hold) / (5 * TICK))):
            poses.append([robot.time, *(robot.pose + rng.uniform(-1, 1, 3) * error)])
            commands.append([robot.time, v, omega])
            robot.drive((v, omega), 5 * TICK)
    return Drive(np.array(poses), np.array(commands))


def steps_of(mission, drive):
    return cut_steps(Log(*(Series(rows[:, 0], rows[:, 1:]) for rows in drive), ""), mission)[0]


def make(kind, **fields):
    return STORE.types[kind.replace("/", "/msg/")](**fields)


def header(time, frame):
    sec, nanosec = divmod(round(time * 1e9), 10**9)
    stamp = make("builtin_interfaces/Time", sec=sec, nanosec=nanosec)
    return make("std_msgs/Header", stamp=stamp, frame_id=frame)


def vector(x=0.0, y=0.0, z=0.0, kind="geometry_msgs/Vector3"):
    return make(kind, x=x, y=y, z=z)


def turned(yaw):
    return make("geometry_msgs/Quaternion", x=0.0, y=0.0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def pose(time, x, y, yaw, frame="map"):
    place = vector(x, y, kind="geometry_msgs/Point")
    inner = make("geometry_msgs/Pose", position=place, orientation=turned(yaw))
    return make("geometry_msgs/PoseStamped", header=header(time, frame), pose=inner)


def link(time, parent, child, x, y, yaw):
    move = make("geometry_msgs/Transform", translation=vector(x, y), rotation=turned(yaw))
    fields = {"header": header(time, parent), "child_frame_id": child, "transform": move}
    return make("tf2_msgs/TFMessage", transforms=[make("geometry_msgs/TransformStamped", **fields)])


def twist(v, omega):
    return make("geometry_msgs/Twist", linear=vector(v), angular=vector(z=omega))


def messages(drive, space=""):
    """Rows of (time, topic, message) for a drive, with the pose on a topic."""
    return [
        *((t, f"{space}/pose", pose(EPOCH + t, *rest)) for t, *rest in drive.poses),
        *((t, f"{space}/cmd_vel", twist(*rest)) for t, *rest in drive.commands),
    ]


def write_bag(path, rows, storage="MCAP"):
    with Writer(path, version=9, storage_plugin=StoragePlugin[storage]) as bag:
        kinds = {topic: message.__msgtype__ for _, topic, message in rows}
        topics = {t: bag.add_connection(t, kind, typestore=STORE) for t, kind in kinds.items()}
        for time, topic, message in sorted(rows, key=lambda row: row[0]):
            data = STORE.serialize_cdr(message, kinds[topic])
            bag.write(topics[topic], EPOCH * 10**9 + round(time * 1e9), data)
    return path


def write_table(path, names, rows):
    np.savetxt(path, rows, "%.12g", ",", header=names, comments="")
    return path
