import math
import subprocess
import sys

import numpy as np
import pytest
from control.cases import NAMES, PLANE, drive, small_policy
from missions import make_mission

import abs_mpc_ros as am


def walk(policy, *states):
    controller = am.Controller(policy, optimize=False)
    return [controller.step(np.atleast_1d(x)) for x in states]


@pytest.mark.parametrize("name", NAMES)
def test_every_input_is_allowed_and_the_task_succeeds(name):
    policy = small_policy(name)
    states, decisions = drive(am.Controller(policy))
    assert decisions[-1].status == "reached"
    for x, decision in zip(states[:-1], decisions, strict=False):
        assert decision.source == "mpc"
        assert policy.allowed_inputs(x, memory=decision.memory).contains(decision.input)
        assert decision.lower_bound == policy.lower_bound(x, memory=decision.memory)


def test_the_mpc_costs_less_than_the_centres():
    policy = small_policy("plane")
    ends = [drive(am.Controller(policy, optimize))[1] for optimize in (True, False)]
    mpc, centres = (run[-1].cost_state + run[-1].cost_input for run in ends)
    assert mpc < centres
    assert all(
        (d.source, d.input.tolist()) == ("center", d.allowed.center.tolist()) for d in ends[1][:-1]
    )


@pytest.mark.parametrize(
    ("x", "status"),
    [
        (8.0, "reached"),
        (7.0, "reached"),
        (10.5, "failed"),
        (math.nan, "failed"),
        (math.inf, "failed"),
        (-1e308, "failed"),
    ],
)
def test_an_end_sends_the_stop_input_and_holds_until_reset(x, status, recwarn):
    inputs = {"u": {"range": [-1, 1], "actions": 5, "epsilon": 0.1, "stop": -0.25}}
    controller = am.Controller(am.synthesize(make_mission(inputs=inputs)))
    controller.step([2.25])
    for decision in (controller.step([x], desired=[1.0]), controller.step([2.25])):
        assert (decision.status, decision.source, decision.allowed) == (status, "stop", None)
        assert decision.input.tolist() == [-0.25]
        assert (decision.steps, decision.lower_bound) == (1, float(status == "reached"))
        assert math.isfinite(decision.cost_state)
    controller.reset()
    assert controller.step([2.25]).status == "running"
    assert not [warning for warning in recwarn if warning.category is RuntimeWarning]


def test_a_state_with_bound_zero_is_uncertified():
    policy = am.synthesize(
        make_mission(noise=None, dynamics={"x": "x + u"}, task={"reach": "goal", "within": 2})
    )
    assert [d.status for d in walk(policy, 0.25, 6.75)] == ["uncertified"] * 2


def test_the_cost_counts_each_arrival_against_the_nearest_goal_cell():
    first, second, third = walk(small_policy("line"), 2.25, 3.0, 8.0)
    assert (first.steps, first.cost_state, first.cost_input) == (0, 0.0, 0.0)
    assert third.cost_state == pytest.approx(4.25**2 + 0.75**2)
    assert third.cost_input == pytest.approx(first.input[0] ** 2 + second.input[0] ** 2)


def test_the_memory_follows_the_true_labels():
    policy = small_policy("errand")
    assert [d.status for d in walk(policy, 2.0, 7.3, 2.0)] == ["running"] * 3
    assert walk(policy, 2.0, 7.1, 2.0)[-1].status == "reached"  # 7.1 and 7.3 share a cell


def test_within_allows_exactly_that_many_steps():
    assert walk(small_policy("hurry"), *[6.75] * 4, 8.0)[-1].status == "reached"
    assert [d.status for d in walk(small_policy("hurry"), *[6.75] * 5)][-2:] == [
        "running",
        "failed",
    ]
    assert [d.status for d in walk(small_policy("stay"), 5, 5, 5)][-2:] == ["running", "reached"]


