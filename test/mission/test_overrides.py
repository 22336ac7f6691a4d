import copy
import re

import numpy as np
import pytest
from mission.cart import edited, load

from abs_mpc_ros import MissionError, UsageError
from abs_mpc_ros.mission.load import with_overrides
from abs_mpc_ros.mission.overrides import parse_assignment


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a.b=0.3", ("a.b", 0.3)),
        (" a = 1e-3 ", ("a", 0.001)),
        ("a=[-pi, 2]", ("a", ["-pi", 2])),
        ("a={b: on}", ("a", {"b": "on"})),
        ("a=null", ("a", None)),
        ("a=min(x, 1)", ("a", "min(x, 1)")),
        ("task.ltl=!wall U goal", ("task.ltl", "!wall U goal")),
        ("task.ltl=F a => F b", ("task.ltl", "F a => F b")),
    ],
)
def test_assignment(text, expected):
    assert parse_assignment(text) == expected


@pytest.mark.parametrize("text", ["a", "=1", "a=", "a=[1, 2", "a={std: 0,5}", "a=#1", "a=\ud800"])
def test_malformed_assignment(text):
    with pytest.raises(UsageError, match=r"^override "):
        parse_assignment(text)


def test_python_values_give_the_same_mission_as_yaml(tmp_path):
    changes = {
        "states.x.range": (np.float32(-5), np.array(5)),
        "states.x.cells": np.int64(20),
        "states.theta.periodic": np.True_,
        "cost.Q": np.eye(2),
        "regions.wall.0.x.1": -2.5,
        "abstraction.subcells": 4,
    }
    texts = ["[-5.0, 5]", "20", "true", "[[1.0, 0.0], [0.0, 1.0]]", "-2.5", "4"]
    typed = dict(parse_assignment(f"{k}={v}") for k, v in zip(changes, texts, strict=True))
    mission = load(tmp_path, overrides=changes)
    assert (mission.grid.shape, mission.abstraction.subcells) == ((20, 8), 4)
    assert mission.task.avoid.shapes[0].upper == (-2.5,)
    assert mission.source.digest == load(tmp_path, overrides=typed).source.digest
    assert mission.source.digest == with_overrides(load(tmp_path), changes).source.digest


def test_none_removes_a_key(tmp_path):
    mission = load(tmp_path, overrides={"noise.w.std": None, "noise.w.variance": 4, "cost": None})
    assert (mission.dynamics.noise[0].std, mission.cost.R.tolist()) == (2, [[1]])
    assert load(tmp_path, overrides={"mpc.deadline": None, "robot": None}).mpc.deadline is None


def test_an_alias_is_changed_in_one_place_only(tmp_path):
    text = edited("[-4, 4]", "&wide [-4, 4]").replace("[-1, 1]", "*wide")
    mission = load(tmp_path, text, {"inputs.speed.range.1": 2})
    assert (mission.grid.upper[0], mission.inputs.upper[0]) == (4, 2)


def test_neither_the_callers_data_nor_the_old_mission_changes(tmp_path):
    mission = load(tmp_path)
    changes = {"cost": {"Q": [1, 1]}, "cost.Q.0": 5, "states.x.cells": 4}
    before = copy.deepcopy((changes, mission.source.document))
    assert with_overrides(mission, changes).cost.Q[0, 0] == 5
    assert (changes, mission.source.document) == before


def _itself():
    value = []
    value.append(value)
    return value


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("mpc.horizn", 3, ": override mpc.horizn: unknown key 'horizn'; did you mean 'horizon'?"),
        ("mpc.horizn", None, "did you mean 'horizon'?"),
        ("inputs.sped.epsilon", 1, "('sped' is new; did you mean 'speed'?)"),
        ("parameters.gian", 1, "('gian' is new; did you mean 'gain'?)"),
        ("regions.wal", [], "('wal' is new; did you mean 'wall'?)"),
        ("define.psuh", "speed", "('psuh' is new; did you mean 'push'?)"),
        ("dt", np.nan, ": override dt: must be a finite number"),
        ("dt", 10**5000, ": override dt: must be a finite number"),
        ("dt", 1j, ": override dt: has the type complex"),
        ("dt.a", 1, ": override dt.a: dt is 0.5 and has no parts"),
        ("cost.Q.2", 1, ": override cost.Q.2: cost.Q is a list of 2"),
        ("cost..Q", 1, "has an empty part"),
        ("cost.Q", _itself(), ": override cost.Q: is nested deeper"),
        ("cost.Q", np.broadcast_to(0.0, (10**5, 10**5)), ": override cost.Q: passes the limit"),
        ("states.x.range", [1, 2], "widen the range (after the override of states.x.range)"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_an_error_names_the_override(tmp_path, key, value, expected):
    with pytest.raises(MissionError, match=re.escape(expected)):
        load(tmp_path, overrides={key: value})


@pytest.mark.parametrize("overrides", [["dt=1"], {("dt",): 1}])
def test_overrides_must_be_a_mapping_from_text(tmp_path, overrides):
    with pytest.raises(UsageError, match="dotted keys"):
        load(tmp_path, overrides=overrides)
