"""`abs-mpc init` writes a mission that fits the map and the robot."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from calibration.logs import steps_of, wander
from PIL import Image

import abs_mpc_ros as am
from abs_mpc_ros.calibration.fit import judge

BURGER = "--radius", 0.105, "--speed", 0.21, "--turn-rate", 2.84


@pytest.fixture
def init(command):
    """Run `init` on a room from (0, 0) to (3, 2), with a closed cupboard to its right."""
    shades = np.full((80, 120), 205, dtype=np.uint8)
    shades[20:60, 20:80] = shades[30:50, 85:100] = 254
    Image.fromarray(shades).save("room.pgm")
    Path("my room: 1.yaml").write_text(
        "image: room.pgm\nresolution: 0.05\norigin: [-1, -1, 0]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return lambda *more: command("init", "my room: 1.yaml", *BURGER, "-o", "out/m.yaml", *more)


def test_the_mission_spans_the_largest_room_and_leaves_the_grid_open(init):
    result = init()
    mission = am.load_mission("out/m.yaml")
    assert (mission.warnings, mission.open_cells, mission.open_actions) == ((), (0, 1, 2), (0, 1))
    assert mission.grid.lower[:2] == pytest.approx([0, 0], abs=0.11)
    assert mission.grid.upper[:2] == pytest.approx([3, 2], abs=0.11)
    places = np.array([result["start"], result["goal"]])
    assert (np.abs(places - [1.5, 1]) < [1.1, 0.6]).all()
    assert np.linalg.norm(places[0] - places[1]) > 2
    assert (result["speed"], result["turn_rate"], mission.robot.state.type) == (0.21, 0.4, "tf")


@pytest.mark.parametrize("delay", [0.0, 0.15])
def test_a_burger_fits_the_mission_with_the_localisers_error_to_spare(init, delay):
    init("--delay", delay)
    mission = am.load_mission("out/m.yaml")
    steps = steps_of(mission, wander(100 * mission.dt, hold=[mission.dt] * 2, delay=delay))
    spare = replace(steps, error=mission.error - [0.03, 0.03, 0.02])
    assert judge(mission, spare).explained == len(steps) > 95
    assert judge(mission, replace(steps, error=0 * steps.error)).explained < len(steps)


def test_where_one_heading_is_certified_all_are(init):
    init()
    policy = am.synthesize(am.load_mission("out/m.yaml"))
    yaws = np.linspace(-3.1, 3.1, 20)
    for place in ((0.27, 0.27), (1.5, 1.73), (2.73, 1.0)):
        assert min(policy.lower_bound([*place, yaw]) for yaw in yaws) >= 0.99


def test_options_reach_the_mission(init):
    init("--start", "0.5,1.5,-1", "--goal", "2.5,0.5", "--pose-topic", "/my/pose", "--error", 0.1)
    mission = am.load_mission("out/m.yaml")
    assert mission.initial.mean == pytest.approx([0.5, 1.5, -1])
    assert mission.regions["dock"].shapes[0].center == (2.5, 0.5)
    assert mission.robot.state.topic == "/my/pose"
    assert mission.dt * 0.21 > 4 * mission.error[0] > 0.4


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--radius", 105], "--radius: give a number from 0.001 to 100"),
        (["--speed", "nan"], "--speed: give a number"),
        (["--radius", 1], "no free place with"),
        (["--start", "0.1,1"], "--start: (0.1, 1) is not free, or within 0.20 m"),
        (["--goal", "50,1"], "--goal: (50, 1) is not free"),
        (["--start", "1,1", "--goal", "3.6,1"], "no passage 0.39 m wide leads"),
        (["--goal", "1;2"], "write X,Y"),
        (["--pose-topic", "a}\nb"], "is not a ROS topic name"),
        (["-o", "room.pgm"], "own input"),
    ],
)
def test_refusals(init, more, message):
    assert message in init(*more)["error"]
    assert not Path("out/m.yaml").exists()


def test_a_mission_is_never_overwritten(init):
    init()
    assert "exists" in init()["error"]
