"""The grid chooses itself."""

import json
import math
import tracemalloc

import numpy as np
import pytest
from missions import make_mission

import abs_mpc_ros as am
from abs_mpc_ros.cli.main import execute
from abs_mpc_ros.policy.checker.verify import verify
from abs_mpc_ros.synthesis import progress
from abs_mpc_ros.synthesis.progress import Effort
from abs_mpc_ros.synthesis.search import grid_search
from abs_mpc_ros.synthesis.search.attempt import Aim, Attempt
from abs_mpc_ros.synthesis.search.candidate import Candidate, Limits
from abs_mpc_ros.synthesis.search.counts import Counts, suited_actions, suited_cells
from abs_mpc_ros.synthesis.search.grid_search import Ending, GridSearch, first_grid
from abs_mpc_ros.synthesis.search.refinement import finer, losses
from abs_mpc_ros.synthesis.synthesize import Synthesizer
from abs_mpc_ros.synthesis.tight import shared

FIELD = {
    "states": {name: {"range": [0, 10]} for name in "xy"},
    "inputs": {name: {"range": [-1, 1]} for name in "ab"},
    "parameters": {"drift": [-0.7, 0.7]},  # leaves little of a step, so the first grid fails
    "dynamics": {"x": "x + 0.93 * a + drift", "y": "y + b"},
    "regions": {"goal": [{"x": [6, 9], "y": [6, 9]}]},
    "task": {"reach": "goal", "probability": 0.99},
    "initial": {"x": 2.1, "y": 2.1},
}
STUCK = {"parameters": {"drift": [-1, 1]}}


def searched(mission, work=5e9, memory=4e9, **options):
    effort, limits = Effort(), Limits(work, memory)
    _, record = GridSearch(mission, effort, limits, **options).run(first_grid(mission, limits))
    return record, effort.work


def test_it_refines_until_the_probability_is_met_and_the_policy_keeps_the_numbers(tmp_path):
    stages = []
    policy = am.synthesize(make_mission(FIELD), lambda stage, _: stages.append(stage))
    policy.save(tmp_path / "p")
    loaded, kept = am.load_policy(tmp_path / "p"), Counts.of(policy.mission)
    assert policy.met
    assert verify(loaded).valid
    assert Counts.of(loaded.mission) == kept
    *tried, last = policy.notes
    assert last.startswith(f"kept {kept}: bound 0.99")
    assert tried[0].startswith("tried")
    assert tried[0].endswith("bound 0.000000")
    assert f"trying {kept}" in stages


def test_every_run_takes_the_same_path():
    assert searched(make_mission(FIELD)) == searched(make_mission(FIELD))


@pytest.mark.parametrize("unit", [1e-4, 1e3])
def test_the_units_do_not_matter(unit):
    scaled = {
        "states": FIELD["states"] | {"x": {"range": [0, 10 * unit]}},
        "dynamics": FIELD["dynamics"] | {"x": f"x + {unit} * (0.93 * a + drift)"},
        "regions": {"goal": [{"x": [6 * unit, 9 * unit], "y": [6, 9]}]},
        "initial": {"x": 2.1 * unit, "y": 2.1},
    }
    records = [searched(make_mission(FIELD, **sections))[0] for sections in ({}, scaled)]
    assert records[0].kept.counts == records[1].kept.counts


def test_given_numbers_never_change():
    given = {
        "states": FIELD["states"] | {"y": {"range": [0, 10], "cells": 10}},
        "inputs": {"a": {"range": [-1, 1], "actions": 4}, "b": {"values": [-1, 0, 1]}},
    }
    record, _ = searched(make_mission(FIELD, **given))
    assert len(record.tried) > 1
    assert {(counts.cells[1], counts.actions) for counts, _ in record.tried} == {(10, (4, 3))}


def test_actions_alone_are_refined_until_one_hits_the_goal():
    narrow = {
        "states": {"x": {"range": [0, 10], "cells": 200}},
        "inputs": {"u": {"range": [0, 10]}},
        "dynamics": {"x": "u"},
        "regions": {"goal": [{"x": [6.55, 6.95]}]},
    }
    record, _ = searched(make_mission(**narrow, noise=None))
    assert record.tried[0].bound == 0
    assert record.kept.bound > 0.99


def test_the_state_that_loses_most_is_refined():
    mission = make_mission(FIELD)
    attempt = Attempt(Candidate.of(mission, Counts((20, 20), (5, 5))))
    attempt.solve(Effort(), 1e9)
    loss = losses(attempt.candidate.mission, attempt.solution.tables.values)
    x, y = finer(mission, attempt.counts, loss, 2.0).cells
    assert x >= 30 > y


def test_a_heading_keeps_the_cells_that_a_turn_is_sure_to_leave():
    hall = {
        "states": {name: {"range": [0, 60]} for name in "xy"}
        | {"yaw": {"range": ["-pi", "pi"], "periodic": True}},
        "inputs": {"v": {"range": [0, 0.3]}, "omega": {"range": [-0.4, 0.4]}},
        "dynamics": {"x": "x + v * cos(yaw)", "y": "y + v * sin(yaw)", "yaw": "yaw + omega + lag"},
        "initial": {"x": 2, "y": 2, "yaw": 0},
    }
    mission = make_mission(FIELD, **hall, parameters={"lag": [-0.11, 0.11]})
    *position, headings = first_grid(mission, Limits(5e9, 4e9)).mission.grid.shape
    assert max(position) < 60 / 0.3  # so every axis was thinned too far
    counts, blind = Counts((*position, headings), (3, 3)), np.array([1, 1, 0, 0, 0.0])
    assert finer(mission, counts, blind, 3.5).cells[2] == headings < 2 * math.pi / 0.29
    assert finer(mission, counts, blind, 3.5, stuck=True).cells[2] > 2 * math.pi / 0.29
    smaller = hall["states"] | {name: {"range": [0, 20]} for name in "xy"}
    smaller = make_mission(FIELD, **hall | {"states": smaller}, parameters={"lag": [-0.11, 0.11]})
    assert first_grid(smaller, Limits(5e9, 4e9)).mission.grid.shape[2] > 2 * math.pi / 0.29
    assert suited_cells(mission, 2, 41.0, (3, 3)) == math.ceil(2 * 2 * math.pi / 0.29)


