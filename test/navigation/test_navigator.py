"""The navigator's conduct, on a clock that the test moves, with real synthesis."""

import functools
import math

import numpy as np
import pytest
from control.supervision.bench import Port, vector
from navigation import room as the
from navigation.room import ROOM, load_room, moved, room, walls

import abs_mpc_ros as am
from abs_mpc_ros.control.supervision.decider import Decider
from abs_mpc_ros.control.supervision.terms import StopRules
from abs_mpc_ros.navigation.goals import Goal, with_goal
from abs_mpc_ros.navigation.navigator import Navigator
from abs_mpc_ros.navigation.routes import Route, RouteFinder

STOP = [0.0, 0.0]


@functools.cache
def finder(needs_map):
    return RouteFinder(room())


class Robot(Port):
    """Moves a whole step at each decision, and stands where it is between them."""

    def __init__(self, mission=None, needs_map=False):
        super().__init__()
        self.pose, self.seen, self.returns = the.START, None, None
        self.request, self.requests, self.endings = None, 0, []
        self._finder = finder(needs_map)
        self.supervisor = Navigator(mission or room(), self, StopRules(), needs_map=needs_map)
        self.supervisor.activate()
        self.run(0.05, self.sense)

    def plan(self, request):
        self.request = request
        self.requests += bool(request and request.goal)

    def finish(self, *ending):
        if ending:
            self.endings.append((ending[1], ending[2]))
        else:
            super().finish()

    def show(self, sample, decision):
        super().show(sample, decision)
        self.pose = moved(self.pose, self.supervisor.command, 1)

    def sense(self):
        self.supervisor.on_state(vector(self.seen or self.pose), {"": self.time})
        if self.returns is not None:
            self.supervisor.on_scan(np.reshape(self.returns, (-1, 2)), self.time)

    def go(self, place):
        self.supervisor.go(Goal(*place, 0.35))

    def synthesise(self):
        request, self.request = self.request, None
        outcome = self._finder.find(request)
        decider = Decider(outcome.policy) if isinstance(outcome, Route) else None
        self.supervisor.on_planned(request, outcome, decider)
        self.finish()

    def set_off(self, place):
        self.go(place)
        self.synthesise()
        self.wait(1)
        assert self.status == "running"
        return self

    def wait(self, seconds):
        self.run(seconds, self.sense)

    def stands(self, seconds=2):
        self.sent.clear()
        self.wait(seconds)
        return len(self.sent) >= 20 * seconds and all(u == STOP for u in self.sent)

    def arrives(self, place):
        for _ in range(60):
            if self.status == "running":
                self.wait(1)
        return self.endings[-1:] == [("reached", "")] and math.dist(self.pose[:2], place) <= 0.35

    @property
    def status(self):
        return self.supervisor.status

    @property
    def lapsed(self):
        return any("lapsed" in warning for warning in self.supervisor.warnings)


def test_a_pose_that_jitters_out_of_a_new_route_is_given_a_period_to_come_back():
    robot = Robot()
    policy = am.synthesize(with_goal(room(), Goal(*the.NORTH, 0.35), np.array(the.START)))
    edge = next(x for x in np.arange(0.8, 1.8, 0.1) if not policy.lower_bound([x + 0.05, 0.8, 0.1]))
    robot.pose = edge - 0.005, 0.8, 0.1  # beyond it, there is no room to turn from the partition
    robot.wait(0.1)
    robot.go(the.NORTH)
    robot.seen = edge + 0.005, 0.8, 0.1
    robot.wait(0.1)
    robot.synthesise()
    assert robot.stands(0.5)
    assert (robot.status, robot.requests) == ("planning", 1)
    robot.wait(0.6)
    assert robot.requests == 2
    robot.seen = None
    robot.wait(0.1)
    assert robot.status == "running"


def test_it_waits_plans_and_drives_to_one_goal_after_another():
    robot = Robot()
    robot.wait(1)
    assert (robot.status, robot.sent, robot.request.goal) == ("waiting", [], None)
    for place in (the.EAST, the.NORTH):
        robot.go(place)
        assert robot.stands()
        assert robot.status == "planning"
        robot.synthesise()
        assert robot.decision.lower_bound >= 0.9
        assert robot.arrives(place)
        assert robot.supervisor.warnings == []
        assert robot.stands()
    assert robot.requests == 2


@pytest.mark.parametrize(
    ("place", "seen", "reason"),
    [
        (the.IN_THE_PARTITION, None, "lies in an obstacle"),
        ((9, 1), None, "outside the mission's range of x, [0, 6.4]"),
        ((math.nan, 1), None, "not finite"),
        (the.IN_THE_CUPBOARD, None, "no way to (5.60, 1.50) is certified"),
        (the.EAST, (2, 0.5, 0), "the robot's pose lies in an obstacle"),
        (the.EAST, (1, -1, 0), "the robot is outside"),
    ],
)
def test_it_refuses_says_why_and_stands_still_even_if_it_was_driving(place, seen, reason):
    robot = Robot().set_off(the.NORTH)
    robot.seen = seen
    robot.sense()
    robot.go(place)
    if robot.status == "planning":
        robot.synthesise()
    assert [status for status, _ in robot.endings] == ["canceled", "refused"]
    assert reason in robot.supervisor.reason == robot.endings[1][1]
    robot.seen = None
    assert robot.stands()
    assert robot.status == "refused"


