import tracemalloc
from contextlib import contextmanager

import pytest
from missions import make_mission

import abs_mpc_ros as am
from abs_mpc_ros.synthesis import estimate as sizes
from abs_mpc_ros.synthesis.estimate import estimate

PLANE = {
    "states": {name: {"range": [0, 10], "cells": 150} for name in "xy"},
    "inputs": {name: {"range": [-2, 2], "actions": 3, "epsilon": 0.1} for name in "ab"},
    "noise": {name: {"type": "gaussian", "std": 0.05} for name in "vw"},
    "dynamics": {"x": "x + a + v", "y": "y + b + w"},
    "regions": {"goal": [{"x": [6, 10]}], "wall": [{"x": [4, 5], "y": [0, 5]}]},
    "task": {"reach": "goal", "avoid": "wall", "within": 2, "probability": 0.9},
    "initial": {"x": 3, "y": 8},
    "abstraction": {"subcells": 1},
}
HUNGRY = {
    "sub-cells": {"abstraction": {"subcells": 8}},
    "steps": {"task": {**PLANE["task"], "within": 60}},
    "coupled states": {
        "inputs": {name: {"range": [-2, 2], "actions": 6, "epsilon": 0.1} for name in "ab"},
        "dynamics": {"x": "x + a + b * y / 99 + v", "y": "y + b + a * x / 99 + w"},
    },
    "bins": {
        "dynamics": {"x": "x + a * (1 + v)", "y": "y + b * (1 + w)"},
        "abstraction": {"subcells": 2},
    },
    "auto": {
        "inputs": {name: {"range": [-9, 9], "actions": 9, "epsilon": "auto"} for name in "ab"}
    },
    "auto with many actions": {
        "states": {name: {"range": [0, 10], "cells": 70} for name in "xy"},
        "inputs": {name: {"range": [-9, 9], "actions": 35, "epsilon": "auto"} for name in "ab"},
    },
}


@contextmanager
def peak_bytes():
    """Yields a list, which gets the most that was allocated at once."""
    tracemalloc.start()
    try:
        yield (peak := [])
        peak.append(tracemalloc.get_traced_memory()[1])
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("case", HUNGRY)
def test_the_estimate_is_near_what_synthesis_allocates(case):
    mission = make_mission(PLANE, **HUNGRY[case])
    small = {name: {"range": [0, 10], "cells": 10} for name in "xy"}
    warm_up = make_mission(PLANE, **HUNGRY[case] | {"states": small})
    am.synthesize(warm_up)
    with peak_bytes() as peak:
        am.synthesize(mission)
    planned = estimate(mission).memory_bytes - estimate(make_mission()).memory_bytes
    assert planned / 3 < peak[0] < 1.3 * planned


@pytest.mark.parametrize(
    ("cells", "actions", "within", "memory", "complaint"),
    [
        (30_000, 3, 1, 8e9, r"900,000,000 cells and 9 actions need about .* GB .* spare 8\.0 GB"),
        (1000, 3, 1000, 8e9, "for each of 1,000 stages of the task, need about"),
        (2000, 300, 1, 1e12, "pass the limit of .* use fewer cells or actions"),
    ],
)
def test_too_large_a_mission_is_refused_before_anything_is_built(
    monkeypatch, cells, actions, within, memory, complaint
):
    monkeypatch.setattr(sizes, "usable_memory", lambda: memory)
    mission = make_mission(
        PLANE,
        states={name: {"range": [0, 10], "cells": cells} for name in "xy"},
        inputs={name: {"range": [-2, 2], "actions": actions, "epsilon": 0} for name in "ab"},
        task={"reach": "goal", "within": within},
    )
    with peak_bytes() as peak, pytest.raises(am.AbsMpcError, match=complaint):
        am.synthesize(mission)
    assert peak[0] < 5e6