def test_counts_put_faces_and_whole_steps_on_edges_and_an_action_on_0():
    mission = make_mission(FIELD, inputs={"a": {"range": [-1, 2]}, "b": {"range": [-1, 1]}})
    assert suited_cells(mission, 0, 27.0, (4, 3)) == 30
    assert [suited_actions(mission, index, 4) for index in (0, 1)] == [4, 5]
    free = make_mission(FIELD, regions={"goal": [{"x": [6, 9]}]})
    assert suited_cells(free, 1, 37.0, (3, 5)) == 40


def test_a_constraint_that_few_actions_meet_is_heeded():
    ring = ["abs(a^2 + b^2 - 0.6) <= 0.03"]
    mission = make_mission(FIELD, input_constraints=ring, parameters={"drift": 0})
    policy = am.synthesize(mission)
    assert policy.met
    assert policy.mission.inputs.usable.any()


def test_without_a_probability_it_refines_while_that_pays():
    noisy = {
        "states": {"x": {"range": [0, 10]}},
        "inputs": {"u": {"range": [-1, 1]}},
        "noise": {"w": {"type": "gaussian", "std": 1}},
        "task": {"reach": "goal", "within": 6},
        "abstraction": {"subcells": 4},
    }
    record, _ = searched(make_mission(**noisy), 30e9)
    fine = {"states": {"x": {"range": [0, 10], "cells": 1000}}}
    fine["inputs"] = {"u": {"range": [-1, 1], "actions": 21}}
    limit = am.synthesize(make_mission(**noisy | fine)).bounds[0]
    assert record.ending is Ending.LEVELLED_OFF
    assert record.tried[0].bound + 0.03 < limit < record.kept.bound + 0.005


def test_slack_is_sought_only_where_it_is_spent():
    def bound(epsilon):
        mission = make_mission(
            states={"x": {"range": [0, 10]}},
            inputs={"u": {"range": [-1, 1], "epsilon": epsilon}},
            noise={"w": {"type": "gaussian", "std": 0.5}},
            task={"reach": "goal", "within": 7, "probability": 0.5},
        )
        return searched(mission)[0].kept.bound

    assert 0.5 <= bound(0) < bound("online") - 0.01


def test_it_keeps_to_its_work_and_its_memory():
    mission = make_mission(FIELD, **STUCK)
    record, work = searched(mission, work=0.5e9)
    assert (record.ending, work < 1.25 * 0.5e9) == (Ending.WORK, True)
    base = first_grid(mission, Limits(1e9, 1e9)).memory
    tracemalloc.start()
    record, _ = searched(mission, 1e12, base + 20e6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (record.ending, peak < 20e6) == (Ending.MEMORY, True)


def test_it_stops_when_told_that_no_grid_can_help(monkeypatch):
    monkeypatch.setattr(grid_search, "_DOUBT", 0.0)
    record, _ = searched(make_mission(FIELD, **STUCK), impossible=lambda: True)
    assert (record.ending, len(record.tried)) == (Ending.IMPOSSIBLE, 1)


def test_a_grid_whose_values_creep_is_given_up():
    mission = am.load_mission("reactor")
    attempt = Attempt(Candidate.of(mission, Counts((28, 30), (5,))))
    attempt.solve(Effort(), 5e9, Aim(0.99))
    assert (attempt.interrupted, attempt.work < 1.5e9) == (True, True)


def test_the_time_limit_ends_the_search_with_a_valid_policy(monkeypatch):
    ticks = iter(np.arange(1e6))
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(ticks))
    policy = am.synthesize(make_mission(FIELD, **STUCK), time_limit=40)
    monkeypatch.undo()
    assert any("the time limit ran out" in note for note in policy.notes)
    assert verify(policy).valid


def test_the_next_goal_reuses_the_kept_grid(monkeypatch):
    synthesizer = Synthesizer()
    first = synthesizer.synthesize(make_mission(FIELD))
    monkeypatch.delattr(shared, "action_images")
    assert synthesizer.synthesize(first.mission).bounds == first.bounds


def test_the_interval_mdp_is_solved_on_a_chosen_grid():
    pytest.importorskip("stormpy")
    noisy = {"noise": {"w": {"type": "gaussian", "std": 0.02, "added_to": "y"}}}
    policy = am.synthesize(make_mission(FIELD, **noisy, abstraction={"method": "imdp"}))
    assert policy.met
    assert verify(policy).valid


def test_the_commands_report_the_choice(tmp_path, capfd):
    path = tmp_path / "field.yaml"
    path.write_text(json.dumps(FIELD), encoding="utf-8")
    assert execute(["check", str(path)]) == 0
    assert "the search may take up to" in capfd.readouterr().out
    assert execute(["synthesize", str(path), "-o", str(tmp_path / "p")]) == 0
    kept = am.load_policy(tmp_path / "p").mission
    output = capfd.readouterr()
    assert f"kept {Counts.of(kept)}" in output.err
    assert f"{kept.grid.size:,} cells" in output.out