@pytest.mark.parametrize("how", ["cancel", "deactivate", "restart"])
def test_a_goal_that_is_given_up_stays_so_whatever_synthesis_brings(how):
    robot = Robot().set_off(the.NORTH)
    getattr(robot.supervisor, how)()
    assert (robot.endings[-1][0], robot.sent[-1]) == ("canceled", STOP)
    robot.supervisor.activate()
    robot.sense()
    robot.go(the.EAST)
    late = robot.request
    getattr(robot.supervisor, how)()
    assert robot.request is None
    robot.supervisor.activate()
    robot.request, robot.sent = late, []
    robot.synthesise()
    robot.wait(2)
    assert all(u == STOP for u in robot.sent)


def test_the_watchdog_goes_on_while_it_plans_and_the_goal_survives_it():
    robot = Robot()
    robot.go(the.EAST)
    robot.run(1.1)
    assert robot.status == "stale"
    robot.synthesise()
    assert robot.status == "stale"
    robot.wait(0.05)
    assert robot.arrives(the.EAST)
    assert not robot.lapsed  # it had not set off


def test_after_one_pose_in_a_wall_it_resumes_without_synthesis():
    robot = Robot().set_off(the.EAST)
    robot.seen = (2, 0.5, 0)
    robot.wait(1)
    assert robot.stands()
    assert (robot.status, robot.lapsed, robot.endings) == ("uncertified", True, [])
    robot.seen = None
    robot.wait(0.05)
    assert robot.arrives(the.EAST)
    assert (robot.requests, robot.supervisor.recoveries, robot.lapsed) == (1, 1, True)


def test_from_an_uncertified_pose_it_plans_again_once_and_resumes_when_it_can():
    robot = Robot().set_off(the.EAST)
    robot.pose = (*the.IN_THE_CUPBOARD, 0)
    robot.wait(1)
    assert robot.status == "planning"
    assert "the earlier guarantee lapsed" in robot.supervisor.reason
    robot.synthesise()
    assert robot.stands()
    assert (robot.status, robot.requests, robot.endings) == ("uncertified", 2, [])
    assert "no way from here is certified" in robot.supervisor.reason
    robot.pose = (*the.NORTH, 2.0)
    robot.wait(0.05)
    if robot.status == "planning":
        robot.synthesise()
    assert robot.arrives(the.EAST)


def test_a_change_of_the_map_stops_it_only_within_its_reach():
    robot = Robot(needs_map=True)
    robot.go(the.EAST)
    assert robot.stands()
    assert (robot.supervisor.reason, robot.request) == ("waiting for a map", None)
    robot.supervisor.on_map(walls())
    robot.synthesise()
    for harmless in (walls(), walls((5.8, 6, 1, 2))):
        robot.supervisor.on_map(harmless)
        assert (robot.status, robot.lapsed) == ("running", False)

    robot.supervisor.on_map(walls((1.9, 2.1, 1.3, 1.7)))
    assert (robot.status, robot.lapsed, robot.sent[-1]) == ("planning", True, STOP)
    longer = walls((1.9, 2.1, 1.3, 1.9))
    robot.supervisor.on_map(longer)  # before synthesis is done
    robot.synthesise()
    assert (robot.status, robot.request.walls) == ("planning", longer)
    robot.synthesise()
    assert robot.arrives(the.EAST)


@pytest.mark.parametrize(
    ("box", "reason"), [(the.DOORWAY, "no way to"), ((3, 3.4, 0.6, 1), "lies in an obstacle")]
)
def test_a_map_that_leaves_no_way_ends_in_a_refusal(box, reason):
    robot = Robot(needs_map=True)
    robot.supervisor.on_map(walls())
    robot.set_off(the.EAST).supervisor.on_map(walls(box))
    if robot.status == "planning":
        robot.synthesise()
    assert robot.status == "refused"
    assert reason in robot.supervisor.reason


def test_the_scan_holds_it_for_an_obstacle_and_while_it_is_silent():
    scan = {"topic": "scan", "stop_distance": 0.5}
    robot = Robot(load_room(robot={**ROOM["robot"], "scan": scan}))
    robot.pose = (0.6, 2.2, 0)
    robot.go((3.2, 2.2))
    robot.wait(0.05)
    robot.synthesise()
    assert (robot.status, robot.supervisor.reason) == ("holding", "no scan has come on scan")
    robot.returns = [0.3, 0.0]
    assert robot.stands()  # not even the first command goes out
    assert "unmapped obstacle in the way, 0.30 m off" in robot.supervisor.reason
    robot.returns = [-0.3, 0.0]
    robot.wait(1.5)
    assert (robot.status, robot.lapsed) == ("running", True)
    robot.returns = None
    robot.wait(1.1)
    assert robot.supervisor.reason == "no new scan on scan for 1 s; the earlier guarantee lapsed"
    robot.returns = []
    robot.wait(0.05)
    assert robot.arrives((3.2, 2.2))


def test_after_a_stop_that_used_up_its_time_it_goes_on_only_with_enough_of_a_bound():
    slow = {**ROOM["dynamics"], "x": "x + go * v * cos(yaw + omega / 2) + slip"}
    slow["y"] = "y + go * v * sin(yaw + omega / 2) + slip"
    mission = load_room(
        noise={"go": {"type": "discrete", "values": [0, 1], "probabilities": [0.2, 0.8]}},
        dynamics=slow,
        task={**ROOM["task"], "within": 14},
    )
    robot = Robot(mission)
    robot._finder = RouteFinder(mission)
    robot.set_off(the.NORTH).run(6)
    assert robot.status == "stale"
    robot.wait(0.15)
    assert (robot.status, robot.lapsed, robot.supervisor.recoveries) == ("running", True, 1)
    assert robot.decision.lower_bound >= 0.9
