import functools
import json

import pytest
import yaml

import abs_mpc_ros as am


@pytest.fixture
def graph(tmp_path):
    from nodes.graph import open_graph  # noqa: PLC0415 (tests of plain classes need no ROS)

    with open_graph(tmp_path) as opened:
        yield opened


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """`files(document)` gives the paths of that mission and of its policy, made once."""

    @functools.cache
    def make(text):
        folder = tmp_path_factory.mktemp("mission")
        mission, policy = folder / "mission.yaml", folder / "mission.policy"
        mission.write_text(yaml.safe_dump(json.loads(text), sort_keys=False))
        am.synthesize(am.load_mission(mission)).save(policy)
        return mission, policy

    return lambda document: make(json.dumps(document))
