"""From a map and a bag of a base that slips, to runs that dock with a quiet monitor."""

from pathlib import Path

import numpy as np
import pytest
from calibration.logs import messages, steps_of, wander, write_bag
from mujoco_base import Base
from PIL import Image

import abs_mpc_ros as am
from abs_mpc_ros.calibration.findings import doubts_about, immobility
from abs_mpc_ros.calibration.fit import calibrated, judge
from abs_mpc_ros.policy.checker.verify import verify

ERROR = np.array([0.03, 0.03, 0.02])  # what `init` assumes of a localiser
FINE = np.array([0.005, 0.005, 0.02])  # too little to hide a slip on so short a way


@pytest.fixture
def robot(command, request):
    """`robot.yaml`, in a room of 4.5 m by 1.3 m, facing a corner. A partition hides the dock."""
    shades = np.full((26, 90), 254, dtype=np.uint8)
    shades[18:, 65:67] = 0
    Image.fromarray(shades).save("room.pgm")
    Path("room.yaml").write_text(
        "image: room.pgm\nresolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    numbers = "--radius", 0.105, "--speed", 0.21, "--turn-rate", 2.84
    places = "--start", "0.4,0.9,2", "--goal", "4,0.5"
    error = "--error", getattr(request, "param", ERROR[0])
    command("init", "room.yaml", *numbers, *error, *places, "-o", "robot.yaml")
    return am.load_mission("robot.yaml")


def runs(policy, slip):
    """For each run: whether it docked with no contact, and whether the monitor warned.

    The localiser is always off by as much as the mission allows, in any direction.
    """
    base, rng = Base("room.yaml", delay=0.05, slip=slip), np.random.default_rng(1)
    controller, dock = am.Controller(policy), policy.mission.regions["dock"].shapes[0]
    for _ in range(4):
        controller.reset()
        base.reset(policy.mission.initial.mean)
        warned = False
        while True:
            decision = controller.step(base.pose + rng.choice([-1, 1], 3) * FINE)
            warned |= bool(decision.warnings)
            if decision.status != "running" or base.time > 60:
                break
            base.drive(decision.input, 1)
        base.drive((0, 0), 0.5)
        inside = np.hypot(*(base.pose[:2] - dock.center)) < dock.radius
        yield decision.status == "reached" and inside and not base.touched, warned


@pytest.mark.parametrize("robot", [FINE[0]], indirect=True)
def test_the_monitor_warns_of_slip_until_the_mission_is_calibrated(command, robot):
    guessed = am.synthesize(robot)
    assert set(runs(guessed, slip=0)) == {(True, False)}
    assert all(warned for _, warned in runs(guessed, slip=0.15))

    bag = write_bag(Path("bag"), messages(wander(150, slip=0.15, error=FINE, delay=0.05)))
    assert command("calibrate", "robot.yaml", bag, "-o", "fitted.yaml")["status"] == 0
    fitted = am.synthesize(am.load_mission("fitted.yaml"))
    assert fitted.met
    assert verify(fitted).valid
    assert set(runs(fitted, slip=0.15)) == {(True, False)}


@pytest.mark.parametrize("delay", [0.05, 0.3])
def test_a_smooth_log_shows_its_delay(robot, delay):
    steps = steps_of(robot, wander(60, delay=delay))
    behind = 0.21 * delay + 0.21**2 / (2 * 2.5)
    assert steps.trail[:2] == pytest.approx([behind] * 2, rel=0.35)
    too_long = any("x trails its commands" in note for note in doubts_about(robot, steps, 0.05))
    assert too_long == (behind > robot.error[0]) == (judge(robot, steps).explained < len(steps))


def test_a_slip_that_pose_errors_hide_is_corrected_all_the_same(robot):
    noisy = steps_of(robot, wander(100, slip=0.15, error=ERROR * 1.4))
    exact = steps_of(robot, wander(100, seed=1, slip=0.15))
    assert judge(robot, noisy).explained == len(noisy)
    assert judge(robot, exact).explained < 0.8 * len(exact)
    assert judge(am.load_mission(calibrated(robot, noisy)[0]), exact).explained == len(exact)


def test_a_log_in_degrees_is_not_taken_quietly(robot):
    drive = wander(45)
    drive.poses[:, 3] *= 180 / np.pi
    steps = steps_of(robot, drive)
    before, after = judge(robot, steps), judge(am.load_mission(calibrated(robot, steps)[0]), steps)
    assert "radians, not degrees" in next(immobility(robot, steps, before, after))
    assert not list(immobility(robot, steps, before, before))


@pytest.mark.parametrize("error", [ERROR, 0 * ERROR])
def test_a_base_that_does_not_slip_keeps_its_mission(robot, error):
    steps = steps_of(robot, wander(70, error=error, delay=0.05))
    assert calibrated(robot, steps)[0] == robot.source.document
