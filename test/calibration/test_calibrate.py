"""`abs-mpc calibrate` on logs of the MuJoCo base, in every form."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from calibration import logs
from calibration.logs import EPOCH, link, messages, wander, write_bag, write_table

import abs_mpc_ros as am
from abs_mpc_ros.calibration.bag_log import read_bag_log
from abs_mpc_ros.calibration.csv_log import read_csv_log
from abs_mpc_ros.calibration.findings import doubts_about, excuses
from abs_mpc_ros.calibration.fit import judge
from abs_mpc_ros.calibration.log_steps import cut_steps
from abs_mpc_ros.mission.bundled import config_dir

NAMES = "time,x,y,yaw,v,omega"


@pytest.fixture(scope="module")
def drive():
    return wander(50, slip=0.15)


@pytest.fixture(scope="module")
def short(drive):
    return logs.Drive(drive.poses[:100], drive.commands[:100])


@pytest.fixture
def robot(command):
    """The mission `robot.yaml`, with its map beside it."""
    shutil.copytree(config_dir() / "maps", "maps")
    numbers = "--radius", 0.105, "--speed", 0.21, "--turn-rate", 0.4
    assert command("init", "maps/arena.yaml", *numbers, "-o", "robot.yaml")["status"] == 0
    return am.load_mission("robot.yaml")


def rows(drive):
    return np.hstack([drive.poses, drive.commands[:, 1:]])


def assert_holds(log, drive):
    for series, table in ((log.states, drive.poses), (log.commands, drive.commands)):
        np.testing.assert_allclose(np.column_stack(series), table, atol=1e-6)


def test_the_slip_is_found_and_the_comments_and_the_map_are_kept(command, robot, drive):
    result = command(
        "calibrate", "robot.yaml", write_bag(Path("bag"), messages(drive)), "-o", "new/m.yaml"
    )
    assert result["status"] == 0
    assert result["explained"] < 0.9 * result["steps"]
    assert result["covered"] == result["steps"] >= 48
    assert result["held_out"] > 0.9
    assert np.mean(result["changes"]["parameters.v_gain"]) == pytest.approx(0.85, abs=0.03)
    assert "the log is short" in result["notes"][0]
    assert Path(result["picture"]).read_bytes().startswith(b"\x89PNG")
    old, new = (Path(name).read_text() for name in ("robot.yaml", "new/m.yaml"))
    assert all(line.partition("#")[2] in new for line in old.splitlines())
    assert list(am.load_mission("new/m.yaml").source.files) == [
        "../maps/arena.yaml",
        "../maps/arena.png",
    ]


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_bag_is_read_by_its_folder_or_its_file_in_any_namespace(robot, short, storage):
    bag = write_bag(Path("bag"), messages(short, "/robot1"), storage)
    for path in (bag, *bag.iterdir()):
        assert_holds(read_bag_log(path, "bag", robot, None, None), short)


def test_the_pose_is_composed_from_tf(robot, short):
    found = [(0.0, "/tf_static", link(0, "base_footprint", "base_link", 0, 0, 0.5))]
    found += [row for row in messages(short) if row[1] == "/cmd_vel"]
    for t, x, y, yaw in short.poses:  # odom lies at (1, 2), turned by a right angle
        found.append((t, "/tf", link(EPOCH + t + 1, "map", "odom", 1, 2, np.pi / 2)))
        inner = y - 2, 1 - x, yaw - np.pi / 2 - 0.5
        found.append((t, "/tf", link(EPOCH + t, "odom", "base_footprint", *inner)))
    assert_holds(read_bag_log(write_bag(Path("bag"), found), "bag", robot, None, None), short)


@pytest.mark.parametrize(("stamp", "pace"), [(lambda t: 5 + t, 3), (lambda t: 0, 1)])
def test_stamps_in_simulated_time_or_none_at_all(robot, short, stamp, pace):
    found = [(pace * t, "/pose", logs.pose(stamp(t), *rest)) for t, *rest in short.poses]
    found += [(pace * t, "/cmd_vel", logs.twist(*rest)) for t, *rest in short.commands]
    assert_holds(read_bag_log(write_bag(Path("bag"), found), "bag", robot, None, None), short)


def test_tables_with_other_headings_units_and_empty_cells(robot, short):
    table = rows(short)
    assert_holds(read_csv_log(write_table(Path("a"), NAMES, table), "a", robot, {}), short)
    table[:, 0] *= 1000
    write_table(Path("b"), "% t [ms],X,Y,theta,speed,omega", table)
    assert_holds(read_csv_log(Path("b"), "b", robot, {"yaw": "theta", "v": "5"}), short)
    lines = [f"{t};{x};{y};{a};;\n{t};;;;{v};{w}\n" for t, x, y, a, v, w in rows(short).tolist()]
    Path("c").write_text("__time;x;y;yaw;v;omega\n" + "".join(lines).replace(".", ","))
    assert_holds(read_csv_log(Path("c"), "c", robot, {}), short)


def test_a_short_log_gives_no_mission(command, robot, short):
    result = command(
        "calibrate", "robot.yaml", write_table("log.csv", NAMES, rows(short)), "-o", "m.yaml"
    )
    assert (result["status"], result["too_short"], result["steps"]) == (1, True, 4)
    assert not Path("m.yaml").exists()


def test_a_jump_is_pointed_out_and_can_be_left_out(command, robot, drive):
    table = rows(drive)
    table[410:, 1] += 1
    arguments = "calibrate", "robot.yaml", write_table("log.csv", NAMES, table), "-o", "m.yaml"
    steps = cut_steps(read_csv_log(Path("log.csv"), "log.csv", robot, {}), robot)[0]
    assert "the worst at 20.0 s" in "".join(doubts_about(robot, steps, 0.05))
    assert command(*arguments, "--outliers", 1, "--full-error")["left_out"]["as outliers"] == 1
    assert "x_offset" not in Path("m.yaml").read_text()


def test_errors_that_change_slowly_count_against_the_model_unless_allowed(robot):
    table = rows(wander(50))
    table[:, 1] += 0.04 * np.sin(table[:, 0])
    steps = cut_steps(read_csv_log(write_table(Path("a"), NAMES, table), "a", robot, {}), robot)[0]
    (note,) = excuses(robot, steps, judge(robot, steps))
    assert "--full-error explains every step" in note


def test_bad_input_is_refused_with_a_remedy(command, robot, short):
    write_table("log.csv", NAMES.replace("yaw", "theta"), rows(short))
    write_table("timeless.csv", NAMES.replace("time", "k"), rows(short))
    write_bag(Path("two"), messages(short, "/a") + messages(short, "/b"))
    write_bag(
        Path("odom"),
        [(0, "/pose", logs.pose(1, 0, 0, 0, "odom")), (0, "/cmd_vel", logs.twist(0, 0))],
    )
    whole = next(Path("two").glob("*.mcap")).read_bytes()
    Path("cut.mcap").write_bytes(whole[: len(whole) // 2])
    Path("text.db3").write_text("no bag")
    for arguments, message in [
        (["nowhere"], "no such file or folder"),
        (["log.csv"], "has no column 'yaw'; give its heading or number"),
        (["log.csv", "--column", "jaw=theta"], "'jaw' is none of time, x, y, yaw"),
        (["log.csv", "--column", "yaw=x"], "two names share a column"),
        (["log.csv", "--column", "yaw"], "write NAME=HEADING"),
        (["timeless.csv"], "has no column of times"),
        (["two"], "choose from /a/pose, /b/pose with --state-topic"),
        (["odom"], "it is in frame 'odom', but the mission is in 'map'"),
        (["cut.mcap"], "cannot be read as a bag"),
        (["text.db3"], "cannot be read as a bag"),
        (["maps"], "cannot be read as a bag"),
    ]:
        assert message in command("calibrate", "robot.yaml", *arguments, "-o", "m.yaml")["error"]
    assert "own input" in command("calibrate", "robot.yaml", "two", "-o", "robot.yaml")["error"]
    assert "no robot section" in command("calibrate", "dubins", "two", "-o", "m.yaml")["error"]
    assert not Path("m.yaml").exists()
