"""Each step of the schedule of resolutions, on real missions with plans made by hand."""

from dataclasses import replace

import numpy as np
import pytest
from missions import make_mission

import abs_mpc_ros as am
from abs_mpc_ros.policy.checker.verify import verify
from abs_mpc_ros.policy.policy import Policy
from abs_mpc_ros.synthesis.backup.elimination import Elimination, Piecewise
from abs_mpc_ros.synthesis.backup.local import Local
from abs_mpc_ros.synthesis.progress import Effort
from abs_mpc_ros.synthesis.tight import schedule
from abs_mpc_ros.synthesis.tight.corridor import corridors
from abs_mpc_ros.synthesis.tight.planning import Resolution, resolutions
from abs_mpc_ros.synthesis.tight.shared import Abstraction

RISKY = {"noise": {"w": {"type": "gaussian", "std": 1.5}}}
BINNED = {
    "noise": {"w": {"type": "uniform", "range": [-1, 1]}},
    "dynamics": {"x": "x + u + 3 * w * x / 5"},
}


def eliminating(subcells=1, bins=(), **more):
    return Resolution(Elimination, (subcells,), bins, (0,), **more)


def follow(plan, one_trip=False, **sections):
    """The solution, which must verify."""
    mission = make_mission(**sections)
    mission = replace(mission, abstraction=replace(mission.abstraction, one_trip=one_trip))
    solution = schedule.safest(mission, Abstraction(mission), plan, Effort())
    upper = np.ones_like(solution.tables.values)
    policy = Policy(mission, solution.certificate(), upper, (solution.heights.start, 1.0))
    assert verify(policy).problems == []
    return solution


def test_a_good_enough_bound_is_not_refined():
    solution = follow([eliminating(1), eliminating(64)])
    assert solution.heights.start > 0.9999
    assert solution.resolution.subcells == (1,)


def test_a_good_bound_is_refined_if_the_task_asks_for_more():
    task = {"reach": "goal", "probability": 1}
    assert follow([eliminating(1), eliminating(64)], task=task).resolution.subcells == (64,)


def test_refinement_goes_on_while_it_pays():
    plan = [eliminating(count) for count in (1, 4, 16)]
    starts = [follow(plan[:count], **RISKY).heights.start for count in (1, 2, 3)]
    assert np.all(np.diff(starts) > 0.003)


def test_refinement_ends_when_it_gains_too_little():
    plan = [eliminating(count) for count in (64, 128, 256)]
    assert follow(plan, **RISKY).resolution.subcells == (128,)


def test_a_small_gain_is_followed_up_if_the_probability_is_that_near():
    plan = [eliminating(count) for count in (64, 128, 256)]
    task = {"reach": "goal", "probability": follow(plan, **RISKY).heights.start + 1e-5}
    solution = follow(plan, task=task, **RISKY)
    assert solution.resolution.subcells == (256,)
    assert solution.heights.start > task["probability"]


@pytest.mark.parametrize(
    ("excess", "lacking"), [({"work": 1e13}, "time"), ({"memory": 1e15}, "memory")]
)
def test_a_limit_keeps_the_coarser_resolution_and_says_so(excess, lacking):
    solution = follow([eliminating(2), eliminating(64, **excess)], **RISKY)
    assert solution.resolution.subcells == (2,)
    (note,) = solution.notes
    assert "with 2 sub-cells" in note
    assert f"too much {lacking}" in note


def test_more_work_is_allowed_toward_an_unmet_probability():
    plan = [eliminating(2), eliminating(64, work=1e10)]
    assert follow(plan, **RISKY).resolution.subcells == (2,)
    task = {"reach": "goal", "probability": 0.999}
    assert follow(plan, task=task, **RISKY).resolution.subcells == (64,)


def test_finer_sub_cells_go_on_from_the_same_values():
    """Cut short at once, the later stage would otherwise hold nothing."""
    plan = [eliminating(2), eliminating(64)]
    first = follow(plan[:1], **RISKY)
    before = first.heights.start
    later = schedule.refined(first, Abstraction(first.mission), plan, Effort(work=0))
    assert later.resolution.subcells == (64,)
    assert later.heights.start >= before > 0


def test_other_bins_start_afresh_and_the_better_result_is_kept():
    """The second plan gets coarser. Values carried over into it would not verify."""
    fine, coarse = eliminating(bins=(64,)), eliminating(bins=(4,))
    rising, falling = follow([coarse, fine], **BINNED), follow([fine, coarse], **BINNED)
    assert rising.hints.bins == falling.hints.bins == (64,)
    assert rising.heights == falling.heights
    assert follow([coarse], **BINNED).heights.start < rising.heights.start - 0.01


