"""Files for the commands, and a way to run one in this process."""

import json
from typing import NamedTuple

import pytest
import yaml
from evaluation.helpers import line_policy
from missions import LINE

from abs_mpc_ros.cli.main import execute


class Answer(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def data(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, which holds line.yaml and its line.policy."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.yaml").write_text(yaml.safe_dump(LINE, sort_keys=False))
    line_policy().save(tmp_path / "line.policy")
    return tmp_path


@pytest.fixture
def abs_mpc(folder, capsys):
    """`abs_mpc("check line.yaml", ...)`: the first argument is split at its spaces."""

    def run(line, *more):
        status = execute([*line.split(), *more])
        return Answer(status, *capsys.readouterr())

    return run
