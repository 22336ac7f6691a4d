"""The controller and the simulator on the default topics, as processes."""

import math
import signal

import numpy as np
import pytest
from missions import LINE
from nav_msgs.msg import OccupancyGrid
from nodes.graph import BEST_EFFORT, LATCHED, PLAIN, assert_in_step, episode, last, values
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray

import abs_mpc_ros as am
from abs_mpc_ros.evaluation.plant import Plant

STOPPING = {**LINE, "inputs": {"u": {**LINE["inputs"]["u"], "stop": -0.25}}}


def array(*numbers):
    return Float64MultiArray(data=[float(number) for number in numbers])


def rows(messages):
    return [list(message.data) for message in messages]


class Plain:
    """A third party's plant, which sends a state and waits for the answer."""

    def __init__(self, graph, policy, qos=PLAIN, **parameters):
        self.graph, self.statuses = graph, graph.statuses()
        self.inputs = graph.listen(Float64MultiArray, "input", qos)
        self.states = graph.node.create_publisher(Float64MultiArray, "state", qos)
        self.controller = graph.start("controller", policy=policy, **parameters)

    def connect(self):
        self.graph.wait(lambda: self.states.get_subscription_count() == 2)
        self.graph.wait(lambda: self.statuses)
        return self

    def ask(self, *state):
        count = len(self.inputs)
        self.states.publish(array(*state))
        self.graph.wait(lambda: len(self.inputs) > count)
        return self.inputs[-1].data[0]

    def status(self, expected):
        self.graph.wait(lambda: last(self.statuses) == expected)
        return values(self.statuses[-1])


def test_three_processes_finish_an_episode_though_synthesis_comes_last(graph, files, tmp_path):
    mission, policy = files(LINE)[0], tmp_path / "new.policy"
    statuses = graph.statuses()
    simulator = graph.start("simulator", mission=mission, seed=3)
    graph.wait_for_log(simulator, "simulating")
    controller = graph.start("controller", policy=policy)
    graph.wait(lambda: statuses)
    assert "waiting for the policy" in controller.output
    assert graph.exit_status(graph.start("synthesis", mission=mission, policy=policy)) == 0
    graph.wait(lambda: last(statuses) == "reached")
    assert_in_step(statuses, Plant(am.load_mission(mission), 3))
    assert graph.exit_status(simulator, signal.SIGINT) == 0
    assert graph.exit_status(controller, signal.SIGTERM) == 0


@pytest.mark.parametrize("simulated", [False, True])
def test_a_late_simulator_is_followed_through_its_resets(graph, files, simulated):
    mission, policy = files(LINE)
    statuses, plant = graph.statuses(), Plant(am.load_mission(mission))
    graph.start("controller", policy=policy, use_sim_time=simulated)
    graph.wait(lambda: last(statuses) == "waiting")
    graph.start("simulator", mission=mission, use_sim_time=simulated)
    graph.wait(lambda: last(statuses) == "reached")
    assert_in_step(statuses, plant)

    for _ in range(2):  # the second reset finds a state or an input on its way
        count = len(statuses)
        assert graph.reset("simulator_node")
        plant.reset()
        graph.wait(lambda: len(episode(statuses[count:])) > 1)  # noqa: B023
    graph.wait(lambda: last(statuses) == "reached")
    assert_in_step(episode(statuses), plant)


def test_each_state_of_a_burst_gets_one_allowed_input(graph, files):
    path = files(STOPPING)[1]
    plant, policy = Plain(graph, path).connect(), am.load_policy(path)
    places = [2.2, 2.2, 2.2, *np.linspace(1, 6, 40)]
    for x in [*places, 8.0]:
        plant.states.publish(array(x))
    plant.status("reached")
    graph.wait(lambda: plant.inputs and plant.inputs[-1].data[0] == -0.25)
    assert len(plant.inputs) == len(places) + 1
    for x, u in zip(places, rows(plant.inputs), strict=False):
        assert policy.allowed_inputs([x]).contains(u)


def test_best_effort_states_are_answered_and_desired_inputs_filtered(graph, files):
    path = files(STOPPING)[1]
    plant, allowed = Plain(graph, path, BEST_EFFORT), am.load_policy(path).allowed_inputs([2.2])
    desired = graph.node.create_publisher(Float64MultiArray, "desired", PLAIN)

    def desire_and_ask():  # again and again, as best effort promises nothing
        desired.publish(array(-5))
        plant.states.publish(array(2.2))

    graph.wait(lambda: [allowed.lower[0]] in rows(plant.inputs), desire_and_ask)
    graph.wait(lambda: plant.statuses and values(plant.statuses[-1]).get("source") == "filter")


def test_stop_conditions_and_reset(graph, files):
    plant = Plain(graph, files(STOPPING)[1]).connect()
    assert plant.ask(2.2) > 0
    for broken in ([math.nan], [math.inf], [1.0, 2.0], []):
        assert plant.ask(*broken) == -0.25
        assert "unusable" in plant.status("stale")["reason"]
        assert plant.ask(2.2) > 0
        plant.status("running")
    assert plant.ask(11) == -0.25
    plant.status("failed")
    assert plant.ask(2.2) == -0.25
    assert graph.reset()
    assert plant.ask(2.2) > 0
    assert plant.status("running")["steps"] == "0"
    assert plant.ask(8) == -0.25
    assert float(plant.status("reached")["cost"]) > 0

    assert graph.reset()
    assert plant.ask(2.2) > 0
    assert graph.exit_status(plant.controller, signal.SIGINT) == 0
    graph.wait(lambda: plant.inputs[-1].data[0] == -0.25)


