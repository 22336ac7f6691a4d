"""The navigator node over real ROS, with the pose on /tf through map, odom and base_link."""

import math
import os
import signal
from pathlib import Path
from unittest.mock import patch

import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from navigation import room as the
from navigation.room import FIELDS, ROOM, write_room
from nodes.generated_types import provide
from nodes.graph import LATCHED, last, open_graph, values
from visualization_msgs.msg import MarkerArray

import abs_mpc_ros as am

ON_TF = {
    **ROOM["robot"],
    "state": {"type": "tf", "frame": "map", "child": "base_link", "fields": FIELDS},
    "scan": {"topic": "scan", "stop_distance": 0.5},
}
LANE_START, LANE_END = (0.6, 2.2, 0.0), (3.4, 2.2)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder, variables = tmp_path_factory.mktemp("navigator"), provide()
    from nodes.navigator.world import World  # noqa: PLC0415 (it needs the generated types)

    with patch.dict(os.environ, variables), open_graph(folder) as graph:
        world = World(graph)
        world.mission = write_room(folder, robot=ON_TF)
        world.node = graph.start(
            "navigator",
            mission=world.mission,
            use_sim_time=True,
            use_map_topic=True,
            goal_radius=0.35,
            planning_timeout=0,
        )
        world.wait(lambda: "prepared for goals" in world.node.output)
        world.wait(lambda: world.action.server_is_ready() and world.status == "waiting")
        assert not world.commands
        yield world


@pytest.fixture
def driving(shared):
    """The robot on its way along the room, with the handle and the result of its goal."""
    shared.pose, shared.frozen, shared.obstacle = LANE_START, {}, math.inf
    shared.publish_map()
    for _ in range(2 * bool(shared.commands)):
        shared.tick()
    goal = shared.send(LANE_END)
    shared.until("running")
    shared.tick()
    yield shared, *goal
    cancelled = goal[0].cancel_goal_async()
    shared.wait(lambda: cancelled.done() and shared.status != "running")


def test_it_serves_three_goals_in_a_row(shared):
    world, feedback = shared, []
    for place in (the.EAST, the.NORTH):
        _, result = world.send(place, feedback=feedback.append)
        assert float(world.until("running")["lower_bound"]) >= 0.9
        world.wait(lambda: feedback)
        assert world.run_while_running() == "reached"
        assert world.result(result).status == GoalStatus.STATUS_SUCCEEDED
        assert math.dist(world.pose[:2], place) <= 0.35
        assert world.until("reached")["warnings"] == ""
    first = feedback[0].feedback
    assert first.distance_remaining == pytest.approx(2.4)
    assert first.current_pose.pose.position.x == pytest.approx(the.START[0])

    from nodes.navigator.world import pose_at  # noqa: PLC0415

    markers = world.graph.listen(MarkerArray, "navigator_node/markers", LATCHED)
    world.goals.publish(pose_at(LANE_END))
    world.until("running")
    assert world.run_while_running() == "reached"
    assert math.dist(world.pose[:2], LANE_END) <= 0.35
    world.wait(lambda: markers and min(point.x for point in markers[-1].markers[0].points) > 3)


@pytest.mark.parametrize(
    ("place", "frame", "reason"),
    [(the.IN_THE_PARTITION, "map", "lies in an obstacle"), (the.EAST, "odom", "in frame 'odom'")],
)
def test_a_refused_goal_says_why_and_has_pre_empted_the_last(driving, place, frame, reason):
    world, _, earlier = driving
    refused = world.result(world.send(place, frame)[1])
    assert refused.status == world.result(earlier).status == GoalStatus.STATUS_ABORTED
    assert reason in refused.result.error_msg
    assert reason in world.until("refused")["reason"]


def test_it_obeys_a_cancel(driving):
    world, handle, result = driving
    handle.cancel_goal_async()
    assert world.result(result).status == GoalStatus.STATUS_CANCELED
    world.until("canceled")


