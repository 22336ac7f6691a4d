"""`epsilon: online` serves every kind of mission, and no output promises more than it delivers."""

import csv
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from control.cases import drive
from control.online.online_cases import SECTIONS, online_mission, online_policy

import abs_mpc_ros as am
from abs_mpc_ros.evaluation.closed_loop import run_episode
from abs_mpc_ros.evaluation.plant import Plant
from abs_mpc_ros.model.tracing.program import Program
from abs_mpc_ros.policy.checker.verify import verify
from abs_mpc_ros.policy.export import write_csv
from abs_mpc_ros.policy.policy import from_bytes
from abs_mpc_ros.policy.storage import to_bytes

KEEPS_TO = {
    "listed": lambda u: u[0] in (-1, 0.3, 0.8),
    "half_listed": lambda u: u[1] in (-0.5, 0, 0.5),
    "constrained": lambda u: abs(u).sum() <= 1 + 1e-12,
    "mixed": lambda u: abs(u[1] - np.round(2 * u[1]) / 2) <= 0.1 + 1e-12,
}


@pytest.mark.parametrize("name", [name for name in SECTIONS if name != "cliff"])
def test_a_mission_is_verified_and_its_runs_succeed(name):
    policy = from_bytes(to_bytes(online_policy(name)), name)
    assert verify(policy).valid
    assert policy.bounds[0] == 0.9
    controller, plant = am.Controller(policy), Plant(policy.mission, seed=1)
    rng, sources = np.random.default_rng(0), set()
    for run in range(3):
        controller.reset()
        plant.reset(run)
        for step in range(100):
            desired = rng.uniform(-0.4, 1, 1 + (plant.state.size > 1)) if step < 2 * run else None
            decision = controller.step(plant.measure(), desired)
            if decision.status != "running":
                break
            assert abs(decision.estimate - plant.state).max() <= 0.15 * (name == "error") + 1e-12
            assert decision.allowed.contains(decision.input)
            assert not decision.warnings
            for u in (decision.input, decision.allowed.lower, decision.allowed.upper):
                assert KEEPS_TO.get(name, lambda u: abs(u).max() <= 1)(u)
            sources.add(decision.source)
            plant.step(decision.input)
        assert decision.status == plant.referee.verdict == "reached"
    assert sources == {"mpc", "filter"}


@pytest.mark.parametrize("name", ["flow", "error", "scaled_noise", "wall", "listed"])
def test_no_step_has_to_trace_an_enclosure(name, monkeypatch):
    controller = am.Controller(from_bytes(to_bytes(online_policy(name)), name))
    monkeypatch.setattr(Program, "__init__", None)
    decisions = drive(controller)[1]
    assert {decision.source for decision in decisions} == {"mpc", "stop"}


def test_a_lower_probability_buys_a_lower_cost():
    costs = []
    for probability in (0.9999, 0.9, 0.5):
        mission = online_mission("cliff", task={"within": 6, "probability": probability})
        controller, plant, runs = am.Controller(am.synthesize(mission)), Plant(mission), []
        for run in range(15):
            plant.reset(run)
            runs.append(run_episode(controller, plant, 10))
        costs.append(np.mean([run.cost for run in runs if run.status == "reached"]))
    assert costs[0] > 1.1 * costs[1] > 1.1**2 * costs[2]


def test_the_budget_is_spread_over_the_steps():
    """The three steps along the ledge are alike, so each should take about a third."""
    policy = am.synthesize(
        am.load_mission(Path(__file__).parents[3] / "benchmarks/missions/ledge.yaml")
    )
    controller, plant = am.Controller(policy), Plant(policy.mission)
    first = controller.step(plant.state)
    second = controller.step([1.5, 1.3 + first.input[0]])
    assert 0.2 < 1 - second.budget / first.budget < 0.45


def test_both_solvers_pick_the_same_inputs_and_without_one_the_centre_is_taken():
    policy = online_policy("wall")
    for decision in drive(am.Controller(policy, optimize=False))[1][:-1]:
        assert decision.source == "center"
        assert (decision.input == decision.allowed.center).all()
    try:
        runs = {s: drive(am.Controller(policy, solver=s))[1][:-1] for s in ("daqp", "gurobi")}
    except am.MissingDependencyError as error:
        pytest.skip(str(error))
    for ours, theirs in zip(*runs.values(), strict=True):
        assert (ours.solver, theirs.solver) == ("daqp", "gurobi")
        assert ours.input == pytest.approx(theirs.input, abs=1e-4)
    assert any((decision.input != decision.allowed.center).any() for decision in runs["daqp"])


def test_a_run_without_noise_does_not_end_on_the_goals_edge():
    sections = {"noise": None, "dynamics": {"x": "x + u"}, "initial": {"x": 4}}
    cost = {"Q": [0], "R": [0], "per_step": 1}
    states, _ = drive(am.Controller(am.synthesize(online_mission("line", cost=cost, **sections))))
    assert np.abs(np.ravel(states) - 7).min() > 1e-5


def test_the_filter_passes_what_is_harmless_and_changes_the_rest_least():
    policy = online_policy("line")
    assert am.Controller(policy).step([4.0], [-0.123]).input == -0.123
    # The budget is 0.1, and a mean of 0.256 leaves the range with that probability.
    assert am.Controller(policy).step([0.9], [-1.0]).input == pytest.approx(0.256 - 0.9, abs=0.015)


def test_every_output_is_capped(tmp_path):
    policy = online_policy("line")
    assert policy.safest_bound([2.25]) > 0.9999
    assert policy.lower_bound([2.25]) == policy.bounds[0] == 0.9
    assert am.Controller(policy).step([2.25]).lower_bound == 0.9
    for x in ([0.1], [5.0], [9.9]):  # so that a robot is not refused for where it stands
        assert 0.9 <= policy.lower_bound(x) == am.Controller(policy).step(x).lower_bound < 0.9001
    write_csv(policy, tmp_path / "table.csv")
    for row in csv.DictReader((tmp_path / "table.csv").read_text().splitlines()):
        middle = (float(row["from_x"]) + float(row["to_x"])) / 2
        assert float(row["lower_bound"]) == policy.lower_bound([middle])
        assert float(row["upper_bound"]) == 1
    assert not verify(replace(policy, bounds=(0.95, 1.0))).valid


def test_over_random_starts_the_bounds_average_the_probability_at_least():
    policy = online_policy("random_start")
    starts = np.random.default_rng(0).normal(2, 1, 4000)
    assert 0.89 < np.mean([policy.lower_bound([x]) for x in starts]) < 0.91


def test_the_robot_loads_no_numba(tmp_path):
    online_policy("wall").save(tmp_path / "wall.policy")
    program = (
        "import sys, abs_mpc_ros as am;"
        "print(am.Controller(am.load_policy(sys.argv[1])).step([1, -1.5]).source);"
        "print('numba' in sys.modules)"
    )
    command = [sys.executable, "-c", program, tmp_path / "wall.policy"]
    assert subprocess.check_output(command, text=True).split() == ["mpc", "False"]
