"""The budget follows its rule, whatever the controller is asked and whatever goes wrong."""

import time
from dataclasses import replace

import numpy as np
import pytest
from control.cases import drive
from control.online.online_cases import exact_expectation, online_mission, online_policy
from scipy import stats

import abs_mpc_ros as am
from abs_mpc_ros.control.mpc.solvers.daqp import DaqpQpSolver
from abs_mpc_ros.evaluation.plant import Plant
from abs_mpc_ros.policy.budget import Slack
from abs_mpc_ros.policy.checker.local import StepBound


@pytest.mark.parametrize("desired", [None, [-1.0], [0.0]])
@pytest.mark.parametrize(
    ("name", "std", "slip"), [("cliff", 0.4, (0, 0)), ("slip", 0.2, (-0.1, 0.2))]
)
def test_the_budget_never_exceeds_what_exact_integrals_allow(name, std, slip, desired):
    policy = online_policy(name)
    controller, plant = am.Controller(policy), Plant(policy.mission)
    full = policy.safest_bound(plant.state) - policy.mission.task.probability
    least = full
    for run in range(4):
        controller.reset()
        x, allowance = plant.reset(run), full
        for _ in range(15):
            decision = controller.step(x, desired)
            if decision.status != "running":
                break
            value, allowed = policy.safest_bound(x, decision.memory), decision.allowed
            assert 0 <= decision.budget <= min(allowance, full) + 1e-14
            assert decision.lower_bound == value - decision.budget
            assert decision.lower_bound >= policy.lower_bound(x, decision.memory)
            assert allowed.contains(decision.input)
            means = x[0] + np.linspace(allowed.lower[0] + slip[0], allowed.upper[0] + slip[1], 101)
            expected = exact_expectation(policy, decision.memory, means, std).min()
            allowance = decision.budget + expected - value - 1e-9
            assert allowance >= 0
            x, least = plant.step(decision.input), min(least, decision.budget)
    assert least < full / 2 or desired != [-1.0]


def test_an_adversary_brings_success_close_to_the_probability():
    policy, runs = online_policy("cliff"), 150
    controller, plant = am.Controller(policy), Plant(policy.mission)
    assert policy.safest_bound(plant.state) > 0.999
    reached = 0
    for run in range(runs):
        controller.reset()
        x = plant.reset(run)
        while (decision := controller.step(x, [-1.0])).status == "running":
            x = plant.step(decision.input)
        reached += decision.status == "reached"
    assert stats.binom.ppf(0.001, runs, 0.8) <= reached <= stats.binom.ppf(0.999, runs, 0.82)


def test_standing_still_stays_affordable_after_the_budget_is_spent():
    controller = am.Controller(online_policy("line"))
    for _ in range(3):
        controller.step([0.9], [-1.0])
    decisions = [controller.step([4.2], [0.0]) for _ in range(50)]
    assert 0 < decisions[0].budget < 0.002
    assert all(decision.input == 0 for decision in decisions)


def break_solver(controller, monkeypatch):
    monkeypatch.setattr(DaqpQpSolver, "minimise", lambda *_: (np.array([np.nan]), "daqp"))


def break_bound(controller, monkeypatch):
    monkeypatch.setattr(StepBound, "at", lambda *_: 1 / 0)


def run_late(controller, monkeypatch):
    controller.deadline = 1e-9


@pytest.mark.parametrize("fault", [break_solver, break_bound, run_late])
def test_a_step_that_fails_takes_the_stored_set_and_keeps_the_budget(fault, monkeypatch, caplog):
    policy = online_policy("line")
    controller = am.Controller(policy)
    controller.step([0.9], [-0.55])
    fault(controller, monkeypatch)
    states, decisions = [[2.2], [3.1], [4.4]], []
    for x in states:
        decisions.append(controller.step(x))
        assert decisions[-1].source == "fallback"
        assert decisions[-1].input == policy.allowed_inputs(x).center
    assert 0 < decisions[0].budget == decisions[-1].budget < 0.08
    assert len(caplog.records) <= 1


def test_a_deadline_ends_the_search_between_two_enclosures(monkeypatch):
    clock, bound = [0.0], StepBound.at

    def slow(*arguments):
        clock[0] += 1.0
        return bound(*arguments)

    patient, hurried = (am.Controller(online_policy("line"), deadline=d) for d in (9.0, 0.5))
    monkeypatch.setattr(StepBound, "at", slow)
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    assert patient.step([0.9], [-1.0]).seconds == 3
    decision = hurried.step([0.9], [-1.0])
    assert decision.seconds == 1
    assert decision.input == online_policy("line").allowed_inputs([0.9]).project(np.array([-1.0]))


def test_bounding_inputs_early_changes_no_choice():
    """After a step at which risk binds, the search takes other batches."""
    policy = online_policy("line")
    controller = am.Controller(policy)
    controller.step([0.9], [-1.0])
    early = controller.step([0.95], [-1.0])
    mean = 0.95 + early.input[0]
    assert stats.norm.cdf(0, mean, 0.2) <= early.budget + 1 - policy.safest_bound([0.95])
    controller.reset()
    controller.step([0.9], [-1.0])
    controller._chooser._search.reset()
    assert controller.step([0.95], [-1.0]).input == early.input


def test_missed_samples_pay_for_the_value_that_they_lose_and_a_reset_starts_afresh():
    policy = online_policy("hurry")
    controller = am.Controller(policy)
    first = controller.step([2.25], [1.0])
    controller.interrupt()
    second = controller.step([2.7])
    drop = policy.safest_bound([2.25]) - policy.safest_bound([2.7], second.memory)
    assert 0.001 < drop < first.budget
    assert second.budget <= first.budget - drop + 1e-15
    assert second.lower_bound >= first.lower_bound
    controller.skip(2)
    assert controller.step([6.5]).budget <= second.budget
    controller.reset()
    assert controller.step([2.25]).budget == first.budget


def test_a_policy_that_misses_its_probability_spends_nothing():
    task = {"reach": "goal", "within": 5, "probability": 0.999}
    policy = am.synthesize(online_mission("line", task=task))
    assert not policy.met
    assert 0 < policy.bounds[0] == policy.safest_bound([2.25]) == policy.lower_bound([2.25])
    assert {decision.budget for decision in drive(am.Controller(policy))[1]} == {0}


def test_rounding_never_takes_a_bound_below_the_probability():
    rng = np.random.default_rng(0)
    for required in rng.random(50) ** 3:
        values = rng.uniform(required, 1, 1000)
        bounds = values - Slack(required, 1.0).at(values)
        assert ((bounds >= required) & (bounds < required + 3e-16)).all()


def test_a_cost_to_go_that_leads_nowhere_gives_way_to_the_stored_sets():
    policy = online_policy("line")
    nodes = np.linspace(0, 10, policy.cost_to_go.shape[-1])
    dip = np.broadcast_to(1e3 * (nodes - 3) ** 2, policy.cost_to_go.shape)
    dip = dip + np.reshape([0, 1e3 * 0.2**2], (2, 1, 1))  # the noise adds its variance
    _, decisions = drive(am.Controller(replace(policy, cost_to_go=dip)))
    assert decisions[-1].status == "reached"
    assert decisions[-1].steps < 150