def test_it_holds_for_an_obstacle_in_the_scan_and_goes_on(driving):
    world, _, result = driving
    world.obstacle = 0.3
    assert "0.30 m off; the earlier guarantee lapsed" in world.until("holding")["reason"]
    for _ in range(6):
        world.tick()
    assert (world.status, world.command) == ("holding", [0, 0])
    world.obstacle = math.inf
    assert "lapsed" in world.until("running")["warnings"]
    assert world.run_while_running() == "reached"
    assert world.result(result).status == GoalStatus.STATUS_SUCCEEDED


@pytest.mark.parametrize(("link", "ahead"), [("odom", 10**9), ("base_link", 0)])
def test_it_stops_when_any_one_link_freezes(driving, link, ahead):
    world = driving[0]
    world.frozen[link] = world.time + ahead
    for _ in range(6):
        world.tick()
    assert f"-> {link} has stopped advancing" in world.until("stale")["reason"]
    world.frozen.clear()
    assert "lapsed" in world.until("running")["warnings"]


def test_while_it_plans_for_a_changed_map_the_repeats_and_the_watchdog_go_on(driving):
    world = driving[0]
    tasks = Path(f"/proc/{world.node.popen.pid}/task").iterdir()
    (finder,) = (int(pid) for task in tasks for pid in (task / "children").read_text().split())
    os.kill(finder, signal.SIGSTOP)
    try:
        world.publish_map((2.4, 2.6, 2.6, 3))
        assert "the map changed" in world.until("planning")["reason"]
        world.frozen["base_link"] = world.time
        for _ in range(6):
            world.tick()  # each waits for a repeat
        world.until("stale")
        world.frozen.clear()
        world.until("planning")
    finally:
        os.kill(finder, signal.SIGCONT)
    assert "lapsed" in world.until("running")["warnings"]


def test_a_signal_stops_the_robot_and_aborts_the_goal(shared):
    shared.pose = LANE_START
    _, result = shared.send(LANE_END)
    shared.until("running")
    assert shared.graph.exit_status(shared.node, signal.SIGINT) == 0
    assert shared.result(result).status == GoalStatus.STATUS_ABORTED
    shared.wait(lambda: shared.command == [0, 0])


def test_the_controller_and_the_simulator_speak_tf_and_scans(graph, tmp_path):
    mission, statuses = write_room(tmp_path, robot=ON_TF), graph.statuses()
    am.synthesize(am.load_mission(mission)).save(tmp_path / "p")
    with patch.dict(os.environ, provide()):
        graph.start("controller", policy=tmp_path / "p", use_sim_time=True, state_timeout=0)
        graph.start("simulator", mission=mission, real_time_factor=0)
    graph.wait(lambda: last(statuses) == "reached")
    assert values(statuses[-1])["warnings"] == ""


@pytest.mark.parametrize(
    ("use_map_topic", "warning"),
    [(True, "in frame 'odom', but the mission is in 'map'"), (False, "'odom', which is taken for")],
)
def test_odometry_never_passes_silently_for_a_pose_on_the_map(
    graph, tmp_path, use_map_topic, warning
):
    statuses, pose = graph.statuses("navigator_node/status"), PoseStamped()
    poses = graph.node.create_publisher(PoseStamped, "pose", 1)
    pose.header.frame_id = "odom"
    mission = write_room(tmp_path)
    graph.start("navigator", mission=mission, use_map_topic=use_map_topic, max_state_age=0)
    graph.wait(
        lambda: any(warning in values(s)["warnings"] + values(s)["reason"] for s in statuses),
        lambda: poses.publish(pose),
    )


def test_a_mission_that_cannot_navigate_is_refused_at_the_start(graph):
    node = graph.start("navigator", mission="dubins")
    assert graph.exit_status(node) == 2
    assert "needs a robot section" in node.output