@pytest.mark.parametrize(("missed", "status"), [(3, "reached"), (4, "failed")])
def test_missed_samples_count_against_within(missed, status):
    controller = am.Controller(small_policy("hurry"))
    controller.step([6.75])
    controller.skip(missed)
    assert controller.step([8.0]).status == status


def test_a_segment_through_an_obstacle_fails_unless_samples_were_missed():
    task = {**PLANE["task"], "between_samples": ["x", "y"]}
    policy = am.synthesize(make_mission(PLANE, task=task))
    before, after = (1.5, -1.0), (5.5, -1.0)
    assert walk(policy, before, after)[-1].status == "failed"
    assert walk(small_policy("plane"), before, after)[-1].status == "running"
    controller = am.Controller(policy)
    controller.step(before)
    controller.skip(1)
    assert controller.step(after).status == "running"
    assert controller.step(before).status == "failed"


@pytest.mark.parametrize("name", ["plane", "diamond", "disc"])
def test_the_filter_takes_the_nearest_allowed_input(name):
    policy, rng = small_policy(name), np.random.default_rng(0)
    controller, span = am.Controller(policy), np.array([4.0, 2.0])
    for desired in rng.uniform(-span, span, (10, 2)):
        decision = controller.step(policy.mission.initial.mean, desired=desired)
        allowed = decision.allowed
        others = [
            u for u in rng.uniform(allowed.lower, allowed.upper, (100, 2)) if allowed.contains(u)
        ]
        assert decision.source == "filter"
        assert allowed.contains(decision.input)
        distances = np.linalg.norm((np.array([decision.input, *others]) - desired) / span, axis=1)
        assert distances.argmin() == 0


@pytest.mark.parametrize("desired", [math.nan, math.inf])
def test_a_desired_input_that_is_not_finite_is_ignored(desired):
    assert am.Controller(small_policy("line")).step([2.25], desired=[desired]).source == "mpc"


def test_a_refused_call_changes_nothing():
    controller = am.Controller(small_policy("line"))
    for arguments in [([1, 2],), ("fast",), ([8.0], [1, 2])]:
        with pytest.raises(am.UsageError, match="must be 1 number"):
            controller.step(*arguments)
    with pytest.raises(am.UsageError, match="steps"):
        controller.skip(-1)
    decision = controller.step([2.25])
    assert (decision.status, decision.steps) == ("running", 0)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("horizon", 0),
        ("horizon", 2.5),
        ("horizon", 10**6),
        ("solver", "scip"),
        ("deadline", 0),
        ("deadline", math.nan),
        ("deadline", "1"),
    ],
)
def test_a_wrong_setting_is_named(key, value):
    with pytest.raises(am.UsageError, match=key):
        am.Controller(small_policy("line"), **{key: value})


def test_a_caller_cannot_change_the_policy_through_a_decision():
    controller = am.Controller(small_policy("line"), optimize=False)
    first = controller.step([2.25])
    expected = first.input.copy()
    first.input[:] = first.allowed.center[:] = 99.0
    second = controller.step([2.25])
    assert second.input == expected
    assert second.cost_input == pytest.approx(expected[0] ** 2)


@pytest.mark.parametrize("name", ["ring", "terminal_cost"])
def test_a_run_does_not_depend_on_earlier_ones(name):
    used, fresh = (am.Controller(small_policy(name)) for _ in range(2))
    for seed in range(3):
        drive(used, seed)
    assert np.array_equal(drive(used, 9)[0], drive(fresh, 9)[0])


def test_controlling_loads_no_heavy_library(tmp_path):
    small_policy("errand").save(tmp_path / "p")
    code = (
        "import sys, abs_mpc_ros as am; am.Controller(am.load_policy(sys.argv[1])).step([2.25]);"
        "print(*{'numba', 'stormpy', 'spot', 'matplotlib', 'rclpy'} & set(sys.modules), end='')"
    )
    assert subprocess.check_output([sys.executable, "-c", code, tmp_path / "p"], timeout=120) == b""