def test_elimination_follows_local_and_the_hints_cover_both():
    local = Resolution(Local, (64,), (), (0,))
    drifting = {"dynamics": {"x": "x + u / 3 + 3 * w"}}
    alone, both = follow([local], **drifting), follow([local, eliminating(32)], **drifting)
    assert both.heights.start > alone.heights.start
    assert (both.hints.local, both.hints.subcells) == ((64,), (32,))


@pytest.mark.parametrize(("subcells", "kept"), [(1, True), (64, False)])
def test_local_goes_on_past_its_work_only_if_the_next_is_looser(subcells, kept):
    hasty = Resolution(Local, (4,), (), (0,), most_work=1)
    alone = follow([hasty], **RISKY)
    solution = follow([hasty, eliminating(subcells, work=1e13)], **RISKY)  # too dear to be reached
    assert (solution.heights.start > alone.heights.start) == kept


def test_pieces_raise_the_bound_on_coupled_axes_and_the_checker_needs_them():
    coupled = {
        "states": {name: {"range": [-2, 2], "cells": 10} for name in "xy"},
        "noise": {name: {"type": "gaussian", "std": 0.4} for name in "vw"},
        "dynamics": {"x": "0.8 * x + 0.4 * y + u / 4 + v", "y": "0.8 * y - 0.4 * x + w"},
        "regions": {"goal": [{"x": [0.4, 1.2], "y": [0.4, 1.2]}]},
        "task": {"reach": "goal", "within": 6},
        "initial": {"x": -1, "y": 0.1},
    }
    plan = [Resolution(kind, (16, 16), (), (0, 1)) for kind in (Elimination, Piecewise)]
    whole, cut = follow(plan[:1], **coupled), follow(plan, **coupled)
    assert cut.heights.start > 1.005 * whole.heights.start > 0
    uncut = replace(cut, hints=whole.hints).certificate()
    assert not verify(Policy(cut.mission, uncut, np.ones_like(uncut.values), (0.0, 1.0))).valid


@pytest.mark.parametrize(("guess", "subcells"), [(0.0, 2), (1e10, 64)])
def test_a_refinement_is_judged_by_the_work_that_was_really_needed(guess, subcells):
    plan = [eliminating(2, work=guess), eliminating(64, work=1e10)]
    assert follow(plan, **RISKY).resolution.subcells == (subcells,)


def test_one_trip_ends_soon_after_the_start_is_certified():
    near = {**HALL, "initial": {"x": 35.5, "y": 7.5}, "dynamics": {"x": "x + a", "y": "y + b"}}
    near["inputs"] = {name: {"range": [-2, 2], "actions": 3} for name in "ab"}
    plan = [Resolution(Local, (1, 1), (), (0, 1))]
    trip, whole = follow(plan, True, **near), follow(plan, **near)
    assert trip.heights.start > 0.9999
    assert trip.heights.mean < whole.heights.mean / 2
    assert trip.outcome.notes == []


def test_the_plan_suits_the_mission():
    def backups(name, **overrides):
        return [each.backup for each in resolutions(am.load_mission(name, overrides))]

    assert backups("mountain_car")[0] is Local
    assert backups("mountain_car")[-1] is Elimination
    assert set(backups("building")) == {Elimination}
    assert backups("car_parking") == [Elimination, Piecewise]
    assert len(backups("mountain_car", **{"abstraction.subcells": 4})) == 1


HALL = {
    "states": {name: {"range": [0, 60], "cells": 60} for name in "xy"},
    "noise": None,
    "regions": {"goal": [{"x": [45, 60], "y": [0, 15]}], "wall": [{"x": [25, 30], "y": [0, 20]}]},
    "task": {"reach": "goal", "avoid": "wall", "between_samples": ["x", "y"]},
    "initial": {"x": 7.5, "y": 7.5},
}


@pytest.mark.parametrize(("slip", "least", "most"), [(0, 0.05, 0.3), (3.5, 0.3, 0.9)])
def test_a_huge_grid_gets_a_corridor_as_wide_as_the_bound_needs(slip, least, most):
    solution = follow(
        [Resolution(Local, (1, 1), (), (0, 1), work=1e15)],
        **HALL,
        inputs={name: {"range": [-8, 8], "actions": 17, "epsilon": slip} for name in "ab"},
        dynamics={"x": "x + a", "y": "y + b"},
    )
    assert solution.heights.start > 0.999
    assert least < solution.heights.mean < most
    assert ("corridor" in "".join(solution.notes)) == (solution.corridor is not None)


def test_there_is_no_corridor_if_every_cell_meets_an_obstacle():
    posts = [{"x": [i / 2 + 0.1, i / 2 + 0.2]} for i in range(20)]
    regions, task = {"goal": [{"x": [7, 9]}], "posts": posts}, {"reach": "goal", "avoid": "posts"}
    assert list(corridors(make_mission(regions=regions, task=task, initial={"x": 7.8}), 0.1)) == []
