"""`robot` to the topics and message fields of the state and the command."""

import re
from collections.abc import Sequence

from ...model.settings import Channel, Robot
from .. import schema
from ..faults import Fault, Key, shown, unknown
from ..validation import check_complete

_POSE = ("x", "y", "z", "yaw")
_TWIST = tuple(f"{part}.{axis}" for part in ("linear", "angular") for axis in "xyz")
_FIELDS = {
    "nav_msgs/Odometry": _POSE + _TWIST,
    "geometry_msgs/PoseStamped": _POSE,
    "geometry_msgs/PoseWithCovarianceStamped": _POSE,
    "geometry_msgs/Twist": _TWIST,
    "geometry_msgs/TwistStamped": _TWIST,
}
_JOINT_FIELD = re.compile(r".+\.(position|velocity)")
_TOPIC = re.compile(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_LONGEST_TOPIC = 200  # ROS allows 247 characters, with the namespace


def build_robot(spec: schema.Robot, states: Sequence[str], inputs: Sequence[str]) -> Robot:
    """The two channels, with their fields in the mission's order."""
    state = _channel(("robot", "state"), spec.state, "state", states, spec.state.frame)
    command = _channel(("robot", "command"), spec.command, "input", inputs, None)
    if state.topic == command.topic:
        raise Fault(("robot", "command", "topic"), "is also the state's topic; choose another")
    return Robot(state, command)


def _channel(
    key: Key,
    spec: schema.StateChannel | schema.CommandChannel,
    kind: str,
    names: Sequence[str],
    frame: str | None,
) -> Channel:
    if not _TOPIC.fullmatch(spec.topic) or len(spec.topic) > _LONGEST_TOPIC:
        raise Fault(
            (*key, "topic"),
            f"{shown(spec.topic)} is not a ROS topic name; use letters, digits and _ between "
            "slashes, with no digit first",
        )
    check_complete((*key, "fields"), spec.fields, kind, names)
    owners: dict[str, str] = {}
    for name, field in spec.fields.items():
        at = (*key, "fields", name)
        if spec.type in _FIELDS and field not in _FIELDS[spec.type]:
            raise Fault(at, unknown(f"{spec.type} field", field, _FIELDS[spec.type]))
        if spec.type not in _FIELDS and not _JOINT_FIELD.fullmatch(field):
            raise Fault(at, f"unknown field {shown(field)}; write JOINT.position or JOINT.velocity")
        if owners.setdefault(field, name) != name:
            raise Fault(at, f"{shown(field)} already holds {shown(owners[field])}; choose another")
    return Channel(spec.topic, spec.type, {name: spec.fields[name] for name in names}, frame)
