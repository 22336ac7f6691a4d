"""The controller and the simulator on the default topics, as processes."""

import math
import signal

import numpy as np
import pytest
from missions import LINE
from nodes.graph import BEST_EFFORT, PLAIN, last, values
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
        self.graph.wait(self.states.get_subscription_count)
        return self

    def ask(self, *state):
        count = len(self.inputs)
        self.states.publish(array(*state))
        self.graph.wait(lambda: len(self.inputs) > count)
        return self.inputs[-1].data[0]

    def status(self, expected):
        self.graph.wait(lambda: last(self.statuses) == expected)
        return values(self.statuses[-1])


@pytest.mark.parametrize("first", ["controller", "simulator"])
def test_three_processes_finish_an_episode_in_any_order(graph, files, tmp_path, first):
    mission, policy = files(LINE)[0], tmp_path / "new.policy"
    statuses = graph.statuses()
    parameters = {"controller": {"policy": policy}, "simulator": {"mission": mission, "seed": 3}}
    early = graph.start(first, **parameters.pop(first))
    graph.wait_for_log(early, "waiting for the policy" if first == "controller" else "simulating")
    synthesis = graph.start("synthesis", mission=mission, policy=policy)
    assert graph.exit_status(synthesis) == 0
    late = graph.start(next(iter(parameters)), **next(iter(parameters.values())))
    graph.wait(lambda: last(statuses) == "reached")

    # A lost or doubled message would part the nodes' run from the library's.
    loaded = am.load_policy(policy)
    plant, controller = Plant(loaded.mission, 3), am.Controller(loaded)
    reported = {int(v["steps"]): v for v in map(values, statuses) if "input" in v}
    assert len(reported) > 3
    for step in range(min(reported), max(reported) + 1):
        if step == min(reported):
            assert step == 0
        assert reported[step]["state"] == str(plant.state.tolist())
        decision = controller.step(plant.state)
        plant.step(float(reported[step]["input"].strip("[]")))
    assert decision.status == "reached"
    assert graph.exit_status(early, signal.SIGINT) == graph.exit_status(late, signal.SIGTERM) == 0


@pytest.mark.parametrize("qos", [PLAIN, BEST_EFFORT], ids=["default", "best effort"])
def test_each_state_gets_one_allowed_input(graph, files, qos):
    path = files(STOPPING)[1]
    plant, policy = Plain(graph, path, qos).connect(), am.load_policy(path)
    if qos is BEST_EFFORT:  # which promises nothing until both sides have found each other
        graph.wait_for_log(plant.controller, "nothing has arrived")
    places = [2.2, 2.2, 2.2, *np.linspace(1, 6, 40)]
    for x in [*places, 8.0]:
        plant.states.publish(array(x))
    plant.status("reached")
    graph.wait(lambda: plant.inputs and plant.inputs[-1].data[0] == -0.25)
    assert len(plant.inputs) == len(places) + 1
    for x, u in zip(places, rows(plant.inputs), strict=False):
        assert policy.allowed_inputs([x]).contains(u)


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
    graph.wait(lambda: plant.states.get_subscription_count() == 2)
    assert plant.ask(2.2) > 0
    assert rows(plant.inputs)[1] == [-0.25]


def test_desired_inputs_are_filtered(graph, files):
    path = files(STOPPING)[1]
    plant, allowed = Plain(graph, path).connect(), am.load_policy(path).allowed_inputs([2.2])
    desired = graph.node.create_publisher(Float64MultiArray, "desired", PLAIN)

    def wish_and_ask():
        desired.publish(array(-5))
        return plant.ask(2.2) == allowed.lower[0]

    graph.wait(lambda: wish_and_ask() and plant.status("running")["source"] == "filter")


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
    graph.wait(lambda: states and inputs.get_subscription_count())
    for u in ([0.5], [math.nan], [0.0], [1, 2], [0.0], [-1]):
        inputs.publish(array(*u))
    graph.wait(lambda: len(states) == 5 and clock and clock[-1].clock.sec == 5)
    assert graph.reset("simulator_node")
    graph.wait(lambda: len(states) == 6 and clock[-1].clock.sec == 1)

    plant = Plant(am.load_mission(mission, {"initial.x": 3}), 7)
    expected = [[3.0], *(plant.step(u).tolist() for u in (0.5, 0, 0, -1)), [3.0]]
    assert rows(states) == expected
    assert simulator.output.count("ignored an input") == 2