def test_a_formula_is_followed_through_its_stages(graph, files):
    pytest.importorskip("spot")
    regions = {**LINE["regions"], "home": [{"x": [1, 3]}]}
    task = {"ltl": "F (goal & F home)", "within": 30}
    plant = Plain(graph, files({**STOPPING, "regions": regions, "task": task})[1]).connect()
    bounds = graph.listen(OccupancyGrid, "controller_node/bound", LATCHED)
    graph.wait(lambda: bounds)
    assert plant.ask(2.2) > 0  # home counts only after the goal
    assert plant.ask(8) < -0.5
    graph.wait(lambda: list(bounds[-1].data[2:6]) == [100] * 4)
    assert max(bounds[0].data[2:6]) < 100
    assert plant.ask(2.2) == -0.25
    assert plant.status("reached")["steps"] == "2"


def test_the_picture_of_the_bound_follows_the_steps_that_are_left(graph, files):
    policy = files({**STOPPING, "task": {**LINE["task"], "within": 12}})[1]
    bounds = graph.listen(OccupancyGrid, "controller_node/bound", LATCHED)
    plant = Plain(graph, policy).connect()
    graph.wait(lambda: bounds)
    for _ in range(11):
        plant.ask(6.2)
    graph.wait(lambda: bounds[-1].data[4] < bounds[0].data[4])
    assert bounds[-1].data[16] == 100


def test_a_timeout_applies_once_it_is_set_even_as_a_whole_number(graph, files):
    plant = Plain(graph, files(STOPPING)[1], state_timeout=1).connect()
    plant.ask(2.2)
    assert plant.status("stale")["reason"] == "no state for 1 s"
    graph.wait(lambda: len(plant.inputs) == 2)
    assert rows(plant.inputs)[1] == [-0.25]


def test_a_state_sent_before_activation_is_answered_after_it(graph, files):
    plant = Plain(graph, files(STOPPING)[1], autostart=False)
    plant.status("inactive")
    assert not graph.reset()
    assert graph.transition("configure")
    plant.connect().states.publish(array(2.2))
    assert not plant.inputs
    assert graph.transition("activate")
    graph.wait(lambda: plant.inputs)
    assert rows(plant.inputs)[0][0] > 0

    for label in ("deactivate", "cleanup", "configure", "activate"):
        assert graph.transition(label)
    graph.wait(lambda: len(plant.inputs) > 2, lambda: plant.states.publish(array(2.2)))
    assert rows(plant.inputs)[1] == [-0.25]
    assert rows(plant.inputs)[2][0] > 0


def test_under_hold_each_state_gets_the_stop_input_until_one_is_desired(graph, files):
    plant = Plain(graph, files(STOPPING)[1], on_desired_timeout="hold").connect()
    assert plant.ask(2.2) == -0.25
    assert "no desired input" in plant.status("holding")["reason"]
    desired = graph.node.create_publisher(Float64MultiArray, "desired", PLAIN)
    graph.wait(lambda: desired.publish(array(1)) or plant.ask(2.2) > 0)


def test_a_mission_without_inputs_runs_on_both_nodes(graph, files):
    drifting = {key: value for key, value in LINE.items() if key != "inputs"}
    mission, policy = files({**drifting, "dynamics": {"x": "x + 1 + w"}})
    statuses = graph.statuses()
    graph.start("controller", policy=policy)
    graph.wait(lambda: last(statuses) == "waiting")
    graph.start("simulator", mission=mission)
    graph.wait(lambda: last(statuses) == "reached")
    assert_in_step(statuses, Plant(am.load_mission(mission)))


def test_the_simulator_steps_once_per_input_and_never_repeats_its_first_state(graph, files):
    mission = files(LINE)[0]
    states = graph.listen(Float64MultiArray, "state")
    clock = graph.listen(Clock, "/clock")
    inputs = graph.node.create_publisher(Float64MultiArray, "input", PLAIN)
    simulator = graph.start(
        "simulator",
        mission=mission,
        overrides=["initial.x=3"],
        seed=7.0,
        real_time_factor=100,
        use_sim_time=True,
    )
    graph.wait(
        lambda: (
            graph.node.count_publishers("/clock")
            and states
            and inputs.get_subscription_count() == 2
        )
    )
    for u in ([0.5], [math.nan], [0.0], [1, 2], [0.0], [-1]):
        inputs.publish(array(*u))
    graph.wait(lambda: len(states) == 5 and clock and clock[-1].clock.sec == 5)
    assert graph.reset("simulator_node")
    graph.wait(lambda: len(states) == 6 and clock[-1].clock.sec <= 1)
    inputs.publish(Float64MultiArray(layout=states[0].layout, data=[1.0]))  # an answer from before
    inputs.publish(Float64MultiArray(layout=states[5].layout, data=[0.5]))
    graph.wait(lambda: len(states) == 7)

    plant = Plant(am.load_mission(mission, {"initial.x": 3}), 7)
    expected = [[3.0], *(plant.step(u).tolist() for u in (0.5, 0, 0, -1))]
    expected += [plant.reset().tolist(), plant.step(0.5).tolist()]
    assert rows(states) == expected
    assert simulator.output.count("ignored an input") == 2
